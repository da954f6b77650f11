"""Several fits' draws, end to end, behaving as one fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_shark.errors import InputError
from bayes_shark.inference.program import Array
from bayes_shark.models.assessment.fit import AssessmentFit


class PooledDynamics:
    """Each member moves its own draws, by its own dynamics."""

    def __init__(self, members: Sequence[Any], years: Array, status_quo: tuple[int, int]) -> None:
        self._parts = [member._dynamics(status_quo) for member in members]
        sizes = [len(part.fmsy) for part in self._parts]
        self._cuts = np.cumsum(sizes)[:-1]
        self.fmsy = np.concatenate([part.fmsy for part in self._parts])
        self.deviation_sd = np.concatenate([part.deviation_sd for part in self._parts])
        histories = [part.catch_history[-len(years) :] for part in self._parts]
        self.catch_history = np.average(histories, axis=0, weights=sizes)

    def start(self, autocorrelation: float, process_error: bool) -> tuple[Any, Array]:
        starts = [part.start(autocorrelation, process_error) for part in self._parts]
        return [state for state, _ in starts], np.concatenate([last for _, last in starts])

    def status(self, state: Any) -> dict[str, Array]:
        each = [part.status(own) for part, own in zip(self._parts, state, strict=True)]
        return {key: np.concatenate([item[key] for item in each]) for key in each[0]}

    def advance(
        self, state: Any, deviation: Array, *, catch: float | None = None, f: Array | None = None
    ) -> tuple[Any, Array, Array, Array]:
        efforts = [None] * len(state) if f is None else np.split(f, self._cuts)
        parts = zip(self._parts, state, np.split(deviation, self._cuts), efforts, strict=True)
        steps = [part.advance(own, noise, catch=catch, f=mine) for part, own, noise, mine in parts]
        states, taken, fished, short = zip(*steps, strict=True)
        return list(states), np.concatenate(taken), np.concatenate(fished), np.concatenate(short)


class PooledAssessment(AssessmentFit):
    """Status and projections from members that have been thinned in proportion to their weights."""

    def __init__(self, members: Sequence[Any]) -> None:
        shortest = min(members, key=lambda member: len(member.model.stock.years))
        # Projections ask the model whether it has process error, as any one member may.
        noisy = [m for m in members if m.model._has_deviations()]
        years = shortest.model.stock.years
        model = next((m for m in noisy if len(m.model.stock.years) == len(years)), shortest).model
        self._members, self._roles = members, shortest._roles  # type: ignore[misc]
        self._unit = shortest._biomass_unit()
        names = [name for role, (name, _) in self._roles.items() if role != "deviation"]
        pooled = {n: np.concatenate([m.draws(n)[:, -len(years) :] for m in members]) for n in names}
        variables = {name: (("chain", "draw", "year"), v[None]) for name, v in pooled.items()}
        tree = xr.DataTree.from_dict({"posterior": xr.Dataset(variables, {"year": years})})
        method = "laplace" if any(m.sampling["method"] == "laplace" for m in members) else "pooled"
        super().__init__(model, tree, shortest._sampler, {"method": method}, shortest.versions)

    def _biomass_unit(self) -> str:
        return str(self._unit)

    def _unconverged(self) -> str:
        return ""  # Only converged members are pooled.

    def _dynamics(self, status_quo: tuple[int, int]) -> PooledDynamics:
        return PooledDynamics(self._members, self.model.stock.years, status_quo)

    def _analyse(self, kind: Any, given: Any, progress: bool) -> Any:
        result = super()._analyse(kind, given, progress)
        if (result.trajectories["kind"] == "catch_multiples").any():
            self._same_status_quo(result.settings)
        return result

    def _same_status_quo(self, settings: Any) -> None:
        from bayes_shark.analysis.outlook import status_quo_years

        first, last = status_quo_years(self.model.stock, settings)
        means = []
        for member in self._members:
            catch, years = member._dynamics((first, last)).catch_history, member.model.stock.years
            means.append(catch[(years >= first) & (years <= last)].mean())
        if max(means) > 1.05 * min(means):
            del self.analyses["projection"]
            raise InputError(
                f"the members' status quo catches differ, from {min(means):,.0f} to "
                f"{max(means):,.0f}, so a multiple of it has no one meaning. Give catch instead."
            )
