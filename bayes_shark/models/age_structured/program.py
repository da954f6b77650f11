"""What the engine samples, and where its search begins."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.program import Program
from bayes_shark.models.age_structured.kernel import arrays
from bayes_shark.models.age_structured.kernel.packing import pack
from bayes_shark.models.age_structured.runs import outcomes
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured

#: The quantile of the measured lengths at which the search for each parameter begins.
_START_QUANTILES = {"inflection": 0.35, "rise": 0.25, "peak": 0.5, "fall": 0.75}


def program(model: "AgeStructured", *, allow_collapse: bool = False) -> Program:
    """With ``allow_collapse``, a catch that cannot be taken is only penalised, however large."""
    named = {item.name: item for item in model._parameters}
    q = named["q"].priors
    # Under a flat prior the offset stands in for q, and otherwise the reverse.
    named["q"] = replace(named["q"], prior=[p if p.proper else Fixed(1) for p in q])
    named["q_offset"] = replace(
        named["q_offset"], prior=[Fixed(0) if p.proper else None for p in q]
    )
    named["selectivity"] = replace(named["selectivity"], start=_selectivity_start(model))
    named["R0"] = replace(named["R0"], start=_surviving_r0(model, named))
    layout = model._setup.layout
    if allow_collapse:
        settings = layout.settings.copy()
        settings[arrays.LEAST_TAKEN] = 0
        layout = layout._replace(settings=settings)
    data = dict(zip(("layout_floats", "layout_integers"), pack(layout), strict=True))
    graph = "bayes_shark.models.age_structured.graph:build"
    return Program(graph, list(named.values()), data, start="mode")


def _medians(parameter: Parameter) -> Array:
    medians = np.zeros(parameter.size)
    for prior, columns in parameter.by_prior().items():
        medians[columns] = 0.0 if prior is None else prior.quantile(0.5)
    return medians


def _selectivity_start(model: "AgeStructured") -> Array:
    """A curve begins among its fleet's lengths, unless it has been given a prior."""
    setup, start = model._setup, _medians(model._parameter("selectivity"))
    sources = setup.samples["fleet"].map(setup.curves.source)
    for at, term in enumerate(setup.curves.estimated):
        own = setup.layout.length_data[(sources == term.curve).to_numpy()]
        plain = not term.sex and setup.curves.own[term.curve].by == "length"
        if (
            plain
            and len(own)
            and term.name in _START_QUANTILES
            and f"selectivity[{term.label}]" not in model.priors
        ):
            below = np.cumsum(own.sum(axis=(0, 1))) / len(own)
            start[at] = model.data.lengths.bins[np.searchsorted(below, _START_QUANTILES[term.name])]
    return start


def _surviving_r0(model: "AgeStructured", named: dict[str, Parameter]) -> float:
    """An R0 comfortably large enough to supply the catch, if its prior allows one."""
    prior = named["R0"].priors[0]
    tried = np.minimum(prior.quantile(0.5) * 1.5 ** np.arange(20), prior.quantile(1 - 1e-9))
    values = {}
    for name, item in named.items():
        start = np.broadcast_to(_medians(item) if item.start is None else item.start, item.size)
        values[name] = np.tile(start, (len(tried), 1) if item.dim else len(tried))
    results = enumerate(outcomes(model, values | {"R0": tried}))
    enough = next((at for at, outcome in results if outcome.penalty == 0), len(tried))
    return float(tried[min(enough + 1, len(tried) - 1)])
