"""Faults in the spatial model's options and priors, and what its users must be told."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from bayes_shark.errors import Faults, unknown_name
from bayes_shark.inputs.names import listed
from bayes_shark.models.assessment.life_options import Maturity
from bayes_shark.models.spatial.description import SpatialDescription
from bayes_shark.models.spatial.options import POOLED
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.spatial.sizes import KINDS
from bayes_shark.models.tag_recovery.parameters import verify_recoverable

type _Model = SpatialDescription[Any]

#: The most regions × ages, and periods × fleets × ages.
MOST_CELLS, MOST_FISHED_CELLS = 1000, 5_000_000


def verify_options(model: _Model, faults: Faults) -> None:
    """What can be checked before anything is laid out."""
    _verify_frame(model, faults)
    _verify_ages(model, faults)
    _verify_fleets(model, faults)
    if model.data.has_tags:
        _verify_tag_options(model, faults)


def _verify_frame(model: _Model, faults: Faults) -> None:
    data, recruitment = model.data, model.recruitment
    for what, size, most in (
        ("regions × ages", len(data.regions) * model.ages, MOST_CELLS),
        (
            "seasons in all × fleets × ages",
            data.periods * len(data.fleets) * model.ages,
            MOST_FISHED_CELLS,
        ),
    ):
        if size > most:
            faults.add(f"{what} is {size:,}, and the limit is {most:,}. Combine some of them.")
    if data.seasons % model.recruitments:
        faults.add(
            f"recruitments = {model.recruitments}: fish recruit at the start of a season, so give "
            f"a number that divides the data's {data.seasons} seasons a year."
        )
    censuses = len(data.years) * model.recruitments
    for name, value, most in (
        ("initial_years", model.initial_years, len(data.years)),
        ("recruitment.lag", recruitment.lag, censuses - 1),
        ("recruitment.at_mean", recruitment.at_mean, max(censuses - 2, 0)),
        (
            "recruitment.polynomial",
            recruitment.polynomial or 0,
            max(censuses - recruitment.at_mean - 2, 0),
        ),
    ):
        if value > most:
            faults.add(
                f"{name} = {value}: with {len(data.years)} years of data, give {most} at most."
            )
    if model._multifan and model.initial_years < 2:
        faults.add(
            f"initial_years = {model.initial_years}: MULTIFAN-CL's start takes each season's mean "
            "recruits without the very first. Give 2 or more."
        )
    if model._multifan and model.ages <= model.recruitments:
        faults.add("MULTIFAN-CL's start needs more ages than recruitments in a year. Raise ages.")
    if model.multifan_version is not None and not model._multifan:
        faults.add('multifan_version needs conventions = "multifan". Set that, or remove it.')
    if model.season_groups and data.seasons == 1:
        faults.add("season_groups: the data have one season a year. Remove the groups.")
    if model.movement.by_age and not len(data.routes):
        faults.add("movement.by_age: no two regions are neighbours, so no fish move. Remove it.")


def _verify_ages(model: _Model, faults: Faults) -> None:
    lists: dict[str, object] = {"maturity": model.maturity, "mortality": model.mortality}
    limits = {"growth.free_ages": model.growth.free_ages}
    if spline := model.mortality_spline:
        limits["mortality_spline.constant_from"] = spline.constant_from or 0
        limits["mortality_spline.nodes"] = spline.nodes
    for name, curve in model.selectivity.items():
        lists[f"selectivity.{name}.values"] = curve.values
        limits[f"selectivity.{name}.constant_from"] = curve.constant_from or 0
        if curve.first_age >= (last := curve.constant_from or model.ages):
            faults.add(
                f"selectivity.{name}.first_age = {curve.first_age}: give an age under {last}."
            )
    for name, values in lists.items():
        if isinstance(values, tuple) and len(values) != model.ages:
            faults.add(
                f"{name} has {len(values)} values. Give one for each of the {model.ages} ages."
            )
    for name, age in limits.items():
        if age > model.ages:
            faults.add(f"{name} = {age}: there are {model.ages} ages. Give that or less.")


def _known(
    option: str, kind: str, names: Iterable[str], known: Sequence[str], faults: Faults
) -> None:
    for name in names:
        if name not in known:
            faults.add(f"{option}: {unknown_name(kind, name, known)}")


def _verify_groups(
    option: str, groups: Mapping[str, Sequence[str]], fleets: Sequence[str], faults: Faults
) -> None:
    members = Counter(fleet for own in groups.values() for fleet in own)
    _known(option, "fleet", members, fleets, faults)
    for fleet in (fleet for fleet, count in members.items() if count > 1):
        faults.add(f"{option}: the fleet {fleet!r} is named more than once. Keep it in one place.")
    for name in (name for name in groups if name in fleets and name not in members):
        faults.add(
            f"{option}: {name!r} is the name of a fleet that is not in it. Rename the group."
        )


def _verify_fleets(model: _Model, faults: Faults) -> None:
    data = model.data
    for option, groups in {
        "selectivity": model._curve_fleets,
        "q_groups": model.q_groups,
        "season_groups": model.season_groups,
        "q_walks": model._walk_fleets,
    }.items():
        _verify_groups(option, groups, data.fleets, faults)
    by_fleet = {name: getattr(model, name) for name in ("catch_sd", "effort_sd", "effort_sd_falls")}
    by_fleet |= {
        f"{kind}_samples.weight": getattr(model, f"{kind}_samples").weight for kind in KINDS
    }
    by_fleet |= {f"impact_groups.{name}": own for name, own in model.impact_groups.items()}
    for option, given in by_fleet.items():
        _known(option, "fleet", given if isinstance(given, Iterable) else (), data.fleets, faults)
    for name, curve in model.selectivity.items():
        for year in (year for year in curve.blocks if not data.first_year < year <= data.last_year):
            faults.add(
                f"selectivity.{name}.blocks: a block cannot begin in {year}. Give years from "
                f"{data.first_year + 1} to {data.last_year}."
            )


def _verify_tag_options(model: _Model, faults: Faults) -> None:
    options, groups, fleets = model.tags, model.data.tag_groups, model.data.fleets
    names, kind = [*dict.fromkeys([*groups["programme"], *groups["group"]])], "programme or group"
    _verify_groups("tags.fleet_sets", options.fleet_sets, fleets, faults)
    _verify_groups("tags.reporting", options.reporting, fleets, faults)
    if isinstance(options.mixing, Mapping):
        _known("tags.mixing", kind, options.mixing, names, faults)
    _known(
        "tags.reporting_by",
        kind,
        options.reporting_by,
        names + [POOLED] * bool(options.pool_after),
        faults,
    )
    for name, rates in options.reporting_by.items():
        _known(f"tags.reporting_by.{name}", "fleet", rates, fleets, faults)
    if POOLED in names:
        faults.add(
            f"the name {POOLED!r} is kept for the pooled tags. Rename that group or programme."
        )


def verify_setup(setup: Setup, faults: Faults) -> None:
    """What shows once the options have been laid against the data."""
    model, fishing = setup.model, setup.fishing
    if not setup.current[fishing.period[fishing.fished] // model._census_seasons].any():
        faults.add(
            f"current_years = {model.options['current_years']}: no fleet fished then, so there is "
            "no pattern of fishing for MSY. Choose other years."
        )
    if not len(setup.recruits.spawning_times):
        faults.add("recruitment.spawning_years has no year of the data with recruits. Widen it.")
    most = (setup.typical.spawning / setup.typical.weight).max()
    if most < (0.1 if isinstance(model.maturity, Maturity) else 1e-6):
        faults.add(
            f"maturity: at most {most:.2g} of an age are mature. Check it against growth and ages."
        )
    for name, values in model.held.items():
        if name not in setup.latents:
            faults.add(f"held: this model has no {name}. Remove it.")
        elif len(values) != (size := prod(setup.shape_of(name))):
            faults.add(f"held.{name} has {len(values):,} values. Give {size:,}.")
    if "length" in setup.sizes:
        samples, growth = setup.sizes["length"], model.growth
        mean = (samples.observed @ samples.sizes.midpoints).mean()
        if not growth.first_length / 2 < mean < growth.last_length * 1.5:
            faults.add(
                f"the length samples average {mean:.3g}, but growth runs from "
                f"{growth.first_length:g} to {growth.last_length:g}. Give both in one unit."
            )
    if setup.tagging:
        _verify_tags(setup, faults)


def _verify_tags(setup: Setup, faults: Faults) -> None:
    tags, after = setup.tagging, setup.model.tags.pool_after
    assert tags is not None
    if after and after <= tags.mixing.max():
        faults.add(
            f"tags.pool_after = {after}: give more than the {tags.mixing.max()} seasons of mixing."
        )
        return
    fractions = (tags.recaptures["recaptured"] % 1 > 0) & (not setup.form.multifan)
    for wrong, why in (
        (fractions, "is not a whole number of tags. Round it."),
        (
            (tags.cell_of < 0) & tags.fished[tags.period, tags.fleet],
            "is in the season of release but another region, which tags cannot reach. Give "
            "the group a season of mixing.",
        ),
        (
            ~tags.fished[tags.period, tags.fleet],
            "is by a fleet whose catch was zero. Give the catch, or leave it empty.",
        ),
    ):
        rows = tags.recaptures[wrong & ~tags.while_mixing]
        for row in rows.head(3).itertuples():
            faults.add(
                f"recaptures: {row.recaptured:g} of group {row.group!r} by {row.fleet!r} in "
                f"{row.year}, season {row.season}, {why}"
            )


def verify_priors(setup: Setup, faults: Faults) -> None:
    parameters, fishing = {item.name: item for item in setup.model._parameters}, setup.fishing
    verify_recoverable(parameters.values(), faults)
    informed = set(fishing.fleet_q[fishing.fleet[fishing.catch > 0]])
    if tags := setup.tags:
        informed |= set(fishing.fleet_q[tags.fleet[~tags.while_mixing]])
    for at, (key, prior) in enumerate(
        zip(parameters["q"].keys, parameters["q"].priors, strict=True)
    ):
        if not prior.proper and at not in informed:
            faults.add(
                f"{key}: no catch of this group is known, so nothing sets its catchability. Put it "
                "with a fleet of known catch in q_groups, or give it a prior with bounds."
            )
    for key, prior in setup.model._priors_by_element().items():
        positive = key.startswith("selectivity[") and key.rpartition(", ")[2].startswith(
            ("width", "rise")
        )
        if positive and (prior.support[0] < 0 or (prior.support[1] == 0 and "width" in key)):
            faults.add(f"prior for {key}: {prior!r} allows values of 0 or less. Give it lower=0.")
    weights = parameters.get("recruitment_weight")
    if weights and not any(prior.support[1] for prior in weights.priors):
        faults.add("prior for recruitment_weight: no region has any recruits. Give one a weight.")


def cautions(setup: Setup) -> list[str]:
    model, fishing, found = setup.model, setup.fishing, []
    if empty := int((~fishing.fished).sum()):
        found.append(
            f"{empty:,} of the records have a catch of zero. They take no fish, and their effort "
            "is not fitted, since a lognormal error cannot give zero."
        )
    if not (fishing.fitted & fishing.records["effort"].notna()).any():
        found.append(
            "No record has both a catch and an effort, so no catch rate shows the stock's trend."
        )
    sampled = {fleet for samples in setup.sizes.values() for fleet in samples.fleets}
    fleets, free = np.array(model.data.fleets), model._priors_by_element()
    unseen = [
        curve.name
        for curve in setup.curves.curves
        if sampled.isdisjoint(fleets[curve.fleets])
        and any(free[f"selectivity[{key}]"].dist != "fixed" for key in curve.priors)
    ]
    if unseen:
        found.append(
            f"The selectivity of {listed(unseen)} has no size samples, so it rests on its prior. "
            "Share a curve with a sampled fleet, or fix it."
        )
    if setup.tagging and not setup.tags:
        found.append("The tags are not fitted: no fleet could have caught one after it had mixed.")
    elif (tags := setup.tags) and not setup.form.multifan:
        elsewhere = (
            model.data.region_of(tags.groups)[tags.group] != model.data.fleet_region[tags.fleet]
        )
        if count := tags.recaptures["recaptured"][
            elsewhere & (tags.period == tags.released_in[tags.group])
        ].sum():
            found.append(
                f"{count:g} tags were recaptured in their season of release but in another region. "
                "The model cannot place them there, and leaves them at liberty."
            )
    if setup.form.multifan and setup.form.yearly_totals:
        found.append(
            "With a curve on yearly totals, MULTIFAN-CL's yield takes recruitment to fall less "
            "with the spawners than its own curve does. So MSY and Fmsy are too high, and F/Fmsy "
            'too low. For advice, use conventions = "standard".'
        )
    if fishing.period.max() < model.data.periods - 1:
        found.append(
            "No fleet has a record in the last season, so that year's catch and F may be low."
        )
    return found
