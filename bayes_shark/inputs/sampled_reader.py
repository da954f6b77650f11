"""The data of an age-structured model, from tables or from Stock Synthesis."""

import os
from collections.abc import Sequence

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.choices import Choices, Names
from bayes_shark.inputs.indices import ErrorSources, IndexSources, index_names
from bayes_shark.inputs.lengths import read_lengths
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import read_stock
from bayes_shark.inputs.stock_synthesis import read_stock_synthesis
from bayes_shark.inputs.table import Source


def read_sampled_stock(
    catch: Source | None = None,
    index: IndexSources | None = None,
    se: ErrorSources | None = None,
    *,
    cv: ErrorSources | None = None,
    lengths: Source | None = None,
    bins: Sequence[float] | None = None,
    indices: str | Sequence[str] | None = None,
    blank_catch: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    stock_synthesis: str | os.PathLike[str] | None = None,
    ignore: Sequence[str] | None = None,
    stock: Names = None,
    year_column: Names = None,
    catch_columns: Names = None,
    fleet_column: str | None = None,
    fleets: Names = None,
    index_columns: Names = None,
) -> SampledStock:
    """Read catch, indices and length compositions, for ``AgeStructured``.

    The arguments are those of ``read_stock``, and these.

    Parameters
    ----------
    lengths
        ``year``, ``fleet`` and optionally ``sex`` and ``sample_size``; then either a column for
        each bin, headed by its lower edge, or ``length`` and ``count`` (without ``count``, a row
        is one fish). Females and males of one year and fleet are one sample. ``sample_size`` is
        that of the whole sample; by default it is the sum of the counts.
    bins
        Lower edges to group the lengths by. By default the table's own.
    stock_synthesis, ignore
        In place of all the rest, the arguments of ``read_stock_synthesis``.
    """
    tables = {"catch": catch, "index": index, "se": se, "cv": cv, "indices": indices}
    tables |= {"blank_catch": blank_catch, "unit": unit, "decimal": decimal, "encoding": encoding}
    shared = {"stock": stock, "year_column": year_column, "index_columns": index_columns}
    tables |= shared | {
        "catch_columns": catch_columns,
        "fleet_column": fleet_column,
        "fleets": fleets,
    }
    given = {name: value for name, value in tables.items() if value is not None}
    if stock_synthesis is not None:
        others = [*given, *["lengths"] * (lengths is not None), *["bins"] * (bins is not None)]
        if others:
            raise InputError(f"a Stock Synthesis file holds all the data. Remove {listed(others)}.")
        return read_stock_synthesis(stock_synthesis, ignore=ignore or ())
    faults, measured = Faults(), None
    if catch is None:
        raise InputError("there are no data. Give catch, or a stock_synthesis data file.")
    if ignore is not None:
        faults.add("ignore is for a stock_synthesis file. Remove it, or choose with `indices`.")
    if bins is not None and lengths is None:
        faults.add("there are bins but no lengths. Give lengths, or remove bins.")
    with faults.collecting():
        plain = read_stock(**given)  # type: ignore[arg-type]
    if lengths is not None:
        with faults.collecting():
            measured = read_lengths(
                lengths,
                bins=bins,
                decimal=decimal,
                encoding=encoding,
                stock=stock,
                year_column=year_column,
            )
    faults.raise_any()
    # With all their names known, one set of options serves any choice of the indices.
    choices = Choices(indices=indices, **shared)
    unused = index_names(index, choices, decimal, encoding) if indices and index is not None else ()
    return SampledStock(plain, measured, unused=unused)
