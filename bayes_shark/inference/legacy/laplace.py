"""The posterior's mode and its curvature."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError

if TYPE_CHECKING:
    from bayes_shark.inference.legacy.posterior import Posterior

#: The search has converged when Newton's method expects to gain less log density than this.
TOLERANCE = 1e-5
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
        return self.root is not None and self.remaining < TOLERANCE


def find_mode(
    posterior: "Posterior", rng: np.random.Generator, *, starts: int = 3, near: Array | None = None
) -> Mode:
    """The best of several quasi-Newton searches, finished by Newton's method."""
    if posterior.size > MOST_PARAMETERS:
        raise SamplingError(
            f"The mode is sought for at most {MOST_PARAMETERS} parameters, not {posterior.size}."
        )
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
        if mode.remaining < TOLERANCE or better is None:
            break
        point = better
    return mode


def _climb(posterior: "Posterior", point: Array) -> Array:
    from scipy import optimize

    # Parameters differ in curvature by many orders of magnitude, which L-BFGS handles badly.
    for _ in range(2):
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(curvature(posterior, point))), 1.0))
        wall = 1e3 - posterior(point)[0]

        def loss(z: Array, scale: Array = scale, wall: float = wall) -> tuple[float, Array]:
            value, gradient = posterior(z * scale)
            # The line search backs away from a high finite value, but gives up at infinity.
            return min(-value, wall), -gradient * scale

        options = {"maxiter": 400, "maxcor": 25, "ftol": 1e-10}
        found = optimize.minimize(loss, point / scale, jac=True, method="L-BFGS-B", options=options)
        point = found.x * scale
    return point


def curvature(posterior: "Posterior", point: Array, step: float = 1e-5) -> Array:
    """Minus the Hessian, by central differences of the exact gradient."""
    moves = np.eye(posterior.size) * step
    rows = np.array([posterior(point - move)[1] - posterior(point + move)[1] for move in moves])
    return np.asarray((rows + rows.T) / (4 * step))


def approximate(
    posterior: "Posterior", mode: Mode, size: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """Free values drawn from the normal approximation, and the share refused as impossible."""
    if mode.root is None:
        raise SamplingError(
            "The Laplace approximation needs a smooth peak, and the search found none: the "
            "posterior is flat in some direction, or is highest at the edge of what is possible, "
            'as where a stock only just supplies its catch. Use method = "nuts", or tighter priors.'
        )
    kept: list[Array] = []
    tried = 0
    while len(kept) < size:
        if tried > 50 * size:
            raise SamplingError(
                'Nearly all of the Laplace approximation is impossible. Use method = "nuts".'
            )
        points = mode.point + rng.standard_normal((size - len(kept), posterior.size)) @ mode.root.T
        tried += len(points)
        kept += [point for point in points if np.isfinite(posterior(point)[0])]
    return posterior.constrain(np.array(kept)), 1 - size / tried
