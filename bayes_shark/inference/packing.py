"""Tables as two long arrays and a listing.

A report has hundreds of columns, and as separate netCDF variables they took longer to write than
the model took to sample.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

#: Tables by owner (``"data"``, ``"fit"`` or an analysis) and then by name.
Tables = Mapping[str, Mapping[str, pd.DataFrame]]


def pack(tables: Tables) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The listing, which is plain JSON; and all columns end to end, as reals or as integers."""
    parts: dict[str, list[Any]] = {"reals": [np.empty(0)], "integers": [np.empty(0, np.int64)]}
    listing = []
    for owner, named in tables.items():
        for name, frame in named.items():
            columns = []
            for key in frame:
                about, values = _column(frame[key])
                array = "reals" if values.dtype.kind == "f" else "integers"
                start = sum(map(len, parts[array]))
                columns.append({"name": key, **about, "array": array, "start": start})
                parts[array].append(values.astype(parts[array][0].dtype))
            listing.append({"owner": owner, "name": name, "rows": len(frame), "columns": columns})
    return listing, {array: np.concatenate(values) for array, values in parts.items()}


def _column(series: pd.Series) -> tuple[dict[str, Any], Any]:
    if series.dtype == "Int64":
        return {"type": "Int64"}, series.to_numpy(dtype=float, na_value=np.nan)
    if series.dtype.kind in "biuf":
        values = series.to_numpy()
        return {"type": str(values.dtype)}, values
    codes, levels = pd.factorize(series.fillna("").astype(str))
    return {"type": "str", "levels": list(levels)}, codes


def unpack(listing: list[dict[str, Any]], arrays: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, pd.DataFrame]] = {}
    for table in listing:
        columns = {}
        for column in table["columns"]:
            values = arrays[column["array"]][column["start"] : column["start"] + table["rows"]]
            if "levels" in column:
                values = np.array(column["levels"], dtype=object)[values]
            columns[column["name"]] = pd.Series(values).astype(column["type"])
        tables.setdefault(table["owner"], {})[table["name"]] = pd.DataFrame(columns)
    return tables
