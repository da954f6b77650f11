"""One species out of a tagging programme's tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.names import fold, listed
from bayes_shark.inputs.table import Table

SPECIES = (
    *("release species", "species", "species code", "species name", "species id", "sp", "spp"),
    *("sp code", "scientific name", "common name", "taxon", "especie", "espece"),
)
_OF_TAGS = ("releases", "recoveries", "totals", "fish")


def of_species(
    tables: Mapping[str, Table], wanted: Sequence[str], notes: list[str]
) -> dict[str, Table]:
    """The tables' rows for the ``wanted`` species. With none wanted, a mixture is noted."""
    named = {
        key: table.text(column, optional=True)
        for key, table in tables.items()
        if (column := table.find(*SPECIES))
    }
    if not wanted:
        mixed = (key for key in _OF_TAGS if key in named and len(_distinct(named[key])) > 1)
        if key := next(mixed, None):
            notes.append(
                f"{tables[key].name} holds several species ({listed(_distinct(named[key]))}), "
                "which were pooled as one. Set `species` to choose one, or to a list to pool those."
            )
        return dict(tables)
    _check_choice(tables, named, wanted)
    chosen, keys = dict(tables), {fold(name) for name in wanted}
    for key, names in named.items():
        codes, distinct = pd.factorize(names)
        chosen[key] = tables[key].take(np.array([fold(name) in keys for name in distinct])[codes])
        if blank := np.count_nonzero(names == ""):
            notes.append(f"{tables[key].name}: {blank:,} rows with no species were left out.")
    return chosen


def _distinct(names: np.ndarray) -> list[str]:
    return list({fold(name): name for name in pd.unique(names) if name}.values())


def _check_choice(
    tables: Mapping[str, Table], named: Mapping[str, np.ndarray], wanted: Sequence[str]
) -> None:
    if not named:
        raise InputError("`species` is set, but no table has a column 'species'. Add or rename it.")
    faults, keys = Faults(), {fold(name) for name in wanted}
    known = _distinct(np.concatenate(list(named.values())))
    for name in wanted:
        if fold(name) not in map(fold, known):
            faults.add(unknown_name("species", name, known))
    faults.raise_any()
    others = [name for name in known if fold(name) not in keys]
    for key, table in tables.items():
        if key in named and keys.isdisjoint(map(fold, own := _distinct(named[key]))):
            faults.add(
                f"{table.name} has no row for {listed(wanted)}, only for {listed(own)}. If it "
                "names the species otherwise, list both names in `species`."
            )
        elif key not in named and key in _OF_TAGS and others:
            faults.add(
                f"{table.name} has no column 'species', so its rows cannot be told from those of "
                f"{listed(others)}. Add the column."
            )
    faults.raise_any()
