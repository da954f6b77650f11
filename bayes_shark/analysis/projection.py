"""Projections as advice: the Kobe II matrix, the decision table and the largest safe catch."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_shark.analysis import largest_catch as largest
from bayes_shark.analysis import policies
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.analysis.outlook import Outlook, policy_years, status_quo_years
from bayes_shark.analysis.policies import MOST_SHORTFALL
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.report import projections as plots
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table, joined, number
from bayes_shark.report.style import Panels
from bayes_shark.validation import chosen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = {
    "green": "the green quadrant: B ≥ Bmsy and F ≤ Fmsy",
    "no_overfishing": "F ≤ Fmsy",
    "not_overfished": "B ≥ Bmsy",
    "shortfall": "a stock too small to supply the catch",
}
_MOST_COLUMNS = 14


class Projection(Analysis):
    """The result of ``fit.project()``."""

    name = "projection"
    settings_type = policies.ProjectionSettings
    #: The trajectories that lead up to it, where they are not its fit's.
    _history: pd.DataFrame | None = None

    @classmethod
    def verify(cls, model: Any, settings: policies.ProjectionSettings, faults: Faults) -> None:
        known, years = model.stock.catch_years, policy_years(model.stock, settings)
        first, last = status_quo_years(model.stock, settings)
        multiples = settings.listed("catch_multiples") + settings.listed("f_multiples")
        if not known[0] <= first <= last <= known[-1]:
            faults.add(
                f"status_quo = [{first}, {last}]: give its first and last years, within the "
                f"recorded catches of {known[0]}-{known[-1]}."
            )
        elif multiples and not model.stock.catch_matrix()[(known >= first) & (known <= last)].any():
            faults.add(
                f"the catch in {first}-{last} is zero, and so is any multiple of it. Give other "
                "years as status_quo, or give catch or f."
            )
        if settings.target_year is not None and settings.target_year not in years:
            faults.add(
                f"target_year = {settings.target_year}: the policies run from {years[0]} to "
                f"{years[-1]}. Choose one of those years, or raise years."
            )
        if max(settings.listed("horizons"), default=0) > settings.years:
            faults.add(
                f"horizons = {settings.horizons}: each is a number of years, at most "
                f"years = {settings.years}. Lower them, or raise years."
            )
        count = sum(len(settings.listed(kind)) for kind in policies.KINDS)
        if max(count, len(settings.listed("interim_catch"))) > policies.MOST_POLICIES:
            faults.add(
                f"the limit is {policies.MOST_POLICIES} policies or interim years. Use fewer."
            )
        for rule in settings.listed("retention"):
            if hasattr(model, "_verify_retention"):
                model._verify_retention(rule, faults)
            else:
                faults.add(policies.NO_RETENTION)
        if settings.autocorrelation and not (settings.process_error and model._has_deviations()):
            faults.add("autocorrelation has no effect without process error. Remove it.")

    @classmethod
    def compute(
        cls, fit: Assessed, settings: policies.ProjectionSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        return Outlook(fit, settings).tables(progress)

    @property
    def trajectories(self) -> pd.DataFrame:
        """By policy, quantity and year, the median and 95% interval. ``catch`` is what is taken."""
        return self._tables["projection"].copy()

    @property
    def decision_table(self) -> pd.DataFrame:
        """By horizon and policy, the expected status once the policy has run that many years."""
        return self._tables["decision_table"].copy()

    @property
    def rebuilding_year(self) -> pd.Series:
        """By policy, the year from which P(B ≥ Bmsy) stays at ``probability``; missing if none.

        For a stock that needs no rebuilding it is the first projected year.
        """
        return self._tables["rebuilding"].set_index("policy")["year"].copy()

    @property
    def largest_catch(self) -> float:
        """The largest constant catch with ``probability`` of green in ``target_year``.

        That goal says nothing of later years, so this catch may exceed MSY or collapse the stock;
        ``largest_catch_caution`` then says so. It is NaN if even zero catch misses the goal.
        """
        catch = largest.Cautioned(self._largest["catch"])
        catch.caution = self.largest_catch_caution
        return catch

    @property
    def largest_catch_caution(self) -> str:
        """Why ``largest_catch`` is not safe; empty if it is."""
        return largest.caution(self._largest)

    @property
    def largest_safe_catch(self) -> float:
        """The largest constant catch that meets the goal of ``largest_catch`` and is also safe.

        A safe catch is at most the median MSY, and the stock can supply it for ``safe_years`` in
        at least 95% of draws.
        """
        if "safe_catch" not in self._largest:
            raise InputError(largest.UNCHECKED)
        return float(self._largest["safe_catch"])

    @property
    def _largest(self) -> dict[str, Any]:
        return dict(self._tables["largest_catch"].iloc[0])

    def kobe_matrix(self, measure: str = "green") -> pd.DataFrame:
        """The Kobe II strategy matrix.

        Parameters
        ----------
        measure : {"green", "no_overfishing", "not_overfished", "shortfall"}
            The event. A shortfall is a catch that the stock cannot supply.

        Returns
        -------
        pandas.DataFrame
            Its probability, for each policy (row) and year (column).
        """
        if measure not in _MEASURES:
            raise InputError(unknown_name("measure", measure, _MEASURES))
        table = self._tables["kobe_matrix"]
        wide = table.pivot(index="policy", columns="year", values=f"p_{measure}")
        return wide.loc[table["policy"].unique()]

    def plot(self, policies: Sequence[str] | None = None, ax: Panels = None) -> "Figure":
        """Median status and catch under each policy, with intervals if there are three or fewer.

        Parameters
        ----------
        policies : list of str, optional
            The policies to show, by their labels in the tables.
        """
        table, fit = self.trajectories, self._fit
        names = chosen("policy", policies, list(table["policy"].unique()))
        labels, levels = fit._panels(("b_bmsy", "f_fmsy"))
        labels["catch"] = self._glossary.label("catch")
        history = fit.trajectories() if self._history is None else self._history
        history = history.query("year > year.max() - 20")
        shown = table[table["policy"].isin(names)]
        return self._marked(plots.projections(shown, history, labels, levels, ax))

    def _short(self) -> pd.Series:
        return self.kobe_matrix("shortfall").max(axis=1)

    def _short_words(self) -> str:
        names = "; ".join(self._short()[lambda share: share > MOST_SHORTFALL].index)
        return names and (
            f"In over {MOST_SHORTFALL:.0%} of draws the stock collapses, and cannot supply the "
            f"catch, under: {names}. The catches shown are those actually taken."
        )

    def checks(self) -> list[Check]:
        words, worst, limit = self._short_words(), self._short().max(), f"≤ {MOST_SHORTFALL}"
        shortfall = Check.judged("projected_shortfall", worst, limit, not words, words, "warn")
        return [shortfall, *largest.checks(self._largest)]

    def _account(self) -> list[str | Caution]:
        settings, stock = self.settings, self._fit.model.stock
        row, unit = self._largest, f" {stock.unit}".rstrip()
        first, last = status_quo_years(stock, settings)
        setup = (
            f"Policies start in {policy_years(stock, settings)[0]}. The status quo is the mean of "
            f"{first}-{last}: a catch of {number(row['status_quo_catch'])}{unit}."
        )
        if interim := settings.listed("interim_catch"):
            setup += (
                f" Interim catches from {stock.years[-1] + 1}: {'; '.join(map(number, interim))}."
            )
        if not (settings.process_error and self._fit.model._has_deviations()):
            setup += " There is no process error."
        return [largest.account(row, unit), setup]

    def _has_advice(self) -> bool:
        """Whether any catch is known to be safe."""
        return bool(self._largest.get("safe_catch", 0) > 0)

    def _advice(self) -> list[str]:
        """For managers, the catch that can be advised, beside the recent one."""
        row, stock = self._largest, self._fit.model.stock
        first, last = status_quo_years(stock, self.settings)
        unit = f" {stock.unit}".rstrip()
        recent = f"The mean catch of {first}-{last} was {number(row['status_quo_catch'])}{unit}."
        start = policy_years(stock, self.settings)[0]
        if interim := self.settings.listed("interim_catch"):
            catches = joined([*map(number, interim)])
            years = f"{start - len(interim)}-" * (len(interim) > 1) + str(start - 1)
            recent += f" The projections assume a catch of {catches}{unit} in {years}."
        return [f"{largest.advice(row, unit, start)} {recent}"]

    def _choices(self) -> Table:
        """For managers, how each policy fares by the target year."""
        year, table = int(self._largest["year"]), self._tables["kobe_matrix"]
        shares = table[table["year"] == year].set_index("policy")[["p_green", "p_not_overfished"]]
        headings = {"p_green": "Green", "p_not_overfished": "Not overfished", "short": "Collapse"}
        unit = self._fit.model.stock.unit
        caption = (
            f"Probability (%) in {year}{f', with catches in {unit}' * bool(unit)}. Collapse is a "
            f"stock too small to supply the catch, in the worst year to {table['year'].max()}."
        )
        return Table(shares.assign(short=self._short()), caption, shaded=True, labels=headings)

    def sections(self) -> list[Section]:
        blocks: list[Block] = [*self._account(), *map(Caution, filter(None, [self._short_words()]))]
        blocks.append(Picture(self.plot, "Medians under each policy, after the recent history."))
        for measure, words in _MEASURES.items():
            matrix = self.kobe_matrix(measure)
            if measure != "shortfall" or matrix.to_numpy().max() >= 0.005:
                step = math.ceil(matrix.shape[1] / _MOST_COLUMNS)
                years = sorted({matrix.columns[0], *matrix.columns[::-step]})
                caption = f"Kobe II matrix: the probability (%) of {words}."
                blocks.append(Table(matrix[years], caption, shaded=True))
        caption = (
            "Decision table: expected status after each horizon, and the mean catch until then."
        )
        blocks.append(Table(self.decision_table.drop(columns=["kind", "value"]), caption))
        caption = (
            "The first year from which the probability of B ≥ Bmsy stays at "
            f"{100 * self.settings.probability:g}% or more; a dash if it never does."
        )
        table = self._tables["rebuilding"].set_index("policy")
        years = table["year"].astype(object).mask(table["never_below"], "already, and throughout")
        blocks.append(Table(years.to_frame(), caption))
        return [Section("Projections", blocks)]
