"""The fisheries that recover tags: their regions, their years and their effort."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.names import YEAR, is_one_of, listed, spans
from bayes_shark.inputs.series import Yearly
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_columns import FISHERY, REGION
from bayes_shark.inputs.tag_rows import RowReader, refuse

_EFFORT = ("effort", "hooks", "sets", "days", "value", "catch")
_PAIR = ["fishery", "region"]


def fishery_rows(reader: RowReader, table: Table) -> pd.DataFrame:
    """``fishery, region``, and ``first_year, last_year`` where they are given."""
    spanned = {
        name: partial(table.numbers, name, optional=True, whole=True)
        for name in ("first_year", "last_year")
        if table.find(name)
    }
    rows = reader.rows(
        table,
        region=lambda: reader.region(table, *REGION, declares=True),
        fishery=lambda: reader.fishery(table, *FISHERY, "name"),
        **spanned,
    )
    reader.note_unused(table, *FISHERY, "name", *REGION, *spanned)
    refuse(rows, rows.duplicated(_PAIR), lambda row: f"{row.fishery!r} is listed twice. Keep one.")
    if len(spanned) == 2:
        backwards = rows["first_year"] > rows["last_year"]
        refuse(rows, backwards, lambda row: "first_year is after last_year. Correct one of them.")
    return rows


def effort_rows(reader: RowReader, table: Table) -> pd.DataFrame:
    """``year, effort`` with ``fishery`` or ``region`` or both, from a long or a wide table."""
    if not table.find(*FISHERY, *REGION):
        yearly = Yearly(table, reader.notes)
        parts = [
            reader.rows(
                item.table,
                effort=partial(item.table.numbers, item.column, optional=True, minimum=0),
            ).assign(year=item.years, fishery=reader.fisheries([item.name])[0])
            for item in yearly.wide(yearly.data_columns())
        ]
        return pd.concat(parts, ignore_index=True)
    column = table.column(*_EFFORT)
    if is_one_of(column, ["catch"]):
        reader.notes.append(
            f"{table.name}: catch stands in for effort, which takes abundance to be steady. "
            "The effort deviations must absorb any trend in it."
        )
    reader.note_unused(table, *YEAR, *FISHERY, *REGION, column)
    return reader.rows(
        table,
        year=table.years,
        effort=lambda: table.numbers(column, optional=True, minimum=0),
        **reader.whereabouts(table, recoveries=False),
    )


def fishery_list(
    declared: pd.DataFrame | None, others: Sequence[pd.DataFrame], regions: Sequence[str]
) -> pd.DataFrame:
    """The fisheries as declared; or else as the ``others`` name them; or else one per region.

    A name that is used in several regions is a fishery in each, with a ``label`` such as
    ``Spain NE``.
    """
    if declared is None:
        pairs = [rows[_PAIR] for rows in others if {*_PAIR} <= {*rows}]
        if not pairs and "fishery" in others[0]:
            raise InputError(
                "The region of each fishery is not given. Add a column 'region' to the "
                "recoveries, or give `fisheries`, a table of fishery and region."
            )
        pairs = pairs or [pd.DataFrame({"fishery": regions, "region": regions})]
        declared = pd.concat(pairs).drop_duplicates()
    if not 0 < len(declared) <= limits.MAX_SERIES:
        raise InputError(
            f"There are {len(declared):,} fisheries. Give from 1 to {limits.MAX_SERIES}, pooling "
            "the small ones."
        )
    names, several = declared["fishery"], declared["fishery"].duplicated(keep=False)
    labels = names.where(~several, names + " " + declared["region"])
    if (again := labels[labels.duplicated()]).size:
        raise InputError(f"Two fisheries would both be called {listed(again)}. Rename one.")
    return declared.assign(label=labels.to_numpy()).reset_index(drop=True)


def with_fisheries(rows: pd.DataFrame, fisheries: pd.DataFrame) -> pd.DataFrame:
    """The rows with each fishery's label in place of its name, and with its region."""
    named = fisheries.reset_index()
    known = pd.concat([named, named.assign(fishery=named["label"])])
    keys = [key for key in _PAIR if key in rows]

    def keyed(frame: pd.DataFrame) -> list[tuple[str, ...]]:
        return list(zip(*(map(str.casefold, frame[key]) for key in keys), strict=True))

    matches: dict[tuple[str, ...], set[int]] = {}
    for key, at in zip(keyed(known), known["index"], strict=True):
        matches.setdefault(key, set()).add(at)
    found = [matches.get(key, set()) for key in keyed(rows)]
    count = np.array([len(item) for item in found], dtype=int)
    refuse(rows, count != 1, lambda row: _mismatch(row._asdict(), known, fisheries))
    chosen = fisheries.iloc[[min(item) for item in found]]
    return rows.assign(fishery=chosen["label"].to_numpy(), region=chosen["region"].to_numpy())


def _mismatch(row: dict[str, str], known: pd.DataFrame, fisheries: pd.DataFrame) -> str:
    if "fishery" not in row:
        count = (fisheries["region"] == row["region"]).sum()
        return f"the region {row['region']!r} has {count} fisheries. Name the fishery in a column."
    homes = known.loc[known["fishery"] == row["fishery"], "region"].unique()
    if not len(homes):
        unknown = unknown_name("fishery", row["fishery"], fisheries["label"])
        return f"{unknown} Or list it, with its region, in `fisheries`."
    if "region" not in row:
        return f"{row['fishery']!r} fishes in {listed(homes)}. Say which in a column 'region'."
    return (
        f"{row['fishery']!r} fishes in {listed(homes)}, not in {row['region']!r}. Correct the row, "
        "or list the fishery in that region too."
    )


def effort_by_year(
    fisheries: pd.DataFrame, rows: pd.DataFrame | None, years: np.ndarray, notes: list[str]
) -> tuple[pd.DataFrame, list[bool]]:
    """``year, fishery, effort`` where it is above zero, and which fisheries have effort data."""
    given: dict[str, pd.DataFrame] = {}
    if rows is not None:
        unnamed = "region" not in rows and all(is_one_of(n, _EFFORT) for n in {*rows["fishery"]})
        if unnamed and len(fisheries) == 1:
            rows = rows.assign(fishery=fisheries["label"].iloc[0])
        rows = with_fisheries(rows, fisheries)
        twice = "a second effort for {0.fishery!r} in {0.year}. Keep one, or add them up."
        refuse(rows, rows.duplicated(["fishery", "year"]), twice.format)
        given = {str(name): own for name, own in rows.dropna(subset="effort").groupby("fishery")}
        if blank := sorted({*rows["fishery"]} - {*given}):
            notes.append(f"The effort of {listed(blank)} is blank, so it is taken to be unknown.")
    faults, parts = Faults(), []
    for item in fisheries.to_dict("records"):
        first, last = item.get("first_year", np.nan), item.get("last_year", np.nan)
        effort = pd.Series(1.0, index=years[~(years < first) & ~(years > last)])
        if item["label"] in given:
            with faults.collecting():
                effort = _known_effort(item, given[item["label"]], effort.index.to_numpy(), notes)
        parts.append(pd.DataFrame({"year": effort.index, "fishery": item["label"]}))
        parts[-1]["effort"] = effort.to_numpy()
    faults.raise_any()
    table = pd.concat(parts).query("effort > 0").sort_values("year", kind="stable")
    return table, [label in given for label in fisheries["label"]]


def _known_effort(
    fishery: dict[str, object], rows: pd.DataFrame, years: np.ndarray, notes: list[str]
) -> pd.Series:
    name, began = fishery["label"], rows["year"].min()
    first, last = fishery.get("first_year", np.nan), fishery.get("last_year", np.nan)
    refuse(
        rows,
        ((rows["year"] < first) | (rows["year"] > last)) & (rows["effort"] > 0),
        lambda row: f"{name!r} has effort in {row.year}, outside its first_year to last_year.",
    )
    if pd.isna(first) and (years < began).any():
        notes.append(f"{name!r} has no effort before {began}, so it is taken not to have fished.")
        years = years[years >= began]
    effort = rows.set_index("year")["effort"].reindex(years)
    if effort.isna().any():
        raise InputError(
            f"{rows['place'].iloc[-1]}: {name!r} has no effort for "
            f"{spans(years[effort.isna()])}. Give it, with 0 for a year without fishing, or give "
            "the fishery a last_year in `fisheries`."
        )
    return effort
