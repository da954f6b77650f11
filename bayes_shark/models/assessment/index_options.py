"""The options on abundance indices, and the observations and parameters that follow from them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from bayes_shark.analysis.diagnostics import JOINT
from bayes_shark.analysis.jackknife import NOTHING
from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, unknown_name
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.assessment.indices import Observations, group_of
from bayes_shark.models.base import Model
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed, HalfNormal, LogUniform, Prior
from bayes_shark.validation import Converted, NonNegative, Positive, Share, by_default

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit

ObservationError = Literal["reported", "fixed", "estimated"]
DEFAULT_MIN_SE = 0.05
GROUPS = {"q_groups": "q", "variance_groups": "extra_sd"}


class _NotGiven(float):
    """A default that can be told from the same number given on purpose."""


class IndexOptions[FitType: "Fit"](Model[FitType]):
    """The options on abundance indices, which every assessment has.

    Parameters
    ----------
    index_timing : float or dict
        When in the year an index is observed, from 0 (the start) to 1; for all indices, or by name.
        An index that was read with decimal times keeps them, unless this is given for it.
    observation_error : "reported", "fixed", "estimated" or dict, optional
        Whether an index's error is its own SEs, is ``fixed_se``, or is all estimated. By default
        ``"reported"`` if the indices have SEs, and ``"estimated"`` if none has.
    fixed_se : float or dict, optional
        The log-scale SE of an index. Giving it makes that index's error ``"fixed"``.
    min_se : float or dict, optional
        A log-scale SE that is added in quadrature: by default 0.05 to a reported SE, and nothing to
        the others.
    extra_variance : bool
        Whether a variance, ``extra_sd`` squared, is estimated on top of reported SEs.
    q_groups, variance_groups : dict
        Indices that share a catchability, or an estimated variance, by the group's name:
        ``{"japan": ["JPN_EARLY", "JPN_LATE"]}``.
    """

    _: KW_ONLY
    index_timing: Share | dict[str, Share] | None = _NotGiven(0.0)
    observation_error: ObservationError | dict[str, ObservationError] | None = None
    fixed_se: Positive | dict[str, Positive] | None = None
    min_se: NonNegative | dict[str, NonNegative] | None = None
    extra_variance: bool = True
    q_groups: Converted[dict[str, tuple[str, ...]]] = by_default({})
    variance_groups: Converted[dict[str, tuple[str, ...]]] = by_default({})

    #: The options that may be a table by index name.
    _by_index: ClassVar[tuple[str, ...]] = (
        "index_timing",
        "observation_error",
        "fixed_se",
        "min_se",
    )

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
        for option in GROUPS:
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
            if given := given + [key for key in GROUPS.values() if key in self.priors]:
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

    def _index_defaults(self) -> dict[str, object]:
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

        def each(by_index: Mapping[str, object], dtype: type = float) -> Array:
            return np.array([by_index[name] for name in names], dtype=dtype)

        def numbered(option: str) -> tuple[Array, list[str]]:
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
        """The indices' catchabilities and estimated errors, for a model's ``parameters``.

        Parameters
        ----------
        q, extra_sd : Prior, optional
            Their default priors, in the place of log-uniform and half-normal with scale 0.3.

        Returns
        -------
        list of Parameter
            ``q`` and ``extra_sd``.
        """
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

    def shown_options(self) -> dict[str, object]:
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
