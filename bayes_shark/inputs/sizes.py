"""Samples of lengths or weights by fleet and season."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import InputError
from bayes_shark.inputs.lengths import MAX_SAMPLES, checked_bins

_COLUMNS = {"year": "int64", "season": "int64", "fleet": "str", "sample_size": "float64"}


@dataclass(frozen=True, eq=False, repr=False)
class Sizes:
    """Length or weight compositions by fleet and season. Part of a ``SpatialStock``."""

    _samples: pd.DataFrame
    #: By sample and bin.
    counts: np.ndarray
    #: Lower edges, in cm or kg.
    bins: np.ndarray

    def __post_init__(self) -> None:
        samples = self._samples[[*_COLUMNS]].astype(_COLUMNS).reset_index(drop=True)
        counts, bins = np.array(self.counts, dtype=float), checked_bins(self.bins)
        if len(samples) > MAX_SAMPLES:
            raise InputError(f"there are more than {MAX_SAMPLES:,} size samples. Combine some.")
        sound = counts.shape == (len(samples), len(bins)) and np.isfinite(counts).all()
        sound = sound and (counts >= 0).all() and (counts.sum(axis=1) > 0).all()
        if not (sound and samples["sample_size"].gt(0).all()):
            raise InputError("these are not size compositions. Use `read_spatial_stock`.")
        counts.flags.writeable = bins.flags.writeable = False
        vars(self).update(_samples=samples, counts=counts, bins=bins)

    def __len__(self) -> int:
        return len(self._samples)

    def __repr__(self) -> str:
        return f"<Sizes: {len(self)} samples in {len(self.bins)} bins>"

    @property
    def samples(self) -> pd.DataFrame:
        """``year, season, fleet, sample_size``, a row for each row of ``counts``."""
        return self._samples.copy()

    @property
    def proportions(self) -> np.ndarray:
        """The counts over each sample's total."""
        return self.counts / self.counts.sum(axis=1, keepdims=True)

    @property
    def edges(self) -> np.ndarray:
        """The lower edges, and an upper one that makes the last bin as wide as the one before."""
        return np.append(self.bins, 2 * self.bins[-1] - self.bins[-2])

    @property
    def midpoints(self) -> np.ndarray:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def take(self, rows: ArrayLike) -> "Sizes | None":
        """Some samples, by mask or position; ``None`` if that leaves none."""
        rows = np.arange(len(self))[np.asarray(rows)]
        return Sizes(self._samples.iloc[rows], self.counts[rows], self.bins) if len(rows) else None

    def to_frame(self) -> pd.DataFrame:
        """The samples, then a column for each bin, headed by its lower edge."""
        names = [np.format_float_positional(edge, trim="-") for edge in self.bins]
        return pd.concat([self.samples, pd.DataFrame(self.counts, columns=names)], axis=1)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Sizes":
        """The samples of which ``to_frame`` gave this table."""
        counts = frame.drop(columns=[*_COLUMNS])
        return cls(frame, counts.to_numpy(), counts.columns.to_numpy().astype(float))
