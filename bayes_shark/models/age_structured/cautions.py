"""What everyone who uses a fit of an age-structured model must be told."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from bayes_shark.inputs.names import listed
from bayes_shark.models.age_structured.setup import Setup

_SHARED = ("likelihood", "weight", "floor", "tails", "sexed_from")
COMPOSITION_OPTIONS = {
    "length": (*(f"length_{name}" for name in _SHARED), "length_total", "min_sample_size"),
    "age": tuple(f"age_{name}" for name in _SHARED),
}


def _against_the_file(setup: Setup) -> Iterator[str]:
    """Where the options depart from a Stock Synthesis data file."""
    model, stated = setup.model, setup.model.data.stated
    if (oldest := stated("plus_age").get("", model.plus_age)) != model.plus_age:
        yield f"plus_age is {model.plus_age}, where the data file has {oldest:g}."
    if (sexes := abs(stated("sexes").get("", len(model._sexes)))) != len(model._sexes):
        yield f"The data file has {sexes:g} sex(es), and the model {len(model._sexes)}."
    if unused := [
        name for name in setup.stated_initial_catch if name not in setup.every_initial_catch
    ]:
        yield (
            f"The data file's equilibrium catch of {listed(unused)} is not used. To fit it, give "
            "initial_catch_se."
        )


def cautions(setup: Setup) -> list[str]:
    model = setup.model
    found = [*_against_the_file(setup)]
    sampled = {*setup.length_fleets, *setup.compositions["age"].fleets}
    measured = {setup.curves.source(name) for name in sampled}
    sampled |= set(model.data.measured("discards")["fleet"])
    measured |= {name for name in setup.further_curves if name.rpartition(" ")[0] in sampled}
    unmeasured = [
        term.curve
        for term in setup.curves.estimated
        if term.curve not in measured and f"selectivity[{term.label}]" not in model.priors
    ]
    if unmeasured:
        found.append(
            f"The selectivity of {listed(dict.fromkeys(unmeasured))} is estimated without lengths, "
            "so it rests on default priors. Give its parameters numbers or priors."
        )
    defaults = {item.name: item.default for item in fields(model)}
    for word, options in COMPOSITION_OPTIONS.items():
        changed = [name for name in options if getattr(model, name) != defaults[name]]
        changed = [name for name in changed if not (name == "min_sample_size" and model.data.ages)]
        if changed and not setup.compositions[word].data:
            found.append(f"The data have no {word}s, so setting {listed(changed)} has no effect.")
    if setup.form.eras and setup.form.eras.number > 1:
        found.append(
            "Natural mortality changes in time. The unfished stock and the reference points are "
            "those of the first year's, and projections keep the last year's."
        )
    tonnes = setup.rough_tonnes.sum(axis=0)
    counted = np.array([name in setup.in_numbers for name in model.data.fleets])
    if 0 < 20 * tonnes[~counted].sum() < tonnes[counted].sum():
        found.append(
            f"The catch of {listed(setup.in_numbers)} weighs over 20 times that of all other "
            "fleets. Check that it is in thousands of fish, and theirs in tonnes."
        )
    if model.low_fecundity_msy == "stock_synthesis":
        found.append(
            "MSY follows Stock Synthesis's formula for the low-fecundity curve, which is not an "
            "equilibrium of the model unless beta is 1. Use it to match earlier results only."
        )
    return found
