"""The posterior's mode and its curvature."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError
from bayes_shark.inference.convergence import MODE_TOLERANCE
from bayes_shark.inference.posterior import Posterior

MOST_PARAMETERS = 5000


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
    posterior: Posterior, rng: np.random.Generator, *, starts: int = 3, near: Array | None = None
) -> Mode:
    """The best of several quasi-Newton searches, finished by Newton's method."""
    if posterior.size > MOST_PARAMETERS:
        raise SamplingError(
            f"The mode is sought for at most {MOST_PARAMETERS} parameters, not {posterior.size}."
        )
    if not posterior.size:
        point = posterior.possible_near(np.zeros(0), np.zeros(0), rng)
        return Mode(point, posterior(point)[0], np.zeros((0, 0)), 0.0)
    centre, jitter = posterior.centre() if near is None else near, posterior.jitter()
    if not np.isfinite(posterior(centre)[0]):
        centre = posterior.possible_near(centre, jitter, rng)
    points = [posterior.possible_near(centre, jitter * (n or 1e-3), rng) for n in range(starts)]
    point = max((_climb(posterior, p) for p in points), key=lambda found: posterior(found)[0])
    for _ in range(25):
        value, gradient = posterior(point)
        curvatures, axes = np.linalg.eigh(curvature(posterior, point))
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), 1e-8))
        root = axes / np.sqrt(curvatures) if curvatures[0] > 0 else None
        mode = Mode(point, value, root, float(gradient @ step) / 2)
        trials = (point + step / 2**halvings for halvings in range(30))
        better = next((trial for trial in trials if posterior(trial)[0] > value), None)
        if mode.remaining < MODE_TOLERANCE or better is None:
            break
        point = better
    return mode


def _climb(posterior: Posterior, point: Array) -> Array:
    # Parameters differ in curvature by many orders of magnitude, which L-BFGS handles badly.
    for _ in range(2):
        scale = 1 / np.sqrt(np.maximum(np.abs(curvature_along_axes(posterior, point)), 1.0))
        wall = 1e3 - posterior(point)[0]

        def loss(z: Array, scale: Array = scale, wall: float = wall) -> tuple[float, Array]:
            value, gradient = posterior(z * scale)
            # The line search backs away from a high finite value, but gives up at infinity.
            return min(-value, wall), -gradient * scale

        options = {"maxiter": 400, "maxcor": 25, "ftol": 1e-10}
        found = optimize.minimize(loss, point / scale, jac=True, method="L-BFGS-B", options=options)
        point = found.x * scale
    return point


def _hessian_rows(posterior: Posterior, point: Array, step: float = 1e-5) -> Iterator[Array]:
    """The rows of minus the Hessian, by central differences of the exact gradient."""
    for at in range(posterior.size):
        move = step * (np.arange(posterior.size) == at)
        yield (posterior(point - move)[1] - posterior(point + move)[1]) / (2 * step)


def curvature(posterior: Posterior, point: Array) -> Array:
    rows = np.array([*_hessian_rows(posterior, point)])
    return np.asarray((rows + rows.T) / 2)


def curvature_along_axes(posterior: Posterior, point: Array) -> Array:
    return np.array([row[at] for at, row in enumerate(_hessian_rows(posterior, point))])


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
