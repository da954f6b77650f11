"""What the package needs to know of another assessment program."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from bayes_shark.errors import AssessmentWarning
from bayes_shark.models.base import Model


class Loader(Protocol):
    def __call__(self, folder: Path, *, at_estimates: bool = False) -> Model[Any]: ...


@dataclass(frozen=True, kw_only=True)
class Peer:
    """How to recognise a program's folder, and to load, convert and compare it."""

    #: The program's name, and the file by which a message tells its folder: "a .frq file".
    name: str
    needs: str
    recognises: Callable[[Path], bool]
    load: Loader
    #: A loaded model's ``[data]``. Each DataFrame is written as KEY.csv, and the rest as it is.
    data_section: Callable[[Any], dict[str, Any]]
    #: ``(quantity, theirs, ours)``, from the folder's report and our fit at their estimates.
    compared: Callable[[Path, Any], Iterable[tuple[str, float, float]]]

    def comparison(self, folder: Path) -> pd.DataFrame:
        """``quantity, theirs, ours, difference``. The difference is a share of their value."""
        model = self.load(folder, at_estimates=True)
        # The fit's warnings are about giving advice from it, which is not its use here.
        with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
            fit = model.fit(method="mode", seed=1, progress=False)
        table = pd.DataFrame(self.compared(folder, fit), columns=["quantity", "theirs", "ours"])
        gap = table["ours"] - table["theirs"]
        return table.assign(difference=(gap / table["theirs"].abs()).mask(gap == 0, 0.0))
