"""From a model's settled options to the arrays that its equations are given."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sample_columns import THROUGH_YEAR
from bayes_shark.models.age_structured import layout
from bayes_shark.models.age_structured.filters import FilterList
from bayes_shark.models.age_structured.layout import INDEX_SERIES, Form, Layout, Numbering
from bayes_shark.models.age_structured.resolved import Resolved
from bayes_shark.models.age_structured.samples import SEX_ROWS, read_as

#: Times of year × cells × length bins. Each time of year has its own table of length at age.
MOST_KEY_CELLS = 5_000_000
#: Each era is one more run of the loop over years, in the graph and in its derivative.
MOST_ERAS = 12
#: A stock that cannot supply this share of some year's catch is impossible. Above it, the
#: shortfall is penalised.
LEAST_TAKEN = 0.7
_MID_YEAR = 0.5


class Assembly:
    """One pass over the data, which numbers the filters, views, seasons and occasions they need."""

    def __init__(self, setup: Resolved) -> None:
        self.setup, self.model, self.life = setup, setup.model, setup.life
        self.years, self.sexes = setup.model.data.years, len(setup.model._sexes)
        self.seasons, self.views, self.occasions = Numbering(), Numbering(), Numbering()
        self.filters = FilterList(setup.curves, setup.model.discarding or {}, setup.changes)

    def made(self) -> tuple[Form, Layout]:
        model, setup, life = self.model, self.setup, self.life
        fields = self._catch() | self._index() | self._lengths()
        discards, tables = self._discards(), setup.sample_tables
        places = {kind: self._places(rows) for kind, rows in tables.items()}
        in_weight, filters, elapsed = zip(*self.views, strict=True)
        season, seasons = self.seasons.of(elapsed), len(self.seasons)
        if seasons * life.mortality.size * life.bins.size > MOST_KEY_CELLS:
            raise InputError(
                f"{seasons} times of year, {life.ages.size} ages and {life.bins.size} length "
                "bins are too many together. Use fewer of any of them."
            )
        parts: dict[str, Any] = {
            kind: getattr(self, f"_{kind}")(tables[kind], occasion, own, np.eye(seasons)[at])
            for kind, (occasion, own, at) in places.items()
        }
        same_sex = np.kron(np.eye(self.sexes), np.ones((life.ages.size, life.bins.size)))
        fitted = [at for at, name in enumerate(setup.initial_f) if name in setup.initial_errors]
        settling, cells = None, life.cells
        if model.back_calculate_recruits and model.settlement:
            settling = life.settling
            cells = cells | {"newborn": cells["newborn"] * np.exp(settling)}
        form = Form(
            recruitment=model.recruitment,
            deviations=bool(model.deviations),
            initial_catch=any(setup.initial_catch.values()),
            initial_f=bool(setup.initial_f),
            f_measure=model.f_measure,
            stock_synthesis_msy=model.low_fecundity_msy == "stock_synthesis",
            curves=setup.curves.groups(),
            curve_changes=setup.curves.varied[0],
            filters=self.filters.arrays(),
            eras=self._eras(),
            male_mortality=setup.male_mortality,
            settling=settling,
            growth=self._growth(same_sex),
            initial_offset="initial_offset" in model.priors,
            f_cells=self._f_cells(),
            length_pooling=setup.compositions["length"].pooling,
            age_pooling=setup.compositions["age"].pooling,
            discards=discards,
            fitted_initial=np.array(fitted) if fitted else None,
            **parts | self._deviations() | self._index_parts(),
        )
        adults = life.adult_mortalities if setup.male_mortality else life.adult_mortality
        current = setup.in_years(np.arange(len(self.years))[-model.current_years :])
        cohorts = self.years[0] - life.cells["age_of_cell"]
        return form, Layout(
            **fields,
            **cells,
            **setup.curves.fixed(),
            relative_mortality=(life.mortality.reshape(self.sexes, -1).T / adults).T.ravel(),
            fecundity=life.fecundity,
            weight_at_age=life.weight,
            weight_at_length=life.weight_at_length.ravel(),
            length_key=np.vstack(
                [np.tile(life.length_key(t), self.sexes) * same_sex for t in self.seasons]
            ),
            length_points=life.lengths,
            age_points=life.ages,
            view_row=(np.array(in_weight) * len(self.filters) + filters) * seasons + season,
            view_curve=np.array(filters),
            max_f=np.array(float(model.max_f)),
            least_taken=np.array(LEAST_TAKEN),
            starts_on_curve=np.array(model.initial_recruitment == "curve"),
            bias_adjustment=np.array(float(model.bias_adjustment)),
            year_deviation=1.0 * np.equal.outer(self.years, setup.deviation_years),
            cell_deviation=1.0 * np.equal.outer(cohorts, setup.deviation_years),
            occasion_year=np.array([year for year, _ in self.occasions], dtype=int),
            occasion_timing=np.array([timing for _, timing in self.occasions], dtype=float),
            length_floor=np.array(model.length_floor),
            in_msy_years=setup.in_years(setup.pattern_years),
            in_current_years=current / current.sum(),
        )

    def _elapsed(self, timing: float) -> float:
        """The time of year whose lengths are seen."""
        timing, times = _MID_YEAR if timing == THROUGH_YEAR else timing, self.model.length_times
        return (
            max((t for t in times if t <= timing + 1e-9), default=min(times)) if times else timing
        )

    def _view(self, in_weight: bool, own: int, timing: float = THROUGH_YEAR) -> int:
        return int(self.views.of([(in_weight, own, self._elapsed(timing))])[0])

    # The catch and the indices.

    def _catch(self) -> dict[str, Array]:
        setup, fleets, gears = self.setup, self.model.data.fleets, Numbering()
        catch = setup.catch

        def gear_of(name: str, year: int) -> tuple[bool, int, int]:
            filters = (self.filters.number(name, year, part) for part in ("dead", "retained"))
            return (name not in setup.in_numbers, *filters)  # type: ignore[return-value]

        gear = np.tile(gears.of(gear_of(name, 0) for name in fleets), (len(catch), 1))
        for year, at in np.argwhere(catch) if self.model.changes else ():
            [gear[year, at]] = gears.of([gear_of(fleets[at], year)])
        members = np.eye(len(gears))[gear]
        by_gear = (catch[..., None] * members).sum(axis=1)
        own = np.take_along_axis(by_gear, gear, axis=1)
        initial = [setup.initial_catch.get(name, 0.0) for name in fleets] / setup.multipliers
        initial = initial @ members[0]
        return {
            "gear_numbers": np.array([self._view(False, dead) for _, dead, _ in gears]),
            "gear_weight": np.array([self._view(True, dead) for _, dead, _ in gears]),
            "gear_landings": np.array([self._view(unit, kept) for unit, _, kept in gears]),
            "gear_catch": by_gear,
            "fleet_gear": gear if (gear != gear[0]).any() else gear[0],
            "fleet_share": catch / np.where(own > 0, own, 1),
            "initial_catch_gear": np.flatnonzero(initial),
            "initial_catch": initial[initial > 0],
            "initial_f_gear": gear[0, [fleets.index(name) for name in setup.initial_f]],
        }

    def _index(self) -> dict[str, Array]:
        data, observed, views = self.model.data, self.model._observations, []
        units = {name: self.setup.measure(name).unit for name in data.indices}
        for name, year, at in zip(data.index["index"], observed.year, observed.timing, strict=True):
            if units[name] in INDEX_SERIES:
                views.append(0)
            else:
                own = self.filters.number(name, year, "retained")
                views.append(self._view(units[name] == "weight", own, at))
        return {
            "index_view": np.array(views, dtype=int),
            "index_occasion": self.occasions.of(zip(observed.year, observed.timing, strict=True)),
        }

    def _index_parts(self) -> dict[str, Any]:
        data, observed, found = self.model.data, self.model._observations, dict[str, Any]()
        names = data.index["index"]
        units = {name: self.setup.measure(name).unit for name in data.indices}
        kinds = [INDEX_SERIES.index(units[n]) if units[n] in INDEX_SERIES else 0 for n in names]
        if any(kinds):
            fleets = np.array([data.fleets.index(n) if n in data.fleets else 0 for n in names])
            kind = np.eye(len(INDEX_SERIES))[:, kinds]
            found["index_series"] = layout.IndexSeries(kind, observed.year, fleets)
        changes, rows = self.setup.changes.of([f"q[{name}]" for name in observed.q_names])
        if changes:
            found["q_changes"] = changes.scales[:, rows[observed.year, observed.q_group]]
        return found

    def _discards(self) -> layout.Discards | None:
        data, rows = self.model.data, []
        for record in data.measured("discards").to_dict("records"):
            name, year, unit = record["fleet"], record["year"] - self.years[0], record["unit"]
            in_weight = unit == "weight" or (unit == "share" and name not in self.setup.in_numbers)
            filters = (self.filters.number(name, year, part) for part in ("discarded", "all"))
            views = [self._view(in_weight, own) for own in filters]
            rows.append((year, data.fleets.index(name), *views, unit == "share"))
        return layout.Discards(*np.array(rows).T) if rows else None

    # The samples.

    def _places(self, rows: pd.DataFrame) -> tuple[Array, Array, Array]:
        """Each sample's occasion, filter and season."""
        years = rows["year"].to_numpy(int) - self.years[0]
        each = zip(rows["fleet"], years, rows["part"], strict=True)
        return (
            self.occasions.of(zip(years, rows["timing"], strict=True)),
            np.array([self.filters.number(*sample) for sample in each], dtype=int),
            self.seasons.of(map(self._elapsed, rows["timing"])),
        )

    def _lengths(self) -> dict[str, Array]:
        lengths, own = self.setup.compositions["length"], self.life.bins
        occasion, filters, season = self._places(lengths.samples)
        binning = np.zeros((len(own), 0))
        if len(occasion):
            observed = lengths.data.bins
            self._check_edges(observed[1:], "the length data have bin edges")
            place = np.maximum(np.searchsorted(observed, self.life.lengths) - 1, 0)
            binning = np.eye(len(observed))[place]
        return {
            "sample_occasion": occasion,
            "sample_curve": filters,
            "sample_season": np.eye(len(self.seasons))[season],
            "sample_sexes": lengths.sexes,
            "binning": np.kron(np.eye(self.sexes), binning),
        }

    def _check_edges(self, edges: Array, what: str) -> None:
        own = self.life.bins[1:]
        if strays := [f"{edge:g}" for edge in edges if not np.isclose(own, edge).any()]:
            raise InputError(
                f"{what} that the population lacks: {listed(strays)}. Give length_bins that "
                "include them."
            )

    def _ages(self, rows: pd.DataFrame, *places: Array) -> layout.AgeSamples:
        ages, life = self.setup.compositions["age"], self.life
        low, high = rows[["min_length", "max_length"]].to_numpy().T[..., None]
        ends = np.unique([*low[low > life.bins[0]], *high[np.isfinite(high)]])
        self._check_edges(ends, "the ages are by ranges of length with edges")
        lengths = np.tile(1.0 * ((life.lengths > low) & (life.lengths < high)), self.sexes)
        edges = np.array([-np.inf, *ages.data.bins[1:], np.inf])
        errors, names = self.model.data.measured("ageing_error"), rows["ageing_error"]
        keys = {name: read_as(errors, name, life.ages, edges) for name in names.unique()}
        reading = np.array([keys[name] for name in names])
        floor = np.array(self.model.age_floor)
        return layout.AgeSamples(*places, lengths, ages.sexes, reading, floor)  # type: ignore[call-arg]

    def _mean_sizes(self, rows: pd.DataFrame, *places: Array) -> layout.MeanSizes:
        life, weighed = self.life, rows["measure"].eq("weight").to_numpy()[:, None]
        sizes = np.where(weighed, life.weight_at_length.ravel(), np.tile(life.lengths, self.sexes))
        return layout.MeanSizes(*places, np.ones((len(rows), life.mortality.size)), sizes)  # type: ignore[call-arg]

    def _size_at_age(self, rows: pd.DataFrame, *places: Array) -> layout.MeanSizes:
        life, errors = self.life, self.model.data.measured("ageing_error")
        kinds = [*zip(*(rows[c] for c in ("sex", "ageing_error", "age", "last_age")), strict=True)]
        cells = {}
        for sex, error, first, last in dict.fromkeys(kinds):
            read = read_as(errors, error, life.ages, np.array([first or -np.inf, last + 1]))
            if read.max() < 1e-12:
                raise InputError(f"size_at_age: no fish is read as age {first:g}. Raise plus_age.")
            cells[sex, error, first, last] = np.outer(SEX_ROWS[sex][0][: self.sexes], read).ravel()
        sizes = np.tile(life.lengths, (len(rows), self.sexes))
        return layout.MeanSizes(*places, np.array([cells[kind] for kind in kinds]), sizes)  # type: ignore[call-arg]

    # The stock.

    def _growth(self, same_sex: Array) -> layout.EstimatedGrowth | None:
        life, terms = self.life, tuple(self.setup.growth_terms)
        if not terms:
            return None
        sexes = tuple(sex.growth for sex in self.model._sexes)
        grid = tuple(life.grown_for.tolist()), tuple(life.bins.tolist())
        elapsed = np.array([*self.seasons], dtype=float)
        return layout.EstimatedGrowth(
            sexes, terms, *grid, elapsed, life.pups, life.weights, same_sex
        )

    def _eras(self) -> layout.Eras | None:
        changes, rows = self.setup.changes.of(
            ["M", "M_male"][: 1 + ("M_male" in self.model.priors)]
        )
        if not changes:
            return None
        begins = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
        if (count := int(begins.sum())) > MOST_ERAS:
            raise InputError(
                f"changes: natural mortality changes {count - 1} times, and the limit is "
                f"{MOST_ERAS - 1}. Give it fewer and longer blocks."
            )
        edges = np.append(np.flatnonzero(begins), len(rows))
        return layout.Eras(count, edges, begins.cumsum() - 1, changes, rows[begins])

    def _deviations(self) -> dict[str, Any]:
        model, years, found = self.model, self.setup.deviation_years, {}
        if model.known_deviations is not None:
            found["known_deviations"] = np.array(model.known_deviations)
        if span := model.deviations_sum_to_zero:
            among = (years >= span[0]) & (years <= span[1])
            found["deviation_centring"] = np.eye(len(years)) - np.outer(among, among) / among.sum()
        if model.bias_ramp:
            none, full, last, end = model.bias_ramp
            rising = (years - none) / max(full - none, 1e-9)
            falling = (end - years) / max(end - last, 1e-9)
            stages = [years <= year for year in model.bias_ramp]
            found["bias_ramp"] = np.select(stages, [0.0, rising, 1.0, falling], 0.0)
        return found

    def _f_cells(self) -> Array | None:
        if self.model.f_measure in ("apical", "fleet_sum"):
            return None
        age, (first, last) = self.life.cells["age_of_cell"], self.model.f_ages or (0, np.inf)
        return np.asarray(1.0 * ((age >= first) & (age <= last)))
