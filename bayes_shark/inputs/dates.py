"""Dates as people write them."""

import re
from datetime import date, timedelta

import numpy as np

from bayes_shark.inputs.names import fold

# English, Spanish, Portuguese and French.
_MONTHS = (
    "january enero janeiro janvier",
    "february febrero fevereiro fevrier",
    "march marzo marco mars",
    "april abril avril",
    "may mayo maio mai",
    "june junio junho juin",
    "july julio julho juillet",
    "august agosto aout",
    "september septiembre setembro septembre",
    "october octubre outubro octobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre",
)
_TIME = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日]"
    r"|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b",
    re.IGNORECASE,
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)

type Pair = tuple[date | None, date | None]


def read_date(text: str) -> Pair:
    """The date if the day is written first, and if the month is; None where there is none.

    The two agree for a spelling that leaves no doubt, such as 2001-02-03 or 3 Feb 2001.
    """
    if len(text) > 60:
        return None, None
    text = _FILLER.sub(" ", _TIME.sub("", text)).strip()
    if re.fullmatch(r"[1-6][0-9]{4}(?:\.[0-9]+)?", text):
        serial = _SPREADSHEET_EPOCH + timedelta(days=int(text[:5]))
        return serial, serial
    if re.fullmatch(r"[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(parts) != 3:
        return None, None
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        only = _date(first, second, third)
    elif not first.isdecimal():
        only = _date(third, first, second)
    elif not second.isdecimal():
        only = _date(third, second, first)
    else:
        return _date(third, second, first), _date(third, first, second)
    return only, only


def has_short_year(text: str) -> bool:
    return re.search(r"[0-9]{4}", _TIME.sub("", text)) is None


def read_month(text: str) -> int | None:
    """A month's number, from its number or its name."""
    first = _date("2000", text.removesuffix(".0"), "1")
    return first.month if first else None


def share_of_year(days: np.ndarray) -> np.ndarray:
    """The share of its year that has gone as each day begins."""
    year = days.astype("datetime64[Y]")
    start, end = (first.astype("datetime64[D]") for first in (year, year + np.timedelta64(1, "Y")))
    return np.asarray((days - start) / (end - start))


def _date(year: str, month: str, day: str) -> date | None:
    try:
        return date(_year(year), _month(month), int(day))
    except (ValueError, OverflowError):
        return None


def _year(text: str) -> int:
    if len(text) == 2:
        # Records are of the past: take the latest such year that has begun.
        now = date.today().year
        return now - (now - int(text)) % 100
    if len(text) != 4 or not 1700 <= int(text) <= 2200:
        raise ValueError(text)
    return int(text)


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    start = fold(text)
    (month,) = (
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(start) >= 3 and any(name.startswith(start) for name in names.split())
    )
    return month
