"""Whether the options of an age-structured model agree with each other and with the data."""

from collections.abc import Iterable, Mapping

from bayes_shark.analysis.policies import RetentionRule
from bayes_shark.errors import Faults, unknown_name
from bayes_shark.inputs.lengths import checked_bins
from bayes_shark.inputs.names import fold, listed, spans
from bayes_shark.models.age_structured.layout import INDEX_SERIES
from bayes_shark.models.age_structured.options import POSITIVE
from bayes_shark.models.age_structured.schedules import longest
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.age_structured.sizes import linf
from bayes_shark.priors import Fixed

_TONNES = ("t", "mt", "ton", "tons", "tonne", "tonnes", "metrictons", "metrictonnes")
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
    _recruitment(setup, faults)
    _discards(setup, faults)
    faults.raise_any()
    setup.curves.verify(faults)
    _lengths(setup, faults)
    faults.raise_any()
    _changes(setup, faults)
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
    if sum(key in model.priors for key in ("M_male", "M_male_ratio")) > bool(model.male):
        faults.add("give a prior for M_male or for M_male_ratio, in a model that has males.")
    if model.f_ages and model.f_measure in ("apical", "fleet_sum"):
        faults.add(f'f_ages has no effect on f_measure = "{model.f_measure}". Remove it.')
    elif model.f_ages and not model.f_ages[0] <= min(model.f_ages[1], model.plus_age):
        faults.add(
            f"f_ages = {list(model.f_ages)}: give the first and last age, from 0 to plus_age."
        )
    if model.low_fecundity_msy != "exact" and model.recruitment != "low_fecundity":
        faults.add('low_fecundity_msy needs recruitment = "low_fecundity". Remove it.')


def _names(setup: Setup, faults: Faults) -> None:
    model = setup.model
    data = model.data
    weights, age_weights = (
        given if isinstance(given, Mapping) else None
        for given in (model.length_weight, model.age_weight)
    )
    groups: list[tuple[str, Iterable[str] | None, str, Iterable[str]]] = [
        ("selectivity", model.selectivity, "fleet or index", data.names),
        ("length_weight", weights, "fleet or index", data.names),
        ("age_weight", age_weights, "fleet or index", data.names),
        ("age_selectivity", model.age_selectivity, "fleet or index", data.names),
        ("discarding", model.discarding, "fleet", data.fleets),
        ("catch_multiplier", model.catch_multiplier, "fleet", data.fleets),
        ("initial_catch_se", model.initial_catch_se, "fleet", data.fleets),
        ("catch_in_numbers", model.catch_in_numbers, "fleet", data.fleets),
        ("initial_catch", model.initial_catch, "fleet", data.fleets),
        ("initial_f", model.initial_f, "fleet", data.fleets),
    ]
    for option, given, kind, known in groups:
        for name in given or ():
            if name not in known:
                faults.add(f"{option}: {unknown_name(kind, name, known)}")
    units = {name: setup.measure(name).unit for name in data.indices}
    selective = (name for name, unit in units.items() if unit not in INDEX_SERIES[1:])
    sampled = (name for rows in data.sampled().values() for name in rows["fleet"].unique())
    needed = dict.fromkeys((*data.fleets, *selective, *sampled))
    if missing := [name for name in needed if name not in model.selectivity]:
        faults.add(
            f"selectivity is missing for {listed(missing)}. Give each a curve, or the name of "
            "one to mirror."
        )
    if unitless := [name for name, unit in units.items() if not unit]:
        faults.add(
            f"the unit of {listed(unitless)} is not known. Give index_unit, as "
            '"numbers" or "weight".'
        )
    if surveys := [name for name, unit in units.items() if unit == "f" and name not in data.fleets]:
        faults.add(
            f"{listed(surveys)} is an index of F. Give it the name of the fleet it measures."
        )
    if both := [name for name in model.initial_f or () if name in setup.initial_catch]:
        faults.add(
            f"{listed(both)} have both initial_catch and initial_f. Keep one, or give "
            "initial_catch_se."
        )
    if none := [name for name in setup.initial_errors if not setup.every_initial_catch.get(name)]:
        faults.add(f"initial_catch_se: {listed(none)} have no initial catch above zero. Give one.")
    if lacking := [n for n in data.stated("multiplied") if n not in (model.catch_multiplier or ())]:
        faults.add(
            f"the data file gives {listed(lacking)} a catch multiplier. Give its value, from the "
            "control file, as catch_multiplier; or read the folder with load_stock_synthesis."
        )
    if taken := [name for name in setup.further_curves if name in data.names]:
        faults.add(f"{listed(taken)} is the name of a curve of another fleet. Rename it.")
    for name, curve in (model.age_selectivity or {}).items():
        if not isinstance(curve, str) and curve.by != "age":
            faults.add(f'age_selectivity.{name} is a curve at length. Give it by = "age".')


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
    for kind, rows in data.sampled().items() if not model.male else ():
        sexes = rows.get("sexes", rows.get("sex"))
        if sexes is not None and (by_sex := list(rows.loc[sexes != "pooled", "fleet"].unique())):
            faults.add(f"the {kind} of {listed(by_sex)} are by sex. Pool them, or give male.")
    read = data.measured("size_at_age")[["age", "last_age"]].to_numpy()
    if (read % 1).any():
        faults.add("size_at_age has ages that are not whole. Give each in whole years.")


def _recruitment(setup: Setup, faults: Faults) -> None:
    model = setup.model
    first, last = model.data.years[[0, -1]]
    if isinstance(model.deviations, tuple):
        earliest = first - model.plus_age
        if not earliest <= model.deviations[0] <= model.deviations[1] <= last:
            faults.add(
                f"deviations = {list(model.deviations)}: give the first year and then the last, "
                f"from {earliest + 1} (the oldest cohort below the plus group; a year earlier "
                f"scales that whole group) to {last}."
            )
            return
    years, span, known = setup.deviation_years, model.deviations_sum_to_zero, model.known_deviations
    if not len(years):
        options = ("deviations_sum_to_zero", "known_deviations", "bias_ramp")
        if given := [name for name in options if getattr(model, name) is not None]:
            faults.add(f"there are no deviations for {listed(given)} to act on. Remove it.")
        return
    if span and (known or not years[0] <= span[0] <= span[1] <= years[-1]):
        faults.add(
            f"deviations_sum_to_zero = {list(span)}: give the first and last of some years whose "
            f"deviations are estimated, within {spans(years)}."
        )
    if known is not None and len(known) != len(years):
        faults.add(
            f"known_deviations has {len(known)} values. Give {len(years)}, for {spans(years)}."
        )


def _discards(setup: Setup, faults: Faults) -> None:
    data, discarding = setup.model.data, setup.model.discarding or {}
    for kind, rows in data.sampled().items():
        thrown = rows if kind == "discards" else rows[rows["part"] == "discarded"]
        if keeping := [name for name in thrown["fleet"].unique() if name not in discarding]:
            faults.add(
                f"the {kind} table has discards of {listed(keeping)}. Give that fleet's retention "
                "and discard mortality in discarding."
            )
    records = data.measured("discards").merge(data.catch, on=["year", "fleet"])
    for name, rows in records[records["value_y"] == 0].groupby("fleet"):
        faults.add(
            f"{name!r} has discards in {spans(rows['year'])} but no catch, from which its F is "
            "found. Remove them, or give the dead discards as the catch of a fleet of their own."
        )


def _changes(setup: Setup, faults: Faults) -> None:
    """Each change acts on a parameter that can vary, in a way that suits it."""
    model = setup.model
    rates = ["M", *["M_male"] * (setup.male_mortality == "M_male")]
    allowed: dict[str, tuple[str, ...]] = dict.fromkeys(rates, ("multiply", "add", "replace"))
    allowed |= {f"selectivity[{term.label}]": allowed["M"] for term in setup.curves.estimated}
    allowed |= {f"q[{name}]": ("multiply",) for name in model._observations.q_names}
    allowed |= {f"discard_mortality[{name}]": ("replace",) for name in model.discarding or ()}
    for key, change in setup.changes.given.items():
        if key not in allowed:
            hint = ' A parameter of a curve must be "estimate"; a prior can then fix it.'
            faults.add(f"changes: {unknown_name('parameter that can vary', key, allowed)}{hint}")
        elif change.effect not in allowed[key]:
            faults.add(f'changes.{key}: give effect = "{allowed[key][0]}".')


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
        largest = max(longest(sex.growth, 4) for sex in model._sexes)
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
    _further_priors(setup, faults)
    for name, least in (("steepness", 0.2), ("s_frac", 0.0)):
        if model.priors.get(name) == Fixed(least):
            faults.add(
                f"at {name} = {least:g} the stock has no surplus at all. Give a larger value."
            )
    with faults.collecting():
        setup.layout  # noqa: B018 (making it finds the remaining faults)


def _further_priors(setup: Setup, faults: Faults) -> None:
    model = setup.model
    priors = model._priors_by_element()
    for key in model.starting_values or ():
        if key not in priors:
            faults.add(f"starting_values: {unknown_name('parameter', key, priors)}")
    for term in setup.growth_terms:
        key = f"growth[{term.label}]"
        # These two keep their sign, and all the others are above zero.
        sign = -1 if term.value < 0 else 1
        low, high = sorted(sign * end for end in priors[key].support)
        if (low < 0 or high <= 0) and (term.name != "shape" or priors[key] == Fixed(0)):
            side = "above" if sign > 0 else "below"
            faults.add(f"prior for {key}: {priors[key]!r} allows values not {side} 0. Bound it.")
    for block in setup.changes.blocks:
        key, name = f"change[{block.label}]", block.key.partition("[")[0]
        if setup.changes.given[block.key].effect == "replace":
            (low, high), (least, most) = priors[key].support, model._parameter(name).domain
            if isinstance(priors[key], Fixed) and not {key, "change"} & model.priors.keys():
                faults.add(f"{key} takes the place of a fixed value. Give it a number or a prior.")
            elif low < least or high > most:
                faults.add(f"prior for {key}: give it bounds within {least:g} and {most:g}.")


def verify_retention(setup: Setup, rule: RetentionRule, faults: Faults) -> None:
    fleets, bins = setup.model.data.fleets, setup.life.bins
    for name in (name for name in rule.fleets if name not in fleets):
        faults.add(f"retention: {unknown_name('fleet', name, fleets)}")
    unknown = [name for name in rule.fleets or fleets if name not in (setup.model.discarding or ())]
    if unknown and rule.mortality is None:
        faults.add(
            f"retention: the model has no discard mortality for {listed(unknown)}. Give the rule "
            "a mortality, the share of released fish that die; or name other fleets."
        )
    for limit in filter(None, (rule.min_length, rule.max_length)):
        if not bins[0] < limit < bins[-1]:
            faults.add(
                f"retention: a limit of {limit:g} is outside the fish's lengths, {bins[0]:g} to "
                f"{bins[-1]:g}. Give it in their unit."
            )
