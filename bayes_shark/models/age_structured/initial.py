"""The fished equilibrium before the first year."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import across, best_f, mean_alive
from bayes_shark.biology.search import iterate, without_gradient
from bayes_shark.models.age_structured.equilibrium import Life

#: Past collapse an equilibrium has no recruits; this share of R0 keeps its logarithm finite.
_COLLAPSED = 1e-9
_NUDGE = 1e-6


def allowed_share(wanted: Values, max_f: Values, xp: ModuleType = np) -> Values:
    """The share of the wanted total F that is applied. Past ``max_f``, F tends to 1.5 of it."""
    beyond = xp.maximum(wanted, max_f) / max_f
    return (1 + xp.tanh(2 * (beyond - 1)) / 2) / beyond


def equilibrium_numbers(life: Life, z: Values, offset: Values = None) -> Values:
    """Numbers in each cell over R0, under mortality ``z`` and a log ``offset`` of recruits."""
    xp, numbers = life.xp, life.per_recruit(z)
    on_curve = xp.maximum(life.curve.equilibrium(life.pups(numbers), xp), _COLLAPSED)
    found = numbers * xp.where(life.data.starts_on_curve, on_curve, 1.0)[..., None]
    return found if offset is None else found * xp.exp(offset)[..., None]


@dataclass(frozen=True)
class InitialCatch:
    """The gears whose F is to give their initial catch, as (gear, cell), and all other deaths."""

    life: Life
    selected: Values
    landed: Values
    other_deaths: Values
    offset: Values = None

    def z(self, f: Values) -> Values:
        return self.other_deaths + (f[..., None] * self.selected).sum(axis=-2)

    def wanted(self, f: Values) -> Values:
        """R0 times the F that would take each gear's catch from the equilibrium at ``f``."""
        life, z = self.life, self.z(f)
        present = equilibrium_numbers(life, z, self.offset) * mean_alive(z, life.xp)
        return life.data.initial_catch / ((self.landed * present[..., None, :]).sum(-1) + 1e-100)

    def _applied(self, f: Values) -> tuple[Values, Values]:
        """The F that is then applied, and the share of the catch that it takes."""
        life = self.life
        wanted = self.wanted(f) / life.r0[..., None]
        share = allowed_share(wanted.sum(axis=-1), life.data.max_f, life.xp)
        return wanted * share[..., None], share

    def solve(self) -> tuple[Values, Values]:
        """The lowest F that gives the catch, and the share taken (NaN if no F is found).

        Newton's method rises to it from zero. If the catch is more than the stock can sustain, F
        goes on up to its limit.
        """
        life, xp = self.life, self.life.xp
        same = xp.eye(life.data.initial_catch.shape[0])
        nudges = _NUDGE * same

        def under(f: Values, changes: Values) -> Values:
            trials = xp.moveaxis(f[..., None, :] + changes, -2, 0)
            return xp.moveaxis(self._applied(trials)[0], 0, -1)

        def improved(f: Values, _: Values) -> tuple[Values, Values]:
            count = f.shape[-1]
            both = under(f, xp.concatenate([nudges, -nudges]))
            target, slopes = both.mean(axis=-1), (both[..., :count] - both[..., count:]) / _NUDGE
            inverse = xp.linalg.solve(same - slopes / 2, same)
            newton, most = f + _times(inverse, target - f), 1.5 * life.data.max_f
            sound = (_total(_times(inverse, target)) > 0) & (_total(newton) < most)
            sound &= newton.min(axis=-1, keepdims=True) >= 0
            # Otherwise a plain step, lengthened while F is rising so that it soon passes the peak.
            longer = xp.where(_total(target - f) > 0, xp.minimum(1.5, most / _total(target)), 1.0)
            return xp.where(sound, newton, longer * target), inverse

        none = xp.zeros_like(life.r0[..., None] * life.data.initial_catch)
        near, inverse = iterate(improved, (none, same), 60, xp, tolerance=1e-8)
        # One more step from the answer gives it its derivative (the implicit function theorem).
        f = near + _times(inverse, self._applied(near)[0] - near)
        target, share = self._applied(f)
        return f, xp.where(xp.abs(target - f).sum(axis=-1) < 1e-6, share, np.nan)

    def least_r0(self, several_gears: bool) -> Values:
        """The R0 below which the catch is impossible. It does not depend on R0 itself."""
        life, xp = self.life, self.life.xp

        def shared(shares: Values, total: Values) -> Values:
            wanted = self.wanted(shares * total[..., None])
            return wanted / wanted.sum(axis=-1, keepdims=True)

        def needed(total: Values) -> Values:
            """The R0 at which this total F gives the catch."""
            shares = xp.ones_like(total[..., None] * life.data.initial_catch)
            if several_gears:
                first = [shares / shares.shape[-1]]
                (near,) = iterate(lambda own: [shared(own, total)], first, 30, xp, tolerance=1e-8)
                shares = shared(near, total)
            return self.wanted(shares * total[..., None]).sum(axis=-1) / total

        # The peak's height does not change with its place, so that needs no derivative.
        best = best_f(lambda f: 1 / needed(f), life.pups_per_recruit, life.data.max_f, xp)
        best = without_gradient(best, xp)
        # A stock that outlives F at its limit is possible while it supplies enough of the catch.
        limits = life.data.max_f * across(np.array([1, 1.5]), best) * xp.ones_like(best)
        found = needed(xp.concatenate([best[None], limits]))
        return xp.minimum(found[0], life.data.least_taken * found[1:].min(axis=0))


def _total(f: Values) -> Values:
    return f.sum(axis=-1, keepdims=True)


def _times(matrix: Values, vector: Values) -> Values:
    return (matrix * vector[..., None, :]).sum(axis=-1)
