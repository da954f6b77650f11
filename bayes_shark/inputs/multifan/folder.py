"""Finding the files of a run in its folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from bayes_shark.errors import InputError
from bayes_shark.inputs.names import listed

#: The program writes its starting values to this file, before any flag is set.
_UNFITTED = "00.par"


@dataclass(frozen=True)
class Folder:
    """A folder's files, whatever the case of their names."""

    path: Path

    def ending(self, end: str) -> list[Path]:
        try:
            files = sorted(self.path.iterdir())
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be read as a folder ({error.strerror}). Give the folder "
                "that holds the .frq file."
            ) from None
        # macOS leaves ._NAME beside each file that it copies.
        shown = (path for path in files if not path.name.startswith(".") and path.is_file())
        return [path for path in shown if path.name.casefold().endswith(end)]

    def named(self, name: str) -> Path | None:
        name = name.casefold()
        return next((path for path in self.ending(name) if path.name.casefold() == name), None)

    def only(self, end: str, why: str) -> Path:
        """The one file of a kind; of several, that with the .frq file's name."""
        found = self.ending(end)
        if not found:
            raise InputError(f"{self.path} has no {end} file, which holds {why}. Copy it there.")
        if len(found) > 1 and end != ".frq":
            stem = self.only(".frq", "the data").stem
            found = [path for path in found if path.stem == stem] or found
        if len(found) > 1:
            names = listed(path.name for path in found)
            raise InputError(f"{self.path} has several {end} files: {names}. Keep only the run's.")
        return found[0]

    def par(self) -> Path | None:
        """The estimates. Of numbered phases, such as 01.par to 12.par, the last."""
        found = [path for path in self.ending(".par") if path.name.casefold() != _UNFITTED]
        numbered = {path: re.fullmatch(r"(\D*)(\d+)", path.stem) for path in found}
        if len({match and match[1] for match in numbered.values()}) == 1 and len(found) > 1:
            phases = {int(match[2]): path for path, match in numbered.items() if match}
            found = [phases[max(phases)]] if len(phases) == len(found) else found
        if len(found) > 1:
            names = listed(path.name for path in found)
            raise InputError(
                f"{self.path} has several .par files, and their names do not tell which is the "
                f"last: {names}. Keep only the final one."
            )
        return found[0] if found else None

    def report(self, par: Path) -> Path:
        """The report that the program wrote with a .par file."""
        if report := self.named(f"plot-{par.name}.rep") or self.named("plot.rep"):
            return report
        raise InputError(
            f"{self.path} has no plot-{par.name}.rep, the report of {par.name}, so there is "
            "nothing to compare with. Copy it there."
        )
