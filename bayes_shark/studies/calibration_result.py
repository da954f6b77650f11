"""The result of a calibration: its tables, verdict and plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.report import calibration as plots
from bayes_shark.report import display, terminal
from bayes_shark.report.blocks import Block, Caution, Table
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.style import MOST_PANELS, Panels, marked
from bayes_shark.signatures import describe_plots
from bayes_shark.studies import uniformity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The chance that a right model fails, over all of its quantities together.
LEVEL = 0.05
#: The share of replicates that may fail or not converge in a calibration that passes.
MOST_TROUBLED = 0.05
_MIXING = ["problem", "max_r_hat", "min_ess", "divergences"]
_RANKS = ["replicate", "quantity", "truth", "median", "rank", "fixed"]
_SUMMARY = [
    *("verdict", "replicates", "p_value", "p_adjusted", "p_converged"),
    *("coverage_50", "coverage_95", "mean_rank", "correlation"),
]
_MOST_NAMED = 5


@describe_plots
class Calibration:
    """What ``calibrate`` found.

    Parameters
    ----------
    title : str
        The model's title.
    seed : int
        The seed of the experiment.
    records : list of dict
        What each replicate gave.
    glossary : Glossary, optional
        The words for the quantities.
    """

    def __init__(
        self,
        title: str,
        seed: int,
        records: Sequence[Mapping[str, Any]],
        glossary: Glossary | None = None,
    ) -> None:
        self._title, self.seed, self._glossary = title, seed, glossary or Glossary()
        numbers = pd.RangeIndex(1, len(records) + 1, name="replicate")
        self._replicates = pd.DataFrame(list(records), numbers, _MIXING)
        self._replicates.insert(0, "converged", self._replicates["problem"] == "")
        rows = [
            {"replicate": number, **row}
            for number, record in zip(numbers, records, strict=True)
            for row in record.get("ranks", ())
        ]
        ranks = pd.DataFrame(rows, columns=_RANKS).astype({"rank": "Int64"})
        self._ranks = ranks.join(self._replicates["converged"], on="replicate")
        self._summary = _summarised(self._ranks)

    @property
    def verdict(self) -> Literal["pass", "fail", "inconclusive"]:
        """``"fail"`` if any quantity's ranks are not uniform.

        Otherwise ``"inconclusive"`` if over 5% of the replicates gave no rank or did not converge.
        """
        if (self._summary["verdict"] == "fail").any():
            return "fail"
        tested = (self._summary["verdict"] == "pass").any()
        return "pass" if tested and self._troubled() <= MOST_TROUBLED else "inconclusive"

    def _troubled(self) -> float:
        unranked = self._ranks.loc[self._ranks["rank"].isna(), "replicate"]
        table = self._replicates
        return float((~table["converged"] | table.index.isin(unranked)).mean())

    @property
    def ranks(self) -> pd.DataFrame:
        """A row for each replicate and quantity: the truth, the median, and a rank from 0 to 79."""
        return self._ranks.drop(columns="fixed")

    @property
    def replicates(self) -> pd.DataFrame:
        """A row for each replicate: whether it converged, and if not why."""
        return self._replicates.copy()

    def summary(self) -> pd.DataFrame:
        """By quantity: the verdict, the test of uniform ranks, and the coverage of intervals.

        ``p_adjusted`` allows for the number of quantities, and ``p_converged`` is ``p_value``
        without the replicates that did not converge. ``mean_rank`` is scaled to lie from 0 to 1;
        above 0.5, estimates are too low. ``correlation`` is Spearman's between truth and median:
        near 0 the data say little, and the test has tried little more than the prior.

        Returns
        -------
        pandas.DataFrame
        """
        return self._summary.copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name. ``ecdf`` holds each number that the plot shows.

        Returns
        -------
        dict of pandas.DataFrame
        """
        return {
            "summary": self._summary.reset_index(),
            "ranks": self.ranks,
            "replicates": self._replicates.reset_index(),
            "ecdf": self._ecdf(list(self._tested().index)),
        }

    def _tested(self) -> pd.DataFrame:
        return self._summary.dropna(subset="p_value")

    def _ecdf(self, names: Sequence[str]) -> pd.DataFrame:
        frames, bands = [], dict[int, dict[str, Any]]()
        for name in names:
            ranks = _whole(self._ranks[self._ranks["quantity"] == name])
            if (size := len(ranks)) not in bands:
                alone = uniformity.band(size, LEVEL)
                together = uniformity.band(size, LEVEL / len(self._tested()))
                edges = ("lower", "upper", "lower_adjusted", "upper_adjusted")
                bands[size] = dict(zip(edges, (*alone, *together), strict=True))
            counts = {"difference": uniformity.counts_below(ranks), **bands[size]}
            columns = {key: count / size - uniformity.SHARES for key, count in counts.items()}
            frames.append(pd.DataFrame({"quantity": name, "rank": uniformity.SHARES, **columns}))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def plot(self, quantities: str | Sequence[str] | None = None, ax: Panels = None) -> "Figure":
        """The ranks' distribution function less the uniform one, within simultaneous bands.

        Of more than 24 quantities, those with the least p-values are shown.

        Parameters
        ----------
        quantities : str or list of str, optional
            Those to show, by their names in `summary`.
        """
        tested = self._tested()
        names = [quantities] if isinstance(quantities, str) else list(quantities or tested.index)
        if faults := [
            unknown_name("tested quantity", name, tested.index)
            for name in names
            if name not in tested.index
        ]:
            raise InputError(*faults)
        if not names:
            raise InputError("No quantity was tested, so there is nothing to plot.")
        chosen = tested.loc[list(dict.fromkeys(names))]
        shown = chosen[chosen["p_value"].rank(method="first") <= MOST_PANELS]
        table = self._ecdf(list(shown.index))
        return marked(plots.ecdf(table, shown, len(chosen), self._glossary, ax))

    def _headline(self) -> str:
        table, tested = self._replicates, self._tested()
        failed = table["problem"].str.startswith("failed")
        wrong = tested.query("verdict == 'fail'").sort_values("p_value").index
        named = _listed(wrong.map(self._glossary.phrase))
        words = {
            "pass": f"Pass: no sign of miscalibration in {len(tested)} quantities.",
            "fail": f"Fail: the ranks are not uniform for {named}.",
            "inconclusive": "Inconclusive: no quantity varies and has a rank."
            if tested.empty
            else f"Inconclusive: no quantity fails, but {self._troubled():.0%} of the replicates "
            "gave no rank or did not converge. See `replicates`; try longer chains.",
        }[self.verdict]
        if (count := failed.sum()) > 0:
            words += f" {count} of {len(table)} replicates could not be fitted and are left out"
            words += f" ({_listed(table.index[failed])})."
        if (count := (doubtful := ~table["converged"] & ~failed).sum()) > 0:
            words += f" {count} of {len(table)} did not converge and are kept in"
            words += f" ({_listed(table.index[doubtful])})."
        return words

    def _shown(self) -> tuple[str, list[Block]]:
        """A heading; and the verdict in words, and the rows that were tested."""
        count = len(self._replicates)
        heading = f"Calibration of {self._title}: {count} simulated data sets (seed {self.seed})"
        shown = self._summary.query("verdict != 'fixed'")
        fixed = self._summary.index.difference(shown.index, sort=False)
        untested = f" Fixed, and not tested: {_listed(fixed.map(self._glossary.phrase))}." * bool(
            len(fixed)
        )
        words = self._headline() + untested
        told = words if self.verdict == "pass" else Caution(words)
        return heading, [told, Table(shown, "", name="calibration")]

    def _repr_html_(self) -> str:
        return display.html(*self._shown(), self._glossary)

    def __repr__(self) -> str:
        heading, blocks = self._shown()
        return terminal.text([heading, *blocks], self._glossary)


def _listed(names: pd.Index) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return ", ".join(map(str, names[:_MOST_NAMED])) + more


def _whole(rows: pd.DataFrame) -> Any:
    return rows["rank"].dropna().to_numpy(int)


def _summarised(ranks: pd.DataFrame) -> pd.DataFrame:
    rows = {name: _tested(own) for name, own in ranks.groupby("quantity", sort=False)}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="quantity"), _SUMMARY)
    table["p_adjusted"] = np.minimum(table["p_value"] * table["p_value"].count(), 1)
    table["verdict"] = table["verdict"].mask(table["p_adjusted"] <= LEVEL, "fail")
    return table


def _tested(rows: pd.DataFrame) -> dict[str, object]:
    ranks = _whole(rows)
    if rows["fixed"].all() or not len(ranks):
        return {"verdict": "fixed" if len(ranks) else "not computed", "replicates": len(ranks)}
    return {
        "verdict": "pass",
        "replicates": len(ranks),
        "p_value": uniformity.p_value(ranks),
        "p_converged": uniformity.p_value(_whole(rows[rows["converged"]])),
        "coverage_50": uniformity.coverage(ranks, 0.5),
        "coverage_95": uniformity.coverage(ranks, 0.95),
        "mean_rank": ranks.mean() / uniformity.DRAWS,
        "correlation": rows[["truth", "median"]].corr("spearman").iloc[0, 1],
    }
