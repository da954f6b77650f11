"""The spatial, seasonal, effort-driven assessment of Kleiber et al. (2009)."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from bayes_shark.errors import Faults, InputError
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.spatial_reader import FILES, read_spatial_stock
from bayes_shark.inputs.spatial_stock import SpatialStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.assessment.model import ASSESSMENT
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.spatial import verification
from bayes_shark.models.spatial.catch_rates import CatchRates
from bayes_shark.models.spatial.description import SpatialDescription
from bayes_shark.models.spatial.parameters import NAMES, defaults
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.spatial.sizes import KINDS
from bayes_shark.priors import Fixed
from bayes_shark.validation import checked, generator

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder
    from bayes_shark.models.spatial.fit import SpatialFit  # noqa: F401


class SpatialAssessment(SpatialDescription["SpatialFit"]):
    """An assessment by age, region and season, fitted to catch, effort, sizes and tags.

    Numbers and recruits are in thousands, body weight in kg and biomass in tonnes. Ages are classes
    counted from 1, and a census is the time at which fish recruit and pass to the next class. An
    option "by fleet" is one number, or a dict from which fleets with the default can be left out.

    Parameters
    ----------
    data : SpatialStock
        From `read_spatial_stock`.
    ages : int
        The number of age classes. The last holds all older fish.
    growth : dict
        ``first_length`` and ``last_length``, the mean lengths of the first and last classes; ``k``,
        per year; and ``sd``, of length halfway between them. Optionally ``sd_trend``, the log of
        the last class's SD over that; ``free_ages``, the class up to which mean lengths may leave
        the curve; and ``estimate=False`` to fix the values, which otherwise centre the priors.
    weight : dict
        ``a`` and ``b``, for a × length^b.
    maturity : dict or list of float
        ``length50`` or ``age50`` (a class), with ``slope``; or the share mature in each class.
    mortality : float or list of float
        Natural mortality per year, for all classes or for each.
    mortality_spline : dict, optional
        Estimates a spline in age that multiplies it, with ``nodes`` (5), and optionally
        ``constant_from`` a class.
    mortality_smoothing : dict, optional
        ``steps`` and ``bends``, the SDs of first and second differences of log ``M_multiplier``.
    recruitments : int
        The censuses in a year: 1 for yearly ages, and 4 for quarterly ones.
    recruitment : dict
        ``regional_sd`` (0.5), of the log deviations in the regions' shares; ``lag`` (1), the
        censuses from spawning to recruitment; ``yearly_totals``, to fit the curve to whole years;
        ``spawning_years``, the first and last that it is fitted to; ``bias_correction``, which is
        ``"deviations"`` for a curve through mean recruitment, ``"none"`` for the median, or
        ``"yield"`` to raise a median curve in the yield alone; ``polynomial``, a degree, for log
        recruits that are smooth in time; ``at_mean``, how many of the last censuses get the
        ``"geometric"`` or ``"arithmetic"`` ``mean``; and ``level_sd``, of log recruits about their
        mean, which is 2.2 if the curve does not give each a prior.
    initial_years : int
        The stock starts in equilibrium under the mean F of so many years; 0 for no fishing.
    movement : dict
        Whether the rates are ``seasonal`` (true), and whether they change ``by_age`` (false).
    selectivity : dict
        Curves by name. Each may have ``fleets`` (by default the one of its name); ``curve``, which
        is ``"spline"`` with its ``nodes`` (5), ``"logistic"``, or ``"given"`` with its ``values``;
        the ``first_age`` caught; the class that it is ``constant_from``; a ``shape`` of
        ``"rising"`` or ``"zero_when_old"`` (from that class); and ``blocks``, the years in which
        it changes. Any other fleet has a spline of its own.
    q_groups : dict
        Lists of the fleets that share a catchability per unit of area. The others have their own.
    season_groups : dict
        Lists of the fleets that share a seasonal cycle in catchability. The others have none.
    q_walks : dict
        Random walks in log catchability, each with its ``fleets`` (by default the group or fleet
        of its name), the ``years`` between steps (2), and the ``sd`` of a year's change (0.1).
    catch_sd : float or dict
        The SD of log catch, by fleet.
    effort_sd : float or dict
        The SD of log effort deviations, by fleet; 0 for none. A record's is this over the root of
        its ``effort_weight``.
    effort_sd_falls : bool or list of str
        The fleets whose SD is also divided by the fourth root of their relative effort.
    effort_errors : {"normal", "robust"}
        In the second, a tenth of the deviations have five times the variance.
    missing_effort_sd : float
        The SD of the deviation where effort is unknown, from the last that was known.
    length_samples, weight_samples : dict
        ``likelihood`` is ``"multinomial"``, ``"dirichlet_multinomial"`` or ``"robust_normal"``. A
        sample is worth its size, up to ``max_size`` (1,000), times ``weight`` (0.1; by fleet).
        Those under ``min_size`` are left out.
    tags : dict
        ``mixing`` (1), the seasons in which recaptures only remove tags, for all or by programme or
        group; ``pool_after``, the seasons after which groups are pooled; ``likelihood``, which is
        ``"negative_binomial"`` or ``"poisson"``; ``fleet_sets``, lists of fleets whose recaptures
        are counted together; ``reporting``, lists of the fleets that share each reporting rate
        (the others share one); and ``reporting_by``, which names other rates by fleet for a
        programme, a group or ``"pooled"``.
    current_years : int or (float, float)
        The years that set the pattern of fishing for MSY, and what is called current: how many of
        the last, or the first and last.
    unfished_recruits : {"scaled", "as_estimated"}
        Whether the no-fishing history's recruits rise with its spawners, along the curve.
    impact_groups : dict
        Lists of the fleets whose impact is found together. By default they are the ``q_groups``.
    conventions : {"standard", "multifan"}
        The second has MULTIFAN-CL's habits, and is for reproducing its results.
    multifan_version : int, optional
        That of the ``.par`` file, since those before 1057 time movement differently.
    held : dict
        Fixed values for all of ``log_recruits``, ``regional_deviation``, ``q_step`` or
        ``effort_deviation``, each as a flat list.
    priors : dict
        Priors that replace the defaults, by parameter or by element, as in ``"q[longline]"``.
        Printing the model shows the parameters, and the priors in force.

    Examples
    --------
    >>> stock = bs.load_spec("two-regions").model().data  # simulated; or bs.read_spatial_stock(...)
    >>> longline = ["North longline", "South longline", "South unreported"]
    >>> model = bs.SpatialAssessment(
    ...     stock,
    ...     ages=8,
    ...     mortality=0.3,
    ...     growth={"first_length": 55, "last_length": 125, "k": 0.3, "sd": 7},
    ...     weight={"a": 5e-6, "b": 3},
    ...     maturity={"age50": 4, "slope": 2},
    ...     effort_sd={"South unreported": 0},
    ...     q_groups={"longline": longline},
    ...     selectivity={"longline": {"fleets": longline, "nodes": 3, "shape": "rising"}},
    ... )
    >>> fit = model.fit(seed=1)  # doctest: +SKIP

    References
    ----------
    Kleiber, P., Clarke, S., Bigelow, K., Nakano, H., McAllister, M. and Takeuchi, Y. (2009). North
    Pacific blue shark stock assessment. NOAA Technical Memorandum NMFS-PIFSC-17.
    """

    kind = Kind(
        name="spatial",
        label="Spatial assessment",
        data=SpatialStock,
        reader=read_spatial_stock,
        files=FILES,
        priors=NAMES,
        fit="bayes_shark.models.spatial.fit:SpatialFit",
        analyses=ASSESSMENT.analyses,
    )

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self)

    @cached_property
    def _catch_rates(self) -> CatchRates:
        return CatchRates(self.data)

    @property
    def stock(self) -> Stock:
        """By year, each fleet's known catch in its own unit, and its catch per effort."""
        return self._catch_rates.stock

    @property
    def _catch_only(self) -> bool:
        return not (self.stock.indices or self._setup.sizes or self._setup.tags)

    def _has_deviations(self) -> bool:
        return True

    def _uniform_q(self) -> list[str]:
        return []

    def verify_options(self, faults: Faults) -> None:
        verification.verify_options(self, faults)
        faults.raise_any()
        verification.verify_setup(self._setup, faults)

    def verify_priors(self, faults: Faults) -> None:
        verification.verify_priors(self._setup, faults)

    def cautions(self) -> list[str]:
        return verification.cautions(self._setup)

    def shown_options(self) -> dict[str, Any]:
        hidden = [f"{kind}_samples" for kind in KINDS if getattr(self.data, f"{kind}s") is None]
        hidden += ["tags"] * (not self.data.has_tags)
        held = {name: f"{len(values):,} values" for name, values in self.held.items()}
        shown = super().shown_options() | {"held": held}
        return {name: value for name, value in shown.items() if name not in hidden and value != {}}

    def parameters(self) -> list[Parameter]:
        return defaults(self._setup)

    def plan(self) -> Plan:
        return Plan(
            sampler={"max_halvings": 8, "adaptation": "mode", "tune": 400, "target_accept": 0.8},
            laplace={"draws": 250},
            start_at_mode=True,
        )

    def graph(self, g: "Builder") -> None:
        from bayes_shark.models.spatial.graph import build

        build(self._setup, g)

    def results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.spatial.results import posterior_groups
        from bayes_shark.models.spatial.yearly import add_yearly

        groups = posterior_groups(self._setup, drawn)
        add_yearly(self._setup, self._catch_rates, groups, drawn.rng)
        return groups

    def prior_results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.spatial.results import prior_groups

        return prior_groups(self._setup, drawn)

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate catches, sizes and recaptures, under these efforts, samples and releases.

        Unknown catches stay unknown, and the recaptures of mixing periods stay as they are.

        Parameters
        ----------
        parameters : dict, optional
            True values, of parameters or of the vectors that ``held`` takes. The rest are drawn
            from their priors; a catchability whose prior has no bounds is set to suit the catches.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
        """
        from bayes_shark.models.spatial.simulation import simulate

        return simulate(self._setup, parameters or {}, generator(seed))

    def through(self, year: int) -> Self:
        """The model without the years after ``year``, under the same priors.

        Parameters
        ----------
        year : int
            The last year to keep.

        Returns
        -------
        SpatialAssessment
        """
        year, last = checked("year", year, int), self.data.last_year
        if year > last:
            raise InputError(f"the data end in {last}, before {year}. Choose an earlier year.")
        if self.held:
            raise InputError(
                "The values in held are for all the years, so none can be left out. Remove held."
            )
        data, options = self.data.through(year), self._plain_options()
        for curve in options["selectivity"].values():
            curve["blocks"] = [first for first in curve["blocks"] if first <= year]
        if not isinstance(self.current_years, int):
            # The years stay as they are until the peel reaches them.
            back = max(self.current_years[1] - year, 0)
            options["current_years"] = [end - back for end in self.current_years]
        before, after = (
            {*d.tag_groups["group"], *d.tag_groups["programme"]} for d in (self.data, data)
        )
        for name in ("mixing", "reporting_by"):
            if isinstance(given := options["tags"][name], dict):
                options["tags"][name] = {
                    key: given[key] for key in given if key not in before - after
                }
        return self._on(data, options)

    def without_index(self, name: str) -> Self:
        """The model with one fleet's effort unknown, so that its catch rates are not fitted.

        Parameters
        ----------
        name : str
            The fleet.

        Returns
        -------
        SpatialAssessment
        """
        return self._on(self.data.without_effort(checked("name", name, str)), {})

    def _on(self, data: SpatialStock, options: Mapping[str, object]) -> Self:
        """The model on fewer data. The parameters that it still has keep their priors."""
        stand_ins = dict.fromkeys(self.priors) | {"q": Fixed(1.0)}
        reduced = self.replace(data=data, **options, priors=stand_ins)
        before, priors = self._priors_by_element(), {}
        for item in reduced.parameters():
            for key, default in zip(item.keys, item.priors, strict=True):
                idle = item.name == "q" and isinstance(default, Fixed)
                if not idle and before.get(key, default) != default:
                    priors[key] = before[key]
        return reduced.replace(priors={"q": None} | priors)
