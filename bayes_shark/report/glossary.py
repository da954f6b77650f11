"""The words that a person reads in place of code names. They are kept in the folder ``words``."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any

#: What the tables and checks of an ensemble have before their names.
ENSEMBLE = "ensemble_"


@dataclass(frozen=True)
class Quantity:
    """How a model's variable is named in reports, plots and printed results.

    A model of your own returns these, by variable, from its ``quantities`` method.

    Parameters
    ----------
    label : str
        Its name as it would stand inside a sentence, such as ``"unfished biomass"``.
    unit : str
        Its unit, such as ``"t"`` or ``"per year"``; empty for a ratio.
    meaning : str
        One sentence on what it is.

    Examples
    --------
    >>> bs.Quantity("unfished biomass", "t", "The biomass before fishing began.").unit
    't'
    """

    label: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class TableWords:
    """A table's entry in ``words/tables.toml``."""

    title: str
    about: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    units: bool = True


@cache
def words(name: str) -> dict[str, Any]:
    """The content of one of the files in ``words``."""
    return tomllib.loads((files(__package__) / "words" / f"{name}.toml").read_text("utf-8"))


def table_words(name: str) -> TableWords:
    """The title and description of a table. One that has none goes by its name."""
    entry = words("tables")["tables"].get(name.removeprefix(ENSEMBLE))
    if entry is None:
        return TableWords(name)
    found = TableWords(**entry)
    return replace(found, title=f"Ensemble, {found.title}") if name.startswith(ENSEMBLE) else found


def split(key: str) -> tuple[str, str]:
    """``("q", "JPN_LATE")`` for ``"q[JPN_LATE]"``."""
    name, bracket, element = key.partition("[")
    return (name, element[:-1]) if bracket and key.endswith("]") else (key, "")


def capital(text: str) -> str:
    """The text with a capital first letter. A Greek symbol is left as it is."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


@dataclass(frozen=True)
class Glossary:
    """One model's quantities in words. A key is a variable or an element, such as ``q[A]``.

    A key that has no entry, as a user's own variable may not, is shown as it is.
    """

    entries: Mapping[str, Quantity] = field(default_factory=dict)

    @classmethod
    def of(cls, model: object, kinds: Iterable[str]) -> "Glossary":
        """The entries of ``words/quantities.toml`` for some kinds of model, in a model's units."""
        wanted, entries = set(kinds), {}
        for heading, section in words("quantities").items():
            if wanted & set(heading.split()):
                for name, (label, unit, meaning) in section.items():
                    entries[name] = Quantity(label, unit.format(model=model), meaning)
        if "biomass" in entries and re.search("fish|shark|number", entries["biomass"].unit, re.I):
            entries["biomass"] = replace(entries["biomass"], label="abundance")
        return cls(entries)

    def __contains__(self, key: str) -> bool:
        return split(key)[0] in self.entries

    def __getitem__(self, key: str) -> Quantity:
        return self.entries.get(split(key)[0], Quantity(key))

    def phrase(self, key: str) -> str:
        """For a sentence: ``catchability (JPN_LATE)``."""
        element = split(key)[1] if key in self else ""
        return f"{self[key].label} ({element})" if element else self[key].label

    def label(self, key: str, *, unit: bool = True, year: int | None = None) -> str:
        """For a row or an axis: ``Estimated index error: JPN_LATE (log-scale SD)``."""
        if key not in self:
            return key
        entry, element = self[key], split(key)[1]
        text = capital(entry.label) + f": {element}" * bool(element) + f" in {year}" * bool(year)
        return f"{text} ({entry.unit})" if unit and entry.unit else text

    def heading(self, column: str, table: str = "") -> tuple[str, str]:
        """The heading and the meaning of a column of the named table."""
        own, usual = table_words(table), words("tables")["columns"]
        if column in own.columns:
            heading, meaning = own.columns[column], ""
        elif column in usual:
            heading, meaning = usual[column]
        else:
            return self.label(column, unit=own.units), self[column].meaning
        unit = self["catch"].unit
        return heading.replace(" ({catch})", f" ({unit})" * bool(unit)), meaning
