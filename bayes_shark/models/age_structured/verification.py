"""Whether the options of an age-structured model agree with each other and with the data."""

from collections.abc import Iterable, Mapping
from dataclasses import fields

import numpy as np

from bayes_shark.errors import Faults, unknown_name
from bayes_shark.inputs.lengths import checked_bins
from bayes_shark.inputs.names import fold, listed, spans
from bayes_shark.models.age_structured.options import POSITIVE
from bayes_shark.models.age_structured.schedules import linf
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.priors import Fixed

_TONNES = ("t", "mt", "ton", "tons", "tonne", "tonnes", "metrictons", "metrictonnes")
_LENGTH_OPTIONS = (
    "length_likelihood",
    "length_total",
    "length_weight",
    "min_sample_size",
    "length_floor",
)
#: What must hold for each of these to be a parameter at all.
_NEEDS = {
    "initial_f": "Name its fleets in the option initial_f too",
    "selectivity": 'Set a parameter of a curve to "estimate"',
    "theta": 'Give lengths, and length_likelihood = "dirichlet_multinomial"',
}


def verify(setup: Setup, faults: Faults) -> None:
    """In stages, since each needs those before it to hold."""
    model = setup.model
    _biology(setup, faults)
    _names(setup, faults)
    _data(setup, faults)
    faults.raise_any()
    setup.curves.verify(faults)
    _lengths(setup, faults)
    faults.raise_any()
    with faults.collecting():
        pups = setup.unfished @ setup.life.fecundity
        if model.recruitment == "low_fecundity" and pups <= 1:
            faults.add(
                f"an unfished recruit has {pups:.2g} pups in its life, and the low-fecundity curve "
                "needs more than 1. Check mortality, maturity, litter_size and breeding_cycle."
            )


def _biology(setup: Setup, faults: Faults) -> None:
    model = setup.model
    by_age = {"maturity": model.maturity, "litter_size": model.litter_size}
    for name, sex in zip(("female", "male"), model._sexes, strict=False):
        by_age[f"{name}.mortality"] = sex.mortality
        if sex.growth.age1 >= model.plus_age:
            faults.add(f"{name}.growth.age1 is not below plus_age. Give it in years, or lower it.")
    for name, values in by_age.items():
        if isinstance(values, tuple) and len(values) != model.plus_age + 1:
            faults.add(
                f"{name} has {len(values)} values. Give {model.plus_age + 1}, for ages 0 to "
                f"{model.plus_age}."
            )
    if isinstance(model.length_bins, tuple):
        with faults.collecting("length_bins: "):
            checked_bins(model.length_bins)
    if model.male and model.female_share == 1:
        faults.add("female_share = 1 leaves no males. Lower it, or remove male.")
    if model.low_fecundity_msy != "exact" and model.recruitment != "low_fecundity":
        faults.add('low_fecundity_msy needs recruitment = "low_fecundity". Remove it.')


def _names(setup: Setup, faults: Faults) -> None:
    model = setup.model
    data = model.data
    weights = model.length_weight if isinstance(model.length_weight, Mapping) else None
    groups: list[tuple[str, Iterable[str] | None, str, Iterable[str]]] = [
        ("selectivity", model.selectivity, "fleet or index", data.names),
        ("length_weight", weights, "fleet or index", data.names),
        ("catch_in_numbers", model.catch_in_numbers, "fleet", data.fleets),
        ("initial_catch", model.initial_catch, "fleet", data.fleets),
        ("initial_f", model.initial_f, "fleet", data.fleets),
    ]
    for option, given, kind, known in groups:
        for name in given or ():
            if name not in known:
                faults.add(f"{option}: {unknown_name(kind, name, known)}")
    needed = dict.fromkeys(
        (*data.fleets, *data.indices, *(data.lengths.fleets if data.lengths else ()))
    )
    if missing := [name for name in needed if name not in model.selectivity]:
        faults.add(
            f"selectivity is missing for {listed(missing)}. Give each a curve, or the name of "
            "one to mirror."
        )
    if unitless := [name for name in data.indices if not setup.measure(name).unit]:
        faults.add(
            f"the unit of {listed(unitless)} is not known. Give index_unit, as "
            '"numbers" or "weight".'
        )
    if both := [name for name in model.initial_f or () if name in (model.initial_catch or ())]:
        faults.add(f"{listed(both)} have both initial_catch and initial_f. Keep one.")


def _data(setup: Setup, faults: Faults) -> None:
    model = setup.model
    data = model.data
    first, last = data.years[0], data.years[-1]
    if data.catch_years[0] > first:
        faults.add(
            f"the catch is unknown in {spans(range(first, data.catch_years[0]))}. This model needs "
            "it in every year: remove first_year, and give initial_catch or initial_f."
        )
    if not data.catch_matrix().any():
        faults.add("there is no catch in any year, so nothing sets the size of the stock.")
    elif data.catch_years[0] == first and not len(setup.pattern_years):
        faults.add(f"msy_years = {model.msy_years}: give a first and last year with catch between.")
    elif isinstance(model.msy_years, tuple) and model.msy_years[1] > last:
        faults.add(f"msy_years = {list(model.msy_years)}: the data end in {last}. End it by then.")
    if data.unit and fold(data.unit) not in _TONNES:
        faults.add(
            f'the catch is in {data.unit!r}. Give weights in tonnes (unit = "t"), and list '
            "fleets in thousands of fish in catch_in_numbers."
        )
    if isinstance(model.deviations, tuple):
        earliest = first - model.plus_age + 1
        if not earliest <= model.deviations[0] <= model.deviations[1] <= last:
            faults.add(
                f"deviations = {list(model.deviations)}: give the first year and then the last, "
                f"from {earliest} (the oldest cohort below the plus group) to {last}."
            )
    if data.lengths and not model.male:
        samples = data.lengths.samples
        if by_sex := list(samples.loc[samples["sexes"] != "pooled", "fleet"].unique()):
            faults.add(f"the lengths of {listed(by_sex)} are by sex. Pool them, or give male.")


def _lengths(setup: Setup, faults: Faults) -> None:
    """Bins and growth in different units would put every fish in one bin."""
    model = setup.model
    bins = setup.life.bins
    for name, sex in zip(("female", "male"), model._sexes, strict=False):
        limit = linf(sex.growth)
        if bins[-1] < 0.8 * min(limit, sex.growth.length2 or limit) or bins[1] > 0.6 * limit:
            faults.add(
                f"the length bins run from {bins[0]:g} to {bins[-1]:g}, but {name} growth tends to "
                f"{limit:.4g}. Give length_bins that cover the fish, in the unit of their growth."
            )
        if not 0.001 < (heaviest := sex.weight.a * limit**sex.weight.b) < 50_000:
            faults.add(
                f"{name}.weight makes a fish of length {limit:.4g} weigh {heaviest:.3g} kg. Give a "
                "and b for kg, and for the unit of length that growth has."
            )
    if model.data.lengths:
        lengths = model.data.lengths
        largest = max(linf(sex.growth) * (1 + 4 * sex.growth.cv_old) for sex in model._sexes)
        if lengths.proportions[..., lengths.bins > largest].sum() > 0.2 * len(lengths):
            faults.add(
                f"many of the measured fish are longer than {largest:.4g}, which growth cannot "
                "reach. Give the lengths in the unit and measure of the growth curve."
            )


def verify_priors(setup: Setup, faults: Faults) -> None:
    model = setup.model
    for name, remedy in _NEEDS.items():
        if name in model.priors and not model._parameter(name).size:
            faults.add(f"the prior for {name} has nothing to act on. {remedy}, or remove it.")
    selectivity = model._parameter("selectivity")
    for term, key, prior in zip(
        setup.curves.estimated, selectivity.keys, selectivity.priors, strict=True
    ):
        positive = term.name in POSITIVE and (term.name == "scale" or not term.sex)
        if positive and (prior.support[0] < 0 or prior.support[1] <= 0):
            faults.add(f"prior for {key}: {prior!r} allows values that are not above 0. Bound it.")
    for name, least in (("steepness", 0.2), ("s_frac", 0.0)):
        if model.priors.get(name) == Fixed(least):
            faults.add(
                f"at {name} = {least:g} the stock has no surplus at all. Give a larger value."
            )
    with faults.collecting():
        setup.layout  # noqa: B018 (making it finds the remaining faults)


def cautions(setup: Setup) -> list[str]:
    model = setup.model
    found = []
    measured = {setup.curves.source(name) for name in setup.length_fleets}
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
    changed = [
        item.name
        for item in fields(model)
        if item.name in _LENGTH_OPTIONS and getattr(model, item.name) != item.default
    ]
    if changed and not model.data.lengths:
        found.append(f"The data have no lengths, so setting {listed(changed)} has no effect.")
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
