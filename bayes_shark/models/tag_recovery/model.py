"""The description of a spatial tag-recovery model."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.tag_data import Name
from bayes_shark.inputs.tag_rows import refuse
from bayes_shark.inputs.tags import Tags, read_tags
from bayes_shark.models.base import Model, Simulation
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.tag_recovery import simulation, structure
from bayes_shark.models.tag_recovery.layout import Layout
from bayes_shark.models.tag_recovery.parameters import (
    INITIAL_LOSS,
    OVERDISPERSION,
    SHEDDING,
    verify_recoverable,
)
from bayes_shark.priors import Fixed, LogNormal, Prior
from bayes_shark.validation import Converted, Positive, by_default, generator

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder
    from bayes_shark.models.tag_recovery.fit import TagFit  # noqa: F401

Years = Annotated[int, Field(ge=0, le=1000)]

#: The SD of effort deviations with effort data and without (Aires-da-Silva, section 4.2.3).
_EFFORT_SD = {True: 0.4, False: 1.0}
#: The default prior on q centres each region's F here, shared equally among its fisheries.
_TYPICAL_F, _Q_SIGMA = 0.1, 1.5

TOTALS = (
    "These recoveries are totals, not traced to their release groups. Totals do not show where a "
    "recovered fish was tagged or how long it was at liberty, so they say little about movement, "
    "and cannot tell a region with few tagged fish from one with little fishing or little "
    "reporting. F is informed mainly where most of the tags were released. Elsewhere, movement "
    "and F lean on the priors and on the assumed mortality, shedding and reporting."
)


class TagRecovery(Model["TagFit"]):
    """Movement between regions, and fishing mortality, from conventional tags.

    Tags are lost to fishing, natural mortality and shedding from their release on, and move at the
    end of each year. A fishery's F, per year, is q times its effort times a lognormal deviation.

    Parameters
    ----------
    data : Tags
        Releases, recoveries and effort, from `read_tags`.
    neighbours : dict, optional
        For every region, the list of regions where its fish may move in a year. By default,
        anywhere.
    movement_weights : dict
        Dirichlet weights by origin and destination, as so many fish seen to move so; by default 1.
    family : {"negative_binomial", "poisson"}
        The distribution of recoveries. The first estimates ``overdispersion``.
    shared_q : dict
        Named groups of fisheries with one catchability.
    reporting_groups : dict
        Named groups of fisheries with one reporting rate. A fishery that pools several groups is
        listed in each, with the number of its recoveries that came from that group.
    reporting_changes : list of int, or dict
        The years in which new reporting rates begin, for all groups or by group.
    release_timing : float, optional
        The share of the year gone when tags are released, as 0.5 for 1 July. By default it follows
        the dates of release, and is 0 where the data have none.
    mixing_years : int
        Calendar years whose recoveries are not fitted, starting with the year of release.
    max_years_at_liberty : int, optional
        Groups are followed until this many years after the year of release.
    f_reference : float, optional
        The reference point for each region's F, per year.
    priors : dict
        Priors for ``M`` and ``shedding`` (per year), ``initial_loss``, ``reporting_rate``, ``q``,
        ``effort_sd`` and ``overdispersion``. A plain number fixes one.

    Examples
    --------
    >>> tags = bs.load_spec("north-atlantic-tags-simulated").model().data  # or bs.read_tags(...)
    >>> model = bs.TagRecovery(
    ...     tags, f_reference=0.2, priors={"M": 0.22, "shedding": 0.11, "reporting_rate": 0.5}
    ... )
    >>> movement = model.fit(seed=1).movement()  # doctest: +SKIP

    References
    ----------
    Aires-da-Silva, A. (2008). Population dynamics of the blue shark, Prionace glauca, in the North
    Atlantic Ocean. PhD thesis, University of Washington, chapter 4.

    Hoenig, J. M., Barrowman, N. J., Hearn, W. S. and Pollock, K. H. (1998). Multiyear tagging
    studies incorporating fishing effort data. Canadian Journal of Fisheries and Aquatic Sciences
    55, 1466-1476.
    """

    data: Tags
    _: KW_ONLY
    neighbours: Converted[dict[str, tuple[Name, ...]] | None] = by_default(None)
    movement_weights: dict[str, dict[str, Positive]] = field(default_factory=dict)
    family: Literal["negative_binomial", "poisson"] = "negative_binomial"
    shared_q: Converted[dict[str, tuple[Name, ...]]] = by_default({})
    reporting_groups: Converted[dict[str, tuple[Name, ...] | dict[str, Positive]]] = by_default({})
    reporting_changes: Converted[tuple[int, ...] | dict[str, tuple[int, ...]]] = by_default(())
    release_timing: Annotated[float, Field(ge=0, lt=1)] | None = None
    mixing_years: Years = 0
    max_years_at_liberty: Years | None = None
    f_reference: Positive | None = None

    kind = Kind(
        name="tag_recovery",
        label="Spatial tag-recovery model",
        fit="bayes_shark.models.tag_recovery.fit:TagFit",
        data=Tags,
        reader=read_tags,
        files=("releases", "recoveries", "totals", "fish", "fisheries", "effort"),
        priors=(
            *("overdispersion", "M", "shedding", "initial_loss"),
            *("reporting_rate", "q", "effort_sd"),
        ),
    )

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.data, self.options, pooled=not self.data.by_group)

    def verify_options(self, faults: Faults) -> None:
        data, longest = self.data, self.max_years_at_liberty
        fisheries = list(data.fisheries["fishery"])
        with faults.collecting():
            structure.dirichlet_weights(data.regions, self.neighbours, self.movement_weights)
        with faults.collecting():
            structure.grouped("shared_q", self.shared_q, fisheries)
        with faults.collecting():
            structure.reporting(
                self.reporting_groups, self.reporting_changes, fisheries, data.years
            )
        known = dict(zip(fisheries, data.fisheries["has_effort"], strict=True))
        for name, members in self.shared_q.items():
            if len({known[member] for member in members if member in known}) > 1:
                faults.add(
                    f"shared_q: {name!r} joins fisheries with effort and without, whose q are in "
                    "different units. Put them in different groups."
                )
        if not data.by_group and (self.mixing_years or longest is not None):
            faults.add(
                "Totals do not say how long a tag was at liberty, so mixing_years and "
                "max_years_at_liberty cannot apply. Remove them, or give recoveries by group."
            )
        if self.family == "poisson" and "overdispersion" in self.priors:
            faults.add('family = "poisson" has no overdispersion. Remove that prior.')
        if not faults.found:
            self._verify_recoveries(faults)

    def _verify_recoveries(self, faults: Faults) -> None:
        layout = self._layout
        if not len(layout.fitted_cells[0]):
            faults.add(
                f"No recovery could be fitted: tags count from {layout.mixing} to "
                f"{layout.longest} years after release, and no fishery could then catch one. "
                "Lower mixing_years, raise max_years_at_liberty, or check the effort."
            )
        rows = layout.fitted.sort_index()
        with faults.collecting():
            refuse(rows, ~layout.reachable[rows["t"], rows["g"], rows["j"]], self._unreachable)

    def _unreachable(self, row: Any) -> str:
        if not self.data.by_group:
            return (
                f"a recovery in {row.region!r} in {row.year}, which no tag can have reached by "
                "then. Correct the row, or allow more moves in neighbours."
            )
        remedy = (
            "allow more moves in neighbours"
            if row.liberty
            else "set mixing_years = 1, since fish move only at the end of a year"
        )
        return (
            f"a tag released in {row.release_region!r} in {row.release_year} cannot reach "
            f"{row.region!r} by {row.year}. Correct the row, or {remedy}."
        )

    def verify_priors(self, faults: Faults) -> None:
        verify_recoverable(self._parameters, faults)

    def _parameter(self, name: str) -> Parameter:
        return next(item for item in self._parameters if item.name == name)

    def parameters(self) -> Sequence[Parameter]:
        layout = self._layout
        share: dict[str, Any] = {"domain": (0.0, 1.0), "closed": True}
        sds = [Fixed(_EFFORT_SD[known]) for known in self.data.fisheries["has_effort"]]
        # Fixing a parameter would save little time, so every choice shares one compiled graph.
        parameter = partial(Parameter, one_graph=True)
        return [
            *[OVERDISPERSION] * (self.family == "negative_binomial"),
            parameter(
                "M", LogNormal(median=0.2, sigma=0.5), "natural mortality, per year", closed=True
            ),
            SHEDDING,
            INITIAL_LOSS,
            parameter(
                "reporting_rate",
                Fixed(1.0),
                "share of recaptured tags that are reported",
                "reporting_group",
                layout.reporting.labels,
                **share,
            ),
            parameter("q", self._q_priors(), "F per unit of effort", "q_group", layout.q_labels),
            parameter(
                "effort_sd",
                sds,
                "SD of log effort deviations",
                "fishery",
                layout.fisheries,
                closed=True,
            ),
        ]

    def _q_priors(self) -> list[Prior]:
        layout = self._layout
        fishery = layout.fishing_fishery
        crowded = layout.effort * np.bincount(layout.region_of)[layout.region_of[fishery]]
        owned = [crowded[layout.q_of[fishery] == at] for at in range(len(layout.q_labels))]
        medians = [_TYPICAL_F / (own.mean() if own.size else 1.0) for own in owned]
        return [LogNormal(median=float(f"{median:.2g}"), sigma=_Q_SIGMA) for median in medians]

    def graph(self, g: "Builder") -> None:
        from bayes_shark.models.tag_recovery.graph import tag_graph

        tag_graph(g, self._layout)

    def results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.tag_recovery import results

        return results.posterior(self._layout, drawn)

    def prior_results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.tag_recovery import results

        return results.prior(self._layout, drawn)

    def shown_options(self) -> dict[str, object]:
        dated = self.data.release_times is not None
        timing = "as the releases give it" if dated else 0.0
        return {**super().shown_options(), "release_timing": timing} | self._plain_options()

    def plan(self) -> Plan:
        # With hundreds of nearly independent deviations, a low-rank matrix costs far more than it
        # gains. Totals leave a long, curved ridge between movement and F, which needs long chains.
        care = {"target_accept": 0.85} if self.data.by_group else {"target_accept": 0.97, "thin": 5}
        return Plan(
            sampler={"adaptation": "diag", "tune": 300 if self.data.by_group else 500, **care}
        )

    def cautions(self) -> list[str]:
        cautions = [] if self.data.by_group else [TOTALS]
        keys = self._parameter("reporting_rate").keys
        if "reporting_rate" not in self.priors and (left := [*sorted({*keys} - {*self.priors})]):
            which = "any fishery" if len(left) == len(keys) else ", ".join(left[:8])
            cautions.append(
                f"No reporting rate was given for {which}, so every recaptured tag is taken to be "
                "reported, and F is too low if some are not. Set reporting_rate in priors."
            )
        return cautions

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate recoveries from this model's releases and effort, recorded as its own are.

        Parameters
        ----------
        parameters : dict, optional
            True values, by the names of the priors, ``movement`` (a matrix from rows to columns)
            and ``effort_deviation`` (on the log scale, by year and fishery). Those not given are
            drawn from their priors.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
            Its ``truth`` adds ``f``, ``f_by_fishery``, ``z``, ``survival`` and
            ``expected_recoveries``.
        """
        return self._simulated(dict(parameters or {}), generator(seed), capped=True)

    def _simulated(
        self, given: dict[str, ArrayLike], rng: np.random.Generator, *, capped: bool
    ) -> Simulation:
        # Every simulated recovery has its year and place.
        complete = self.data._with_simulated(self.data.recoveries)
        layout = Layout(complete, self.options, pooled=False)
        data, truth = simulation.simulate(layout, self._parameters, given, rng, capped=capped)
        return Simulation(self.replace(data=data), truth)
