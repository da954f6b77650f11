"""The errors and warnings that users meet."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

MOST_FAULTS_SHOWN = 25


class InputError(ValueError):
    """Bad input: a file, an option, a prior or a setting that cannot be used.

    Parameters
    ----------
    *faults : str
        Every fault found, kept as ``faults``. Each names the file, place, value and remedy.
    """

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
    """Something that whoever uses the result must know, such as a fit that has not converged."""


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
    """The message for an unknown name, with the known one of which it is a misspelling."""
    names = [str(item) for item in known]
    slips = {item: count for item in names if (count := _slips(str(name), item)) is not None}
    hint = f" Did you mean {min(slips, key=slips.__getitem__)!r}?" if slips else ""
    shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    choices = f" Choose from: {shown}." if names else " There is none to choose from; remove it."
    return f"unknown {kind} {name!r}.{hint}{choices}"


def _slips(name: str, other: str) -> int | None:
    """The slips of typing between two spellings of one name; None if they name different things.

    Words that both have are no evidence, or release_year would pass for release_region.
    """
    ours, theirs = (
        re.findall(r"\d+|[^\W\d_]+", re.sub(r"\(.*\)|(?<=[a-z])(?=[A-Z])", " ", text).casefold())
        for text in (name[:200], other[:200])
    )
    if "".join(ours) == "".join(theirs) or sorted(ours) == sorted(theirs):
        return 0 if ours else None
    if [*filter(str.isdigit, ours)] != [*filter(str.isdigit, theirs)]:
        return None
    if len(ours) != len(theirs):
        ours, theirs = ["".join(ours)], ["".join(theirs)]
        return 1 if min(len(ours[0]), len(theirs[0])) > 5 and _edits(*ours, *theirs) == 1 else None
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a != b]
    return sum(_edits(*pair) for pair in pairs) if all(_alike(*pair) for pair in pairs) else None


def _alike(word: str, other: str) -> bool:
    short, long = sorted((word, other), key=len)
    edits = _edits(short, long)
    if edits == 1 and sorted(short) == sorted(long):
        return True
    if short[0] != long[0]:  # Bmsy and Fmsy, male and female.
        return edits == 1 and len(short) > 5
    if len(short) > 2 and long.startswith(short):
        return True
    if len(short) < 4:  # One other letter makes another code, as in NE and NW.
        return edits == 1 and len(short) < len(long) and (len(short) > 1 or long == 2 * short)
    return edits <= (1 if len(long) < 8 else 2)


def _edits(word: str, other: str) -> int:
    """How many letters must be added, dropped, changed or swapped with the next."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(word, 1):
        row = [i]
        for j, theirs in enumerate(other, 1):
            best = min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (letter != theirs))
            swapped = i > 1 and j > 1 and (letter, word[i - 2]) == (other[j - 2], theirs)
            row.append(min(best, rows[-2][j - 2] + 1) if swapped else best)
        rows.append(row)
    return rows[-1][-1]
