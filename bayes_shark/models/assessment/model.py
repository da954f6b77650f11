"""What the models that are fitted to a stock's catch and indices share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_shark.analysis.diagnostics import Diagnostics
from bayes_shark.analysis.hindcast import Hindcast
from bayes_shark.analysis.jackknife import Jackknife
from bayes_shark.analysis.policies import Dynamics
from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.retrospective import Retrospective
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.stock import Stock, read_stock
from bayes_shark.models.assessment.index_options import GROUPS, IndexOptions
from bayes_shark.models.assessment.indices import group_of
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.priors import LogUniform
from bayes_shark.validation import checked

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from bayes_shark.models.builder import Builder
    from bayes_shark.models.fit import Fit

LOG_UNIFORM_Q = "log-uniform q"
#: What the kinds of assessment share. Each replaces the name and the label.
ASSESSMENT: Kind = Kind(
    name="assessment",
    label="Assessment",
    fit="bayes_shark.models.assessment.fit:AssessmentFit",
    data=Stock,
    reader=read_stock,
    files=("catch", "index", "se", "cv"),
    analyses=(Diagnostics, Retrospective, Hindcast, Jackknife, Projection),
)


class AssessmentModel[FitType: "Fit"](IndexOptions[FitType]):
    """A model of a stock's biomass, with its checks, peels and projections.

    Subclass it to add an assessment of your own, as the manual's "Adding a model" shows.

    Parameters
    ----------
    data : Stock
        The catch and indices, from `read_stock`.
    """

    kind = ASSESSMENT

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

        Parameters
        ----------
        g : Builder
            What ``graph`` was given.
        series : tensor
            A value for the start of each year of the stock, and of the year after.

        Returns
        -------
        tensor
            A value for each observation.
        """
        observed = self._observations
        year, timing = g.data("observed_year", observed.year), g.data("timing", observed.timing)
        return series[year] * (1 - timing) + series[year + 1] * timing

    def observe_indices(
        self, g: "Builder", abundance: "TensorVariable", df: Array | None = None
    ) -> None:
        """Add the indices' likelihood to the graph.

        Parameters
        ----------
        g : Builder
            What ``graph`` was given.
        abundance : tensor
            What each row of ``stock.index`` measures, before catchability.
        df : array, optional
            Each row's degrees of freedom for a Student's t error, or 0 for a normal one.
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

    def dynamics(self, fit: "Fit") -> Dynamics:
        """The fitted stock, ready to be stepped into the future.

        Parameters
        ----------
        fit : Fit
            A fit of this model.

        Returns
        -------
        Dynamics
            What projections and hindcasts step forward, for all draws at once.
        """
        raise InputError(f"{type(self).__name__} cannot be projected. Give it a dynamics method.")

    def simulate_indices(self, values: Mapping[str, Array], rng: np.random.Generator) -> Simulation:
        """New index values from the graph, for a model's ``simulate``.

        Parameters
        ----------
        values : dict of arrays
            One draw of each free variable. A catchability that is NaN, as from an unbounded prior,
            is set to match the index's level.
        rng : numpy.random.Generator
            The source of the observation errors.

        Returns
        -------
        Simulation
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
        """The model without its latest years, under the same priors.

        Parameters
        ----------
        year : int
            The last calendar year to keep.

        Returns
        -------
        AssessmentModel
            A model of the same class.
        """
        year, last = checked("year", year, int), self.stock.years[-1]
        if year > last:
            raise InputError(f"the data end in {last}, before {year}. Choose an earlier year.")
        return self._reduced(self.stock.through(year))

    def without_index(self, name: str) -> Self:
        """The model without one index, under the same priors.

        Parameters
        ----------
        name : str
            The index to leave out.

        Returns
        -------
        AssessmentModel
            A model of the same class.
        """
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
            changes, gone = changes | self._index_defaults(), list(GROUPS.values())
        for option, parameter in GROUPS.items():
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
