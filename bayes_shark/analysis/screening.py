"""Which priors the advice rests on, from the draws already made."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.analysis.base import Analysis
from bayes_shark.analysis.fitted import Fitted
from bayes_shark.analysis.summaries import describe
from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.report import sensitivity as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.validation import Settings

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

#: Kallioinen et al.'s threshold for a sensitivity worth a look.
THRESHOLD = 0.05
LIKELIHOOD = "(likelihood)"
AS_FITTED = "(as fitted)"
_FLAT = "flat, so power-scaling cannot see it; try another prior"
_COLUMNS = ["scaled", "quantity", "sensitivity", "shift", "note"]
_LEAST_DRAWS = 100


class ScreeningSettings(Settings):
    #: Other sets of priors to try, by name.
    what_if: dict[str, dict[str, Any]] = Field(default_factory=dict)


class Screening(Analysis):
    """The result of ``fit.screening()``."""

    name = "screening"
    settings_type = ScreeningSettings

    @classmethod
    def verify(cls, model: Any, settings: ScreeningSettings, faults: Faults) -> None:
        for name, priors in settings.what_if.items():
            if name in (AS_FITTED, *model.plan().what_ifs):
                faults.add(f"what_if {name!r}: the screening uses that name. Choose another.")
            with faults.collecting(f"what_if {name!r}: "):
                model.replace(priors=priors)

    @classmethod
    def compute(
        cls, fit: Fitted, settings: ScreeningSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        advice = fit._advice()
        tables = {"screening": _power_scaling(fit, advice)}
        if alternatives := {**fit.model.plan().what_ifs, **settings.what_if}:
            tables["what_if"] = _what_ifs(fit, advice, alternatives, progress)
        return tables

    @property
    def ranking(self) -> pd.DataFrame:
        """Each prior and the likelihood, most influential first, with the result it sways most.

        ``sensitivity`` is ArviZ's. ``shift`` is how many posterior SDs the mean would move if
        that term counted double, to first order.
        """
        return self._tables["screening"].drop_duplicates("scaled").set_index("scaled")

    @property
    def what_if(self) -> pd.DataFrame:
        """The results under each other set of priors, those that move them most first."""
        return self._tables.get("what_if", pd.DataFrame()).copy()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The ranking as bars."""
        return self._marked(plots.ranking(self.ranking, THRESHOLD, self._glossary, ax))

    def sections(self) -> list[Section]:
        ranking = self.ranking
        priors = ranking.drop(LIKELIHOOD, errors="ignore")
        strong = "; ".join(
            map(self._glossary.phrase, priors.index[priors["sensitivity"] > THRESHOLD])
        )
        blocks: list[Block] = ["No prior can be power-scaled: all are fixed, or the draws too few."]
        if len(priors):
            verdict = f"The results are sensitive to the priors on: {strong}."
            caption = (
                "Each term was raised to a power near 1. The shift is the result's move if the "
                "term counted double. Fixed values and the model's form are not tested."
            )
            blocks = [
                verdict if strong else f"No prior has a sensitivity over {THRESHOLD}.",
                Picture(self.plot, "The greatest sensitivity of the main results to each term."),
                Table(
                    ranking if any(ranking["note"]) else ranking.drop(columns="note"),
                    caption,
                    name="screening",
                ),
            ]
        if "what_if" in self._tables:
            caption = "The results under other priors. The shift is that of the median."
            blocks.append(Table(self.what_if.drop(columns=["mean", "sd"]), caption))
        return [Section("Prior sensitivity", blocks)]


def _log_jacobians(fit: Fitted) -> dict[str, Array]:
    """What turns the density of each positive, unbounded parameter into that of its logarithm.

    On the natural scale a log-uniform or very wide lognormal prior looks highly informative, and a
    uniform prior on q, which can decide an assessment, looks flat.
    """
    return {
        item.name: np.log(fit.draws(item.name).reshape(-1, item.size)[:, item.free]).sum(axis=1)
        for item in fit.model._parameters
        if item.free.any() and item.domain == (0, np.inf)
    }


def _terms(fit: Fitted) -> dict[str, Array]:
    """Each prior's log density and the log-likelihood, summed to (chain, draw)."""

    def summed(variable: "xr.DataArray") -> Array:
        values = variable.to_numpy()
        return np.asarray(values.reshape(*values.shape[:2], -1).sum(axis=2, dtype=float))

    groups = fit.idata.children
    priors = groups["log_prior"].data_vars if "log_prior" in groups else {}
    terms = {str(name): summed(variable) for name, variable in priors.items()}
    for name, logged in _log_jacobians(fit).items():
        if name in terms and np.isfinite(logged).all():
            terms[name] = terms[name] + logged.reshape(terms[name].shape)
    if "log_likelihood" in groups:
        terms[LIKELIHOOD] = np.sum(
            [*map(summed, groups["log_likelihood"].data_vars.values())], axis=0
        )
    # That of observations too many to keep one by one, beside any that an extension has added.
    if "sample_stats" in groups and "total_log_likelihood" in groups["sample_stats"]:
        total = summed(groups["sample_stats"].data_vars["total_log_likelihood"])
        terms[LIKELIHOOD] = terms.get(LIKELIHOOD, 0) + total
    return terms


def _power_scaling(fit: Fitted, advice: dict[str, Array]) -> pd.DataFrame:
    rows: list[tuple[str | float, ...]] = []
    draws = np.stack(list(advice.values()), axis=-1) if advice else np.empty((0, 0, 0))
    for name, density in _terms(fit).items() if draws[..., :1].size >= _LEAST_DRAWS else ():
        if not np.isfinite(density).all():
            rows.append((name, "", np.nan, np.nan, "its density is not finite at every draw"))
        elif np.ptp(density) < 1e-8:
            rows.append((name, "", np.nan, np.nan, _FLAT))
        else:
            centred = (density - density.mean())[..., None]
            shifts = np.log(2) * (centred * draws).mean(axis=(0, 1)) / draws.std(axis=(0, 1))
            results = zip(advice, _sensitivity(draws, density), shifts, strict=True)
            rows += [(name, *result, "") for result in results]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(
        {name: float if name in ("sensitivity", "shift") else "str" for name in _COLUMNS}
    )
    return table.sort_values("sensitivity", ascending=False, ignore_index=True, kind="stable")


def _sensitivity(draws: Array, density: Array) -> Array:
    import xarray as xr
    from arviz_stats import psense

    dims = ("chain", "draw")
    groups: dict[str, Any] = {
        "posterior": {"x": ((*dims, "k"), draws)},
        "log_prior": {"term": (dims, density)},
    }
    tree = xr.DataTree.from_dict({name: xr.Dataset(group) for name, group in groups.items()})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # ArviZ's notes on its own use of xarray, and on tails that need no smoothing.
        warnings.filterwarnings("ignore", "DataTree.ds|Number of tail draws")
        try:
            return np.asarray(psense(tree, group="prior")["x"])
        except ValueError:  # Too few distinct values to fit a tail.
            return np.full(draws.shape[-1], np.nan)


def _what_ifs(
    fit: Fitted,
    advice: dict[str, Array],
    alternatives: Mapping[str, Mapping[str, object]],
    progress: bool,
) -> pd.DataFrame:
    from_fit, frames = describe(advice), []
    runs = {}
    for name, priors in alternatives.items():
        runs[name] = fit._refits.get(f"what if {name}") or fit._under_priors(priors, progress)
        if name in fit.model.plan().what_ifs:  # Every later screening wants it again.
            fit._refits[f"what if {name}"] = runs[name]
    for name, run in {AS_FITTED: fit, **runs}.items():
        found = run._quantities()
        table = describe({key: found[key] for key in advice if key in found})
        table["shift"] = (table["median"] - from_fit["median"]) / from_fit["sd"]
        how = "refitted" if "refit_because" in run.sampling else "reweighted"
        about = {"what_if": name, "method": "" if run is fit else how, "converged": run.converged}
        about["pareto_k"] = np.nan if run is fit else run.sampling["pareto_k"]
        frames.append(pd.DataFrame(about | dict(table.reset_index())))
    frames[1:] = sorted(frames[1:], key=lambda frame: -frame["shift"].abs().max())
    return pd.concat(frames, ignore_index=True)
