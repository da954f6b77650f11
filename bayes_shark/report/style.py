"""Colours and canvases that all plots share. Matplotlib is imported only when one is drawn."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY, INK = "#CC79A7", "#56B4E9", "#F0E442", "#8A8A8A", "#222222"
_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY)
_DASHES = ("-", "--", ":", "-.")
#: The most panels in one figure.
MOST_PANELS = 24

_OFFSCREEN = ContextVar("offscreen", default=False)


@contextmanager
def offscreen() -> Iterator[None]:
    """Figures made in this block bypass pyplot, so that a notebook does not show them."""
    token = _OFFSCREEN.set(True)
    try:
        yield
    finally:
        _OFFSCREEN.reset(token)


def text(value: object) -> str:
    """A user's words as a label, which Matplotlib must not read as mathematics."""
    return str(value).replace("$", r"\$")


def short(value: object, most: int = 34) -> str:
    """A name as a label, without its middle if it is long. The tables have it whole."""
    name = str(value)
    return text(name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}")


def with_unit(label: str, unit: str) -> str:
    return text(f"{label} ({unit})" if unit else label)


def series(number: int, **more: Any) -> dict[str, Any]:
    """The colour and dash of one of many lines."""
    turn, colour = divmod(number, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)], **more}


def figure(width: float, height: float) -> "Figure":
    if _OFFSCREEN.get():
        from matplotlib.figure import Figure

        return Figure(figsize=(width, height), layout="tight")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="tight")


def axes(ax: "Axes | None" = None, size: tuple[float, float] = (7.0, 4.0)) -> "Axes":
    """The caller's axes, or new ones in the house style."""
    return _styled(figure(*size).add_subplot()) if ax is None else ax


def panels(
    count: int, ax: Any = None, *, columns: int = 3, height: float = 2.7
) -> tuple["Figure", list["Axes"]]:
    """A figure and ``count`` axes: the caller's, or a new grid."""
    if ax is not None:
        given = list(np.ravel(ax))
        if len(given) < count:
            raise InputError(f"This plot has {count} panels; pass that many axes as ax=.")
        return given[0].figure, given[:count]
    columns = 2 if count == 4 else min(columns, max(count, 1))
    rows = math.ceil(max(count, 1) / columns)
    made = figure(7.0 if columns == 1 else 10.0, height * rows + 0.5)
    return made, [_styled(made.add_subplot(rows, columns, at + 1)) for at in range(count)]


def _styled(ax: "Axes") -> "Axes":
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    ax.locator_params(nbins=5)
    return ax


def year_axis(ax: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)


def amounts(axis: Any) -> None:
    """Write an axis's numbers out in full, where an offset such as 1e6 is easily missed."""
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}" if value < 1e10 else f"{value:.3g}")


def band(ax: "Axes", x: Any, table: pd.DataFrame, colour: str = BLUE, **line: Any) -> Any:
    """Draw a table's ``median`` within its ``lower`` and ``upper``, and return the line."""
    ax.fill_between(x, table["lower"], table["upper"], color=colour, alpha=0.2, linewidth=0)
    return ax.plot(x, table["median"], color=colour, **line)[0]


def reference(ax: "Axes", level: float) -> None:
    ax.axhline(level, color=INK, linestyle="--", linewidth=0.8)


def legend(
    ax: "Axes | Figure", handles: Sequence[Any], labels: Sequence[object], **place: Any
) -> None:
    """A legend of users' names, including those that begin with an underscore."""
    made = ax.legend(handles, ["-"] * len(labels), frameon=False, fontsize=8.5, **place)
    for entry, label in zip(made.get_texts(), labels, strict=True):
        entry.set_text(short(label, 50))


def side_legend(ax: "Axes", handles: Mapping[Any, Any]) -> None:
    if len(handles) <= 12:  # More would leave no room for the plot.
        legend(ax, [*handles.values()], [*handles], loc="center left", bbox_to_anchor=(1, 0.5))


def shared_legend(
    made: "Figure", drawn: Sequence["Axes"], handles: Mapping[Any, Any], *, own: bool
) -> None:
    """One legend beneath a figure that is our ``own``, or else in the caller's first axes."""
    if not own:
        legend(drawn[0], [*handles.values()], [*handles])
        return
    width, height = made.get_size_inches()
    longest = max(len(short(label, 50)) for label in handles)
    columns = max(1, min(len(handles), int(width / (0.6 + 0.07 * longest))))
    room = 0.15 + 0.2 * math.ceil(len(handles) / columns)
    made.set_size_inches(width, height + room)
    made.set_layout_engine("tight", rect=(0, room / (height + room), 1, 1))
    legend(made, [*handles.values()], [*handles], loc="lower center", ncols=columns)


def marked[Drawn](drawn: Drawn, marks: Sequence[str]) -> Drawn:
    """Write ``marks`` in the corner of a figure, or of the figure that holds some axes."""
    if marks:
        made: Any = drawn
        made.figure.text(0.995, 0.005, "; ".join(marks), ha="right", va="bottom", fontsize=8)
    return drawn
