"""The description shared by models that are fitted to a stock's catch and indices."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from bayes_shark.analysis.diagnostics import JOINT, Diagnostics
from bayes_shark.analysis.hindcast import Hindcast
from bayes_shark.analysis.jackknife import NOTHING, Jackknife
from bayes_shark.analysis.policies import Dynamics
from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.retrospective import Retrospective
from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.stock import Stock, read_stock
from bayes_shark.models.assessment.indices import Observations, group_of
from bayes_shark.models.base import Model, Simulation
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed, HalfNormal, LogUniform, Prior
from bayes_shark.validation import NonNegative, Positive, Share, checked

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from bayes_shark.models.builder import Builder
    from bayes_shark.models.fit import Fit

ObservationError = Literal["reported", "fixed", "estimated"]
DEFAULT_MIN_SE = 0.05
LOG_UNIFORM_Q = "log-uniform q"
#: What the kinds of assessment share. Each replaces the name and the label.
ASSESSMENT = Kind(
    name="assessment",
    label="Assessment",
    fit="bayes_shark.models.assessment.fit:AssessmentFit",
    data=Stock,
    reader=read_stock,
    files=("catch", "index", "se", "cv"),
    analyses=(Diagnostics, Retrospective, Hindcast, Jackknife, Projection),
)
_GROUPS = {"q_groups": "q", "variance_groups": "extra_sd"}


class _NotGiven(float):
    """A default that can be told from the same number given on purpose."""


class AssessmentModel[FitType: "Fit"](Model[FitType]):
    """Options on indices take one value for all, or a table by index name."""

    _: KW_ONLY
    #: When in the year an index is observed, from 0 (the start, and the default) to 1.
    #: An index that was read with decimal times keeps them, unless this is given for it.
    index_timing: Share | dict[str, Share] | None = _NotGiven(0.0)
    #: By default ``"reported"`` if the indices have SEs, and ``"estimated"`` if none has.
    observation_error: ObservationError | dict[str, ObservationError] | None = None
    #: The log-scale SE of an index whose error is ``"fixed"``.
    fixed_se: Positive | dict[str, Positive] | None = None
    #: Added in quadrature: by default 0.05 to a reported SE, and nothing to the others.
    min_se: NonNegative | dict[str, NonNegative] | None = None
    #: Whether a variance is estimated on top of reported SEs.
    extra_variance: bool = True
    #: Indices that share a catchability, or an estimated variance, by the group's name.
    q_groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    variance_groups: dict[str, tuple[str, ...]] = field(default_factory=dict)

    kind = ASSESSMENT
    #: The options that may be a table by index name.
    _by_index = ("index_timing", "observation_error", "fixed_se", "min_se")

    def __post_init__(self) -> None:
        timed = isinstance(self.data, Stock) and "timing" in self.data.index
        if timed and isinstance(self.index_timing, _NotGiven):
            self.__dict__["index_timing"] = None
        super().__post_init__()

    @property
    def stock(self) -> Stock:
        """The catch and the indices."""
        stock: Stock = self.data
        return stock

    def _for_index(self, option: str, index: str, default: Any = None) -> Any:
        given = getattr(self, option)
        value = given.get(index) if isinstance(given, Mapping) else given
        return default if value is None else value

    @cached_property
    def _own_timing(self) -> dict[str, Array]:
        """By index, the times of year from its table, unless ``index_timing`` replaces them."""
        given = self.index_timing
        return {
            name: timing
            for name, timing in self.stock.index_timings().items()
            if given is None or (isinstance(given, Mapping) and name not in given)
        }

    def _timing(self) -> Array:
        """When in its year each row of ``stock.index`` was observed."""
        names = self.stock.index["index"].to_numpy()
        timing = np.zeros(len(names))
        for name in self.stock.indices:
            usual = self._for_index("index_timing", name, 0)
            timing[names == name] = self._own_timing.get(name, usual)
        return timing

    @cached_property
    def _has_se(self) -> dict[str, bool]:
        frame = self.stock.index
        return dict(frame["se"].notna().groupby(frame["index"], sort=False).all())

    def _error_of(self, index: str) -> str:
        usual = "reported" if any(self._has_se.values()) else "estimated"
        usual = "fixed" if self._for_index("fixed_se", index) else usual
        return str(self._for_index("observation_error", index, usual))

    def _default_min_se(self, error: str) -> float:
        return DEFAULT_MIN_SE if error == "reported" else 0.0

    def _min_se_of(self, index: str) -> float:
        return float(self._for_index("min_se", index, self._default_min_se(self._error_of(index))))

    def verify_options(self, faults: Faults) -> None:
        indices = self.stock.indices
        for option in self._by_index:
            given = getattr(self, option)
            for name in given if isinstance(given, Mapping) else ():
                if name not in indices:
                    faults.add(f"{option}: {unknown_name('index', name, indices)}")
        for name in {JOINT, NOTHING}.intersection(indices):
            faults.add(f"the results use {name!r} as a label, so no index can. Rename it.")
        for option in _GROUPS:
            self._verify_groups(option, faults)
        for index in indices:
            error, fixed = self._error_of(index), self._for_index("fixed_se", index)
            if error == "reported" and not self._has_se[index]:
                faults.add(
                    f"index {index!r} lacks SEs. Give them as se or cv; or set observation_error "
                    f'= {{ "{index}" = "estimated" }}, or fixed_se = {{ "{index}" = 0.2 }}.'
                )
            if error == "fixed" and fixed is None:
                faults.add(f"index {index!r} has a fixed error but no fixed_se. Give one, as 0.2.")
        self._verify_effects(faults)

    def _verify_effects(self, faults: Faults) -> None:
        """Add a fault for each option or prior on indices that would do nothing."""
        errors = {index: self._error_of(index) for index in self.stock.indices}
        if not errors:
            given = [k for k, usual in self._index_defaults().items() if getattr(self, k) != usual]
            if given := given + [key for key in _GROUPS.values() if key in self.priors]:
                faults.add(
                    f"{', '.join(given)}: there is no index for that to act on. Give the data an "
                    "index, or for a catch-only fit remove it."
                )
            return
        named = self.fixed_se if isinstance(self.fixed_se, Mapping) else ()
        unused = any(errors.get(index, "fixed") != "fixed" for index in named)
        if unused or (self.fixed_se and "fixed" not in errors.values()):
            faults.add('fixed_se has no effect unless observation_error is "fixed". Remove one.')
        if not self.extra_variance and set(errors.values()) == {"estimated"}:
            faults.add(
                "extra_variance = false leaves reported SEs as they are, and none are in use. "
                "To estimate no variance, give fixed_se instead."
            )

    def _index_defaults(self) -> dict[str, Any]:
        names = (*self._by_index, "extra_variance")
        return {item.name: item.default for item in fields(self) if item.name in names}

    def _verify_groups(self, option: str, faults: Faults) -> None:
        indices, seen = self.stock.indices, set()
        for group, members in getattr(self, option).items():
            for name in members:
                if name not in indices:
                    faults.add(f"{option}.{group}: {unknown_name('index', name, indices)}")
                elif name in seen:
                    faults.add(f"{option}: index {name!r} is listed twice. Keep it in one group.")
                seen.add(name)
            if group in indices and group not in members:
                faults.add(f"{option}: group {group!r} has another index's name. Rename it.")
            if option == "variance_groups" and len(set(map(self._has_extra_sd, members))) > 1:
                faults.add(
                    f"variance_groups.{group}: only some of its indices have an estimated "
                    "variance. Take those with a fixed error out of the group."
                )

    def _has_extra_sd(self, index: str) -> bool:
        error = self._error_of(index)
        return error == "estimated" or (error == "reported" and self.extra_variance)

    def verify_priors(self, faults: Faults) -> None:
        if not self.stock.indices:
            return
        observed, extra = self._observations, self._parameter("extra_sd")
        most = np.array([prior.support[1] for prior in extra.priors])
        for at in np.flatnonzero(observed.sd(most[None])[0] == 0)[:1]:
            faults.add(
                f"the observation {observed.labels[at]} would have no error at all. "
                "Give min_se, or let extra_sd be estimated."
            )
        for index, group in group_of(self.stock.indices, self.variance_groups).items():
            if not self._has_extra_sd(index) and most[observed.variance_names.index(group)] > 0:
                faults.add(
                    f"extra_sd has a prior, but the options give index {index!r} no estimated "
                    'variance. Name the indices that it is for, as in "extra_sd[NAME]".'
                )
        for prior in self._parameter("q").priors:
            if not prior.proper and prior.support[0] > 0:
                faults.add(f"prior for q: {prior!r} needs both bounds, or neither.")

    def _parameter(self, name: str) -> Parameter:
        return next(item for item in self._parameters if item.name == name)

    @cached_property
    def _observations(self) -> Observations:
        frame, indices = self.stock.index, self.stock.indices
        names = frame["index"].tolist()

        def each(by_index: Mapping[str, Any], dtype: type = float) -> Any:
            return np.array([by_index[name] for name in names], dtype=dtype)

        def numbered(option: str) -> tuple[Any, list[str]]:
            groups = group_of(indices, getattr(self, option))
            order = list(dict.fromkeys(groups.values()))
            return each({name: order.index(groups[name]) for name in indices}, int), order

        errors = each({name: self._error_of(name) for name in indices}, str)
        fixed = each({name: self._for_index("fixed_se", name, 0) for name in indices})
        se = np.select([errors == "reported", errors == "fixed"], [frame["se"], fixed], 0.0)
        q_group, q_names = numbered("q_groups")
        variance_group, variance_names = numbered("variance_groups")
        return Observations(
            labels=[f"{name} {year}" for name, year in zip(names, frame["year"], strict=True)],
            year=frame["year"].to_numpy() - self.stock.first_year,
            timing=self._timing(),
            value=frame["value"].to_numpy(),
            known_variance=se**2 + each({name: self._min_se_of(name) for name in indices}) ** 2,
            q_group=q_group,
            variance_group=variance_group,
            q_names=q_names,
            variance_names=variance_names,
        )

    def index_parameters(
        self, q: Prior | None = None, extra_sd: Prior | None = None
    ) -> list[Parameter]:
        """``q`` and ``extra_sd``, under our default priors unless others are given."""
        observed, groups = self._observations, group_of(self.stock.indices, self.variance_groups)
        estimated = {group for index, group in groups.items() if self._has_extra_sd(index)}
        extra_sd = extra_sd or HalfNormal(sigma=0.3)
        sds = [extra_sd if name in estimated else Fixed(0) for name in observed.variance_names]
        about = "estimated log-scale SD of an index, beyond any known part"
        return [
            Parameter(
                "q", q or LogUniform(), "catchability", "q_group", observed.q_names, improper=True
            ),
            Parameter(
                "extra_sd",
                sds,
                about,
                "variance_group",
                observed.variance_names,
                closed=True,
                start=0.15,
                one_graph=True,
            ),
        ]

    def shown_options(self) -> dict[str, Any]:
        shown = {key: value for key, value in super().shown_options().items() if value != {}}
        for option, resolve in (("observation_error", self._error_of), ("min_se", self._min_se_of)):
            values = {index: resolve(index) for index in self.stock.indices}
            if values:
                shown[option] = values if len(set(values.values())) > 1 else values.popitem()[1]
        if isinstance(timing := shown.get("index_timing"), Mapping):
            shown["index_timing"] = dict.fromkeys(self.stock.indices, 0.0) | dict(timing)
        if self._own_timing:
            shown["index_timing"] = {
                name: "as read"
                if name in self._own_timing
                else self._for_index("index_timing", name, 0.0)
                for name in self.stock.indices
            }
        return shown

    def _data_lines(self) -> list[str]:
        named = {"fleets": self.stock.fleets, "indices": self.stock.indices}
        lines = [f"{k}: {', '.join(v)}" for k, v in named.items() if v]
        return [*super()._data_lines(), *lines, self.stock.describe_catch()]

    def _uniform_q(self) -> list[str]:
        """The catchabilities with a uniform prior, if there are several."""
        q = self._parameter("q")
        found = [
            key for key, prior in zip(q.keys, q.priors, strict=True) if prior.dist == "uniform"
        ]
        return found if len(found) > 1 else []

    def plan(self) -> Plan:
        priors = dict.fromkeys(self._uniform_q(), LogUniform())
        return Plan(sampler={"max_halvings": 8}, what_ifs={LOG_UNIFORM_Q: priors} if priors else {})

    def at_index_times(self, g: "Builder", series: "TensorVariable") -> "TensorVariable":
        """A series at the time of each row of ``stock.index``, along straight lines.

        It has a value for the start of each year of the stock, and of the year after.
        """
        observed = self._observations
        year, timing = g.data("observed_year", observed.year), g.data("timing", observed.timing)
        return series[year] * (1 - timing) + series[year + 1] * timing

    def observe_indices(
        self, g: "Builder", abundance: "TensorVariable", df: Array | None = None
    ) -> None:
        """Add the indices to the graph, given what each row of ``stock.index`` measures.

        ``df`` has each row's degrees of freedom for a Student's t error, or 0 for a normal one.
        """
        from bayes_shark.models.assessment.index_graph import observe

        if self.stock.indices:
            observe(g, self._observations, abundance, df)

    def cautions(self) -> list[str]:
        replaced = [
            f"index_timing replaces the times that were read with the index {name!r}. To use "
            "those, give index_timing by name, for the other indices only."
            for name, timing in self.stock.index_timings().items()
            if name not in self._own_timing
            and not np.allclose(timing, self._for_index("index_timing", name), atol=0.005)
        ]
        return replaced + self._prior_cautions()

    def _prior_cautions(self) -> list[str]:
        if count := len(self._uniform_q()):
            return [
                f"A uniform prior on q for {count} indices acts as a factor K^-{count} on the "
                "prior for the stock's size, and so pushes it smaller. The report and "
                "fit.screening().what_if give the answer under a log-uniform prior too."
            ]
        if self.stock.indices:
            return []
        return [
            "This is a catch-only fit. With no index of abundance the priors decide the result: "
            "the catches only rule out stocks that they would have driven to collapse."
        ]

    def dynamics(self, fit: Any) -> Dynamics:
        """The fitted stock, ready to be stepped into the future."""
        raise InputError(f"{type(self).__name__} cannot be projected. Give it a dynamics method.")

    def simulate_indices(self, values: Mapping[str, Array], rng: np.random.Generator) -> Simulation:
        """New index values from the graph, for one draw of its free variables.

        A catchability that is NaN, as from an unbounded prior, is set to match the index's level.
        """
        from bayes_shark.inference.drawn import Drawn

        if self._added["data"]:
            raise InputError(
                "simulate cannot replace the data that an extension added. Leave it out."
            )
        built, values = self.build(), dict(values)
        for item in self._parameters:
            if item.size and item.name in values and not item.free.any():
                built.set_data(item.name, values[item.name][0])  # It may be given another value.
        if not self.stock.indices:
            values.pop("q", None)
        elif np.isnan(given := values.pop("q", np.array(np.nan))).any():
            values["q"] = np.where(np.isnan(given), Drawn(built, values, rng)["q"], given)
        else:
            values["q"] = given
        groups = Drawn(built, values, rng, likelihood=False).groups()
        truth = {name: draws[0] for name, draws in values.items()}
        truth |= {name: groups.variable(name, 1).values[0, 0] for name in groups.posterior}
        index = groups.posterior_predictive["index"][1][0] if self.stock.indices else np.zeros(0)
        return Simulation(self.replace(data=self.stock.with_index_values(index)), truth)

    def through(self, year: int) -> Self:
        """The model without the calendar years after ``year``, under the same priors."""
        year, last = checked("year", year, int), self.stock.years[-1]
        if year > last:
            raise InputError(f"the data end in {last}, before {year}. Choose an earlier year.")
        return self._reduced(self.stock.through(year))

    def without_index(self, name: str) -> Self:
        """The model without one index, under the same priors."""
        return self._reduced(self.stock.without_index(checked("name", name, str)))

    def _reduced(self, stock: Stock) -> Self:
        return self.replace(**self._changes_for(stock))._under_priors_of(self)

    def _changes_for(self, stock: Stock) -> dict[str, Any]:
        """The arguments of ``replace`` that leave out whatever names a year or index now gone."""
        changes: dict[str, Any] = {"data": stock}
        for option in self._by_index:
            if isinstance(given := getattr(self, option), Mapping):
                changes[option] = {key: given[key] for key in stock.indices if key in given}
        errors = {self._error_of(name) for name in stock.indices}
        if "fixed" not in errors:
            changes["fixed_se"] = None
        if "reported" not in errors:
            changes["extra_variance"] = True
        gone = []
        if not errors:
            changes, gone = changes | self._index_defaults(), list(_GROUPS.values())
        for option, parameter in _GROUPS.items():
            before = group_of(self.stock.indices, getattr(self, option))
            left = {before[index] for index in stock.indices}
            gone += [f"{parameter}[{group}]" for group in set(before.values()) - left]
            changes[option] = {
                group: [name for name in members if name in stock.indices]
                for group, members in getattr(self, option).items()
                if group in left
            }
        return changes | {"priors": dict.fromkeys(gone)}

    @property
    def _catch_only(self) -> bool:
        return not self.stock.indices

    def _total_catch(self) -> Array:
        """By year, in the unit of the biomass; zero where it is unknown."""
        total = self.stock.catch_matrix().sum(axis=1)
        return np.pad(total, (len(self.stock.years) - len(total), 0))

    def _has_deviations(self) -> bool:
        """Whether the dynamics have process error or recruitment deviations."""
        return any(item.name in ("process_sd", "sigma_r") for item in self._parameters)
