"""HTML for notebooks, from the blocks that reports are made of. All text is escaped.

Styles are inline, which Jupyter keeps in a notebook that is not yet trusted. They set no text
colour and only translucent backgrounds, so they suit light and dark themes alike.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from bayes_shark.report.blocks import Block, Caution, Code, Picture, Section, Table
from bayes_shark.report.page import _cells

#: The most rows shown of a table of results. Priors and checks are shown up to the report's limit.
MOST_ROWS = 40
_MOST_OPEN_OPTIONS = 600  # Characters; longer lists of options start folded.
_CELL = "padding:.2em .6em;vertical-align:top;"
_ALIGNED = {True: "text-align:right;white-space:nowrap", False: "text-align:left"}
_VERDICTS = {
    "verdict pass": "rgba(0,114,178,.18)",
    "verdict warn": "rgba(240,200,40,.35)",
    "verdict fail": "rgba(213,94,0,.45)",
}
_CAUTION = "border-left:4px solid #d55e00;background-color:rgba(213,94,0,.14);padding:.4em .7em"


def fragment(heading: str, parts: Iterable[str]) -> str:
    """A heading over pieces of HTML. The classes keep MathJax off users' dollar signs."""
    top = f"<p><strong>{escape(heading)}</strong></p>" if heading else ""
    return f'<div class="bayes-shark tex2jax_ignore mathjax_ignore">{top}{"".join(parts)}</div>'


def block(item: Block, most_rows: int = MOST_ROWS) -> str:
    """One block. Pictures are left to the plot methods, so that showing a result draws nothing."""
    if isinstance(item, Picture):
        return ""
    if isinstance(item, Table):
        return _table(item, most_rows)
    if isinstance(item, Caution):
        return f'<p style="{_CAUTION}">{escape(item.text)}</p>'
    if isinstance(item, Code):
        return f'<pre style="white-space:pre-wrap">{escape(item.text)}</pre>'
    return f"<p>{escape(item)}</p>" if item else ""


def _table(table: Table, most_rows: int) -> str:
    cells = _cells(table)
    rows, numeric = cells["rows"][:most_rows], [right for _, right in cells["header"]]
    head = "".join(
        f'<th style="{_CELL}{_ALIGNED[right]}">{escape(name)}</th>'
        for name, right in cells["header"]
    )
    body = "".join(f"<tr>{''.join(map(_cell, row, numeric))}</tr>" for row in rows)
    more = len(table.frame) - len(rows)
    caption = table.caption + f" {more:,} more rows are not shown." * bool(more)
    return (
        f'<div style="overflow-x:auto"><table style="margin-left:0;table-layout:auto">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{_note(caption)}"
    )


def _cell(cell: Mapping[str, Any], right: bool) -> str:
    style = _CELL + _ALIGNED[right]
    if cell["style"] in _VERDICTS:
        style += f";font-weight:bold;background-color:{_VERDICTS[cell['style']]}"
    elif cell["shade"]:
        style += f";background-color:rgba(0,114,178,{cell['shade']})"
    return f'<td style="{style}">{escape(cell["text"])}</td>'


def _note(text: str) -> str:
    return f'<p style="opacity:.75"><small>{escape(text.strip())}</small></p>' if text else ""


def _folded(label: str, content: str, opened: bool = False) -> str:
    return f"<details{' open' * opened}><summary>{escape(label)}</summary>{content}</details>"


def model_html(model: Any) -> str:
    """A model's data, its options, and every prior in force."""
    parts = [] if model.data is None else [block(Code(repr(model.data)))]
    options = "\n".join(f"{key} = {value!r}" for key, value in model.shown_options().items())
    parts.append(_folded("Options", block(Code(options)), len(options) <= _MOST_OPEN_OPTIONS))
    rows = [
        (key, repr(prior), "given" if {key, key.partition("[")[0]} & {*model.priors} else "default")
        for key, prior in model.priors_in_force.items()
    ]
    priors = Table(pd.DataFrame(rows, columns=["parameter", "prior", "source"]), "")
    parts.append(_folded("Priors", block(priors, len(rows)), len(rows) <= MOST_ROWS))
    return fragment(": ".join(filter(None, [type(model).__name__, model.title])), parts)


def estimates_html(
    heading: str, cautions: Sequence[str], headline: str, summary: pd.DataFrame, *more: Block
) -> str:
    """A fit or an ensemble: what must not be missed, the result in words, and the summary."""
    summary = summary.dropna(axis=1, how="all")
    if "ess_bulk" in summary:
        summary["ess_bulk"] = summary["ess_bulk"].round().astype("Int64")
    blocks: list[Block] = [*map(Caution, cautions), headline, Table(summary, ""), *more]
    return fragment(heading, map(block, blocks))


def analysis_html(
    sections: Sequence[Section], tables: Mapping[str, pd.DataFrame], cautions: Sequence[str] = ()
) -> str:
    """An analysis's part of the report, without pictures; its tables, if that leaves nothing."""
    blocks = [item for part in sections for item in part.blocks if not isinstance(item, Picture)]
    blocks = blocks or [Table(frame, name) for name, frame in tables.items()]
    parts = [*map(block, [*map(Caution, cautions), *blocks])]
    parts.append(_note(f"tables() gives: {', '.join(tables)}."))
    return fragment(sections[0].title if sections else "", parts)


def study_html(heading: str, runs: Sequence[str]) -> str:
    """A study that is yet to be run."""
    return fragment(heading, [block(Table(pd.DataFrame({"run": runs}), ""))])


class CheckTable(pd.DataFrame):
    """A DataFrame of checks, which shows its remedies in full where pandas would cut them short."""

    @property
    def _constructor(self) -> type["CheckTable"]:
        return CheckTable

    def _has_remedies(self) -> bool:
        """False once the table has been reshaped into something else, which pandas then shows."""
        names = list(self.columns)
        named = "check" in names or "check" in self.index.names
        return named and "remedy" in names and self.columns.is_unique and 0 < len(self) <= 200

    def _repr_html_(self) -> str | None:
        if not self._has_remedies() or {*self.index.names} & {*self.columns}:
            return super()._repr_html_()
        return fragment("", [block(Table(pd.DataFrame(self), ""), len(self))])

    def __repr__(self) -> str:
        if not self._has_remedies():
            return super().__repr__()
        names = self["check"] if "check" in self else self.index.get_level_values("check")
        remedies = [
            textwrap.fill(f"{name}: {remedy}", 100, subsequent_indent="    ")
            for name, remedy in zip(names, self["remedy"], strict=True)
            if isinstance(remedy, str) and remedy
        ]
        table = self.drop(columns="remedy").to_string(float_format="{:.4g}".format)
        return "\n".join([table, *["\nRemedies"] * bool(remedies), *remedies])
