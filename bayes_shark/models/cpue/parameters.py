"""The parameters of a standardisation, under their default priors."""

import math
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.cpue.families import FAMILIES
from bayes_shark.models.cpue.layout import Layout, Part
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import HalfNormal, Normal

#: The prior SD of an effect on the log or logit scale: a factor of 134 either way, at 95%.
EFFECT_SD = 2.5
#: Every parameter that some options allow.
NAMES = (
    *dict.fromkeys(item.name for family in FAMILIES.values() for item in family.parameters),
    *("year_effect", "effect", "presence_year_effect", "presence_effect"),
    *("random_sd", "preference"),
)


def default_parameters(layout: Layout) -> list[Parameter]:
    """The family's own, and then the effects, of which those that the model lacks are empty."""
    random_sd = Parameter(
        "random_sd",
        [HalfNormal(sigma=_rounded(1 / block.spread)) for _, block in layout.groups],
        "SD of a random effect",
        "random_term",
        [part.group_name(block) for part, block in layout.groups],
        closed=True,
    )
    rate, presence = layout.parts[0], layout.parts[1] if len(layout.parts) > 1 else None
    classes = layout.habitat.labels if layout.habitat else []
    return [
        *layout.family.parameters,
        random_sd,
        _effects("effect", "effect on the log catch rate", rate),
        _effects("presence_effect", "effect on the log odds of a catch", presence),
        _normal("preference", "log preference, against the most fished class", "habitat", classes),
        _normal(
            "year_effect", "log catch rate, against the pooled rate", "year", layout.years.tolist()
        ),
        _normal(
            "presence_year_effect",
            "log odds of a catch, against the pooled odds",
            "year",
            layout.years.tolist() if presence and presence.design.has_year else [],
        ),
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


@cache
def _centred(sd: float) -> Normal:
    return Normal(mean=0, sd=sd)


def _normal(
    name: str, about: str, dim: str, labels: Sequence[Hashable], spreads: float | Array = 1.0
) -> Parameter:
    spreads = np.broadcast_to(spreads, len(labels))
    priors = [_centred(_rounded(EFFECT_SD / spread)) for spread in spreads]
    jitter = 0.2 / spreads
    return Parameter(name, priors, about, dim, labels, (-math.inf, math.inf), jitter=jitter)


def _effects(name: str, about: str, part: Part | None) -> Parameter:
    blocks = part.design.blocks[part.design.has_year :] if part else []
    fixed = [(label, b.spread) for b in blocks if not b.term.group for label in b.labels]
    labels, spreads = [label for label, _ in fixed], [spread for _, spread in fixed]
    return _normal(name, about, name.replace("effect", "term"), labels, np.array(spreads))
