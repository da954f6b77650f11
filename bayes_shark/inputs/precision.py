"""Standard errors and CVs of indices, and the guards against mistaking one scale for another."""

import re
from dataclasses import dataclass

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.inputs.names import spans, words
from bayes_shark.inputs.series import Series

_SAYS = {
    "cv": r"cvs?|c v|coefficient of variation",
    "se": r"(?:log ?)?(?:se|s e|sd|stderr|std err(?:or)?|standard error)(?: ?log)?",
}
_QUALIFIER = r"log|ln|scale|percent|pct"
# A typical log-scale SE of 2 would put each value's 95% interval at 50 times either way.
_LARGEST_TYPICAL = {"se": 2.0, "cv": 3.0}
_LARGEST = 10.0


def kind_of(header: str) -> str | None:
    """'cv' or 'se', if a header says that it is one."""
    text = " ".join(words(header))
    return next((kind for kind, says in _SAYS.items() if re.search(rf"\b(?:{says})\b", text)), None)


def stem(header: str) -> str:
    """The folded name of the index in a header such as 'Japan_se'; empty for a bare 'se'."""
    text = " ".join(words(header))
    if kind := kind_of(header):
        says = rf"\b(?:{_SAYS[kind]})\b"
        text = re.sub(rf"\b(?:{_QUALIFIER})\b", "", re.sub(rf"{says}(?!.*{says})", "", text))
    return text.replace(" ", "")


def log_se(values: np.ndarray, kind: str) -> np.ndarray:
    """The SE on the log scale, which a lognormal CV fixes exactly."""
    return np.sqrt(np.log1p(values**2)) if kind == "cv" else values


@dataclass(frozen=True)
class Errors:
    """The SEs or the CVs of one index."""

    series: Series
    kind: str

    def in_years(self, years: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
        """One for each of ``years``, or all NaN if the index has none at all."""
        series, label = self.series.one_a_year(), self.kind.upper()
        used = np.isin(series.years, years)
        table = series.table.take(used)
        values = table.numbers(series.column, optional=True, minimum=0, percent=self.kind == "cv")
        if self.kind == "cv" and re.search(r"%|percent|pct", series.column, re.IGNORECASE):
            # A spreadsheet shows 0.2 as 20%, so the header alone does not give the scale.
            values = values / 100 if (values > 1).any() else values
        by_year = dict(zip(series.years[used].tolist(), values, strict=True))
        found = np.array([by_year.get(year, np.nan) for year in years.tolist()])
        if series.observed() and (lacking := years[np.isnan(found)]).size:
            raise InputError(
                *(
                    f"{series.where(year)}: the {label} of {name!r} in {year} is missing. "
                    "Fill it in, or remove that year's index value."
                    for year in lacking
                )
            )
        if extra := series.observed() - set(years.tolist()):
            notes.append(
                f"{name!r} has no value in {spans(extra)}; its {label} there was not used."
            )
        if (found == 0).any():
            notes.append(f"The {label} of {name!r} is zero in {spans(years[found == 0])}.")
        return found


def check_scale(
    errors: Errors,
    given: np.ndarray,
    values: np.ndarray,
    years: np.ndarray,
    name: str,
    notes: list[str],
) -> None:
    """Refuse errors that are plainly percentages or in the index's units; note a likely case."""
    if not (given > 0).any():
        return
    label, typical = errors.kind.upper(), np.median(given)
    where = errors.series.where(years[np.abs(given - typical).argmin()])
    natural = "If they are in the index's own units, divide by the index and give them as `cv`."
    if len(given) > 2 and np.array_equal(given, values):
        raise InputError(
            f"{where}: the {label}s of {name!r} are the same as its values. "
            f"Give the table of {label}s, not the index again."
        )
    too_small = typical < 0.005 and 0.02 < np.median(given / values) < 1
    if typical > _LARGEST_TYPICAL[errors.kind] or too_small:
        meaning = "a CV" if errors.kind == "cv" else "an SE on the log scale"
        percent = "" if too_small else " If they are percentages, divide by 100."
        raise InputError(
            f"{where}: the {label}s of {name!r} are about {typical:.3g}, too "
            f"{'small' if too_small else 'large'} for {meaning}.{percent} {natural}"
        )
    if given.max() > _LARGEST:
        raise InputError(
            f"{errors.series.where(years[given.argmax()])}: {given.max():g} is too large for the "
            f"{label} of {name!r}. Correct it; 20% is written 0.2."
        )
    varied = len(given) >= 8 and given.min() > 0 and np.ptp(np.log([given, values]), 1).min() > 0.7
    if varied and np.corrcoef(np.log(given), np.log(values))[0, 1] > 0.95:
        notes.append(f"The {label}s of {name!r} rise and fall with the index. {natural}")
