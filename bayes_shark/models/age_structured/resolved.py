"""What a model's options come to once the data have filled their gaps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.inputs.sample_columns import THROUGH_YEAR
from bayes_shark.inputs.stock_synthesis.stock import CATCH_SE_FACTOR, EXACT_SE
from bayes_shark.models.age_structured.changes import Changes
from bayes_shark.models.age_structured.curves import EVERY_FISH, Curves
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.equilibrium import per_recruit
from bayes_shark.models.age_structured.options import Selectivity
from bayes_shark.models.age_structured.samples import Composition
from bayes_shark.models.age_structured.schedules import Schedules, population_bins
from bayes_shark.models.age_structured.sizes import GrowthTerm, growth_terms


class Measure(NamedTuple):
    """What an index measures."""

    unit: str
    timing: float
    df: float


@dataclass(frozen=True)
class Resolved:
    model: AgeDescription[Any]

    @cached_property
    def life(self) -> Schedules:
        data = self.model.data
        observed = data.lengths.bins if data.lengths else None
        return Schedules(self.model, population_bins(self.model, data.population_bins, observed))

    @cached_property
    def growth_terms(self) -> list[GrowthTerm]:
        return growth_terms([sex.growth for sex in self.model._sexes], self.model.priors)

    @property
    def male_mortality(self) -> str:
        """The parameter that males have of their own, which is the one that is given a prior."""
        return next((key for key in ("M_male", "M_male_ratio") if key in self.model.priors), "")

    @cached_property
    def changes(self) -> Changes:
        return Changes(self.model.changes or {}, self.model.data.years)

    @cached_property
    def further_curves(self) -> dict[str, Selectivity | str]:
        """The curves that act on a fleet's catch besides its selectivity, by their names."""
        found = {
            f"{name} age": f"{curve} age" if isinstance(curve, str) else curve
            for name, curve in (self.model.age_selectivity or {}).items()
        }
        for name, own in (self.model.discarding or {}).items():
            found[f"{name} retention"] = own.retention
            found |= {f"{name} survival": own.survival} if own.survival else {}
        return found

    @cached_property
    def curves(self) -> Curves:
        life, given = self.life, {**self.model.selectivity, **self.further_curves}
        given |= {EVERY_FISH: Selectivity(curve="flat")} if self.further_curves else {}
        return Curves(given, life.lengths, life.ages, len(life.birth_share), self.changes)

    @cached_property
    def _said(self) -> dict[tuple[str, str], Any]:
        return {(row.name, row.kind): row for row in self.model.data.series.itertuples()}

    @cached_property
    def in_numbers(self) -> tuple[str, ...]:
        if self.model.catch_in_numbers is not None:
            return self.model.catch_in_numbers
        return tuple(
            n for (n, kind), row in self._said.items() if (kind, row.unit) == ("catch", "numbers")
        )

    @cached_property
    def unfished(self) -> Array:
        """Numbers per recruit in each cell, under the natural mortality of the options."""
        cells = self.life.cells
        used = cells["newborn"], cells["passes_through"], cells["plus_group"]
        return np.asarray(per_recruit(self.life.mortality, *used))

    @property
    def multipliers(self) -> Array:
        """By fleet, its recorded catch over what it really lands."""
        given = self.model.catch_multiplier or {}
        return np.array([given.get(name, 1.0) for name in self.model.data.fleets])

    @property
    def catch(self) -> Array:
        """By year and fleet, what is really landed."""
        return np.asarray(self.model.data.catch_matrix() / self.multipliers)

    @property
    def rough_tonnes(self) -> Array:
        """The catch by year and fleet, with a fish as heavy as the mean unfished one past age 0."""
        life, fleets = self.life, self.model.data.fleets
        older = np.tile(life.ages > 0, len(life.birth_share))
        one_fish = np.average(life.weight[older], weights=self.unfished[older])
        return self.catch * [one_fish if name in self.in_numbers else 1 for name in fleets]

    @cached_property
    def stated_initial_catch(self) -> dict[str, float]:
        """What the data file gave."""
        said = self._said.items()
        return {name: row.initial_catch for (name, _), row in said if row.initial_catch}

    @cached_property
    def every_initial_catch(self) -> Mapping[str, float]:
        """The option; or else the file's, for each fleet that has no initial F or has an error."""
        model = self.model
        if model.initial_catch is not None:
            return model.initial_catch
        unused = set(model.initial_f or ()) - set(model.initial_catch_se or ())
        return {k: catch for k, catch in self.stated_initial_catch.items() if k not in unused}

    @cached_property
    def initial_errors(self) -> Mapping[str, float]:
        """The log-scale SE of each initial catch that is fitted, and not taken as exact."""
        model = self.model
        if model.initial_catch_se is not None or model.initial_catch is not None:
            return model.initial_catch_se or {}
        stated = model.data.stated("initial_catch_se")
        errors = {name: stated.get(name, 0.0) for name in self.every_initial_catch}
        return {name: se * CATCH_SE_FACTOR for name, se in errors.items() if se > EXACT_SE}

    @property
    def initial_catch(self) -> Mapping[str, float]:
        """Those that are exact."""
        return {k: v for k, v in self.every_initial_catch.items() if k not in self.initial_errors}

    @property
    def initial_f(self) -> dict[str, float | None]:
        """The option's, and ``None`` for any other fleet whose initial catch is fitted."""
        given = self.model.initial_f or {}
        return {name: given.get(name) for name in (*given, *self.initial_errors)}

    def measure(self, name: str) -> Measure:
        """The options; or else what the data file said; or else lognormal at mid-year."""
        said = self._said.get((name, "index"))
        usual = (
            Measure(said.unit, said.timing, said.df)
            if said and said.unit
            else Measure("", 0.5, 0.0)
        )
        if name in self.model._own_timing:
            usual = usual._replace(timing=self.model._own_timing[name].mean())
        options = (self.model.index_unit, self.model.index_timing, self.model.index_df)
        given: list[Any] = [
            item.get(name) if isinstance(item, Mapping) else item for item in options
        ]
        unit, timing, df = (usual[at] if item is None else item for at, item in enumerate(given))
        return Measure(str(unit), THROUGH_YEAR if timing == "year" else float(timing), float(df))

    def fished_years(self, which: int | tuple[int, int]) -> Array:
        """The positions of years with catch: so many of the last, or those in a range."""
        data = self.model.data
        fished = np.flatnonzero(data.catch_matrix().any(axis=1))
        if isinstance(which, tuple):
            return fished[(data.years[fished] >= which[0]) & (data.years[fished] <= which[1])]
        return fished[-which:]

    @property
    def pattern_years(self) -> Array:
        """The positions of the years that set the fleets' shares of F at MSY."""
        return self.fished_years(self.model.msy_years)

    @cached_property
    def deviation_years(self) -> Array:
        given = self.model.deviations
        if isinstance(given, tuple):
            return np.arange(given[0], given[1] + 1)
        return self.model.data.years[: None if given else 0]

    @property
    def estimates_deviations(self) -> bool:
        return bool(self.model.deviations) and self.model.known_deviations is None

    def in_years(self, positions: Array) -> Array:
        """1 for the years at these positions, and 0 for the rest."""
        return 1.0 * np.isin(np.arange(len(self.model.data.years)), positions)

    @property
    def index_df(self) -> Array:
        """Each observation's degrees of freedom; 0 for a lognormal error."""
        by_index = {name: self.measure(name).df for name in self.model.data.indices}
        return np.array([by_index[name] for name in self.model.data.index["index"]], dtype=float)

    @cached_property
    def sample_timing(self) -> dict[str, float]:
        """By fleet or index, the time of year of a sample that has none of its own."""
        data = self.model.data
        return {n: THROUGH_YEAR if n in data.fleets else self.measure(n).timing for n in data.names}

    @cached_property
    def compositions(self) -> dict[str, Composition]:
        return {
            word: Composition(self.model, word, self.sample_timing) for word in ("length", "age")
        }

    @property
    def samples(self) -> pd.DataFrame:
        """The length samples that have any weight, with the ``size`` that they are given."""
        return self.compositions["length"].samples

    @property
    def length_fleets(self) -> list[str]:
        return self.compositions["length"].fleets

    @cached_property
    def sample_tables(self) -> dict[str, pd.DataFrame]:
        """The ages and mean sizes that there are, each with its time of year."""
        found = {kind: self.model.data.measured(kind) for kind in ("mean_sizes", "size_at_age")}
        for rows in found.values():
            rows["timing"] = rows["timing"].fillna(rows["fleet"].map(self.sample_timing))
        found["ages"] = self.compositions["age"].samples
        return {kind: rows for kind, rows in found.items() if len(rows)}

    @cached_property
    def measurements(self) -> dict[str, pd.DataFrame]:
        """For each kind that there is: ``fleet``, ``value``, ``se``, ``df`` and ``logged``."""
        data = self.model.data
        discards, sizes = data.measured("discards"), data.measured("size_at_age")
        fleets = [name for name in self.initial_f if name in self.initial_errors]
        scale = dict(zip(data.fleets, self.multipliers, strict=True))
        initial = [
            (n, self.every_initial_catch[n] / scale[n], self.initial_errors[n]) for n in fleets
        ]
        found = {
            "discards": discards.assign(logged=discards["error"] == "lognormal"),
            "mean_sizes": data.measured("mean_sizes").assign(logged=False),
            # The model gives the SD of one fish's length, which this multiplies.
            "size_at_age": sizes.assign(
                value=sizes["length"], se=sizes["sample_size"] ** -0.5, df=0.0, logged=False
            ),
            "equilibrium_catch": pd.DataFrame(initial, columns=["fleet", "value", "se"]).assign(
                year=data.years[0] - 1, df=0.0, logged=True
            ),
        }
        return {kind: rows for kind, rows in found.items() if len(rows)}
