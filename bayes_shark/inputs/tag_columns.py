"""The names that the columns of tag tables go by."""

import re

from bayes_shark.inputs.names import YEAR
from bayes_shark.inputs.table import Table

REGION = ("region", "area")
FISHERY = ("fishery", "fleet")
RELEASED = (
    *("released", "releases", "tagged", "tags released", "number released", "number tagged"),
    *("n released", "n tagged", "marked"),
)
RECOVERED = ("recovered", "recoveries", "recaptured", "recaptures", "tags recovered", "returns")
COUNT = ("count", "number", "n")
GROUP_NAME = ("group", "release group", "tag group")
TAG = ("tag", "tag id", "tag number", "tag no", "fish id", "id")
SUMS = ("total", "totals", "subtotal", "grand total", "sum")
# R writes X1991 for a column called 1991.
_YEAR_HEADER = re.compile(
    r"(?:x|y|yr|year|rec[a-z]*)?[ _.]?(1[7-9]\d\d|2[01]\d\d)(?:\.0)?", re.IGNORECASE
)


def at_release(*names: str) -> list[str]:
    forms = ("release {}", "{} released", "{} of release", "tagging {}", "{} tagged", "rel {}")
    return [form.format(name).replace(" ", "_") for name in names for form in forms]


def at_recovery(*names: str) -> list[str]:
    forms = ("recovery {}", "{} recovered", "{} of recovery", "recapture {}", "{} recaptured")
    return [form.format(name).replace(" ", "_") for name in names for form in (*forms, "rec {}")]


RELEASE_YEAR = (*at_release("year"), "tag year", *YEAR, "cohort")


def header(table: Table, *names: str) -> str:
    """The first of ``names`` that the table has; failing all, the plainest is asked for."""
    plainest = next((name for name in ("year", "region") if name in names), names[0])
    return table.find(*names) or table.column(plainest)


def year_columns(table: Table) -> dict[str, int]:
    """The columns that a year heads, as in a recovery matrix, and their years."""
    matches = ((name, _YEAR_HEADER.fullmatch(name)) for name in table.columns)
    return {name: int(match[1]) for name, match in matches if match}
