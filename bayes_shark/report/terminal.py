"""Plain text for the terminal, from the blocks that reports are made of."""

from collections.abc import Iterable

from bayes_shark.report.blocks import Block, Picture, Table, clipped, width
from bayes_shark.report.cells import Cell, cells
from bayes_shark.report.glossary import Glossary

MOST_ROWS = 40
_WIDEST_LABEL = 64


def text(blocks: Iterable[Block], glossary: Glossary, gap: str = "\n") -> str:
    """The blocks, with ``gap`` between them. Pictures are left out."""
    return gap.join(filter(None, (_block(item, glossary) for item in blocks)))


def _block(item: Block, glossary: Glossary) -> str:
    if isinstance(item, Table):
        return table(item, glossary)
    if isinstance(item, Picture):
        return ""
    return item if isinstance(item, str) else item.text


def table(item: Table, glossary: Glossary, most_rows: int = MOST_ROWS) -> str:
    """A table in aligned columns, with the first column's code names at the right."""
    laid = cells(item, glossary, most_rows)
    rows = [laid.header, *laid.rows]
    if any(row[0].code for row in laid.rows):
        codes = ["Name", *(row[0].code or row[0].text for row in laid.rows)]
        rows = [
            [Cell(clipped(label.text, _WIDEST_LABEL)), *rest, Cell(code)]
            for (label, *rest), code in zip(rows, codes, strict=True)
        ]
    widths = [max(width(cell.text) for cell in column) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(_padded, row, widths)).rstrip() for row in rows]
    more = f"... and {laid.more:,} more rows." * bool(laid.more)
    return "\n".join(filter(None, [item.caption, *lines, more]))


def _padded(cell: Cell, columns: int) -> str:
    room = " " * (columns - width(cell.text))
    return room + cell.text if cell.style == "number" else cell.text + room
