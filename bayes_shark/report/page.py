"""One offline HTML page from sections."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayes_shark.report.blocks import Block, Picture, Section, Table, number
from bayes_shark.report.style import offscreen

MOST_ROWS = 200
_HEADINGS = {"lower": "2.5%", "upper": "97.5%", "ess_bulk": "ESS", "r_hat": "R-hat"}


def render(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("bayes_shark.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    shown = [(item.title, [_prepare(block) for block in item.blocks]) for item in sections]
    template = environment.get_template("page.html")
    return template.render(title=title, subtitle=subtitle, sections=shown)


def _prepare(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"kind": "paragraph", "text": block}
    if isinstance(block, Picture):
        return {"kind": "picture", "caption": block.caption, **_png(block)}
    if isinstance(block, Table):
        return {"kind": "table", "caption": block.caption, **_cells(block)}
    return {"kind": type(block).__name__.lower(), "text": block.text}


def _png(picture: Picture) -> dict[str, Any]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    buffer = io.BytesIO()
    with offscreen(), warnings.catch_warnings():
        # Neither a script that the font lacks nor a crowded layout should stop a report.
        warnings.filterwarnings("ignore", "Glyph .* missing|Tight layout not applied")
        figure = picture.draw().figure
        # Laid out once here, since savefig would first draw the whole figure an extra time.
        figure.set_dpi(120)
        FigureCanvasAgg(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine("none")
        figure.canvas.print_png(buffer)
    data = base64.b64encode(buffer.getvalue()).decode()
    return {"data": data, "width": round(figure.get_figwidth() * 96)}


def _cells(table: Table) -> dict[str, Any]:
    frame = table.frame.reset_index() if any(table.frame.index.names) else table.frame
    numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
    rows = [
        [_cell(*cell, table.shaded) for cell in zip(frame.columns, row, numeric, strict=True)]
        for row in frame.head(MOST_ROWS).itertuples(index=False)
    ]
    headings = [_HEADINGS.get(name, name) for name in map(str, frame.columns)]
    header = list(zip(headings, numeric, strict=True))
    return {"header": header, "rows": rows, "more": len(frame) - len(rows)}


def _cell(column: object, value: Any, numeric: bool, shaded: bool) -> dict[str, Any]:
    cell = {"text": number(value), "style": "number" if numeric else "", "shade": 0.0}
    if column == "verdict":
        cell["style"] = "verdict " + str(value).replace(" ", "-")
    elif numeric and pd.notna(value):
        if shaded:
            cell |= {"text": f"{100 * value:.0f}", "shade": round(0.5 * value, 2)}
        elif column == "r_hat" or (column == "value" and 1 <= value < 1.1):
            cell["text"] = f"{value:.3f}"
        elif column == "value" and float(value).is_integer():
            cell["text"] = f"{value:,.0f}"
    return cell
