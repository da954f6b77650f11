"""What a manager needs of an assessment: its status, its advice, and how far to trust them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.sampling import NOT_THE_POSTERIOR
from bayes_shark.analysis.status import INTERVAL
from bayes_shark.report import style
from bayes_shark.report.blocks import Picture, Table, joined, number, percent
from bayes_shark.report.brief import Brief
from bayes_shark.report.findings import Finding, findings, not_run
from bayes_shark.report.glossary import Glossary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_PROJECTION = (
    "No projection was run, so there is no catch advice. MSY is a long-term average for a stock at "
    "its MSY level, and is not by itself a safe catch."
)
_UNSEEN = (
    "The members converged, but their other checks are not repeated here. Read the members' own "
    "reports before relying on the ensemble."
)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The results of one fit or of an ensemble, and all that qualifies them."""

    glossary: Glossary
    #: The variables that play the roles ``b_bmsy`` and ``f_fmsy``.
    ratios: tuple[str, str]
    #: Gives the tables ``status``, ``trajectories`` and ``summary``.
    table: Callable[[str], pd.DataFrame]
    kobe: Callable[["Axes"], "Axes"]
    projection: Projection | None
    #: The last year's catch, in the unit of MSY.
    last_catch: float | None = None
    #: What the results are of, if not of one fit.
    source: str = ""
    #: How the draws were made, and whether they converged on a possible stock.
    methods: Collection[str]
    converged: bool = True
    #: ``None`` if there are none to hand.
    checks: pd.DataFrame | None
    cautions: Sequence[str]
    has_notice: bool
    assumptions: Sequence[str] = ()


def brief(evidence: Evidence) -> Brief:
    """The summary for managers. It leaves out whatever the checks do not support."""
    found = [] if evidence.checks is None else findings(evidence.checks, evidence.glossary)
    failed = [item for item in found if item.failed]
    cautions = [
        Finding("a caution on the model", text, False)
        for text in evidence.cautions
        if not text.startswith((*NOT_THE_POSTERIOR.values(),))  # The verdict says these.
    ]
    told = [*failed, *cautions, *(item for item in found if not item.failed)]
    effects = {item.effect for item in failed}
    if not evidence.converged or "void" in effects or "mode" in evidence.methods:
        only_mode = evidence.converged and "void" not in effects
        return Brief(
            level="stop",
            verdict="Do not use this assessment for advice.",
            reason="It is a single best fit, with no measure of its uncertainty."
            if only_mode
            else "The fit has not converged on a possible stock, so its numbers cannot be trusted.",
            status=["No status is given. The estimates that follow are only for mending the fit."],
            advice=["No catch advice is given."],
            findings=told,
        )
    page = _with_status(evidence, told)
    if "provisional" in effects or "laplace" in evidence.methods:
        return replace(
            page,
            level="stop",
            verdict="These results are provisional: do not set a catch from them.",
            reason="The status is too uncertain."
            if "provisional" in effects
            else "They come from a quick approximation, and must be confirmed by full sampling.",
            advice=["No catch advice is given. Any projections that follow are provisional too."],
        )
    if evidence.projection is None:
        return replace(page, advice=[_NO_PROJECTION])
    advice = evidence.projection._advice()
    if evidence.projection._has_advice():
        advice[:0] = ["This is subject to the notice at the top."] * evidence.has_notice
        if failed:
            advice.append("Since a check failed, the real risk may be greater than stated.")
        elif page.level != "sound":
            advice.append("These risks hold only if the model and its assumptions are right.")
    return replace(page, advice=advice, policies=evidence.projection._choices())


def _with_status(evidence: Evidence, told: Sequence[Finding]) -> Brief:
    failed = [item.label for item in told if item.failed]
    skipped = [] if evidence.checks is None else not_run(evidence.checks)
    checks = "a check" if len(failed) == 1 else f"{len(failed)} checks"
    reasons = [f"It failed {checks}: {joined(failed, 3)}."] * bool(failed)
    reasons += [_UNSEEN] * (evidence.checks is None)
    reasons += [f"It has had no {joined(skipped).replace(' and ', ' or ')}."] * bool(skipped)
    reasons += ["Read the notice at the top."] * evidence.has_notice
    sound = not (reasons or told)
    if failed:
        verdict = "Use this assessment with caution."
    elif skipped or evidence.checks is None:
        verdict = "This assessment is not fully checked."
    elif not sound:
        verdict = "No check failed, but there are warnings."
        reasons += ["They are told below."] * bool(told)
    else:
        verdict = "No check failed."
        reasons += ["The results still rest on the assumptions below."]
    last = evidence.table("status").iloc[-1]
    return Brief(
        level="sound" if sound else "caution",
        verdict=verdict,
        reason=" ".join(reasons),
        source=evidence.source,
        status=[_status_words(last)],
        figures=_figures(evidence, int(last["year"])),
        kobe=Picture(
            lambda: evidence.kobe(style.axes(size=(4.1, 3.3))),
            "The stock's path. Green is neither overfished nor overfishing; red is both.",
        ),
        findings=told,
        assumptions=evidence.assumptions,
    )


def _status_words(last: pd.Series) -> str:
    def judged(share: float, state: str) -> str:
        if 0.25 <= share <= 0.75:
            return f"may have been {state}"
        very = "very " * bool(share < 0.05 or share > 0.95)
        return f"was {very}probably {'not ' * bool(share < 0.5)}{state}"

    stock = judged(last["overfished"], "overfished")
    fishing = judged(last["overfishing"], "occurring")
    return (
        f"In {int(last['year'])} the stock {stock}, and overfishing {fishing}. The model puts the "
        f"probability of an overfished stock at {percent(last['overfished'])}, and of overfishing "
        f"at {percent(last['overfishing'])}."
    )


def _figures(evidence: Evidence, year: int) -> Table:
    glossary = evidence.glossary
    last = evidence.table("trajectories").groupby("quantity").last().loc[list(evidence.ratios)]
    msy = evidence.table("summary").set_index("quantity").loc[["msy"]]
    rows = {
        name: (
            number(median),
            f"{number(lower)} to {number(upper)}",
        )
        for name, (median, lower, upper) in pd.concat([last, msy])[INTERVAL].iterrows()
    }
    if evidence.last_catch is not None:
        rows["catch"] = (number(evidence.last_catch), "")
    frame = pd.DataFrame(rows, ["Estimate", "95% interval"]).T.rename_axis("quantity")
    labels = {name: glossary.label(name, year=year) for name in (*evidence.ratios, "catch")}
    return Table(frame, "", labels=labels, explained=True)
