"""Colours and canvases that all plots share. Matplotlib is imported only when one is drawn."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import InputError
from bayes_shark.report import fonts
from bayes_shark.report.blocks import clipped, width

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.container import Container
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

#: The ``ax`` of a plot with several panels: an axes for each, or ``None`` for a new figure.
type Panels = Axes | Sequence[Axes] | np.ndarray | None
#: What a legend can show.
type Handle = Artist | Container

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
    return text(clipped(str(value), most))


def wrapped(value: object, most: int = 34, lines: int = 2) -> str:
    """A name or a label on a few lines, each at most ``most`` columns wide."""
    name = clipped(str(value), lines * most - 6)
    letters = max(most * len(name) // max(width(name), 1), 1)
    parts = textwrap.wrap(name, letters)
    if len(parts) > lines:  # It has no spaces where they are wanted.
        parts = [name[at : at + letters] for at in range(0, len(name), letters)]
    return text("\n".join(parts))


def series(number: int, **more: Any) -> dict[str, Any]:
    """The colour and dash of one of many lines."""
    turn, colour = divmod(number, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)], **more}


def figure(*inches: float) -> "Figure":
    """An empty figure of this width and height."""
    across, down = inches
    if _OFFSCREEN.get():
        from matplotlib.figure import Figure

        return Figure(figsize=(across, down), layout="tight")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(across, down), layout="tight")


def axes(ax: "Axes | None" = None, size: tuple[float, float] = (7.0, 4.0)) -> "Axes":
    """The caller's axes, or new ones in the house style."""
    return _styled(figure(*size).add_subplot()) if ax is None else ax


def panels(
    count: int, ax: Panels = None, *, columns: int = 3, height: float = 2.7
) -> tuple["Figure", list["Axes"]]:
    """A figure and ``count`` axes: the caller's, or a new grid."""
    if ax is not None:
        given = list(np.ravel(np.asarray(ax, dtype=object)))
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
    """Put the ticks of the x axis at round, whole numbers."""
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)


def amounts(axis: "Axis") -> None:
    """Write an axis's numbers out in full, where an offset such as 1e6 is easily missed."""
    axis.set_major_formatter(_amount)


def _amount(value: float, _: object) -> str:
    if 1e-9 <= abs(value) < 1e-4:
        return f"{value:.12f}".rstrip("0")
    return f"{value:z,.10g}" if abs(value) < 1e10 else f"{value:.3g}"


def band(
    ax: "Axes", x: ArrayLike, table: pd.DataFrame, colour: str = BLUE, **line: Any
) -> "Line2D":
    """Draw a table's ``median`` within its ``lower`` and ``upper``, and return the line."""
    ax.fill_between(x, table["lower"], table["upper"], color=colour, alpha=0.2, linewidth=0)
    return ax.plot(x, table["median"], color=colour, **line)[0]


def reference(ax: "Axes", level: float) -> None:
    """Draw a dashed line across a panel."""
    ax.axhline(level, color=INK, linestyle="--", linewidth=0.8)


def legend(
    ax: "Axes | Figure", handles: Sequence[Handle], labels: Sequence[object], **place: Any
) -> None:
    """A legend of users' names, including those that begin with an underscore."""
    made = ax.legend(
        cast("list[Artist]", handles), ["-"] * len(labels), frameon=False, fontsize=8.5, **place
    )
    for entry, label in zip(made.get_texts(), labels, strict=True):
        entry.set_text(short(label, 50))


def side_legend[Name](ax: "Axes", handles: Mapping[Name, Handle]) -> None:
    """A legend to the right of a panel."""
    legend(ax, [*handles.values()], [*handles], loc="center left", bbox_to_anchor=(1, 0.5))


def shared_legend[Name](
    made: "Figure", drawn: Sequence["Axes"], handles: Mapping[Name, Handle], *, own: bool
) -> None:
    """One legend beneath a figure that is our ``own``, or else in the caller's first axes."""
    if not own:
        legend(drawn[0], [*handles.values()], [*handles])
        return
    across, height = made.get_size_inches()
    longest = max(width(short(label, 50)) for label in handles)
    columns = max(1, min(len(handles), int(across / (0.6 + 0.075 * longest))))
    room = 0.15 + 0.2 * math.ceil(len(handles) / columns)
    made.set_size_inches(across, height + room)
    made.set_layout_engine("tight", rect=(0, room / (height + room), 1, 1))
    legend(made, [*handles.values()], [*handles], loc="lower center", ncols=columns)


def marked[Drawn](drawn: Drawn, marks: Sequence[str] = ()) -> Drawn:
    """Finish a plot: write ``marks`` in its figure's corner, and find fonts for users' names."""
    made = cast("Axes | Figure", drawn).figure
    if marks:
        made.text(0.995, 0.005, "; ".join(marks), ha="right", va="bottom", fontsize=8)
    if not _OFFSCREEN.get():  # A report sees to the fonts itself, so as to warn only once.
        fonts.warn(fonts.supply(made))
    return drawn
