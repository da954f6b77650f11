"""The errors and warnings that users meet."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

MOST_FAULTS_SHOWN = 25


class InputError(ValueError):
    """Bad input. Each of ``faults`` names the file, the place, the value and the remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        lines = [f"{len(self.faults)} faults:"]
        lines += [f"- {fault}" for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_FAULTS_SHOWN} more.")
        return "\n".join(lines)


class SamplingError(RuntimeError):
    """The model could not be sampled or optimised at all."""


class AssessmentWarning(UserWarning):
    """Something that whoever uses the result must know."""


class Faults:
    """Collects faults, so that all of them are reported at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, fault: str) -> None:
        self.found.append(fault)

    @contextmanager
    def collecting(self, prefix: str = "") -> Iterator[None]:
        """Record the faults of an ``InputError`` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.found += [prefix + fault for fault in error.faults]

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def unknown_name(kind: str, name: object, known: Iterable[object]) -> str:
    """The message for a misspelt name, with the nearest known one."""
    names = [str(item) for item in known]
    folded = {item.casefold(): item for item in names}
    nearest = get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.55)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    choices = f" Choose from: {shown}." if names else " There is none to choose from; remove it."
    return f"unknown {kind} {name!r}.{hint}{choices}"
