"""The parameters of the age-structured model, and their default priors."""

from math import inf
from typing import TYPE_CHECKING, Any

from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Beta, Fixed, LogNormal, Normal, Prior

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured


def defaults(model: "AgeStructured") -> list[Parameter]:
    setup, initial = model._setup, model.initial_f or {}
    terms, years = setup.curves.estimated, setup.deviation_years.tolist()
    dispersed = setup.length_fleets if model.length_likelihood != "multinomial" else []
    q, extra_sd = model._index_parameters()
    return [
        *_recruitment(model),
        Parameter(
            "M",
            Fixed(float(f"{setup.life.adult_mortality:.12g}")),
            "natural mortality of mature females; every age and sex scales with it",
            jitter=0.1,
        ),
        Parameter(
            "M_multiplier",
            Fixed(1.0),
            "a further factor on natural mortality at each age",
            "age",
            range(model.plus_age + 1),
            jitter=0.1,
        ),
        Parameter(
            "deviation_z",
            Normal(mean=0, sd=1),
            dim="deviation_year",
            labels=years,
            domain=(-inf, inf),
            jitter=0.2,
            internal=True,
        ),
        Parameter(
            "initial_f",
            [Fixed(f) for f in initial.values()],
            "F before the first year",
            "initial_fleet",
            list(initial),
            closed=True,
        ),
        Parameter(
            "selectivity",
            [setup.curves.default_prior(term) for term in terms],
            "a parameter of a selectivity curve",
            "selectivity_parameter",
            [term.label for term in terms],
            (-inf, inf),
            jitter=0.2,
        ),
        extra_sd,
        q,
        Parameter("q_offset", None, dim=q.dim, labels=q.labels, domain=(-inf, inf), internal=True),
        Parameter(
            "theta",
            LogNormal(median=1, sigma=1.8),
            "effective sample size is about theta / (1 + theta) of that given",
            "length_fleet",
            dispersed,
        ),
    ]


def _recruitment(model: "AgeStructured") -> list[Parameter]:
    def optional(used: bool, name: str, prior: Prior, about: str, **more: Any) -> Parameter:
        """An unused parameter stays in the graph, so that all models share one compiled code."""
        return Parameter(name, prior if used else Fixed(0.5), about, internal=not used, **more)

    low = model.recruitment == "low_fecundity"
    return [
        Parameter(
            "R0",
            LogNormal(median=_typical_r0(model), sigma=1),
            "unfished recruits, in thousands",
            jitter=0.2,
        ),
        optional(
            not low,
            "steepness",
            Beta(mean=0.55, sd=0.12, lower=0.2, upper=1),
            "recruits at a fifth of unfished spawning output, over R0",
            domain=(0.2, 1),
            closed=True,
        ),
        optional(
            low,
            "s_frac",
            Beta(mean=0.3, sd=0.12),
            "the share of pups' mortality that is density-dependent",
            domain=(0, 1),
            closed=True,
        ),
        optional(low, "beta", LogNormal(median=2, sigma=0.4), "the shape of density dependence"),
        optional(
            bool(model.deviations), "sigma_r", Fixed(0.3), "SD of log recruitment about its curve"
        ),
    ]


def _typical_r0(model: "AgeStructured") -> float:
    """The R0 at which the mean catch is a fifth of M times the unfished biomass."""
    life, tonnes = model._setup.life, model._setup.rough_tonnes.sum(axis=1)
    biomass = 5 * tonnes[tonnes > 0].mean() / life.adult_mortality
    return float(f"{biomass / (life.unfished @ life.weight):.2g}")
