"""Several fits' draws, end to end, behaving as one fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_shark.analysis.recent_indices import RecentIndices, pooled_words
from bayes_shark.analysis.sampling import MARKS
from bayes_shark.arrays import Array
from bayes_shark.models.assessment.fit import AssessmentFit


class PooledDynamics:
    """Each member moves its own draws, by its own dynamics."""

    def __init__(
        self, members: Sequence[AssessmentFit], years: Array, status_quo: tuple[int, int]
    ) -> None:
        self._parts = [member._dynamics(status_quo) for member in members]
        sizes = [len(part.fmsy) for part in self._parts]
        self._cuts = np.cumsum(sizes)[:-1]
        self.fmsy = np.concatenate([part.fmsy for part in self._parts])
        self.deviation_sd = np.concatenate([part.deviation_sd for part in self._parts])
        histories = [part.catch_history[-len(years) :] for part in self._parts]
        self.catch_history = np.average(histories, axis=0, weights=sizes)
        recent = (years >= status_quo[0]) & (years <= status_quo[1])
        means = np.array(histories)[:, recent].mean(axis=1)
        #: Why a multiple of the status quo catch has no one meaning, if it has none.
        self.status_quo_fault = (
            f"the members' status quo catches differ, from {means.min():,.0f} to {means.max():,.0f}"
        ) * bool(means.max() > 1.05 * means.min())

    def start(self, autocorrelation: float, process_error: bool) -> tuple[list[object], Array]:
        starts = [part.start(autocorrelation, process_error) for part in self._parts]
        return [state for state, _ in starts], np.concatenate([last for _, last in starts])

    def status(self, state: Sequence[object]) -> dict[str, Array]:
        each = [part.status(own) for part, own in zip(self._parts, state, strict=True)]
        return {key: np.concatenate([item[key] for item in each]) for key in each[0]}

    def advance(
        self,
        state: Sequence[object],
        deviation: Array,
        *,
        catch: float | None = None,
        f: Array | None = None,
    ) -> tuple[list[object], Array, Array, Array]:
        efforts = [None] * len(state) if f is None else np.split(f, self._cuts)
        parts = zip(self._parts, state, np.split(deviation, self._cuts), efforts, strict=True)
        steps = [part.advance(own, noise, catch=catch, f=mine) for part, own, noise, mine in parts]
        states, taken, fished, short = zip(*steps, strict=True)
        return list(states), np.concatenate(taken), np.concatenate(fished), np.concatenate(short)


class PooledAssessment(AssessmentFit):
    """Status and projections from members that have been thinned in proportion to their weights."""

    def __init__(self, members: Sequence[AssessmentFit]) -> None:
        shortest = min(members, key=lambda member: len(member.model.stock.years))
        # Projections ask the model whether it has process error, as any one member may.
        noisy = [m for m in members if m.model._has_deviations()]
        years = shortest.model.stock.years
        model = next((m for m in noisy if len(m.model.stock.years) == len(years)), shortest).model
        self._members, self._roles = members, shortest._roles  # type: ignore[misc]
        names = [name for role, name in self._roles.items() if role != "deviation"]
        pooled = {n: np.concatenate([m.draws(n)[:, -len(years) :] for m in members]) for n in names}
        variables: dict[str, Any] = {
            name: (("chain", "draw", "year"), v[None]) for name, v in pooled.items()
        }
        variables["msy"] = (
            ("chain", "draw"),
            np.concatenate([m.draws("msy") for m in members])[None],
        )
        tree = xr.DataTree.from_dict({"posterior": xr.Dataset(variables, {"year": years})})
        methods = {member.sampling["method"] for member in members}
        method = next((method for method in MARKS if method in methods), "pooled")
        super().__init__(model, tree, shortest._sampler, {"method": method}, shortest.versions)

    def _unconverged(self) -> str:
        return ""  # Only converged members are pooled.

    def _at_mode(self) -> None:
        return None  # The members' modes do not pool.

    def _index_reliance(self) -> str:
        each = [RecentIndices(member.model.stock) for member in self._members]
        return pooled_words(each, [member.sampling["draws"] for member in self._members])

    def _dynamics(self, status_quo: tuple[int, int]) -> PooledDynamics:
        return PooledDynamics(self._members, self.model.stock.years, status_quo)
