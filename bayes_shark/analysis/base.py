"""The two result types: a check, and an analysis made of tables."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar, Literal

import pandas as pd

from bayes_shark.analysis.fitted import Fitted
from bayes_shark.errors import Faults
from bayes_shark.report import display, terminal
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table
from bayes_shark.report.display import CheckTable
from bayes_shark.report.glossary import Glossary, table_words
from bayes_shark.signatures import describe_plots, inherit_arguments
from bayes_shark.validation import Settings

Verdict = Literal["pass", "fail", "warn", "info", "not computed"]


@dataclass(frozen=True)
class Check:
    """One row of ``fit.check()``. ``remedy`` says what to do, or why there is no value."""

    check: str
    value: float
    threshold: str
    verdict: Verdict
    remedy: str = ""

    @classmethod
    def judged(
        cls,
        check: str,
        value: float,
        threshold: str,
        passed: bool,
        remedy: str,
        failure: Verdict = "fail",
    ) -> "Check":
        """A pass or a failure; but never a pass for a value that is undefined."""
        if math.isnan(value):
            return cls.missing(check, threshold, "Its value is undefined for this fit.")
        verdict = "pass" if passed else failure
        return cls(check, float(value), threshold, verdict, "" if passed else remedy)

    @classmethod
    def missing(cls, check: str, threshold: str, why: str) -> "Check":
        return cls(check, math.nan, threshold, "not computed", why)


def check_table(checks: Iterable[Check], glossary: Glossary) -> pd.DataFrame:
    table = CheckTable(map(astuple, checks), columns=[item.name for item in fields(Check)])
    table._glossary = glossary
    return table


class Analysis:
    """Further work on a fit, asked for by a method of the fit or a section of a spec.

    The result is nothing but its settings and tables, so that it is saved with the fit, and its
    plots, checks and report section can be made again from the file.

    Parameters
    ----------
    fit : Fit
        The fit that was analysed.
    settings : Settings
        What was asked for, which is kept as ``settings``.
    tables : dict of pandas.DataFrame
        The results.
    """

    #: The spec's section.
    name: ClassVar[str]
    settings_type: ClassVar[type[Settings]] = Settings

    def __init_subclass__(cls) -> None:
        inherit_arguments(describe_plots(cls))

    def __init__(self, fit: Fitted, settings: Any, tables: Mapping[str, pd.DataFrame]) -> None:
        self._fit: Any = fit
        self._tables = dict(tables)
        self.settings = settings

    @classmethod
    def verify(cls, model: Any, settings: Any, faults: Faults) -> None:
        """Add a fault for each setting that does not suit the model. Samples nothing."""

    @classmethod
    def compute(cls, fit: Any, settings: Any, progress: bool) -> dict[str, pd.DataFrame]:
        """The tables, by the name of their CSV file: flat columns, and no index."""
        raise NotImplementedError

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result.

        Returns
        -------
        dict of pandas.DataFrame
            By the name of their CSV file.
        """
        return {name: frame.copy() for name, frame in self._tables.items()}

    def _marked[Drawn](self, drawn: Drawn) -> Drawn:
        """A plot, marked as the fit's own are if it is approximate or unconverged."""
        marked: Drawn = self._fit.plot._labelled(drawn)
        return marked

    def checks(self) -> list[Check]:
        return []

    def sections(self) -> list[Section]:
        return []

    @property
    def _glossary(self) -> Glossary:
        glossary: Glossary = self._fit._glossary
        return glossary

    def _shown(self) -> tuple[str, list[Block]]:
        """Its title and its part of the report; its tables, if that is nothing but pictures."""
        sections = self.sections()
        blocks = [b for part in sections for b in part.blocks if not isinstance(b, Picture)]
        tables = [Table(t, table_words(name).about, name=name) for name, t in self._tables.items()]
        cautions = self._fit._cautions() if hasattr(self, "_fit") else []
        listed = f"tables() gives: {', '.join(self.tables())}."
        title = sections[0].title if sections else ""
        return title, [*map(Caution, cautions), *(blocks or tables), listed]

    def _repr_html_(self) -> str:
        return display.html(*self._shown(), self._glossary)

    def __repr__(self) -> str:
        title, blocks = self._shown()
        return terminal.text([title, *blocks], self._glossary, gap="\n\n")
