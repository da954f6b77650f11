"""The files of one Stock Synthesis model, found by way of its starter file."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bayes_shark.errors import InputError
from bayes_shark.inputs.stock_synthesis import control_file, data_file, estimates
from bayes_shark.inputs.stock_synthesis.control_file import Control
from bayes_shark.inputs.stock_synthesis.parameters import CannotReadOn, LineReader
from bayes_shark.inputs.stock_synthesis.rows import Reading
from bayes_shark.inputs.stock_synthesis.run_files import (
    Forecast,
    Starter,
    file_names,
    parse_forecast,
    parse_starter,
)
from bayes_shark.inputs.stock_synthesis.stock import check_structure, ignored
from bayes_shark.inputs.stock_synthesis.values import Values

_PARS = ("ss3.par", "ss.par")
_REPORTS = ("ss_summary.sso", "Report.sso")


def find(folder: Path, *names: str) -> Path | None:
    """The first of these files that exists, in any letter case: Windows ignores it."""
    for name in names:
        path = folder / name.replace("\\", "/")
        try:
            alike = (
                p for p in sorted(path.parent.iterdir()) if p.name.lower() == path.name.lower()
            )
            if found := path if path.is_file() else next(filter(Path.is_file, alike), None):
                return found
        except (OSError, ValueError):
            continue
    return None


def is_folder(path: Path) -> bool:
    """Whether this is the folder of a Stock Synthesis model."""
    return find(path, "starter.ss") is not None


@dataclass(frozen=True)
class Folder:
    path: Path
    starter: Starter
    forecast: Forecast
    control: Control
    #: The data file, and the faults and notes of the whole folder.
    reading: Reading
    #: As (3, 30, 13), if the program wrote that at the top of one of the files.
    version: tuple[int, ...] | None

    def refuse(self, feature: str, line: int) -> None:
        self.reading.faults.add(_refusal(self.control.name, line, feature))

    def take_estimates(self) -> None:
        """Put a run's estimates in the place of the starting values."""
        text = self.control.reader.values.text
        if par := find(self.path, *_PARS):
            estimates.take_par(par, self.control, self.reading.file.last_year)
        elif self._listed_f():
            self.control.deviations.values = estimates.listed_deviations(text)
        else:
            raise InputError(
                f"{self.path} has no estimates: neither {' nor '.join(_PARS)}, nor a control file "
                "written by a run. Run Stock Synthesis there first."
            )

    def results(self) -> dict[str, float]:
        """What the run reported, by its labels; ``F_sum_YEAR`` from the control file's comments."""
        found = estimates.read_results([p for name in _REPORTS if (p := find(self.path, name))])
        if found or find(self.path, *_PARS):
            return found
        return {f"F_sum_{year}": value for year, value in self._listed_f().items()}

    def _listed_f(self) -> dict[int, float]:
        return estimates.listed_f(self.control.reader.values.text, self.reading.file.fisheries)


def _refusal(name: str, line: int, feature: str) -> str:
    return f"{name}, line {line}: this model has {feature}, which is not modelled."


def read_folder(path: str | os.PathLike[str], ignore: Sequence[str] = ()) -> Folder:
    """Read the starter, data, control and forecast files. What is not modelled waits in faults."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the Stock Synthesis folder is {path!r:.60}. Give its path.")
    folder = Path(path)
    if folder.name.lower() == "starter.ss":
        folder = folder.parent

    def opened(name: str, kind: str) -> Values:
        if found := find(folder, name):
            return Values.read(found, kind)
        raise InputError(
            f"{folder} has no {kind} file {name[:100]!r}. Give the folder that holds a Stock "
            "Synthesis model's starter, data, control and forecast files."
        )

    start = opened("starter.ss", "starter")
    data_name, control_name = file_names(start)
    files = [start, opened(data_name, "data"), opened(control_name, "control")]
    files.append(opened("forecast.ss", "forecast"))
    data = data_file.parse(files[1])
    reading = Reading(data, files[1].name, ignored(ignore))
    starter, forecast = parse_starter(start, data.old), parse_forecast(files[3], data)
    reader, control = LineReader(files[2], data.old), None
    if not data.unsupported:  # Seasons and areas change the layout of the control file.
        try:
            control = control_file.parse(reader, data)
        except CannotReadOn:
            reading.faults.add(f"{files[2].name} could not be read past line {files[2].line}.")
        except InputError:
            if not reader.unsupported:
                raise
    reading.faults.found[:0] = [_refusal(files[2].name, *item) for item in reader.unsupported]
    if starter.retrospective < 0:
        reading.faults.add(
            f"{start.name} leaves out the last {-starter.retrospective} years. Set its "
            "retrospective year to 0, and use model.through(year) or fit.retrospective()."
        )
    if control is None:
        check_structure(reading)
        raise InputError(*reading.faults.found)
    marks = (re.match(r"\s*#V(3)\.(\d+)\.?(\d*)", item.text) for item in files)
    versions = [tuple(int(part or 0) for part in mark.groups()) for mark in marks if mark]
    found = Folder(folder, starter, forecast, control, reading, max(versions, default=None))
    if starter.from_par and not reading.faults.found:
        if not find(folder, *_PARS):
            raise InputError(
                f"{start.name} starts from the par file, but {folder} has none. Add ss3.par, or "
                "set that option to 0."
            )
        found.take_estimates()
    return found
