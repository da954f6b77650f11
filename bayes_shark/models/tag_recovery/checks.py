"""Whether the tags inform what is estimated from them, and whether the model fits them."""

import numpy as np

from bayes_shark.analysis.base import Check
from bayes_shark.arrays import Array
from bayes_shark.inputs.names import listed
from bayes_shark.models.fit import Fit
from bayes_shark.models.tag_recovery.dynamics import reporting
from bayes_shark.models.tag_recovery.tables import MOST_SD_RATIO
from bayes_shark.priors import Fixed, Prior

#: With fewer tags at liberty in a region, a year's F there is not measured.
FEW_TAGS = 20
THROUGH_DECLINE = (
    "Reporting and initial loss are told from F by how fast the tags disappear, so their estimates "
    "are only as good as the natural mortality and shedding. Try other values of those."
)
_MOST_LOG_SD = 0.25
_LEAST_P = 0.05
_MOST_OVERDISPERSION = 10
_MOST_EXCESS_REMOVED = 0.05
_SHARES = (np.arange(400) + 0.5) / 400


def tag_checks(fit: Fit) -> list[Check]:
    if fit.sampling["method"] == "mode":
        why = "What the tags inform, and how well they are fitted, need draws of the posterior."
        skipped = Check("tag checks", np.nan, "", "not computed", why)
        return [skipped, _tags_at_liberty(fit), *release_timing(fit), *_left_out(fit)]
    found = [*_movement(fit), *_reporting(fit), *_losses(fit), _tags_at_liberty(fit)]
    return found + _overdispersion(fit) + _predictions(fit) + release_timing(fit) + _left_out(fit)


def _movement(fit: Fit) -> list[Check]:
    remedy = (
        "This movement rate is mostly its prior: the recoveries say little about it. Do not "
        "report it as a finding. Pool regions, drop the move, or inform it by movement_weights."
    )
    table = fit.table("movement").query("prior_sd > 0")
    threshold = f"posterior SD < {MOST_SD_RATIO:.2f} of the prior's"
    return [
        Check.judged(f"movement[{j}, {a}]", ratio, threshold, ratio < MOST_SD_RATIO, remedy, "warn")
        for j, a, ratio in zip(
            table["from"], table["to"], table["sd"] / table["prior_sd"], strict=True
        )
    ]


def _log_precision(values: Array) -> float:
    return float(1 / np.log(np.maximum(values, 1e-300)).var())


def _separation(name: str, draws: Array, prior: Array, q_priors: list[Prior]) -> Check:
    """Recoveries measure this share times F, so the priors on q narrow it too, without any data."""
    free = [item for item in q_priors if not isinstance(item, Fixed)]
    precision = _log_precision(prior) + sum(_log_precision(q.quantile(_SHARES)) for q in free)
    most, sd = min(MOST_SD_RATIO / precision**0.5, _MOST_LOG_SD), _log_precision(draws) ** -0.5
    remedy = (
        f"The data cannot separate {name} from fishing mortality: they measure the two together, "
        "so the level of F rests on the priors. Base this prior on a tag-seeding, high-reward or "
        "double-tagging study, and try other values."
    )
    threshold = f"SD of the log < {most:.2g}"
    return Check.judged(f"{name} apart from F", sd, threshold, sd < most, remedy, "warn")


def _reporting(fit: Fit) -> list[Check]:
    model, layout = fit.model, fit.model._layout
    rates, q = model._parameter("reporting_rate"), model._parameter("q").priors
    checks = []
    for at in np.flatnonzero(rates.free):
        used = layout.reporting.blends[layout.fishing_rate, at] > 0
        own = [q[k] for k in np.unique(layout.q_of[layout.fishing_fishery[used]])]
        draws, prior = fit.draws("reporting_rate")[:, at], rates.priors[at].quantile(_SHARES)
        checks.append(_separation(rates.keys[at], draws, prior, own))
    if (loss := model._parameter("initial_loss")).free.any():
        kept = 1 - loss.priors[0].quantile(_SHARES)
        checks.append(_separation("initial_loss", 1 - fit.draws("initial_loss"), kept, q))
    if checks:
        checks.append(Check("estimated_reporting", len(checks), "", "info", THROUGH_DECLINE))
    if fixed := int((~rates.free).sum()):
        why = "These are assumed, not estimated. Halving one about doubles its fisheries' F."
        checks.append(Check("fixed_reporting_rates", fixed, "", "info", why))
    return checks


def _losses(fit: Fit) -> list[Check]:
    names = ("M", "shedding")
    if not all(fit.model._parameter(name).free.any() for name in names):
        return []
    why = "Recoveries inform only the sum of these two. Their priors alone divide it."
    correlation = np.corrcoef([fit.draws(name) for name in names])[0, 1]
    return [Check("M apart from shedding", correlation, "", "warn", why)]


def _tags_at_liberty(fit: Fit) -> Check:
    last = fit.table("fishing_mortality").query("year == year.max()")
    few = last.loc[last["tags_at_liberty"] < FEW_TAGS, "region"]
    remedy = (
        f"Few tags were at liberty in {listed(few)} in the last year, so F there follows from "
        "effort and the priors, not from that year's recoveries."
    )
    least = last["tags_at_liberty"].min()
    return Check.judged("tags_at_liberty", least, f"≥ {FEW_TAGS}", few.empty, remedy, "warn")


def _overdispersion(fit: Fit) -> list[Check]:
    """A large τ absorbs any misfit, and the predictive checks then pass."""
    if fit.model.family == "poisson" or not fit.model._parameter("overdispersion").free.any():
        return []
    tau, most = np.median(fit.draws("overdispersion")), _MOST_OVERDISPERSION
    remedy = (
        "The recoveries lie far from what the model expects, and it takes the misfit for noise. "
        "Check the counts and years, and that years with no row really had no recoveries."
    )
    return [Check.judged("overdispersion", tau, f"≤ {most}", tau <= most, remedy, "warn")]


def _predicted(fit: Fit, check: str, name: str, remedy: str, skipped: int = 0) -> Check:
    """How often predicted counts lie as far from their means as the data do (Freeman-Tukey)."""
    root = np.sqrt(fit.draws(f"expected_{name}"))
    predicted = fit.idata["posterior_predictive"][name].to_numpy().reshape(root.shape)
    theirs, ours = (
        ((np.sqrt(counts) - root)[:, skipped:] ** 2).reshape(len(root), -1).sum(axis=1)
        for counts in (predicted, fit.idata["observed_data"][name].to_numpy())
    )
    p = (theirs >= ours).mean()
    return Check.judged(check, p, f"predictive p > {_LEAST_P}", p > _LEAST_P, remedy, "warn")


def _predictions(fit: Fit) -> list[Check]:
    remedy = "Raise effort_sd, let reporting change by period, or use the negative binomial."
    checks = [_predicted(fit, "recoveries_by_year", "recoveries", remedy)]
    if fit.model.data.by_group:
        remedy = (
            "The tags disappear at another pace than the model's. Look at the plot by time at "
            "liberty. Check release_timing first, and then max_years_at_liberty, mortality and "
            "shedding. Raise mixing_years only if new tags are fished unlike other fish."
        )
        name = "recoveries_by_liberty"
        checks.append(_predicted(fit, name, name, remedy, fit.model.mixing_years))
        remedy = (
            "One yearly movement matrix does not describe all these tags, so the intervals on "
            "movement are too narrow. Reconsider the regions, or fit sizes or periods apart."
        )
        checks.append(_predicted(fit, "recoveries_by_route", "recoveries_by_route", remedy))
    return checks


def release_timing(fit: Fit) -> list[Check]:
    """Tags put out late in the year, but taken to go out at its start, return too few at first."""
    if fit.model._layout.timing_is_known:
        return []
    remedy = (
        "Every tag is taken to be released on 1 January. If tagging was later, F is biased, and "
        "mixing_years does not correct that. Set release_timing, or give the dates of release."
    )
    if fit.model.data.by_group and fit.sampling["method"] != "mode":
        first = fit.table("recoveries_by_liberty").iloc[0]
        if first["observed"] < first["lower"]:
            found = (
                f"Only {first['observed']:,} tags came back in their year of release, where "
                f"{first['expected']:,.0f} were expected. {remedy}"
            )
            share = first["observed"] / first["expected"]
            return [Check("release_timing", share, "first returns as predicted", "warn", found)]
    return [Check("release_timing", 0, "", "info", remedy)]


def _left_out(fit: Fit) -> list[Check]:
    layout, checks = fit.model._layout, []
    rows = layout.recoveries
    if count := rows.loc[~rows["counted"], "recovered"].sum():
        why = "These fell within mixing_years, or after max_years_at_liberty."
        checks.append(Check("recoveries_not_fitted", count, "", "info", why))
    if layout.mixing:
        mixing = fit.table("recoveries_by_liberty").query("not fitted")
        rates = reporting(layout.design, np.median(fit.draws("reporting_rate"), axis=0))
        reported = np.average(rates, weights=np.median(fit.draws("f_by_fishery"), axis=0))
        excess = (mixing["observed"] - mixing["expected"]).sum() / reported / layout.released.sum()
        remedy = (
            "mixing_years leaves early recoveries unfitted, but those tags are still taken to die "
            "at the ordinary rate from their release on. This share of them more (or, if negative, "
            "fewer) was caught. If fewer, check release_timing: tags put out later than the model "
            "takes also escape natural mortality, so later F is too high by more than this. If "
            "more, later F is too low by about as much: allow for the deaths in initial_loss."
        )
        passed, threshold = abs(excess) < _MOST_EXCESS_REMOVED, f"within ±{_MOST_EXCESS_REMOVED}"
        checks.append(
            Check.judged("removed_while_mixing", excess, threshold, passed, remedy, "warn")
        )
    return checks
