"""The summary for managers, and cutting it to one printed page.

The page's print style fixes the font and the margins, so its length can be worked out here. Lengths
are in lines of that text, and widths in ems.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bayes_shark.report.blocks import Picture, Table, joined, width
from bayes_shark.report.findings import Finding

#: What fits on both A4 and US Letter, less the headings and the gaps between the parts.
_LINES = 46.5
_WIDTH, _STATUS_WIDTH, _ADVICE_WIDTH, _TABLE_WIDTH = 53.0, 32.0, 22.5, 29.0
_KOBE_LINES = 15.0
#: The widths of Arial's letters, in groups; other letters take 0.56.
_LETTERS = {" .,:;/'ijlftI": 0.28, "r()-[]": 0.34, "cksvxyz": 0.5, "mMW%": 0.9, "w": 0.73}
_WIDTHS = {letter: ems for group, ems in _LETTERS.items() for letter in group}
_MOST_POLICIES, _MOST_GISTS = 12, 2


@dataclass(frozen=True, kw_only=True)
class Brief:
    """What the page says. Each list has its most important entry first."""

    #: How far the result can be trusted: a level, a short sentence, and the reason.
    level: Literal["stop", "caution", "sound"]
    verdict: str
    reason: str
    #: What the results are of, if not of one fit.
    source: str = ""
    status: Sequence[str] = ()
    figures: Table | None = None
    kobe: Picture | None = None
    advice: Sequence[str] = ()
    #: A row for each policy, with the chance of its goal first.
    policies: Table | None = None
    findings: Sequence[Finding] = ()
    assumptions: Sequence[str] = ()
    #: The findings for which there is room only to mention them.
    untold: Sequence[Finding] = ()

    @property
    def others(self) -> str:
        """The ``untold`` findings: failures by name, or else the gist of the first warnings."""
        failed = [*dict.fromkeys(item.label for item in self.untold if item.failed)]
        warnings = [item for item in self.untold if not item.failed]
        gists = [] if failed else [item.gist for item in warnings if item.gist][:_MOST_GISTS]
        more = len(warnings) - len(gists)
        parts = [f"Also failed: {joined(failed, 6)}."] * bool(failed)
        parts += ["Also:", *gists] * bool(gists)
        count = "is 1 more warning" if more == 1 else f"are {more} more warnings"
        parts += [f"There {count}."] * bool(more)
        return " ".join([*parts, "The pages that follow say more."]) if parts else ""


def on_one_page(brief: Brief, title: str, notice: str) -> Brief:
    """The fullest form of the summary that fits beneath this title and notice."""
    room = _LINES - 1.6 * _lines([title], _WIDTH / 1.85, gap=0)
    room -= _lines([notice], _WIDTH / 1.15, gap=2)
    for form in _shorter(brief):
        if _length(form) <= room:
            break
    return form


def _shorter(brief: Brief) -> Iterator[Brief]:
    """Ever shorter forms. A failed check is the last thing to lose its sentence."""
    failures = sum(item.failed for item in brief.findings)
    for policies, assumptions, told in (
        *((policies, 6, len(brief.findings)) for policies in range(_MOST_POLICIES, 5, -1)),
        (5, 4, len(brief.findings)),
        *((5, 3, told) for told in range(len(brief.findings), failures - 1, -1)),
        *((4, 2, told) for told in range(failures, -1, -1)),
        (3, 1, 0),
    ):
        yield replace(
            brief,
            policies=brief.policies and _fewer(brief.policies, policies),
            assumptions=brief.assumptions[:assumptions],
            findings=brief.findings[:told],
            untold=brief.findings[told:],
        )


def _fewer(policies: Table, most: int) -> Table:
    frame = policies.frame
    if len(frame) <= most:
        return policies
    # The riskiest, the present one, no catch, and then others evenly by their risk.
    ranked = np.argsort(frame.iloc[:, 0].to_numpy(), kind="stable").tolist()
    spread = [ranked[round(at)] for at in np.linspace(0, len(frame) - 1, most)]
    present = [at for at, name in enumerate(frame.index) if name.startswith("1 × status quo")]
    kept = sorted([*dict.fromkeys([ranked[0], *present[:1], 0, *spread[:-1], *ranked])][:most])
    caption = f"{policies.caption} The section on projections has all {len(frame)} policies."
    return replace(policies, frame=frame.iloc[kept], caption=caption)


def _length(brief: Brief) -> float:
    status = _lines([*brief.status, brief.source], _STATUS_WIDTH if brief.kobe else _WIDTH)
    if brief.figures:  # Each row has its meaning beneath it, on up to two lines.
        status += 1.3 + 2.65 * len(brief.figures.frame)
    advice = _lines(brief.advice, _ADVICE_WIDTH if brief.policies else _WIDTH)
    if brief.policies:
        rows = _lines([*brief.policies.frame.index], _TABLE_WIDTH / 2.3, gap=0.15)
        advice = max(
            advice, 1.6 + rows + 0.9 * _lines([brief.policies.caption], _TABLE_WIDTH / 0.9)
        )
    items = [f"Warning.  {item.text}" for item in brief.findings]
    return (
        _lines([f"{brief.verdict} {brief.reason}"], _WIDTH - 3.5)
        + max(status, _KOBE_LINES * bool(brief.kobe))
        + advice
        + _lines([*items, brief.others, *brief.assumptions], _WIDTH - 1.2, gap=0.15)
    )


def _lines(paragraphs: Sequence[str], ems: float, gap: float = 0.35) -> float:
    """The lines that paragraphs take when they are wrapped at spaces, with a ``gap`` after each."""
    total = 0.0
    for text in filter(None, paragraphs):
        lines, used = 1, 0.0
        for word in text.split():
            length = sum(_WIDTHS.get(c, 0.72 if c.isupper() else 0.56 * width(c)) for c in word)
            if used and used + length > ems:
                lines, used = lines + 1, 0.0
            broken, length = divmod(length, ems)
            lines, used = lines + int(broken), used + length + _WIDTHS[" "]
        total += lines + gap
    return total
