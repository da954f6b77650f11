"""The report that MULTIFAN-CL writes beside a .par file. It is read only to compare with."""

from pathlib import Path

import numpy as np

from bayes_shark.inputs.multifan.text import Numbers


class Report:
    """Blocks by their headings, which are the same in every version though their order is not."""

    def __init__(self, path: Path, periods: int, regions: int) -> None:
        self.file, self._shape = Numbers(path), (periods, regions)

    def has(self, heading: str) -> bool:
        return bool(self.file.span(heading))

    def values(self, heading: str, *shape: int) -> np.ndarray:
        return self.file.under(heading, repr(heading.rstrip("$")), *shape).values

    def by_region(self, heading: str) -> np.ndarray:
        """By recruitment period and region."""
        return self.values(heading, *self._shape)

    def by_age(self, heading: str) -> np.ndarray:
        """By recruitment period, region and age."""
        return self.values(heading, *self._shape[::-1], -1).swapaxes(0, 1)
