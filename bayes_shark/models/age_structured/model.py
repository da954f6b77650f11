"""The age- and sex-structured assessment of Rice, Harley & Kai (2014)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.measurements import TABLES
from bayes_shark.inputs.sampled_reader import read_sampled_stock
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.age_structured import cautions, reduction, verification
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.parameters import defaults
from bayes_shark.models.age_structured.profile import Profile
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.indices import Observations
from bayes_shark.models.assessment.model import ASSESSMENT, AssessmentModel
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Plan
from bayes_shark.models.life_history.beta import verify_beta
from bayes_shark.models.parameters import Parameter
from bayes_shark.report.glossary import Glossary, Quantity
from bayes_shark.validation import generator

if TYPE_CHECKING:
    from bayes_shark.analysis.policies import RetentionRule
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.age_structured.fit import AgeStructuredFit  # noqa: F401
    from bayes_shark.models.builder import Builder


class AgeStructured(AgeDescription["AgeStructuredFit"]):
    """An age- and sex-structured assessment, fitted to catch, indices and samples of fish.

    Catch is in tonnes or thousands of fish, body weight in kg, and length in any one unit. Recruits
    are in thousands, biomass in tonnes, and spawning output in thousands of pups.

    Parameters
    ----------
    data : Stock
        From `read_stock`, `read_sampled_stock` or `read_stock_synthesis`. What a Stock Synthesis
        file says of sexes, ages, bins, units, timing, errors and initial catch is the default for
        those options.
    plus_age : int
        Ages run from 0 to this plus group, in years.
    female, male : dict
        Each has ``mortality`` (per year: a number, or one for each age), ``weight`` (``a`` and
        ``b``, for a × length^b) and ``growth``. Growth is ``k``, ``cv_young`` and ``cv_old``, with
        ``linf`` and ``t0``, or ``linf`` and ``length1``, or ``length1``, ``age2`` and ``length2``;
        ``age1`` is 0 unless given. The manual has its other curves and spreads. With no ``male``
        the model has one sex, which ``female`` describes.
    female_share : float, optional
        The share of pups that are female; with one sex, the share of all fish that pup. It is 0.5
        unless a Stock Synthesis file has one sex that all spawn.
    length_bins : dict or list of float, optional
        The lower edges of the population's length bins, or their ``first``, ``last`` and ``width``.
        They must include the data's edges. By default there are about 60.
    length_times : list of float, optional
        The fractions of the year at which length at age is worked out. An observation sees the
        last before it. By default each sees the lengths of its own time.
    maturity : dict or list of float
        ``length50`` or ``age50``, with ``slope`` and optionally ``first_age``; or the share mature
        at each age.
    litter_size : float, dict or list of float
        Pups in a litter: a number, an ``intercept`` and ``slope`` on length, or one for each age.
        The dict may also have ``by`` (``"weight"``), a ``power`` of that size, and ``per_kg``.
    breeding_cycle : float
        Years from one litter to the next.
    recruitment : {"beverton_holt", "low_fecundity"}
        The stock-recruit curve. Under the second, recruits never outnumber pups.
    settlement : float
        The fraction of the year gone when recruits are counted and begin to grow.
    back_calculate_recruits : bool
        Whether fleets meet recruits that are counted back from then to the start of the year, under
        their natural mortality, as in Stock Synthesis. Otherwise none die before settlement.
    deviations : bool or (int, int)
        Which years have a recruitment deviation: all with catch, none, or the first and last.
    deviations_sum_to_zero : (int, int), optional
        The first and last of some years whose deviations add up to zero.
    known_deviations : list of float, optional
        The log deviation of each of those years, if they are not to be estimated.
    bias_adjustment : float
        The share of sigma_r²/2 that is taken from log recruitment in years with a deviation.
    bias_ramp : (float, float, float, float), optional
        The years at which that adjustment leaves zero, is full, begins to fall and is zero again.
        It suits the mode, and not a posterior.
    catch_in_numbers : list of str, optional
        The fleets whose catch is in thousands of fish.
    catch_multiplier : dict, optional
        By fleet, its recorded catch over its real catch. The catch is divided by this.
    initial_catch, initial_f : dict, optional
        By fleet, the catch or the F (per year) of the equilibrium before the first year.
    initial_catch_se : dict, optional
        By fleet, the log-scale SE of an initial catch that is fitted by an estimated initial F.
        Any other is exact.
    initial_recruitment : {"curve", "unfished"}
        Whether that equilibrium's recruits come from the curve, or are R0.
    max_f : float
        The summed F, per year, past which the catch is not fully taken and the draw is penalised.
    selectivity : dict
        For each fleet and index, the name of another that it mirrors, or a dict with its ``curve``:
        ``"logistic"``, ``"double_normal"``, ``"double_logistic"``, ``"ogive"``, ``"flat"`` or
        ``"given"``. That may also hold
        ``by`` (``"length"`` or ``"age"``), offsets for ``female`` or ``male``, and the curve's
        parameters, which the manual lists. One that is given no number is estimated.
    age_selectivity : dict, optional
        By fleet or index, a second curve, at age, that multiplies the first; or one to mirror.
    discarding : dict, optional
        By fleet, the curve of ``retention`` at length, the ``mortality`` of discards, and
        optionally a curve of their ``survival`` at length. Its catch is then what it keeps.
    changes : dict, optional
        For ``"M"``, ``"M_male"`` or an element of ``q``, ``selectivity`` or ``discard_mortality``,
        how it varies in time: ``blocks`` of years or a ``yearly`` range, an ``effect``
        (``"multiply"``, ``"add"`` or ``"replace"``), a prior ``sd``, and whether ``cumulative``.
    index_unit : "numbers", "weight", "ssb", "depletion", "recruits", "f" or dict
        What an index measures; for all indices, or by name. ``"f"`` is its namesake fleet's.
    index_timing : float, "year" or dict, optional
        The fraction of the year gone when an index is observed, or ``"year"`` for the mean through
        the year. By default it is the time that was read with the index, or else 0.5.
    index_df : float or dict, optional
        Degrees of freedom of a Student's t error on the log scale; 0, the default, for lognormal.
    index_weight : float or dict, optional
        Divides the known variance of an index, as a weight on its likelihood would.
    extra_sd_adds_to : {"variance", "sd"}
        Whether an index's estimated error is added to its known one in quadrature, or linearly.
    length_likelihood, age_likelihood : {"multinomial", "dirichlet_multinomial"}
        The second estimates each fleet's overdispersion, ``theta`` or ``age_theta``.
    length_total : float, optional
        What the length sample sizes of all fleets and years are scaled to add up to.
    length_weight, age_weight : float or dict
        Then multiplies the sample sizes, of all fleets or by fleet.
    min_sample_size : float
        Then raises the sample sizes that are smaller.
    length_floor, age_floor : float
        Added to every proportion, observed and fitted, so that empty bins are harmless.
    length_tails, age_tails : float, optional
        The end bins of each sample are joined until they hold more than this share of it.
    length_sexed_from, age_sexed_from : float, optional
        The length or age below which a sample of both sexes does not tell them apart.
    f_measure : str
        F is ``"apical"``, the highest at any age and sex; the ``"fleet_sum"``; the catch over the
        stock, as ``"harvest_weight"`` or ``"harvest_numbers"``; or the ``"mean"`` over ages, or
        their ``"weighted_mean"`` by numbers.
    f_ages : (int, int), optional
        The first and last age of that stock or mean; by default all.
    msy_years : int or (int, int)
        Which years set the fleets' shares of F at MSY: how many of the last, or the first and last.
    current_years : int
        How many of the last years are averaged for the quantities named "current".
    low_fecundity_msy : {"exact", "stock_synthesis"}
        The second reproduces a formula of Stock Synthesis that is right only if ``beta`` is 1.
    starting_values : dict, optional
        By parameter, as in ``"selectivity[F1, peak]"``, where the search for the mode begins.
    priors : dict
        Priors that replace the defaults, for ``R0``, ``steepness`` (or ``s_frac`` and ``beta``),
        ``sigma_r``, ``M``, ``M_multiplier``, ``initial_f``, ``q``, ``extra_sd``, ``theta``, and
        selectivity, as in ``"selectivity[F1, peak]"``; for ``age_theta``, ``discard_mortality`` and
        ``change``. A prior also brings in ``growth``, as in ``"growth[female, k]"``, ``M_male`` or
        ``M_male_ratio``, and ``initial_offset``. Printing the model shows those in force.

    Examples
    --------
    >>> stock = bs.load_spec("north-pacific").model().data
    >>> model = bs.AgeStructured(
    ...     stock,
    ...     plus_age=20,
    ...     female={
    ...         "mortality": 0.22,
    ...         "growth": {"linf": 260, "k": 0.15, "t0": -1, "cv_young": 0.15, "cv_old": 0.1},
    ...         "weight": {"a": 5.4e-6, "b": 3.1},
    ...     },
    ...     maturity={"length50": 157, "slope": 0.16},
    ...     litter_size=35,
    ...     selectivity={
    ...         name: {"curve": "logistic", "inflection": 120, "width": 40}
    ...         for name in [*stock.fleets, *stock.indices]
    ...     },
    ...     index_unit="numbers",
    ... )
    >>> fit = model.fit(seed=1)  # doctest: +SKIP

    References
    ----------
    Rice, J., Harley, S. and Kai, M. (2014). Stock assessment of blue shark in the North Pacific
    Ocean using Stock Synthesis. ISC/14/SHARKWG-2/02.
    """

    kind = replace(
        ASSESSMENT,
        name="age_structured",
        label="Age-structured assessment",
        data=SampledStock,
        reader=read_sampled_stock,
        files=("catch", "index", "se", "cv", "lengths", "stock_synthesis", "ages", *TABLES),
        priors=(
            *("R0", "steepness", "s_frac", "beta", "sigma_r", "M", "M_multiplier", "initial_f"),
            *("selectivity", "q", "extra_sd", "theta", "age_theta", "growth", "change"),
            *("M_male", "M_male_ratio", "initial_offset", "discard_mortality"),
        ),
        fit="bayes_shark.models.age_structured.fit:AgeStructuredFit",
        analyses=(*ASSESSMENT.analyses, Profile),
    )
    _by_index = (*AssessmentModel._by_index, "index_unit", "index_df", "index_weight")

    def __post_init__(self) -> None:
        if type(self.data) is Stock:
            self.__dict__["data"] = SampledStock(self.data)
        stated = self.data.stated if isinstance(self.data, SampledStock) else lambda _: {}
        if self.plus_age is None and stated("plus_age"):
            self.__dict__["plus_age"] = int(stated("plus_age")[""])
        if self.female_share is None:
            every_fish = stated("sexes") == {"": 1} and not self.male
            self.__dict__["female_share"] = 1.0 if every_fish else 0.5
        super().__post_init__()

    @cached_property
    def stock(self) -> Stock:
        """The data, labelled in tonnes: the unit of MSY and projected catch, for any fleet."""
        stock: Stock = self.data if self.data.unit else self.data._with(unit="t")
        return stock

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self)

    def _for_index(self, option: str, index: str, default: Any = None) -> Any:
        if option == "index_timing":
            return self._setup.measure(index).timing
        return super()._for_index(option, index, default)

    @cached_property
    def _observations(self) -> Observations:
        usual = super()._observations
        weights = [self._for_index("index_weight", name, 1.0) for name in self.data.index["index"]]
        known = usual.known_variance / weights
        return replace(usual, known_variance=known, adds_sd=self.extra_sd_adds_to == "sd")

    def verify_options(self, faults: Faults) -> None:
        super().verify_options(faults)
        verification.verify(self._setup, faults)
        verify_beta(self.priors, "shape", faults)

    def verify_priors(self, faults: Faults) -> None:
        super().verify_priors(faults)
        verification.verify_priors(self._setup, faults)

    def cautions(self) -> list[str]:
        lengths_alone = not (self.data.indices or self._catch_only)
        return ([] if lengths_alone else super().cautions()) + cautions.cautions(self._setup)

    def shown_options(self) -> dict[str, Any]:
        setup, shown = self._setup, super().shown_options()
        measures = {name: setup.measure(name) for name in self.data.indices}
        timing = {
            name: "year" if item.timing < 0 else item.timing for name, item in measures.items()
        }
        found = {
            "catch_in_numbers": list(setup.in_numbers),
            "initial_catch": dict(setup.every_initial_catch),
            "initial_catch_se": dict(setup.initial_errors),
            "index_unit": {name: item.unit for name, item in measures.items()},
            "index_timing": timing | dict.fromkeys(self._own_timing, "as read"),
            "index_df": {name: item.df for name, item in measures.items() if item.df},
        }
        idle = cautions.COMPOSITION_OPTIONS["age"] * (not self.data.ages)
        shown = {name: value for name, value in shown.items() if name not in idle}
        return shown | {name: value for name, value in found.items() if value}

    def parameters(self) -> list[Parameter]:
        return defaults(self._setup)

    def quantities(self) -> dict[str, Quantity]:
        if not getattr(self.litter_size, "per_kg", None):
            return {}
        # Pups in proportion to weight make the spawning output a biomass.
        usual = Glossary.of(self, ["age_structured"]).entries.items()
        weighed = {"ssb": "The stock's mature biomass.", "ssb0": "The unfished mature biomass."}
        return {
            name: Quantity(item.label, "t", weighed.get(name, item.meaning))
            for name, item in usual
            if item.unit == "thousand pups"
        }

    def _has_deviations(self) -> bool:
        return bool(self.deviations)

    def _verify_retention(self, rule: "RetentionRule", faults: Faults) -> None:
        verification.verify_retention(self._setup, rule, faults)

    def _changes_for(self, stock: Any) -> dict[str, Any]:
        return reduction.changes_for(self._setup, stock, super()._changes_for(stock))

    def plan(self) -> Plan:
        thin = 4 if self._setup.curves.estimated or self._setup.growth_terms else 2
        return replace(
            super().plan(),
            # Where the stock is small the posterior narrows sharply, and no one step size serves.
            sampler={"max_halvings": 8, "tune": 500, "thin": thin},
            # The approximation's draws are independent, so half as many serve.
            laplace={"draws": 500},
            without_laplace="a catch-only fit is drawn exactly, and as quickly" * self._catch_only,
            start_at_mode=True,
        )

    @property
    def _catch_only(self) -> bool:
        setup = self._setup
        sampled = setup.length_fleets or setup.sample_tables or setup.measurements
        return not (self.data.indices or sampled)

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        from bayes_shark.models.age_structured.simulation import surviving

        return surviving(self._setup, {}, size, rng) if self._catch_only else None

    def graph(self, g: "Builder") -> None:
        from bayes_shark.models.age_structured.graph import build

        build(self._setup, g)

    def results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.age_structured.results import posterior_groups

        return posterior_groups(self._setup, drawn)

    def prior_results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.age_structured.results import prior_groups

        return prior_groups(self._setup, drawn)

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate the indices and samples, under this stock's catches, years and sample sizes.

        Parameters
        ----------
        parameters : dict, optional
            True values. Those not given are drawn from their priors until the stock can supply the
            catches.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
        """
        from bayes_shark.models.age_structured.simulation import simulate

        return simulate(self._setup, parameters or {}, generator(seed))
