"""The posterior's mode and its curvature."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError
from bayes_shark.inference.convergence import MODE_TOLERANCE
from bayes_shark.inference.posterior import Posterior

#: A matrix of this order takes half a gigabyte, and minutes to decompose.
MOST_PARAMETERS = 8000
#: With more parameters than this, the curvature costs far more than a climb does.
_MANY = 500


@dataclass(frozen=True)
class Mode:
    point: Array
    log_density: float
    #: A square root of the covariance, or ``None`` if the point is not a proper maximum.
    root: Array | None
    #: The log density that one more Newton step would gain.
    remaining: float

    @property
    def converged(self) -> bool:
        return self.root is not None and self.remaining < MODE_TOLERANCE


def find_mode(
    posterior: Posterior,
    rng: np.random.Generator,
    *,
    starts: int = 3,
    near: Array | None = None,
    cores: int = 1,
    report: Callable[[float], None] = lambda share: None,
) -> Mode:
    """The best of several quasi-Newton searches, finished by Newton's method.

    A model with many parameters gets one search. ``report`` is told how near the end is.
    """
    if posterior.size > MOST_PARAMETERS:
        raise SamplingError(
            f"The mode is sought for at most {MOST_PARAMETERS} parameters, not {posterior.size}."
        )
    if not posterior.size:
        if not np.isfinite(density := posterior(np.zeros(0))[0]):
            raise SamplingError(
                "Every parameter is fixed, at values that make the data impossible: for example, "
                "the stock collapses under the catches. Check the values and their units."
            )
        return Mode(np.zeros(0), density, np.zeros((0, 0)), 0.0)
    centre, jitter = posterior.centre() if near is None else near, posterior.jitter()
    if not np.isfinite(posterior(centre)[0]):
        centre = posterior.possible_near(centre, jitter, rng)
    many = posterior.size > _MANY
    spreads = [jitter * (n or 1e-3) for n in range(1 if many else starts)]
    points = [posterior.possible_near(centre, spread, rng) for spread in spreads]
    climbed = (_climb_many(posterior, p, cores) if many else _climb(posterior, p) for p in points)
    point = max(climbed, key=lambda found: posterior(found)[0])
    for turn in range(25):
        report(1 - 0.7 ** (turn + 1))
        value, gradient = posterior(point)
        curvatures, axes = np.linalg.eigh(curvature(posterior, point, cores))
        root = axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-8))
        step = root @ (gradient @ root)
        mode = Mode(point, value, root if curvatures[0] > 0 else None, float(gradient @ step) / 2)
        trials = (point + step / 2**halvings for halvings in range(30))
        better = next((trial for trial in trials if posterior(trial)[0] > value), None)
        if mode.remaining < MODE_TOLERANCE or better is None:
            break
        point = _search(posterior, better, np.arange(posterior.size), root, 300) if many else better
    return mode


def _climb(posterior: Posterior, point: Array) -> Array:
    # Parameters differ in curvature by many orders of magnitude, which L-BFGS handles badly.
    for _ in range(2):
        scale = 1 / np.sqrt(np.maximum(np.abs(curvature_along_axes(posterior, point)), 1.0))
        point = _search(posterior, point, np.arange(posterior.size), scale, 400)
    return point


def _climb_many(posterior: Posterior, point: Array, cores: int) -> Array:
    """Steer by the curvature of all but the long vectors, which are mostly deviations in SDs.

    That is cheap to renew, and holds the strong correlations that lead plain L-BFGS astray.
    """
    places = np.flatnonzero(posterior.lengths() <= _MANY)
    for _ in range(30):
        rows = _hessian(posterior, point, cores, places)
        curvatures, axes = np.linalg.eigh((rows + rows.T) / 2)
        root, before = axes / np.sqrt(np.maximum(np.abs(curvatures), 0.1)), posterior(point)[0]
        point = _search(posterior, point, places, root, 250)
        if posterior(point)[0] - before < 0.02:
            break
    return point


def _search(posterior: Posterior, point: Array, places: Array, root: Array, most: int) -> Array:
    """L-BFGS from a point, with ``places`` in the units of a covariance's root or its diagonal."""
    wall, times = 1e3 - posterior(point)[0], np.matmul if root.ndim == 2 else np.multiply

    def scaled(vector: Array, root: Array) -> Array:
        vector = vector.copy()
        vector[places] = times(root, vector[places])
        return vector

    def loss(z: Array) -> tuple[float, Array]:
        value, gradient = posterior(point + scaled(z, root))
        # The line search backs away from a high finite value, but gives up at infinity.
        return min(-value, wall), -scaled(gradient, root.T)

    options = {"maxiter": most, "maxcor": 25, "ftol": 1e-10}
    found = optimize.minimize(loss, 0 * point, jac=True, method="L-BFGS-B", options=options)
    return np.asarray(point + scaled(found.x, root))


def _hessian(
    posterior: Posterior, point: Array, cores: int, places: Array, *, whole: bool = True
) -> Array:
    """Minus the Hessian of some elements, or its diagonal, by differences of the exact gradient."""
    step, size = 1e-5, len(places)
    found = np.empty((size, size) if whole else size)

    def fill(rows: Array, workspace: list[Array]) -> None:
        for at in rows:
            move = step * (np.arange(posterior.size) == places[at])
            below, above = (posterior(near, workspace)[1] for near in (point - move, point + move))
            found[at] = (below - above)[places if whole else places[at]] / (2 * step)

    if cores == 1 or posterior.size <= _MANY:
        fill(np.arange(size), [])
    else:
        workspaces = [posterior.workspace() for _ in range(cores)]
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(fill, np.array_split(np.arange(size), cores), workspaces))
    return found


def curvature(posterior: Posterior, point: Array, cores: int = 1) -> Array:
    rows = _hessian(posterior, point, cores, np.arange(posterior.size))
    return np.asarray((rows + rows.T) / 2)


def curvature_along_axes(posterior: Posterior, point: Array) -> Array:
    return _hessian(posterior, point, 1, np.arange(posterior.size), whole=False)


def approximate(
    posterior: Posterior, mode: Mode, size: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Points drawn from the normal approximation, less those that are impossible.

    Also returns the log of the posterior over the approximation at each, and the share refused.
    """
    if mode.root is None:
        raise SamplingError(
            "The Laplace approximation needs a smooth peak, and the search found none: the "
            "posterior is flat in some direction, or is highest at the edge of what is possible, "
            'as where a stock only just supplies its catch. Use method = "nuts", or tighter priors.'
        )
    kept: list[Array] = []
    ratios: list[float] = []
    tried = 0
    while len(kept) < size:
        if tried > 50 * size:
            raise SamplingError(
                'Nearly all of the Laplace approximation is impossible. Use method = "nuts".'
            )
        noise = rng.standard_normal((size - len(kept), posterior.size))
        tried += len(noise)
        for point, squares in zip(
            mode.point + noise @ mode.root.T, (noise**2).sum(axis=1), strict=True
        ):
            if np.isfinite(density := posterior(point)[0]):
                kept.append(point)
                ratios.append(density - mode.log_density + squares / 2)
    return np.array(kept), np.array(ratios), 1 - size / tried
