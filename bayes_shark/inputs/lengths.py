"""Length compositions: the data set, and its reader."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.choices import Choices, Names
from bayes_shark.inputs.names import fold, is_one_of, listed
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
_SPELLINGS = {
    **dict.fromkeys(("pooled", "combined", "all", "both", "unsexed", "unknown", "u"), "pooled"),
    **dict.fromkeys(("female", "females", "f"), "female"),
    **dict.fromkeys(("male", "males", "m"), "male"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Lengths:
    """Length compositions by year and fleet. Made by ``read_lengths``."""

    #: ``year, fleet, sexes, sample_size, timing``; a timing of NaN is the fleet's own.
    _samples: pd.DataFrame
    #: By sample, sex and bin. Only a sample of ``both`` sexes uses the second row, for males.
    counts: np.ndarray
    #: Lower edges. The first bin also holds all smaller fish, and the last all larger ones.
    bins: np.ndarray
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        samples = self._samples[[*_COLUMNS]].astype(_COLUMNS).reset_index(drop=True)
        counts, bins = np.array(self.counts, dtype=float), checked_bins(self.bins)
        if len(samples) > MAX_SAMPLES:
            raise InputError(f"there are more than {MAX_SAMPLES:,} length samples. Combine some.")
        sound = counts.shape == (len(samples), 2, len(bins)) and np.isfinite(counts).all()
        sound = sound and (counts >= 0).all() and (counts.sum(axis=(1, 2)) > 0).all()
        if not (
            sound and samples["sexes"].isin(SEXES).all() and samples["sample_size"].gt(0).all()
        ):
            raise InputError("these are not length compositions. Use `read_lengths`.")
        counts.flags.writeable = bins.flags.writeable = False
        vars(self).update(_samples=samples, counts=counts, bins=bins)

    def __len__(self) -> int:
        return len(self._samples)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Lengths)
            and self._samples.equals(other._samples)
            and np.array_equal(self.counts, other.counts)
            and np.array_equal(self.bins, other.bins)
        )

    def __hash__(self) -> int:
        return hash(self.counts.tobytes())

    def __repr__(self) -> str:
        return f"<Lengths: {len(self)} samples of {listed(self.fleets)} in {len(self.bins)} bins>"

    @property
    def samples(self) -> pd.DataFrame:
        return self._samples.copy()

    @property
    def fleets(self) -> tuple[str, ...]:
        return tuple(self._samples["fleet"].unique())

    @property
    def proportions(self) -> np.ndarray:
        return self.counts / self.counts.sum(axis=(1, 2), keepdims=True)

    def take(self, keep: ArrayLike) -> "Lengths | None":
        """The samples in a mask, or None if there are none."""
        keep = np.asarray(keep, dtype=bool)
        return Lengths(self._samples[keep], self.counts[keep], self.bins) if keep.any() else None

    def timed(self, timing: Mapping[str, float]) -> "Lengths":
        """With these fleets' times of year for the samples that have none of their own."""
        samples = self.samples
        samples["timing"] = samples["timing"].fillna(samples["fleet"].map(timing))
        return Lengths(samples, self.counts, self.bins, self.notes)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "length_samples": self.samples,
            "length_counts": pd.DataFrame({"count": self.counts.ravel()}),
            "length_bins": pd.DataFrame({"length": self.bins}),
        }

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "Lengths":
        bins = tables["length_bins"]["length"].to_numpy()
        counts = tables["length_counts"]["count"].to_numpy().reshape(-1, 2, len(bins))
        return cls(tables["length_samples"], counts, bins)


def checked_bins(given: ArrayLike) -> np.ndarray:
    try:
        bins = np.array(given, dtype=float)
    except (TypeError, ValueError):
        bins = np.empty(0)
    rising = bins.ndim == 1 and np.isfinite(bins).all() and (np.diff(bins) > 0).all()
    if not (rising and 2 <= len(bins) <= MAX_BINS and bins[0] >= 0):
        raise InputError(
            f"the length bins are {str(given)[:80]}. Give from 2 to {MAX_BINS} lower edges, "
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
    table = read_table(source, what="lengths", decimal=decimal, encoding=encoding)
    notes: list[str] = []
    choices = Choices(stock=stock, year_column=year_column)
    table = choices.rows_of(table, notes)
    year = choices.year_in(table) or table.column("year")
    rows, used = _describe_rows(table, year)
    used |= {column for column in table.columns if is_one_of(column, STOCK_COLUMNS)}
    length = table.find("length", "bin", "size")
    cells, edges = size_cells(table, length, used, bins)
    if not length:
        repeated = rows.duplicated(["year", "fleet", "sex"]).to_numpy()
        table.refuse(repeated, year, "repeats a year for this fleet and sex. Combine the rows.")
    notes += table.notes
    if extra := [name for name in table.columns if name not in used]:
        notes.append(f"{table.name}: the columns {listed(extra)} are not used.")
    lengths = _gather(table.name, rows, cells, edges, notes)
    warn_of(lengths.notes)
    return lengths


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


def _describe_rows(table: Table, year: str) -> tuple[pd.DataFrame, set[str | None]]:
    fleet = table.column("fleet", "fishery", "index")
    sex, size = table.find("sex"), table.find("sample_size", "nsamp")
    rows = pd.DataFrame({"year": table.years(year), "fleet": table.text(fleet, na_is_name=True)})
    rows["sex"] = [_SPELLINGS.get(fold(item), "") for item in table.text(sex)] if sex else "pooled"
    if sex:
        table.refuse(
            rows["sex"].eq("").to_numpy(), sex, "is not female, male or pooled. Use those."
        )
    rows["sample_size"] = table.numbers(size, positive=True) if size else np.nan
    rows["pooled"] = rows["sex"] == "pooled"
    if size:
        first = rows.groupby(["year", "fleet", "pooled"])["sample_size"].transform("first")
        table.refuse(
            (rows["sample_size"] != first).to_numpy(),
            size,
            "differs within one sample. Give the size of the whole sample, both sexes together.",
        )
    return rows, {year, fleet, sex, size}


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
    headings = pd.Series(names, dtype="str").str.lstrip("LlXx_")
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
) -> Lengths:
    groups = rows.groupby(["fleet", "year", "pooled"], sort=False)
    if groups.ngroups > MAX_SAMPLES:
        raise InputError(f"{name} has more than {MAX_SAMPLES:,} samples. Combine some fleets.")
    samples = groups.agg(
        sexes=("sex", "first"), kinds=("sex", "nunique"), sample_size=("sample_size", "first")
    )
    samples = samples.reset_index().assign(timing=np.nan)
    samples.loc[samples["kinds"] == 2, "sexes"] = "both"
    row, length, count = cells
    sample = groups.ngroup().to_numpy()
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
        raise InputError(f"{name} holds no fish. Give some lengths, or leave the table out.")
    if not total.all():
        notes.append(f"{name}: {listed(labels[total == 0])} hold no fish, and are left out.")
    samples["sample_size"] = samples["sample_size"].fillna(pd.Series(total))
    return Lengths(samples[total > 0], counts[total > 0], edges, tuple(notes))
