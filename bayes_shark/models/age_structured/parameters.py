"""The parameters of the age-structured model, and their default priors."""

from math import inf

from bayes_shark.models.age_structured.equilibrium import RECRUITMENT
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.compositions import COMPOSITIONS
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Beta, Fixed, LogNormal


def defaults(setup: Setup) -> list[Parameter]:
    model, terms = setup.model, setup.curves.estimated
    initial = model.initial_f or {}
    dispersed = setup.length_fleets if COMPOSITIONS[model.length_likelihood].dispersed else []
    q, extra_sd = model.index_parameters()
    return [
        *_recruitment(setup),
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
        Parameter(
            "theta",
            LogNormal(median=1, sigma=1.8),
            "effective sample size is about theta / (1 + theta) of that given",
            "length_fleet",
            dispersed,
        ),
    ]


#: The parameters that only some options use.
RECRUITMENT_PARAMETERS = (
    Parameter(
        "steepness",
        Beta(mean=0.55, sd=0.12, lower=0.2, upper=1),
        "recruits at a fifth of unfished spawning output, over R0",
        domain=(0.2, 1),
        closed=True,
    ),
    Parameter(
        "s_frac",
        Beta(mean=0.3, sd=0.12),
        "the share of pups' mortality that is density-dependent",
        domain=(0, 1),
        closed=True,
    ),
    Parameter("beta", LogNormal(median=2, sigma=0.4), "the shape of density dependence"),
    Parameter("sigma_r", Fixed(0.3), "SD of log recruitment about its curve", one_graph=True),
)


def _recruitment(setup: Setup) -> list[Parameter]:
    model, prior = setup.model, LogNormal(median=_typical_r0(setup), sigma=1)
    used = (*RECRUITMENT[model.recruitment].parameters, *["sigma_r"] * bool(model.deviations))
    return [
        Parameter("R0", prior, "unfished recruits, in thousands", jitter=0.2, one_graph=True),
        *(item for item in RECRUITMENT_PARAMETERS if item.name in used),
    ]


def _typical_r0(setup: Setup) -> float:
    """The R0 at which the mean catch is a fifth of M times the unfished biomass."""
    life, tonnes = setup.life, setup.rough_tonnes.sum(axis=1)
    biomass = 5 * tonnes[tonnes > 0].mean() / life.adult_mortality
    return float(f"{biomass / (setup.unfished @ life.weight):.2g}")
