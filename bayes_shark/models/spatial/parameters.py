"""The parameters of the spatial model, and their default priors."""

from math import inf

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.tag_recovery.parameters import INITIAL_LOSS, OVERDISPERSION, SHEDDING
from bayes_shark.priors import Beta, Fixed, HalfNormal, LogNormal, LogUniform, Normal, Prior

NAMES = (
    *("R0", "steepness", "sigma_r", "initial_recruitment", "recruitment_weight"),
    *("M", "M_multiplier", "first_length", "last_length", "k", "length_sd", "length_sd_trend"),
    *("length_offset", "movement_rate", "movement_age_effect", "selectivity"),
    *("q", "q_sine", "q_cosine", "length_theta", "weight_theta"),
    *("reporting_rate", "overdispersion", "initial_loss", "shedding"),
)
_REAL = (-inf, inf)


def defaults(setup: Setup) -> list[Parameter]:
    parts = _recruitment, _mortality, _growth, _movement, _fishing, _observation
    return [item for part in parts for item in part(setup) if item.size]


def _rounded(value: float, figures: int = 2) -> float:
    return float(f"{value:.{figures}g}")


def _typical_r0(setup: Setup) -> float:
    """The R0 at which the mean catch is a fifth of M times the unfished biomass."""
    life, fishing, numbers = setup.typical, setup.fishing, setup.typical_numbers
    each = np.where(fishing.unit > 1, numbers @ life.weight / numbers.sum(), 1.0) / fishing.unit
    yearly = np.bincount(fishing.period // setup.form.seasons, np.nan_to_num(fishing.catch) * each)
    biomass = 5 * yearly[yearly > 0].mean() / life.values["M"] if yearly.any() else 1e5
    return _rounded(biomass / (life.per_recruit(life.mortality) @ life.weight))


def typical_q(setup: Setup, r0: float) -> Array:
    """By group, the catchability at which a typical stock of this R0 gives the catches."""
    data, fishing, life = setup.model.data, setup.fishing, setup.typical
    numbers = r0 * life.per_recruit(1.5 * life.mortality)
    seen = np.where(data.in_weight, numbers @ life.weight, 1000 * numbers.sum())
    seen *= (data.areas / data.areas.sum())[data.fleet_region]
    known, group = fishing.catch > 0, fishing.fleet_q[fishing.fleet]
    logged = np.log(fishing.catch[known] / (fishing.effort * seen[fishing.fleet])[known])
    count = np.bincount(group[known], minlength=len(fishing.q_names))
    mean = np.bincount(group[known], logged, len(count)) / np.maximum(count, 1)
    return np.where(count > 0, np.exp(mean), 0.1 * life.seasonal_mortality.mean())


def _recruitment(setup: Setup) -> list[Parameter]:
    data, prior = setup.model.data, LogNormal(median=_typical_r0(setup), sigma=1.5)
    initial = Parameter(
        "initial_recruitment",
        LogNormal(median=1, sigma=0.3),
        "recruits before the first year, over those of the curve's equilibrium",
    )
    return [
        Parameter(
            "R0", prior, "unfished recruits at a census, in thousands", jitter=0.1, one_graph=True
        ),
        Parameter(
            "steepness",
            Beta(mean=0.55, sd=0.12, lower=0.2, upper=1),
            "recruits at a fifth of unfished spawning biomass, over R0",
            domain=(0.2, 1),
            closed=True,
            one_graph=True,
        ),
        Parameter("sigma_r", Fixed(0.3), "SD of log recruitment about its curve", one_graph=True),
        *[initial] * (not setup.form.multifan),
        Parameter(
            "recruitment_weight",
            [LogNormal(median=_rounded(area / data.areas.sum()), sigma=1) for area in data.areas],
            "a region's share of the recruits is this over the sum for all regions",
            "region",
            data.regions * setup.form.regions,
            closed=True,
            jitter=0.1,
        ),
    ]


def _mortality(setup: Setup) -> list[Parameter]:
    level, spline = _rounded(float(setup.typical.values["M"]), 12), setup.model.mortality_spline
    about = "a further factor on natural mortality"
    multiplier = Parameter(
        "M_multiplier",
        Fixed(1.0),
        f"{about} at each age",
        "age",
        range(1, setup.model.ages + 1),
        jitter=0.1,
    )
    if spline:
        nodes, prior = (
            [f"node {n + 1}" for n in range(spline.nodes)],
            LogNormal(median=1, sigma=0.3),
        )
        multiplier = Parameter(
            "M_multiplier", prior, f"{about} at each node", "mortality_node", nodes, jitter=0.1
        )
    return [
        Parameter(
            "M", Fixed(level), "natural mortality a year; every age scales with it", jitter=0.1
        ),
        multiplier,
    ]


def _growth(setup: Setup) -> list[Parameter]:
    growth = setup.model.growth

    def positive(name: str, value: float, cv: float, about: str) -> Parameter:
        prior = LogNormal(median=value, cv=cv) if growth.estimate else Fixed(value)
        return Parameter(name, prior, about, jitter=cv / 5)

    trend = Normal(mean=growth.sd_trend, sd=0.3) if growth.estimate else Fixed(growth.sd_trend)
    return [
        positive("first_length", growth.first_length, 0.1, "mean length of the first age class"),
        positive("last_length", growth.last_length, 0.1, "mean length of the last age class"),
        positive("k", growth.k, 0.2, "von Bertalanffy growth rate, a year"),
        positive(
            "length_sd", growth.sd, 0.3, "SD of length, halfway from the first mean to the last"
        ),
        Parameter(
            "length_sd_trend",
            trend,
            "log of the last SD of length over that",
            domain=_REAL,
            jitter=0.1,
        ),
        Parameter(
            "length_offset",
            Normal(mean=0, sd=growth.sd),
            "a young age's mean length, less that of the growth curve",
            "young_age",
            range(2, growth.free_ages + 1),
            _REAL,
            jitter=0.1,
        ),
    ]


def _movement(setup: Setup) -> list[Parameter]:
    data, options = setup.model.data, setup.model.movement
    moves = [f"{data.regions[origin]}, {data.regions[target]}" for origin, target in data.routes]
    if options.seasonal and data.seasons > 1:
        moves = [f"{season + 1}, {move}" for season in range(data.seasons) for move in moves]
    prior = HalfNormal(sigma=_rounded(0.8 / data.seasons))
    return [
        Parameter(
            "movement_rate", prior, "rate of movement in a season", "move", moves, closed=True
        ),
        Parameter(
            "movement_age_effect",
            Normal(mean=0, sd=0.5),
            "log of the oldest fish's rate of movement over that of the middle age",
            "move",
            moves * options.by_age,
            _REAL,
        ),
    ]


def _fishing(setup: Setup) -> list[Parameter]:
    model, fishing, curves = setup.model, setup.fishing, setup.curves.priors
    start = typical_q(setup, _typical_r0(setup))
    # A group that never fishes has nothing to give it a catchability, and needs none.
    at_work = np.isin(np.arange(len(start)), fishing.fleet_q[fishing.fleet[fishing.fished]])
    q: list[Prior] = [LogUniform() if some else Fixed(1.0) for some in at_work]
    return [
        Parameter(
            "selectivity",
            list(curves.values()),
            "a parameter of a selectivity curve",
            "selectivity_parameter",
            list(curves),
            _REAL,
            jitter=0.1,
        ),
        Parameter(
            "q",
            q,
            "F in a season at the mean effort",
            "q_group",
            fishing.q_names,
            improper=True,
            jitter=0.1,
        ),
        *(
            Parameter(
                f"q_{wave}",
                Normal(mean=0, sd=0.5),
                f"the part of log catchability that follows the {wave} of the month",
                "season_group",
                list(model.season_groups),
                _REAL,
                jitter=0.1,
            )
            for wave in ("sine", "cosine")
        ),
    ]


def _observation(setup: Setup) -> list[Parameter]:
    found = [
        Parameter(
            f"{kind}_theta",
            LogNormal(median=1, sigma=1.8),
            "effective sample size is about theta / (1 + theta) of that given",
            f"{kind}_fleet",
            samples.fleets * samples.likelihood.dispersed,
        )
        for kind, samples in setup.sizes.items()
    ]
    if setup.tags:
        about, rates = "share of recaptured tags that are reported", setup.tags.rate_names
        found += [
            Parameter(
                "reporting_rate",
                Beta(mean=0.5, sd=0.2),
                about,
                "reporting_group",
                rates,
                (0, 1),
                True,
            ),
            *[OVERDISPERSION] * setup.tags.dispersed,
            SHEDDING,
            INITIAL_LOSS,
        ]
    return found
