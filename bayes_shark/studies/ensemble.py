"""An ensemble: several fits' posteriors, mixed by weight."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis import managers, missing_runs, summaries
from bayes_shark.analysis.pooled import EnsembleSettings, Pooled, PooledSettings
from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.reweighting import resample
from bayes_shark.analysis.sampling import NOT_THE_POSTERIOR
from bayes_shark.arrays import Array
from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inference.draws import select_draws
from bayes_shark.inference.storage import write_atomically
from bayes_shark.inputs.names import spans
from bayes_shark.models.assessment.fit import AssessmentFit
from bayes_shark.models.fit import Fit
from bayes_shark.models.loading import load_fit
from bayes_shark.report import display, terminal
from bayes_shark.report.blocks import Block, Caution, estimates
from bayes_shark.report.glossary import ENSEMBLE
from bayes_shark.report.page import render
from bayes_shark.report.style import Panels
from bayes_shark.signatures import describe_plots, same_arguments_as
from bayes_shark.studies.modes import MemberModes
from bayes_shark.studies.pooling import PooledAssessment
from bayes_shark.studies.weights import Stacking, given_weights
from bayes_shark.validation import OpenShare, checked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The draws in the pool, however many members there are.
DRAWS = 10_000


@dataclass(frozen=True)
class Failed:
    """Stands for a run that cannot be a member, so that it is still listed."""

    problem: str


#: A fit, the path of a saved one, or what a study knows of a run.
type Member = Fit | str | PathLike[str] | Failed | Vouched


class Ensemble:
    """Fits of one kind of model, pooled. One that has not converged is listed and left out.

    Parameters
    ----------
    fits : dict
        By name, fits or the paths of saved fits, which are opened one at a time.
    weights : {"equal", "stacking"} or dict
        Stacking is by leave-one-out prediction of the same data. A dict has a weight for each
        fit. The weights are scaled to sum to one over the converged fits.
    levels : pandas.DataFrame, optional
        For the runs of a grid, a row for each fit with its level on each axis. The ensemble then
        says where in the grid runs are missing. A study's ``ensemble`` gives this itself.

    Examples
    --------
    >>> model = bs.load_spec("north-pacific-steepness").model()
    >>> biennial = model.replace(priors={"breeding_cycle": 2})
    >>> fits = {"yearly": model.fit(seed=1), "biennial": biennial.fit(seed=1)}
    >>> bs.Ensemble(fits, weights={"yearly": 3, "biennial": 1}).members["weight"].tolist()
    [0.75, 0.25]

    References
    ----------
    Yao, Y., Vehtari, A., Simpson, D. and Gelman, A. (2018). Using stacking to average Bayesian
    predictive distributions. Bayesian Analysis 13(3).
    """

    def __init__(
        self,
        fits: Mapping[str, Member],
        *,
        weights: str | Mapping[str, float] = "equal",
        levels: pd.DataFrame | None = None,
    ) -> None:
        if not isinstance(fits, Mapping) or not fits:
            raise InputError('Give the fits by name, as in {"a": fit, "b": "other/fit.nc"}.')
        fits = {str(name): fit for name, fit in fits.items()}
        self._settings, self._cautions = EnsembleSettings.parse({"weights": weights}), list[str]()
        if levels is not None and sorted(map(str, levels.index)) != sorted(fits):
            raise InputError("levels must have one row for each fit, under the fit's name.")
        self._levels = (
            pd.DataFrame(index=list(fits))
            if levels is None
            else levels.rename(index=str).loc[list(fits)]
        )
        self._members = self._weighed(fits)
        rng = np.random.default_rng(0)
        drawn = resample(self._members["weight"].to_numpy(), DRAWS, rng)
        self._members["draws"] = np.bincount(drawn, minlength=len(fits))
        used = self._members[self._members["draws"] > 0]
        parts, self._modes = {}, MemberModes()
        for name, count in used["draws"].items():
            parts[name] = _thinned(fit := _open(fits[name]), count, rng)
            self._modes.add(fit, count / DRAWS)
        _check_alike(parts)
        self._parts = list(parts.values())
        self._members.loc[used.index, "method"] = [p.sampling["method"] for p in self._parts]
        self._cautions += [
            note + self._modes.words() * (method == "laplace")
            for method, note in NOT_THE_POSTERIOR.items()
            if (self._members["method"] == method).any()
        ]
        self._cautions += dict.fromkeys(c for part in self._parts for c in part.model.cautions())
        assessed = [part for part in self._parts if isinstance(part, AssessmentFit)]
        self._pooled = PooledAssessment(assessed) if assessed else None
        for caution in self._cautions:
            warnings.warn(caution, AssessmentWarning, stacklevel=2)

    def _weighed(self, fits: Mapping[str, Member]) -> pd.DataFrame:
        chosen, stacking, problems = self._settings.weights, Stacking(), {}
        weights = (
            dict.fromkeys(fits, 1.0) if isinstance(chosen, str) else given_weights(chosen, fits)
        )
        for name, given in fits.items():
            if isinstance(given, Failed):
                problems[name] = given.problem
            elif isinstance(given, Vouched) and chosen != "stacking":
                problems[name] = ""
            else:
                problems[name] = (fit := _open(given))._unconverged()
                if chosen == "stacking" and not problems[name]:
                    stacking.add(name, fit)
        table = pd.DataFrame({"weight": pd.Series(weights), "problem": pd.Series(problems)})
        bad, asked = table["problem"] != "", table["weight"].sum()
        if not table.loc[~bad, "weight"].any():
            raise InputError("No converged fit has any weight, so there is nothing to pool.")
        self._missing = missing_runs.by_axis(self._levels, bad)
        if bad.any():
            names = "; ".join(table.index[bad][:5]) + ("; ..." if bad.sum() > 5 else "")
            self._cautions.append(
                f"{bad.sum()} of {len(table)} runs, with {table['weight'][bad].sum() / asked:.0%} "
                f"of the weight, failed or did not converge, and are not in the ensemble: {names}."
                + missing_runs.words(self._missing)
            )
        wanted = table["weight"] / asked
        if chosen == "stacking":
            table["weight"] = pd.Series(stacking.weights())
        if stacking.unreliable:
            self._cautions.append(
                "The stacking weights are uncertain: some Pareto k is over 0.7 in "
                f"{'; '.join(stacking.unreliable[:5])}."
            )
        weight = table["weight"].where(~bad, 0.0)
        for column, shares in {"weight_asked": wanted, "weight": weight / weight.sum()}.items():
            self._missing[column] = missing_runs.totals(self._levels, shares)
        return table.assign(weight=weight / weight.sum(), method="").rename_axis("run")

    @property
    def members(self) -> pd.DataFrame:
        """Every fit given, with its weight, its draws in the pool, and any problem."""
        return self._members.copy()

    def draws(self, name: str) -> Array:
        """The pooled draws of one quantity.

        Parameters
        ----------
        name : str
            A posterior variable, or one element such as ``"b_bmsy[2010]"``.

        Returns
        -------
        numpy.ndarray
            A row for each draw.
        """
        if self._pooled and self._pooled._has(name):
            return self._pooled.draws(name)
        each = [part.draws(name) for part in self._parts]
        if len({values.shape[1:] for values in each}) > 1:
            raise InputError(f"The members' {name} differ in size. Name one element of it.")
        return np.concatenate(each)

    def summary(self, *, interval: float = 0.95) -> pd.DataFrame:
        """The summary of the pooled draws, for the quantities that every member has.

        Parameters
        ----------
        interval : float
            The probability inside the equal-tailed interval.

        Returns
        -------
        pandas.DataFrame
            If all are Laplace fits, ``mode`` is the weighted median of the values at their modes.
        """
        found = [part._quantities() for part in self._parts]
        shared = [name for name in found[0] if all(name in own for own in found)]
        pooled = {name: np.concatenate([own[name].ravel() for own in found]) for name in shared}
        table = summaries.describe(pooled, checked("interval", interval, OpenShare))
        return table.assign(mode=self._modes.medians(shared)) if self._modes.whole else table

    def _assessment(self) -> PooledAssessment:
        if self._pooled is None:
            raise InputError("Only assessments have a status. This ensemble has summary and draws.")
        return self._pooled

    def status(self) -> pd.DataFrame:
        """By year, the probability of each Kobe quadrant, overfished and overfishing.

        Returns
        -------
        pandas.DataFrame
        """
        return self._assessment().status()

    def trajectories(self) -> pd.DataFrame:
        """Medians and intervals, for the years that all members cover.

        Returns
        -------
        pandas.DataFrame
        """
        return self._assessment().trajectories()

    @same_arguments_as(AssessmentFit.project)
    def project(self, years: int = 20, **settings: Any) -> Projection:
        """As ``fit.project``. Each draw follows its own member's dynamics.

        Returns
        -------
        Projection
        """
        progress = settings.pop("progress", False)
        given = {"years": years, **settings}
        result: Projection = self._assessment()._analyse(Projection, given, progress)
        return result

    @property
    def plot(self) -> "EnsemblePlots":
        """The plots of an ensemble of assessments, as in ``ensemble.plot.kobe()``."""
        return EnsemblePlots(self._assessment())

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, with those of the latest projection.

        Returns
        -------
        dict of pandas.DataFrame
            By name.
        """
        headline = self._pooled._headline() if self._pooled else ""
        tables = {
            "members": self.members.reset_index(),
            "summary": self.summary().reset_index(),
            "notes": pd.DataFrame({"text": [headline, *self._cautions]}),
        }
        if len(self._missing):
            tables[missing_runs.TABLE] = self._missing.copy()
        if self._pooled:
            tables |= {k: self._pooled.table(k) for k in ("trajectories", "status", "kobe_draws")}
            for projection in self._pooled.analyses.values():
                tables |= projection.tables()
        return tables

    def _as_analysis(self, fit: Fit) -> Pooled:
        future = self._pooled.analyses.get(Projection.name) if self._pooled else None
        given = {"weights": self._settings.weights, "projection": future and future.settings}
        return Pooled(
            fit, PooledSettings.parse(given), {ENSEMBLE + k: v for k, v in self.tables().items()}
        )

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the ensemble's report, one HTML page that needs no network.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        model, target = self._parts[0].model, Path(path).expanduser()
        pooled = self._as_analysis(self._pooled or self._parts[0])
        page = render(
            model.title or model.kind.label,
            "Ensemble",
            pooled.sections(),
            model._glossary,
            notice=model.notice,
            brief=managers.brief(pooled._evidence()) if self._pooled else None,
        )
        write_atomically(target, page.encode())
        return target

    def _shown(self) -> tuple[str, list[Block]]:
        first, headline = self._parts[0], self._pooled._headline() if self._pooled else ""
        cautions = map(Caution, filter(None, [first.model.notice, *self._cautions]))
        table = estimates(self.summary(), first._last_year_labels())
        return f"Ensemble of {len(self._parts)} fits", [*cautions, headline, table]

    def _repr_html_(self) -> str:
        return display.html(*self._shown(), self._parts[0]._glossary)

    def __repr__(self) -> str:
        heading, blocks = self._shown()
        return terminal.text([heading, *blocks], self._parts[0]._glossary)


@describe_plots
class EnsemblePlots:
    """An ensemble's plots, as ``ensemble.plot`` gives them.

    Parameters
    ----------
    pooled : AssessmentFit
        The pooled draws.
    """

    def __init__(self, pooled: PooledAssessment) -> None:
        self._plots = pooled.plot

    def kobe(self, ax: "Axes | None" = None) -> "Axes":
        """The Kobe plot of the pooled draws."""
        return self._plots.kobe(ax)

    def trajectories(
        self, quantities: str | Sequence[str] | None = None, ax: Panels = None
    ) -> "Figure":
        """Medians and 95% intervals by year.

        Parameters
        ----------
        quantities : str or list of str, optional
            Those to show, by their names in ``trajectories``; by default all.
        """
        return self._plots.trajectories(quantities, ax)


@dataclass(frozen=True)
class Vouched:
    """A saved fit that a study knows to have converged, which saves opening it twice."""

    path: Path


def _open(given: Member) -> Fit:
    if isinstance(given, Vouched | str | PathLike):
        return load_fit(given.path if isinstance(given, Vouched) else given)
    if not isinstance(given, Fit):
        raise InputError(f"An ensemble takes fits or saved fits, not {type(given).__name__}.")
    return given


def _thinned(fit: Fit, count: int, rng: np.random.Generator) -> Fit:
    """The fit with ``count`` evenly spaced draws, and only what status and projections need."""
    size = fit.sampling["chains"] * fit.sampling["draws"]
    tree = select_draws(fit.idata, resample(np.ones(size), count, rng), 1, ["posterior"])
    sampling = fit.sampling | {"chains": 1, "draws": count}
    return type(fit)(fit.model, tree, fit._sampler, sampling, fit.versions)


def _check_alike(parts: Mapping[str, Fit]) -> None:
    def traits(fit: Fit) -> dict[str, object]:
        found = {"model": fit.model.kind.name}
        if isinstance(fit, AssessmentFit):
            found |= {"last year": int(fit.model.stock.years[-1]), "unit": fit.model.stock.unit}
        elif "index" in fit._summary:  # Scaled to a mean of 1, so over the same years or not alike.
            found["years"] = spans(fit.idata["posterior"]["year"].to_numpy())
        return found

    (first, expected), *others = ((name, traits(fit)) for name, fit in parts.items())
    for name, found in others:
        for trait, value in expected.items():
            if found[trait] != value:
                raise InputError(
                    f"{name!r} has the {trait} {found[trait]!r}, and {first!r} has {value!r}. "
                    "An ensemble's members must agree in that; leave one out."
                )
