"""HTML for notebooks, from the blocks that reports are made of. All text is escaped.

Styles are inline, which Jupyter keeps in a notebook that is not yet trusted. They set no text
colour and only translucent backgrounds, so they suit light and dark themes alike.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import pandas as pd

from bayes_shark.report import terminal
from bayes_shark.report.blocks import Block, Caution, Code, Picture, Table
from bayes_shark.report.cells import Cell, cells
from bayes_shark.report.findings import check_label, findings
from bayes_shark.report.glossary import Glossary

#: The most rows shown of a table of results. Priors and checks are shown whole.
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


def html(heading: str, blocks: Iterable[Block], glossary: Glossary) -> str:
    """A heading over some blocks. Pictures are left out, so that showing a result draws nothing."""
    return _fragment(heading, (_block(item, glossary) for item in blocks))


def model_html(
    heading: str,
    about: Sequence[Block],
    options: Mapping[str, object],
    priors: pd.DataFrame,
    glossary: Glossary,
) -> str:
    """A model: what is to be said ``about`` it and its data, its options, and its priors."""
    listed = "\n".join(f"{key} = {value!r}" for key, value in options.items())
    table = _table(Table(priors, ""), glossary, len(priors))
    parts = [
        *(_block(item, glossary) for item in about),
        _folded("Options", _block(Code(listed), glossary), len(listed) <= _MOST_OPEN_OPTIONS),
        _folded("Priors", table, len(priors) <= MOST_ROWS),
    ]
    return _fragment(heading, parts)


def _fragment(heading: str, parts: Iterable[str]) -> str:
    """The classes keep MathJax off users' dollar signs."""
    top = f"<p><strong>{escape(heading)}</strong></p>" if heading else ""
    return f'<div class="bayes-shark tex2jax_ignore mathjax_ignore">{top}{"".join(parts)}</div>'


def _block(item: Block, glossary: Glossary) -> str:
    if isinstance(item, Picture):
        return ""
    if isinstance(item, Table):
        return _table(item, glossary, MOST_ROWS)
    if isinstance(item, Caution):
        return f'<p style="{_CAUTION}">{escape(item.text)}</p>'
    if isinstance(item, Code):
        return f'<pre style="white-space:pre-wrap">{escape(item.text)}</pre>'
    return f"<p>{escape(item)}</p>" if item else ""


def _table(table: Table, glossary: Glossary, most_rows: int) -> str:
    laid = cells(table, glossary, most_rows)
    head = "".join(_cell(cell, "th") for cell in laid.header)
    body = "".join(f"<tr>{''.join(_cell(cell, 'td') for cell in row)}</tr>" for row in laid.rows)
    caption = (table.caption + f" {laid.more:,} more rows are not shown." * bool(laid.more)).strip()
    return (
        f'<div style="overflow-x:auto"><table style="margin-left:0;table-layout:auto">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    ) + f'<p style="opacity:.75"><small>{escape(caption)}</small></p>' * bool(caption)


def _cell(cell: Cell, tag: str) -> str:
    style = _CELL + _ALIGNED[cell.style == "number"]
    if cell.style in _VERDICTS:
        style += f";font-weight:bold;background-color:{_VERDICTS[cell.style]}"
    elif cell.shade:
        style += f";background-color:rgba(0,114,178,{cell.shade})"
    title = f' title="{escape(cell.meaning)}"' * bool(cell.meaning)
    code = f' <code style="opacity:.7">{escape(cell.code)}</code>' * bool(cell.code)
    return f'<{tag} style="{style}"{title}>{escape(cell.text)}{code}</{tag}>'


def _folded(label: str, content: str, opened: bool) -> str:
    return f"<details{' open' * opened}><summary>{escape(label)}</summary>{content}</details>"


class CheckTable(pd.DataFrame):
    """A DataFrame of checks, which shows them in words and with their remedies in full."""

    _metadata = ["_glossary"]  # noqa: RUF012 - pandas copies these to each frame made from this.
    _glossary = Glossary()

    @property
    def _constructor(self) -> type["CheckTable"]:
        return CheckTable

    def _whole(self) -> pd.DataFrame | None:
        """With ``check`` as a column; ``None`` once it is something else, which pandas shows."""
        if not self.columns.is_unique or {*self.index.names} & {*self.columns}:
            return None
        table = pd.DataFrame(self).reset_index(drop=not any(self.index.names))
        needed = ("check", "verdict", "remedy")
        if not 0 < len(self) <= 200 or not {*needed, "value"} <= {*table.columns}:
            return None
        return table if all(isinstance(x, str) for name in needed for x in table[name]) else None

    def _failures(self, table: pd.DataFrame) -> list[str]:
        return [item.text for item in findings(table, self._glossary) if item.failed]

    def _repr_html_(self) -> str | None:
        if (table := self._whole()) is None:
            return super()._repr_html_()
        failures = [_block(Caution(text), self._glossary) for text in self._failures(table)]
        return _fragment("", [*failures, _table(Table(table, ""), self._glossary, len(table))])

    def __repr__(self) -> str:
        if (table := self._whole()) is None:
            return super().__repr__()
        remedies = [
            f"{check_label(name, self._glossary)}: {remedy}"
            for name, remedy in zip(table["check"], table["remedy"], strict=True)
            if remedy
        ]
        parts = [
            terminal.table(Table(table.drop(columns="remedy"), ""), self._glossary, len(table))
        ]
        for heading, texts in {"Failed": self._failures(table), "Remedies": remedies}.items():
            parts += [f"\n{heading}"] * bool(texts)
            parts += [textwrap.fill(text, 100, subsequent_indent="    ") for text in texts]
        return "\n".join(parts)
