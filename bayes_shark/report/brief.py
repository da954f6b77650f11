"""The summary for managers, and cutting it to one printed page.

The page's print style fixes the font and the margins, so its length can be worked out here. Lengths
are in lines of that text, and widths in ems.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bayes_shark.report.blocks import Picture, Table, joined, width
from bayes_shark.report.findings import Finding

#: What fits on both A4 and US Letter, less the headings and the gaps between the parts.
_LINES = 45.0
_WIDTH, _STATUS_WIDTH, _ADVICE_WIDTH, _POLICY_WIDTH = 51.0, 31.0, 21.5, 12.0
_KOBE_LINES = 14.5
_MOST_POLICIES = 12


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
    #: A row for each policy, of which those of the status quo are the last to be cut.
    policies: Table | None = None
    findings: Sequence[Finding] = ()
    assumptions: Sequence[str] = ()
    #: The findings for which there is room only to name them.
    untold: Sequence[Finding] = ()

    @property
    def others(self) -> str:
        """A sentence that names the ``untold`` findings."""
        parts = []
        for failed, start in ((True, "Also failed"), (False, "Other warnings")):
            labels = [*dict.fromkeys(item.label for item in self.untold if item.failed == failed)]
            parts += [f"{start}: {joined(labels, 6 if failed else 3)}."] * bool(labels)
        return (
            " ".join([*parts, "They are told in full on the pages that follow."]) if parts else ""
        )


def on_one_page(brief: Brief, title: str, notice: str) -> Brief:
    """The fullest form of the summary that fits beneath this title and notice."""
    room = _LINES - 1.5 * _lines([title], _WIDTH / 1.75) - _lines([notice], _WIDTH - 4)
    for form in _shorter(brief):
        if _length(form) <= room:
            break
    return form


def _shorter(brief: Brief) -> Iterator[Brief]:
    """Ever shorter forms. A failed check is the last thing to lose its sentence."""
    failures = sum(item.failed for item in brief.findings)
    for policies, assumptions, told in (
        (_MOST_POLICIES, 6, len(brief.findings)),
        (8, 5, len(brief.findings)),
        *((6, 4, told) for told in range(len(brief.findings), failures + 1, -1)),
        *((5, 3, told) for told in range(failures + 1, failures - 1, -1)),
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
    spread = np.linspace(0, len(frame) - 1, most).round().astype(int).tolist()
    present = [at for at, name in enumerate(frame.index) if name.startswith("1 × status quo")]
    kept = sorted([*dict.fromkeys(present[:1] + spread)][:most])
    caption = f"{policies.caption} {len(frame) - most} more are under Projections."
    return replace(policies, frame=frame.iloc[kept], caption=caption)


def _length(brief: Brief) -> float:
    status = _lines([*brief.status, brief.source], _STATUS_WIDTH if brief.kobe else _WIDTH)
    if brief.figures:
        status += 1.5 + 2.1 * len(brief.figures.frame)
    advice = _lines(brief.advice, _ADVICE_WIDTH if brief.policies else _WIDTH)
    if brief.policies:
        rows = _lines([*brief.policies.frame.index], _POLICY_WIDTH / 0.9, gap=0.05)
        advice = max(advice, 2.2 + rows + _lines([brief.policies.caption], 30))
    items = [f"Warning: {item.text}" for item in brief.findings]
    return (
        _lines([f"{brief.verdict} {brief.reason}"], _WIDTH - 5)
        + max(status, _KOBE_LINES * bool(brief.kobe))
        + advice
        + _lines([*items, brief.others, *brief.assumptions], _WIDTH - 2, gap=0.15)
    )


def _lines(paragraphs: Sequence[str], ems: float, gap: float = 0.35) -> float:
    """The lines that paragraphs take in Arial, with a ``gap`` after each."""
    total = 0.0
    for text in filter(None, paragraphs):
        length = sum(
            0.74 if c.isupper() else 0.28 if c in " .,:il" else 0.52 * width(c) for c in text
        )
        total += math.ceil(length / ems) + gap
    return total
