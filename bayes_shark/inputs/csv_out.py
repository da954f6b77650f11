"""The one writer of CSV."""

import re

import numpy as np
import pandas as pd

from bayes_shark.inputs.names import FORMULA_START
from bayes_shark.inputs.numerals import is_plain_number

# Semicolons and tabs too, since a spreadsheet in another locale divides cells at them.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n|]')


def to_csv_text(frame: pd.DataFrame) -> str:
    """A frame as CSV, with its index only if that has a name, and missing values empty.

    Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading
    apostrophe, which ``read_table`` takes off again.
    """
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [
        [_field(title), *map(_field, frame.iloc[:, place].array)]
        for place, title in enumerate(frame.columns)
    ]
    return "".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def _field(value: object) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, int | float | np.number):
        return "" if value != value else str(value)
    text = str(value)
    if FORMULA_START.match(text) and not is_plain_number(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
