"""The parameters of a standardisation, and the arrays that its graphs read."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference.program import Program
from bayes_shark.models.cpue.layout import Layout, Part
from bayes_shark.models.cpue.statistics import sums
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed, HalfNormal, LogNormal, Normal

FAMILIES = ("poisson", "negative_binomial", "delta_lognormal", "delta_gamma", "presence")
#: The prior SD of an effect on the log or logit scale: a factor of 134 either way, at 95%.
EFFECT_SD = 2.5
MOST_PLAIN_ENTRIES = 100_000_000
_KERNEL = "bayes_shark.models.cpue.kernel:log_likelihood"
_GRAPH = "bayes_shark.models.cpue.graph"
_DISPERSIONS = {
    "negative_binomial": "CV of the expected catch between like sets (1/√size)",
    "delta_lognormal": "SD of the log of a positive catch",
    "delta_gamma": "CV of a positive catch",
}


def default_parameters(layout: Layout) -> list[Parameter]:
    """Every family has the same parameters, some of them empty, so that all share one graph."""
    dispersion = Parameter("dispersion", Fixed(1.0), internal=True)
    if about := _DISPERSIONS.get(layout.family):
        dispersion = Parameter("dispersion", LogNormal(median=1, sigma=1), about, jitter=0.2)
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
        dispersion,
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
        Parameter(
            "scaled_random",
            None,
            "",
            "random_level",
            layout.random_labels,
            start=0.0,
            internal=True,
        ),
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


@cache
def _centred(sd: float) -> Normal:
    return Normal(mean=0, sd=sd)


def _normal(
    name: str, about: str, dim: str, labels: Sequence[Any], spreads: Any = 1.0
) -> Parameter:
    spreads = np.broadcast_to(spreads, len(labels))
    priors = [_centred(_rounded(EFFECT_SD / spread)) for spread in spreads]
    jitter: Any = 0.2 / spreads
    return Parameter(name, priors, about, dim, labels, (-math.inf, math.inf), jitter=jitter)


def _effects(name: str, about: str, part: Part | None) -> Parameter:
    blocks = part.design.blocks[part.design.has_year :] if part else []
    fixed = [(label, b.spread) for b in blocks if not b.term.group for label in b.labels]
    labels, spreads = [label for label, _ in fixed], [spread for _, spread in fixed]
    return _normal(name, about, name.replace("effect", "term"), labels, np.array(spreads))


def information(layout: Layout) -> Array:
    """Roughly the precision that the data give each random effect. It affects only efficiency."""
    found = []
    for part in layout.parts:
        design = part.design
        expected = math.exp(part.baseline) * layout.effort
        if part.prefix:
            weight = np.full(len(expected), 0.25 / math.cosh(part.baseline / 2) ** 2)
        elif layout.family.startswith("delta"):
            weight = design.informing
        else:
            weight = expected if layout.family == "poisson" else expected / (1 + expected)
        found.append(np.bincount(design.cell, weight) @ design.matrix[:, design.fixed :].power(2))
    return np.concatenate(found)


def random_effects(layout: Layout, scaled: Array, random_sd: Array) -> Array:
    """The random effects from the form in which the kernel samples them."""
    sd = random_sd[:, layout.group_of]
    return np.asarray(scaled * sd / np.sqrt(1 + information(layout) * sd**2))


def compiled_program(layout: Layout, parameters: Sequence[Parameter]) -> Program:
    families = [layout.family, "presence"][: len(layout.parts)]
    fixed = np.cumsum([0, *(part.design.fixed for part in layout.parts)])
    size = fixed[-1] + layout.parts[-1].random.stop
    centre, matrices, tables, lengths = np.zeros((len(families), size)), [], [], []
    for at, (family, part) in enumerate(zip(families, layout.parts, strict=True)):
        design, used = part.design, part.design.informing
        summed = sums(family, design.cell[used], layout.catch[used], layout.effort[used])
        cells, length = np.unique(summed.cell, return_counts=True)
        place = np.r_[fixed[at] : fixed[at + 1], fixed[-1] + np.r_[part.random]].astype(np.int64)
        centre[at, place], rows = design.centre, design.matrix[cells]
        placed = (rows.data, place[rows.indices], rows.indptr)
        matrices.append(sparse.csr_array(placed, (len(cells), size)))
        tables.append(np.column_stack([summed.effort, summed.count, summed.total]))
        lengths.append(length)
    matrix, caught = sparse.vstack(matrices, format="csr"), layout.catch > 0
    logged = np.log(layout.catch[caught] / layout.effort[caught])
    kinds, shares = np.zeros((0, 2), dtype=int), sparse.csr_array((1, 1))
    if habitat := layout.habitat:
        kinds, shares = habitat.kinds, habitat.shares[habitat.codes[layout.parts[0].design.first]]
    data = {
        "families": [FAMILIES.index(family) for family in families],
        "part_starts": np.cumsum([0, *map(len, lengths)]),
        "baseline": [part.baseline for part in layout.parts],
        "centre": centre,
        "row_starts": matrix.indptr,
        "columns": matrix.indices,
        "entries": matrix.data,
        "sum_starts": np.cumsum(np.concatenate([[0], *lengths])),
        "sums": np.vstack(tables),
        "pooled": np.array([len(logged), logged.sum(), logged @ logged]),
        "tally": np.column_stack(np.unique(layout.catch[caught], return_counts=True)),
        "group_of": layout.group_of,
        "information": information(layout),
        "kinds": kinds,
        "share_starts": shares.indptr,
        "share_kinds": shares.indices,
        "shares": shares.data,
    }
    return Program(_KERNEL, parameters, data, kernel=True)


def plain_program(layout: Layout, parameters: Sequence[Parameter]) -> Program:
    kept = [item for item in parameters if item.size and not item.internal]
    data: dict[str, Any] = {"effort": layout.effort, "observed_catch": layout.catch.astype(int)}
    structure: dict[str, Any] = {"family": layout.family}
    for part in layout.parts:
        design = part.design
        if math.prod(design.matrix.shape) > MOST_PLAIN_ENTRIES:
            raise InputError(
                f"The plain model's matrix would hold more than {MOST_PLAIN_ENTRIES:,} numbers. "
                "Build it from a sample of the sets; fit() has no such limit."
            )
        data[f"{part.prefix}design"] = design.matrix.toarray() - design.centre
        data |= {f"{part.prefix}cell": design.cell, f"{part.prefix}baseline": part.baseline}
        structure[f"{part.prefix}random"] = [part.random.start, part.random.stop]
    if len(layout.parts) > 1:
        caught = layout.catch > 0
        data |= {"observed_presence": caught, "positive_sets": np.flatnonzero(caught)}
        data["observed_catch"] = layout.catch[caught]
    if layout.groups:
        labels = layout.random_labels
        kept.append(Parameter("standard_random", _centred(1.0), "", "random_level", labels))
        data["group_of"] = layout.group_of
    if habitat := layout.habitat:
        data |= {"hook_shares": habitat.shares[habitat.codes].toarray(), "water": habitat.kinds}
    return Program(f"{_GRAPH}:plain", kept, data, structure, {"set": range(len(layout.catch))})
