"""The data of an age-structured model, from tables or from Stock Synthesis."""

import os
from collections.abc import Sequence
from typing import Any

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.choices import Choices, Names
from bayes_shark.inputs.indices import ErrorSources, IndexSources, index_names
from bayes_shark.inputs.lengths import Ages, read_compositions, read_lengths
from bayes_shark.inputs.measurements import read_measurements
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import read_stock
from bayes_shark.inputs.stock_synthesis import read_stock_synthesis
from bayes_shark.inputs.table import Source, warn_of
from bayes_shark.signatures import described_as_in
from bayes_shark.validation import name_list


@described_as_in(read_stock)
def read_sampled_stock(
    catch: Source | None = None,
    index: IndexSources | None = None,
    se: ErrorSources | None = None,
    *,
    cv: ErrorSources | None = None,
    lengths: Source | None = None,
    bins: Sequence[float] | None = None,
    ages: Source | None = None,
    ageing_error: Source | None = None,
    size_at_age: Source | None = None,
    mean_sizes: Source | None = None,
    discards: Source | None = None,
    surveys: Names = None,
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
    """Read catch, indices and samples of the fish, for ``AgeStructured``.

    Parameters
    ----------
    lengths : path or DataFrame, optional
        ``year``, ``fleet`` and optionally ``sex`` and ``sample_size``; then either a column for
        each bin, headed by its lower edge, or ``length`` and ``count`` (without ``count``, a row
        is one fish). Females and males of one year and fleet are one sample. ``sample_size`` is
        that of the whole sample; by default it is the sum of the counts. Optionally also ``part``
        (all, retained or discarded), ``timing`` (0 to 1, or "year") and ``sample``, a label that
        keeps samples of one year apart.
    bins : list of float, optional
        Lower edges to group the lengths by. By default the table's own.
    ages : path or DataFrame, optional
        As ``lengths``, with ``age`` for ``length``. With ``min_length`` and ``max_length``, a
        sample is of the fish in that range alone: conditional age at length. ``ageing_error``
        names a definition in the table below; without it, ages are read exactly.
    ageing_error : path or DataFrame, optional
        ``name, age, mean, sd``: for every true age, the mean and SD of the age that is read, which
        is rounded down. An unbiased mean is the age plus 0.5.
    size_at_age : path or DataFrame, optional
        ``year, fleet, age, length, sample_size``: the mean length of the fish read as that age, or
        as ``age`` to ``last_age``. Optionally ``sex``, ``part``, ``timing`` and ``ageing_error``.
    mean_sizes : path or DataFrame, optional
        ``year, fleet, measure, value`` and ``se`` or ``cv``: the mean "weight" (kg) or "length".
        Optionally ``part``, ``timing``, and ``df`` for a Student's t error.
    discards : path or DataFrame, optional
        ``year, fleet, unit, value`` and ``se`` or ``cv``: all fish discarded, dead or alive, as a
        "share" of those caught, in "weight" (t) or in "numbers" (thousands). Optionally ``df``,
        and ``error``, which is "normal" or "lognormal".
    surveys : str or list of str, optional
        The names of any surveys that have samples but no index.
    stock_synthesis : path, optional
        A data file for `read_stock_synthesis`, in place of all the tables.
    ignore : list of str, optional
        What to leave out of that file.

    Returns
    -------
    SampledStock

    Examples
    --------
    >>> import pandas as pd
    >>> catch = pd.DataFrame({"year": range(2001, 2011), "Longline": 500.0})
    >>> index = pd.DataFrame({"year": range(2001, 2011), "CPUE": range(20, 10, -1)})
    >>> fish = pd.DataFrame({"year": 2005, "fleet": "Longline", "length": [112, 147, 153, 208]})
    >>> stock = bs.read_sampled_stock(catch, index, lengths=fish, bins=[100, 150, 200])
    >>> stock.lengths.bins.tolist()
    [100.0, 150.0, 200.0]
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
    small = {"discards": discards, "mean_sizes": mean_sizes, "size_at_age": size_at_age}
    small["ageing_error"] = ageing_error
    if stock_synthesis is not None:
        samples = {"lengths": lengths, "bins": bins, "ages": ages, "surveys": surveys, **small}
        if others := [*given, *(name for name, value in samples.items() if value is not None)]:
            raise InputError(f"a Stock Synthesis file holds all the data. Remove {listed(others)}.")
        return read_stock_synthesis(stock_synthesis, ignore=ignore or ())
    faults, notes, found = Faults(), list[str](), dict[str, Any]()
    if catch is None:
        raise InputError("there are no data. Give catch, or a stock_synthesis data file.")
    if ignore is not None:
        faults.add("ignore is for a stock_synthesis file. Remove it, or choose with `indices`.")
    if bins is not None and lengths is None:
        faults.add("there are bins but no lengths. Give lengths, or remove bins.")
    with faults.collecting():
        plain = read_stock(**given)  # type: ignore[arg-type]
    reading: dict[str, Any] = {"decimal": decimal, "encoding": encoding}
    reading |= {"stock": stock, "year_column": year_column}
    with faults.collecting():
        found["lengths"] = None if lengths is None else read_lengths(lengths, bins=bins, **reading)
    with faults.collecting():
        found["ages"] = None if ages is None else read_compositions(Ages, ages, **reading)
    measured = {}
    for kind, source in small.items():
        if source is not None:
            with faults.collecting():
                measured[kind] = read_measurements(kind, source, notes, **reading)
    faults.raise_any()
    # With all their names known, one set of options serves any choice of the indices.
    choices = Choices(indices=indices, **shared)
    unused = index_names(index, choices, decimal, encoding) if indices and index is not None else ()
    unused = (*unused, *(name_list("surveys", surveys) if surveys else ()))
    warn_of(notes)
    plain = plain._with(notes=(*plain.notes, *notes))
    return SampledStock(plain, unused=unused, measured=measured, **found)
