"""Fonts for names in scripts that Matplotlib's own lacks, such as Japanese and Chinese."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from bayes_shark.errors import AssessmentWarning
from bayes_shark.report.blocks import joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.font_manager import FontEntry

#: Tried before the other fonts: the usual ones of Linux, Windows and macOS.
_PREFERRED = (
    *("Noto Sans CJK", "Source Han Sans", "Yu Gothic", "Meiryo", "Microsoft YaHei"),
    *("Microsoft JhengHei", "Malgun Gothic", "Hiragino Sans", "PingFang", "Arial Unicode"),
)


def supply(figure: "Figure | SubFigure") -> list[str]:
    """Give each text the installed fonts that it needs, and return those that still lack one."""
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    lacking = []
    for item in figure.findobj(Text):
        if not (text := item.get_text()).isascii():
            own = findfont(item.get_fontproperties())
            wanted = frozenset(c for c in text if c.isprintable() and not _has(own, c))
            if wanted:
                families, left = _fallbacks(wanted)
                item.set_fontfamily([*dict.fromkeys([*item.get_fontfamily(), *families])])
                lacking += [" ".join(text.split())] * bool(left)
    return [*dict.fromkeys(lacking)]


def complaint(texts: Collection[str]) -> str:
    """What to tell a user of texts that no font can draw."""
    return (
        f"No installed font has all the characters of {joined([*map(repr, texts)], 3)}, so plots "
        "show some as boxes. Install a font that has them (for Japanese and Chinese, Noto Sans "
        "CJK), and draw the plots or the report again."
    )


def warn(texts: Collection[str]) -> None:
    """Warn of texts that no font can draw, if there are any."""
    if texts:
        warnings.warn(complaint(texts), AssessmentWarning, stacklevel=4)


@cache
def _fallbacks(wanted: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Families that hold these characters, as few as may be, and the characters that none has."""
    holding = {}
    for entry in _installed():
        if found := frozenset(c for c in wanted if _has(entry.fname, c)):
            holding[entry.name] = found
        if found == wanted:
            break
    families = []
    for name in sorted(holding, key=lambda name: -len(holding[name])):
        families += [name] * bool(wanted & holding[name])
        wanted -= holding[name]
    return tuple(families), wanted


def _installed() -> Iterator["FontEntry"]:
    """Upright fonts, and then any installed since Matplotlib last listed them, which it misses."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    def usable(entries: list["FontEntry"]) -> list["FontEntry"]:
        # A font of last resort has every character, each as a box.
        real = (e for e in entries if "lastresort" not in e.name.replace(" ", "").lower())
        upright = (entry for entry in real if entry.style == "normal")
        return sorted(
            upright, key=lambda entry: (not entry.name.startswith(_PREFERRED), entry.name)
        )

    listed = list(fontManager.ttflist)
    yield from usable(listed)
    for path in sorted({*findSystemFonts()} - {entry.fname for entry in listed}):
        with suppress(OSError, RuntimeError, NotImplementedError, ValueError):
            fontManager.addfont(path)
    yield from usable(fontManager.ttflist[len(listed) :])


def _has(path: str, character: str) -> bool:
    from matplotlib.font_manager import get_font

    try:
        return bool(get_font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # Removed since it was listed, or not one that can be drawn.
        return False
