"""Compositions by length or by age: the data sets, and their reader."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.choices import Choices, Names
from bayes_shark.inputs.names import is_one_of, listed
from bayes_shark.inputs.sample_columns import (
    PART_WORDS,
    PARTS,
    SEX_WORDS,
    timing_cells,
    timings,
    words,
)
from bayes_shark.inputs.table import Source, Table, read_table, warn_of
from bayes_shark.inputs.vocabulary import STOCK_COLUMNS

#: What a sample covers. ``both`` keeps the sexes apart, and so holds the sex ratio too.
SEXES = ("pooled", "female", "male", "both")
MAX_BINS = 500
MAX_SAMPLES = 20_000
_COLUMNS = {
    "year": "int64",
    "fleet": "str",
    "sexes": "str",
    "sample_size": "float64",
    "timing": "float64",
}
#: The columns that a sample may also have, and what it means to lack them.
DETAILS: dict[str, Any] = {
    "part": "all",
    "ageing_error": "",
    "min_length": 0.0,
    "max_length": np.inf,
}


@dataclass(frozen=True, eq=False, repr=False)
class Lengths:
    """Length compositions by year and fleet. Made by ``read_lengths``."""

    #: ``year, fleet, sexes, sample_size, timing``, and any ``DETAILS`` that some sample has. A
    #: timing of NaN is the fleet's own.
    _samples: pd.DataFrame
    #: By sample, sex and bin. Only a sample of ``both`` sexes uses the second row, for males.
    counts: np.ndarray
    #: Lower edges. The first bin also holds all smaller fish, and the last all larger ones.
    bins: np.ndarray
    notes: tuple[str, ...] = ()

    word: ClassVar[str] = "length"

    def __post_init__(self) -> None:
        given = self._samples
        types = _COLUMNS | {
            name: "str" if isinstance(usual, str) else "float64"
            for name, usual in DETAILS.items()
            if name in given and given[name].ne(usual).any()
        }
        samples = given[[*types]].astype(types).reset_index(drop=True)
        counts, bins = np.array(self.counts, dtype=float), checked_bins(self.bins, self.word)
        if len(samples) > MAX_SAMPLES:
            raise InputError(
                f"there are more than {MAX_SAMPLES:,} {self.word} samples. Combine some."
            )
        counts.flags.writeable = bins.flags.writeable = False
        vars(self).update(_samples=samples, counts=counts, bins=bins)
        sound = counts.shape == (len(samples), 2, len(bins)) and np.isfinite(counts).all()
        sound = sound and (counts >= 0).all() and (counts.sum(axis=(1, 2)) > 0).all()
        known = samples["sexes"].isin(SEXES) & self.details["part"].isin(PARTS)
        if not (sound and known.all() and samples["sample_size"].gt(0).all()):
            raise InputError(f"these are not {self.word} compositions. Use `read_sampled_stock`.")

    def __len__(self) -> int:
        return len(self._samples)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Lengths)
            and self.word == other.word
            and self._samples.equals(other._samples)
            and np.array_equal(self.counts, other.counts)
            and np.array_equal(self.bins, other.bins)
        )

    def __hash__(self) -> int:
        return hash(self.counts.tobytes())

    def __repr__(self) -> str:
        what = f"{len(self)} samples of {listed(self.fleets)} in {len(self.bins)} bins"
        return f"<{type(self).__name__}: {what}>"

    @property
    def samples(self) -> pd.DataFrame:
        """A row for each sample."""
        return self._samples.copy()

    @property
    def details(self) -> pd.DataFrame:
        """``samples``, with all the columns that a sample may have."""
        lacking = {name: usual for name, usual in DETAILS.items() if name not in self._samples}
        return self._samples.assign(**lacking)

    @property
    def fleets(self) -> tuple[str, ...]:
        """The fleets and indices that were sampled."""
        return tuple(self._samples["fleet"].unique())

    @property
    def proportions(self) -> np.ndarray:
        """``counts``, scaled so that each sample adds up to 1."""
        return self.counts / self.counts.sum(axis=(1, 2), keepdims=True)

    def take(self, keep: ArrayLike) -> Self | None:
        """The samples in a mask, or None if there are none."""
        keep = np.asarray(keep, dtype=bool)
        return type(self)(self._samples[keep], self.counts[keep], self.bins) if keep.any() else None

    def timed(self, timing: Mapping[str, float]) -> Self:
        """With these fleets' times of year for the samples that have none of their own."""
        samples = self.samples
        samples["timing"] = samples["timing"].fillna(samples["fleet"].map(timing))
        return type(self)(samples, self.counts, self.bins, self.notes)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """Plain tables from which ``from_tables`` rebuilds the samples exactly."""
        return {
            f"{self.word}_samples": self.samples,
            f"{self.word}_counts": pd.DataFrame({"count": self.counts.ravel()}),
            f"{self.word}_bins": pd.DataFrame({self.word: self.bins}),
        }

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> Self:
        """The inverse of ``to_tables``."""
        bins = tables[f"{cls.word}_bins"][cls.word].to_numpy()
        counts = tables[f"{cls.word}_counts"]["count"].to_numpy().reshape(-1, 2, len(bins))
        return cls(tables[f"{cls.word}_samples"], counts, bins)

    def as_written(self) -> pd.DataFrame:
        """The wide table that ``read_sampled_stock`` reads as these samples."""
        both = (self._samples["sexes"] == "both").to_numpy()
        sample, row = np.nonzero(np.column_stack([np.ones_like(both), both]))
        rows = self._samples.iloc[sample].reset_index(drop=True).rename(columns={"sexes": "sex"})
        rows["sex"] = np.where(both[sample], np.array(["female", "male"])[row], rows["sex"])
        rows["timing"] = timing_cells(rows["timing"].to_numpy())
        rows.insert(0, "sample", sample + 1)
        counts = pd.DataFrame(self.counts[sample, row], columns=[f"{b:.12g}" for b in self.bins])
        return pd.concat([rows.replace(np.inf, np.nan), counts], axis=1)


class Ages(Lengths):
    """Age compositions, each of all fish or of those from ``min_length`` to ``max_length``."""

    word = "age"


def checked_bins(given: ArrayLike, word: str = "length") -> np.ndarray:
    try:
        bins = np.array(given, dtype=float)
    except (TypeError, ValueError):
        bins = np.empty(0)
    rising = bins.ndim == 1 and np.isfinite(bins).all() and (np.diff(bins) > 0).all()
    if not (rising and 2 <= len(bins) <= MAX_BINS and bins[0] >= 0):
        raise InputError(
            f"the {word} bins are {str(given)[:80]}. Give from 2 to {MAX_BINS} lower edges, "
            "rising, and none negative."
        )
    return bins


def read_lengths(
    source: Source,
    *,
    bins: Sequence[float] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    stock: Names = None,
    year_column: Names = None,
) -> Lengths:
    """Read length compositions, wide or long, as ``read_sampled_stock`` describes them."""
    return read_compositions(Lengths, source, bins, decimal, encoding, stock, year_column)


def read_compositions[Kind: Lengths](
    kind: type[Kind],
    source: Source,
    bins: Sequence[float] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    stock: Names = None,
    year_column: Names = None,
) -> Kind:
    """As ``read_lengths``, for either ``kind`` of composition."""
    table = read_table(source, what=f"{kind.word}s", decimal=decimal, encoding=encoding)
    notes: list[str] = []
    choices = Choices(stock=stock, year_column=year_column)
    table = choices.rows_of(table, notes)
    year = choices.year_in(table) or table.column("year")
    rows, used = _describe_rows(table, year, aged=kind is Ages)
    used |= {column for column in table.columns if is_one_of(column, STOCK_COLUMNS)}
    size = table.find("age") if kind is Ages else table.find("length", "bin", "size")
    cells, edges = size_cells(table, size, used, bins, kind.word)
    if not size:
        repeated = rows.duplicated(["sample", "sex"]).to_numpy()
        table.refuse(repeated, year, "repeats a year for this fleet and sex. Combine the rows.")
    notes += table.notes
    if extra := [name for name in table.columns if name not in used]:
        notes.append(f"{table.name}: the columns {listed(extra)} are not used.")
    found = kind(*_gather(table.name, rows, cells, edges, notes), edges, tuple(notes))
    warn_of(found.notes)
    return found


def size_cells(
    table: Table,
    size: str | None,
    used: set[str | None],
    bins: Sequence[float] | None,
    word: str = "length",
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The row, size and count of each cell, and the bins. A wide table has no ``size`` column."""
    cells = _long_cells(table, size, used) if size else _wide_cells(table, used, word)
    edges = _own_bins(cells[1], word, regular=bool(size)) if bins is None else checked_bins(bins)
    if not size:
        _check_regrouping(table.name, np.unique(cells[1]), edges)
    return cells, edges


def bin_of(size: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(edges, size + 1e-9, side="right") - 1, 0)


def looks_like_shares(counts: np.ndarray) -> np.ndarray:
    """Which rows have fractions that add up to 1 or to 100."""
    total = counts.sum(axis=1)
    whole = np.isclose(total, 1, rtol=0.01) | np.isclose(total, 100, rtol=0.01)
    return whole & (counts % 1 > 0).any(axis=1)


def _describe_rows(table: Table, year: str, *, aged: bool) -> tuple[pd.DataFrame, set[str | None]]:
    """What each row is of, and the number of the ``sample`` that it belongs to."""
    fleet = table.column("fleet", "fishery", "index")
    sex, size = table.find("sex"), table.find("sample_size", "nsamp")
    rows = pd.DataFrame({"year": table.years(year), "fleet": table.text(fleet, na_is_name=True)})
    rows["sex"] = words(table, sex, SEX_WORDS) if sex else "pooled"
    readers: dict[str, Callable[[str], np.ndarray]] = {
        "timing": lambda column: timings(table, column),
        "part": lambda column: words(table, column, PART_WORDS),
        "sample": lambda column: table.text(column, optional=True),
    }
    if aged:
        readers["ageing_error"] = readers["sample"]
        for name in ("min_length", "max_length"):
            readers[name] = lambda column: table.numbers(column, optional=True, minimum=0)
    further = {name: column for name in readers if (column := table.find(name))}
    rows = rows.assign(**{name: readers[name](column) for name, column in further.items()})
    rows = rows.fillna(DETAILS).assign(timing=rows.get("timing", np.nan))
    if "max_length" in further:
        empty = (rows["max_length"] <= rows.get("min_length", 0)).to_numpy()
        table.refuse(empty, further["max_length"], "is not above min_length. Give the upper edge.")
    keys = [rows["sex"] == "pooled", "fleet", "year", *further]
    rows["sample"] = rows.groupby(keys, sort=False, dropna=False).ngroup()
    rows["sample_size"] = table.numbers(size, positive=True) if size else np.nan
    if size:
        first = rows.groupby("sample")["sample_size"].transform("first")
        table.refuse(
            (rows["sample_size"] != first).to_numpy(),
            size,
            "differs within one sample. Give the size of the whole sample, both sexes together.",
        )
    return rows, {year, fleet, sex, size, *further.values()}


def _long_cells(table: Table, length: str, used: set[str | None]) -> tuple[np.ndarray, ...]:
    """The row, length and count of each cell."""
    count = table.find("count", "value", "frequency", "number", "n", "proportion")
    used |= {length, count}
    if not count and (
        others := [c for c in table.columns if c not in used and table.is_numeric(c)]
    ):
        raise InputError(
            f"{table.name} has no column 'count', but has {listed(others)}. Rename the counts to "
            "'count', or remove those columns if each row is one fish."
        )
    counts = table.numbers(count, minimum=0) if count else np.ones(len(table))
    return np.arange(len(table)), table.numbers(length, minimum=0), counts


def _wide_cells(table: Table, used: set[str | None], word: str) -> tuple[np.ndarray, ...]:
    names = [name for name in table.columns if name not in used]
    headings = pd.Series(names, dtype="str").str.lstrip("AaXx_" if word == "age" else "LlXx_")
    # A comma before one or two digits can only be a decimal mark.
    edges = pd.to_numeric(headings.str.replace(r",(\d\d?)$", r".\1", regex=True), errors="coerce")
    if not names or edges.isna().any():
        strays = [name for name, edge in zip(names, edges, strict=True) if np.isnan(edge)]
        raise InputError(
            f"{table.name}: {listed(strays) or 'no column'} cannot be a {word} bin. Head each bin "
            f"with its lower edge, or give the columns {word!r} and 'count'."
        )
    used |= set(names)
    faults, counts = Faults(), np.zeros((len(names), len(table)))
    for at, name in enumerate(names):
        with faults.collecting():
            counts[at] = np.nan_to_num(table.numbers(name, optional=True, minimum=0))
    faults.raise_any()
    rows = np.tile(np.arange(len(table)), len(names))
    return rows, np.repeat(edges.to_numpy(float), len(table)), counts.ravel()


def _own_bins(lengths: np.ndarray, word: str, *, regular: bool) -> np.ndarray:
    """A long table leaves out empty bins, so its bins are all steps of the narrowest."""
    edges = np.unique(lengths)
    if regular and len(edges) > 1:
        steps = (edges - edges[0]) / np.diff(edges).min()
        if steps[-1] >= MAX_BINS or not np.allclose(steps, np.round(steps)):
            raise InputError(
                f"the {word}s are not the edges of up to {MAX_BINS} even bins. Give `bins`, the "
                "lower edges to group them by."
            )
        edges = np.linspace(edges[0], edges[-1], round(steps[-1]) + 1)
    return checked_bins(edges)


def _check_regrouping(name: str, own: np.ndarray, edges: np.ndarray) -> None:
    """Bins can be joined, but nothing says how the fish of one would be split."""
    if strays := [f"{edge:g}" for edge in edges[1:] if not np.isclose(own[1:], edge).any()]:
        raise InputError(
            f"{name}: the edges {listed(strays)} of `bins` would split the table's own bins. "
            "Choose `bins` from among its column headings."
        )


def _gather(
    name: str,
    rows: pd.DataFrame,
    cells: tuple[np.ndarray, ...],
    edges: np.ndarray,
    notes: list[str],
) -> tuple[pd.DataFrame, np.ndarray]:
    """The samples that hold any fish, and their counts."""
    groups = rows.groupby("sample")
    if groups.ngroups > MAX_SAMPLES:
        raise InputError(f"{name} has more than {MAX_SAMPLES:,} samples. Combine some fleets.")
    samples = groups.first().rename(columns={"sex": "sexes"}).assign(kinds=groups["sex"].nunique())
    samples.loc[samples["kinds"] == 2, "sexes"] = "both"
    row, length, count = cells
    sample = rows["sample"].to_numpy()
    second = (rows["sex"] == "male").to_numpy() & (samples["kinds"].to_numpy()[sample] == 2)
    counts = np.zeros((len(samples), 2, len(edges)))
    np.add.at(counts, (sample[row], second[row].astype(int), bin_of(length, edges)), count)

    by_sex, total = counts.sum(axis=2), counts.sum(axis=(1, 2))
    labels = (samples["fleet"] + " in " + samples["year"].astype(str)).to_numpy()
    fractional = (counts % 1 > 0).any(axis=(1, 2))
    apart = fractional & (
        np.isclose(by_sex, 1, rtol=0.01) | np.isclose(by_sex, 100, rtol=0.01)
    ).all(axis=1)
    if apart.any():
        raise InputError(
            f"{name}: each sex of {listed(labels[apart])} adds up to a whole, which loses the sex "
            "ratio. Give counts, or proportions of both sexes together."
        )
    whole = looks_like_shares(counts.reshape(len(counts), -1))
    if (unsized := whole & samples["sample_size"].isna().to_numpy()).any():
        raise InputError(
            f"{name}: {listed(labels[unsized])} look like proportions. Add a column 'sample_size'."
        )
    if not total.any():
        raise InputError(f"{name} holds no fish. Give some, or leave the table out.")
    if not total.all():
        notes.append(f"{name}: {listed(labels[total == 0])} hold no fish, and are left out.")
    samples["sample_size"] = samples["sample_size"].fillna(pd.Series(total))
    return samples[total > 0], counts[total > 0]
