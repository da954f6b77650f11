"""Names as people type them: tidying, loose comparison, and the usual words for a year."""

import re
import unicodedata
from collections.abc import Iterable

YEAR = ("year", "yr", "years", "yy", "yyyy", "yearc", "año", "année", "anno", "jahr", "年", "年份")

# A spreadsheet runs a cell that begins like this, unless an apostrophe comes first.
FORMULA_START = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_BRACKETED = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


def tidy(text: str) -> str:
    """A name without stray spacing, invisible marks or the apostrophe that guards a formula."""
    if text.startswith("'") and FORMULA_START.match(text):
        text = text[1:]
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(name: str) -> str:
    """What is left of a name without case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(filter(str.isalnum, letters)) or name


def words(name: str) -> list[str]:
    return [fold(word) for word in re.findall(r"[^\W_]+", name)]


def without_unit(name: str) -> str:
    """'Catch (t)' becomes 'Catch'."""
    return _BRACKETED.sub("", name) or name


def matching(name: str, known: Iterable[str]) -> list[str]:
    """The known names that ``name`` may mean, by the strictest comparison that finds any."""
    known = list(known)
    key = fold(name)
    return (
        [item for item in known if item == name]
        or [item for item in known if fold(item) == key]
        or [item for item in known if fold(without_unit(item)) == key]
    )


def is_one_of(name: str, aliases: Iterable[str]) -> bool:
    return fold(without_unit(name)) in map(fold, aliases)


def listed(names: Iterable[object], most: int = 8) -> str:
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def spans(years: Iterable[int]) -> str:
    """'1990-1992, 1995' for those four years."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs)
