"""The change of variables that ``guide`` describes, with its derivatives, for the kernel."""

import math
from typing import Any

from bayes_shark.inference.legacy.jit import dividing
from bayes_shark.models.surplus_production.constants import WALL_KNEE


@dividing
def fill_gains(sd: float, pull: Any, offset: Any, gains: Any) -> None:
    """For each state: ``keep``, ``nudge``, and their slopes in the process SD."""
    keep, nudge, keep_by_sd, nudge_by_sd = 1.0, 0.0, 0.0, 0.0
    for t in range(len(pull) - 1, -1, -1):
        nudge_by_sd = 2 * sd * pull[t] * offset[t] + keep_by_sd * nudge + keep * nudge_by_sd
        nudge = sd * sd * pull[t] * offset[t] + keep * nudge
        keep = 1 / (2 + sd * sd * pull[t] - keep)
        keep_by_sd = keep * keep * (keep_by_sd - 2 * sd * pull[t])
        gains[t, 0], gains[t, 1], gains[t, 2], gains[t, 3] = keep, nudge, keep_by_sd, nudge_by_sd


@dividing
def guided(median: float, z: float, sd: float, aim: float, gains: Any) -> float:
    """A year's log depletion, from the log of its median."""
    keep, nudge = gains[0], gains[1]
    return float(keep * (median + nudge) + (1 - keep) * aim + sd * math.sqrt(keep) * z)


@dividing
def pull_guided(
    median: float, z: float, sd: float, aim: float, gains: Any, d_x: float
) -> tuple[float, float, float, float]:
    """The log Jacobian, less log SD; then the slopes of it and of ``d_x`` in median, z and SD."""
    keep, nudge, keep_by_sd, nudge_by_sd = gains[0], gains[1], gains[2], gains[3]
    root = math.sqrt(keep)
    by_keep = median + nudge - aim + sd * z / (2 * root)
    by_sd = root * z + keep * nudge_by_sd + keep_by_sd * by_keep
    return math.log(root), keep * d_x, sd * root * d_x, d_x * by_sd + 0.5 * keep_by_sd / keep


@dividing
def wall(catch: float, r: float, peak: float) -> tuple[float, float, float, float]:
    """The log depletion that a catch over K wipes out; its slopes in log catch, r and log peak."""
    if catch >= peak * (1 + r / 2):
        return math.log(peak), 0.0, 0.0, 1.0
    rise = math.sqrt((1 + r) * (1 + r) - 2 * r * catch / peak)
    p = 2 * catch / (1 + r + rise)
    crowding = p / (2 * peak)
    return math.log(p), catch / (p * rise), (crowding - 1) / rise, -r * crowding / rise


@dividing
def lift(x: float, least: float) -> float:
    """How many knees ``x`` is raised by, to stay above ``least``: minus the log Jacobian."""
    below = (least - x) / WALL_KNEE
    return below if below > 40 else math.log1p(math.exp(below))
