"""The parameters of the age-structured model, and their default priors."""

from dataclasses import replace
from math import inf

import numpy as np

from bayes_shark.models.age_structured.equilibrium import RECRUITMENT
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Beta, Fixed, LogNormal, Normal, Prior

_ANY = (-inf, inf)


def defaults(setup: Setup) -> list[Parameter]:
    found = [*_recruitment(setup), *_usual(setup)]
    found += [item for item in _further(setup) if item.size]
    found += [_changes(setup, found)] if setup.changes.blocks else []
    return [_started(item, setup.model.starting_values or {}) for item in found]


def _started(item: Parameter, given: dict[str, float]) -> Parameter:
    if not given.keys() & item.keys:
        return item
    usual = np.broadcast_to(np.nan if item.start is None else item.start, item.size)
    start = [given.get(key, value) for key, value in zip(item.keys, usual, strict=True)]
    return replace(item, start=start)


def _theta(setup: Setup, word: str) -> Parameter:
    own, prior = setup.compositions[word], LogNormal(median=1, sigma=1.8)
    about = f"effective sample size{' of ages' * (word == 'age')} is about theta / (1 + theta)"
    fleets = own.fleets if own.likelihood.dispersed else []
    return Parameter(own.theta, prior, f"{about} of that given", f"{word}_fleet", fleets)


def _usual(setup: Setup) -> list[Parameter]:
    model, terms, mortality = setup.model, setup.curves.estimated, setup.life.adult_mortality
    unknown_f = LogNormal(median=float(f"{mortality / 4:.2g}"), sigma=1.5)
    q, extra_sd = model.index_parameters()
    return [
        Parameter(
            "M",
            Fixed(float(f"{mortality:.12g}")),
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
            [unknown_f if f is None else Fixed(f) for f in setup.initial_f.values()],
            "F before the first year",
            "initial_fleet",
            list(setup.initial_f),
            closed=True,
        ),
        Parameter(
            "selectivity",
            [setup.curves.default_prior(term) for term in terms],
            "a parameter of a selectivity curve",
            "selectivity_parameter",
            [term.label for term in terms],
            _ANY,
            jitter=0.2,
        ),
        extra_sd,
        q,
        _theta(setup, "length"),
    ]


def _further(setup: Setup) -> list[Parameter]:
    """Those of the parts that only some models have."""
    model, terms, discarding = setup.model, setup.growth_terms, setup.model.discarding or {}
    on_request = [
        Parameter("M_male", None, "natural mortality of adult males", jitter=0.1),
        Parameter("M_male_ratio", None, "that of adult males over M", jitter=0.1),
        Parameter(
            "initial_offset",
            None,
            "log multiplier of the recruits of the equilibrium before the first year (R1 offset)",
            domain=_ANY,
            jitter=0.1,
        ),
    ]
    return [
        *(item for item in on_request if item.name in model.priors),
        Parameter(
            "growth",
            [Fixed(term.value) for term in terms],
            "a number of the growth curve, or its ratio to another",
            "growth_parameter",
            [term.label for term in terms],
            _ANY,
            start=[term.value for term in terms],
            jitter=0.05,
        ),
        Parameter(
            "discard_mortality",
            [Fixed(own.mortality) for own in discarding.values()],
            "the share of discarded fish that die",
            "discarding_fleet",
            list(discarding),
            (0, 1),
            closed=True,
        ),
        _theta(setup, "age"),
    ]


def _changes(setup: Setup, others: list[Parameter]) -> Parameter:
    """A change that replaces a parameter has that parameter's prior, and any other a normal one."""
    model, blocks = setup.model, setup.changes.blocks
    priors = {
        key: model.priors.get(key, model.priors.get(item.name, prior))
        for item in others
        for key, prior in zip(item.keys, item.priors, strict=True)
    }

    def default(key: str) -> Prior:
        change = setup.changes.given[key]
        return priors[key] if change.effect == "replace" else Normal(mean=0, sd=change.sd or 0.5)

    return Parameter(
        "change",
        [default(block.key) for block in blocks],
        "the change in a parameter from this year: a log multiplier, an addition or a new value",
        "change_block",
        [block.label for block in blocks],
        _ANY,
        jitter=0.1,
    )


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
