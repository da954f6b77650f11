"""Comparing families and formulas by leave-one-out cross-validation."""

from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.reweighting import MOST_PARETO_K
from bayes_shark.errors import Faults, InputError
from bayes_shark.inference.progress import say
from bayes_shark.models.cpue.families import FAMILIES, Family
from bayes_shark.models.cpue.layout import crosses_area
from bayes_shark.models.cpue.options import Options
from bayes_shark.models.fitting import fit_model
from bayes_shark.report import cpue as drawing
from bayes_shark.report.blocks import Picture, Section, Table
from bayes_shark.validation import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bayes_shark.models.fit import Fit

MOST_MODELS = 16
LEAST_DRAWS = 100
_KINDS = (
    "a count family gives each catch a probability and a delta family gives it a density, so "
    "their LOO scores are on different scales. Compare poisson with negative_binomial, or "
    "delta_lognormal with delta_gamma; between the pairs, go by the residuals."
)


def compare_cpue(fits: Mapping[str, Any]) -> pd.DataFrame:
    """Rank standardisations of the same sets by leave-one-out cross-validation.

    Parameters
    ----------
    fits : dict of CpueFit
        Two or more fits, by name.

    Returns
    -------
    pandas.DataFrame
        A row for each, best first. ``difference`` is its ``elpd_loo`` less the best. One within
        about twice its ``difference_se`` of zero predicts as well. ``unreliable_sets`` have a
        Pareto k above 0.7.

    Examples
    --------
    >>> model = bs.load_spec("longline-cpue").model()
    >>> models = {"full": model, "year alone": model.replace(formula="year")}
    >>> bs.compare_cpue({name: item.fit(seed=1) for name, item in models.items()})  # doctest: +SKIP
    """
    named = isinstance(fits, Mapping) and len(fits) > 1
    if not named or not all(hasattr(fit, "_pointwise_loo") for fit in fits.values()):
        raise InputError('Give two or more catch-rate fits by name, as in {"a": fit, "b": other}.')
    (first_name, first), *others = fits.items()
    faults = Faults()
    for name, fit in others:
        if reason := _incomparable(first.model, fit.model):
            faults.add(f"{first_name!r} and {name!r} cannot be compared: {reason}")
    faults.raise_any()
    return _ranked({name: _score(fit) for name, fit in fits.items()})


def _incomparable(one: Any, other: Any) -> str:
    if FAMILIES[one.family].counts != FAMILIES[other.family].counts:
        return _KINDS
    ours, theirs = one._layout, other._layout
    pairs = [(ours.catch, theirs.catch), (ours.years[ours.year], theirs.years[theirs.year])]
    if all(np.array_equal(*pair) for pair in pairs):
        return ""
    return (
        f"they are not fitted to the same catches ({len(ours.catch):,} and {len(theirs.catch):,} "
        "sets). Fit both to the sets that are complete for both, in the same order."
    )


def _score(fit: Any) -> tuple[dict[str, Any], np.ndarray]:
    return fit.loo().to_dict(), fit._pointwise_loo["elpd"].to_numpy()


def _ranked(scores: Mapping[str, tuple[dict[str, Any], np.ndarray]]) -> pd.DataFrame:
    best = max((pointwise for _, pointwise in scores.values()), key=np.sum)
    rows = []
    for name, (summary, pointwise) in scores.items():
        difference, error = total(pointwise - best, summary["sets"])
        rows.append({"model": name, "difference": difference, "difference_se": error, **summary})
    return pd.DataFrame(rows).sort_values("difference", ascending=False, ignore_index=True)


def total(pointwise: np.ndarray, sets: int) -> tuple[float, float]:
    """The sum over all sets and its standard error, from all of them or from a sample."""
    return sets * float(np.mean(pointwise)), sets * float(np.std(pointwise, ddof=1)) / len(
        pointwise
    ) ** 0.5


class ComparisonSettings(Settings):
    families: tuple[Family, ...] = ()
    formulas: tuple[str, ...] = ()


class Comparison(Analysis):
    """The fit against every combination of other families and formulas, on the same sets."""

    name = "comparison"
    settings_type = ComparisonSettings

    @classmethod
    def verify(cls, model: Any, settings: ComparisonSettings, faults: Faults) -> None:
        with faults.collecting():
            _rivals(model, settings)

    @classmethod
    def compute(
        cls, fit: Any, settings: ComparisonSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        scores, indices = {}, []
        for name, model in _rivals(fit.model, settings).items():
            rival = fit
            if model is not fit.model:
                say(f"Fitting {name}, to compare.", progress)
                # Only the settings that the user changed carry over; the rest suit each model.
                usual = dict(fit.model._sampler({}))
                given = {key: value for key, value in fit._sampler if value != usual[key]}
                rival = fit_model(model, model._sampler(given), progress, prior=False)
            scores[name] = _score(rival)
            indices.append(
                rival.table("index").rename(columns={"index": "model"}).assign(model=name)
            )
        indexed = pd.concat(indices, ignore_index=True)
        return {"comparison": _ranked(scores), "comparison_indices": indexed}

    @property
    def table(self) -> pd.DataFrame:
        """The models, best first, as ``compare_cpue`` gives them."""
        return self._tables["comparison"].copy()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's index, from the table ``comparison_indices``."""
        drawn: Axes = self._fit.plot._labelled(
            drawing.rivals(self._tables["comparison_indices"], ax)
        )
        return drawn

    def checks(self) -> list[Check]:
        table, own = self.table.set_index("model"), _name(self._fit.model)
        row, best = table.loc[own], table.index[0]
        behind = -row["difference"] / row["difference_se"] if row["difference_se"] else 0.0
        failed, doubtful = (~table["converged"].astype(bool)).sum(), table["unreliable_sets"].max()
        better = f"{best} predicts the sets better. Prefer it, or say why not."
        refit = "A model in the comparison has not converged. Fit it alone to see why."
        rough = (
            f"LOO is unreliable for sets with a Pareto k above {MOST_PARETO_K}, such as the only "
            "catch of a year. Do not rely on small differences."
        )
        return [
            Check.judged("loo_behind_best", behind, "≤ 2 SE", behind <= 2, better, "warn"),
            Check.judged("comparison_not_converged", failed, "0", failed == 0, refit),
            Check.judged("loo_unreliable_sets", doubtful, "0", doubtful == 0, rough, "warn"),
        ]

    def sections(self) -> list[Section]:
        ranked = Table(
            self.table,
            "Leave-one-out scores, best first. A difference within twice its SE is no evidence. "
            "LOO judges the prediction of single sets, which is not the same as a truer index.",
            name="comparison",
        )
        return [
            Section("Comparison of models", [ranked, Picture(self.plot, "Each model's index.")])
        ]


def _name(model: Options["Fit"]) -> str:
    return f"{model.family}: {model.formula}"


def _rivals(model: Any, settings: ComparisonSettings) -> dict[str, Any]:
    families = dict.fromkeys([model.family, *settings.families])
    formulas = dict.fromkeys([model.formula, *settings.formulas])
    if not 1 < len(families) * len(formulas) <= MOST_MODELS:
        raise InputError(
            f"families and formulas make {len(families) * len(formulas)} models, counting this "
            f"one. Give other families or formulas that make 2 to {MOST_MODELS}."
        )
    counts = FAMILIES[model.family].counts
    if other := [name for name in families if FAMILIES[name].counts != counts]:
        raise InputError(f"{model.family} and {other[0]} cannot be compared: {_KINDS}")
    rivals, faults = {_name(model): model}, Faults()
    for family, formula in list(product(families, formulas))[1:]:
        with faults.collecting(f"{family}: {formula}: "):
            rival = _on_same_sets(model, family=family, formula=formula)
            if reason := _incomparable(model, rival):
                raise InputError(reason)
            rivals[_name(rival)] = rival
    faults.raise_any()
    return rivals


def _on_same_sets(model: Any, **changes: str) -> Any:
    """A changed model, with those of the priors and area weights that still apply."""
    options = model.options | changes | {"reporting_filter": None}
    if not crosses_area(model, model._layout, options["formula"]):
        options |= {"area": None, "area_weights": {}}
    elif model._layout.grid.weighted:
        options["area"] = model._layout.grid.weighted.column
    bare = type(model)(model._layout.selection.sets, extensions=model.extensions, **options)
    public = [item for item in bare._parameters if item.size]
    known = {key for item in public for key in (item.name, *item.keys)}
    priors = {key: prior for key, prior in model.priors.items() if key in known}
    return bare.replace(priors=priors) if priors else bare
