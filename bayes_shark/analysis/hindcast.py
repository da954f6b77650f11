"""One-step hindcasts of the indices, and their skill against the last observation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis import refits
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.diagnostics import NO_INDEX
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.analysis.summaries import intervals
from bayes_shark.errors import Faults
from bayes_shark.report import diagnostics as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.findings import JOINT
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The least error granted to the naive forecast when MASE is adjusted, as in JABBA and ss3diags.
NAIVE_FLOOR = 0.1
_COLUMNS = {"index": "str", "year": int, "converged": bool}
_COLUMNS |= dict.fromkeys(["observed", "naive", "median", "lower", "upper"], float)


class Hindcast(Analysis):
    """The result of ``fit.hindcast()``."""

    name = "hindcast"
    settings_type = refits.PeelSettings

    def __init__(
        self, fit: Assessed, settings: refits.PeelSettings, tables: Mapping[str, pd.DataFrame]
    ) -> None:
        # Scored here, so that a saved hindcast has every score, whichever release made it.
        super().__init__(
            fit, settings, {**tables, **scores(tables["hindcast"], fit.model.stock.indices)}
        )

    @classmethod
    def verify(cls, model: Any, settings: refits.PeelSettings, faults: Faults) -> None:
        refits.verify_peels(model, settings.peels, faults)
        if not model.stock.indices:
            faults.add(f"{NO_INDEX} Leave the hindcast out.")

    @classmethod
    def compute(
        cls, fit: Assessed, settings: refits.PeelSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        peels = refits.peeled(fit, settings.peels, progress)
        rows = [row for end, peel in peels.items() for row in _forecasts(fit, peel, end + 1)]
        table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        table = table.sort_values(["index", "year"], ignore_index=True)
        table["error"] = np.log(table["observed"] / table["median"])
        table["naive_error"] = np.log(table["observed"] / table["naive"])
        return {"hindcast": table}

    @property
    def predictions(self) -> pd.DataFrame:
        """Each observation with its forecast from the peel that ends the year before."""
        return self._tables["hindcast"].copy()

    @property
    def mase(self) -> pd.DataFrame:
        """By index, the forecasts' mean absolute log error over that of the last observation.

        ``mase_jabba`` raises each error of the last observation to at least 0.1, and
        ``mase_ss3diags`` raises their mean to it. ``mase_floored`` is JABBA's by another name.
        """
        return self._tables["mase"].set_index("index")

    @property
    def joint_mase(self) -> pd.Series:
        """The same scores, over the forecasts of all the indices together."""
        return self._tables["joint_mase"].iloc[0].rename(JOINT)

    def _with_joint(self) -> pd.DataFrame:
        joint = self._tables["joint_mase"].set_axis(pd.Index([JOINT], name="index"))
        return pd.concat([self.mase, joint])

    def plot(self, ax: Panels = None) -> "Figure":
        """The forecasts beside the observations."""
        observed = self._fit.model.stock.index
        return self._marked(plots.hindcast(self.predictions, observed, self.mase, ax))

    def checks(self) -> list[Check]:
        remedy = (
            "The model forecasts this index no better than its last value does. Treat projections "
            "with care; if the index barely moves, judge by the adjusted MASE of JABBA or of "
            "ss3diags."
        )
        skipped = self.predictions.query("not converged")["year"]
        problems = pd.Series("its peel has not converged", index=skipped.unique())
        checks = [refits.refit_check("unconverged_hindcasts", problems)] * bool(len(skipped))
        several = (self.mase["forecasts"] > 0).sum() > 1
        for index, row in (self._with_joint() if several else self.mase).iterrows():
            for column in ("mase", "mase_floored", "mase_ss3diags"):
                label, value = f"{column}[{index}]", row[column]
                if row["forecasts"]:
                    checks.append(Check.judged(label, value, "< 1", value < 1, remedy))
                elif column == "mase":
                    checks.append(Check.missing(label, "< 1", self._why_not(index)))
        return checks

    def _why_not(self, index: object) -> str:
        if (self.predictions["index"] == index).any():
            return "None of the peels that forecast it converged."
        return "In the peeled years it has no observation that follows an earlier one."

    def sections(self) -> list[Section]:
        caption = (
            "MASE under 1 beats repeating the last observation. JABBA's adjusted MASE grants that "
            f"naive forecast an error of at least {NAIVE_FLOOR} each year, and ss3diags's a mean "
            f"error of at least {NAIVE_FLOOR}. For the joint MASE, both adjust the mean."
        )
        blocks: list[Block] = [Table(self._with_joint().drop(columns="mase_floored"), caption)]
        if len(self.predictions):
            caption = "Forecasts one year ahead, with the 95% interval of the expected value."
            blocks.insert(0, Picture(self.plot, caption))
        return [Section("Hindcast", blocks)]


def _forecasts(fit: Assessed, peel: refits.Refit, year: int) -> list[dict[str, object]]:
    """A forecast of each index observed in ``year`` and at some time before."""
    table = fit.model.stock.index
    naive = table[table["year"] < year].groupby("index")["value"].last()
    wanted = table[(table["year"] == year) & table["index"].isin(naive.index)]
    rows = wanted.rename(columns={"value": "observed"}).assign(converged=not peel.problem)
    rows["naive"] = naive[rows["index"]].to_numpy()
    if peel.fit is not None and len(rows):
        rng = np.random.default_rng([fit.seed, year])
        rows = rows.assign(**intervals(peel.fit._forecast(fit.model, rows.index.to_numpy(), rng)))
    return list(rows.to_dict("records"))


def scores(predictions: pd.DataFrame, indices: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    """The tables of MASE by index and jointly, from the forecasts of the peels that converged."""
    used = predictions[predictions["converged"].astype(bool)]
    rows = [{"index": index, **_mase(used[used["index"] == index])} for index in indices]
    joint = _mase(used)
    # For its joint row JABBA's jbmase floors the mean, as ss3diags does.
    joint["mase_floored"] = joint["mase_jabba"] = joint["mase_ss3diags"]
    return {"mase": pd.DataFrame(rows), "joint_mase": pd.DataFrame([joint])}


def _mase(forecasts: pd.DataFrame) -> dict[str, float]:
    error, naive = np.float64(forecasts["error"].abs().mean()), forecasts["naive_error"].abs()
    with np.errstate(divide="ignore", invalid="ignore"):
        jabba = error / naive.clip(lower=NAIVE_FLOOR).mean()
        return {
            "forecasts": len(forecasts),
            "mase": error / naive.mean(),
            "mase_floored": jabba,
            "mase_jabba": jabba,
            "mase_ss3diags": error / np.maximum(naive.mean(), NAIVE_FLOOR),
        }
