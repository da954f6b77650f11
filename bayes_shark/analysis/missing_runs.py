"""Where in a grid the runs that failed or did not converge lie."""

import pandas as pd

TABLE = "missing_by_axis"
_MOST_NAMED = 8


def totals(levels: pd.DataFrame, values: pd.Series) -> list[float]:
    """The sum of ``values`` over the runs at each level, in the order of ``by_axis``."""
    return [values[levels[axis] == level].sum() for axis, level in _each_level(levels)]


def by_axis(levels: pd.DataFrame, missing: pd.Series) -> pd.DataFrame:
    """``axis, level, runs, missing, share_missing``, from each run's level on each axis."""
    table = pd.DataFrame(_each_level(levels), columns=["axis", "level"])
    table["runs"] = totals(levels, pd.Series(1, levels.index))
    table["missing"] = totals(levels, missing)
    return table.assign(share_missing=table["missing"] / table["runs"])


def _each_level(levels: pd.DataFrame) -> list[tuple[str, str]]:
    """The base and the named scenarios have no place in the grid, and a blank level."""
    return [(axis, level) for axis in levels for level in levels[axis].unique() if level != ""]


def words(table: pd.DataFrame) -> str:
    """After a space, the levels that lack the greatest shares of their runs; empty if none does."""
    short = table[table["missing"] > 0].sort_values("share_missing", ascending=False, kind="stable")
    if short.empty:
        return ""
    named = [
        f"{row['axis']} = {row['level']} lacks {row['missing']} of {row['runs']}"
        for row in short.head(_MOST_NAMED).to_dict("records")
    ]
    more = f"; and more, in the table {TABLE}" * (len(short) > _MOST_NAMED)
    return (
        " The grid is then unbalanced, which biases its means and its ensemble away from the "
        f"levels that lack most: {'; '.join(named)}{more}."
    )
