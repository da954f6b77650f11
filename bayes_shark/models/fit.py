"""The fit: a model's draws, and everything that can be read from them."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayes_shark.analysis import summaries
from bayes_shark.analysis.added import added_checks
from bayes_shark.analysis.approximation import POOR, approximation_checks, is_poor
from bayes_shark.analysis.base import Analysis, Check, check_table
from bayes_shark.analysis.pooled import Pooled
from bayes_shark.analysis.refits import Refit
from bayes_shark.analysis.sampling import NOT_THE_POSTERIOR, sampling_checks
from bayes_shark.analysis.scenarios import Scenarios
from bayes_shark.analysis.screening import Screening
from bayes_shark.arrays import Array
from bayes_shark.errors import AssessmentWarning, Faults, InputError, unknown_name
from bayes_shark.inference import storage
from bayes_shark.inference.convergence import diagnose
from bayes_shark.inference.draws import Groups, Labelled, labelled
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.plots import Plots
from bayes_shark.printing import printable
from bayes_shark.priors import Fixed, Prior
from bayes_shark.report import display, terminal
from bayes_shark.report.blocks import Block, Caution, Section, estimates, statistic
from bayes_shark.report.brief import Brief
from bayes_shark.report.findings import check_words
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.style import MOST_PANELS
from bayes_shark.signatures import inherit_arguments
from bayes_shark.validation import OpenShare, checked, name_list, plain

if TYPE_CHECKING:
    import xarray as xr

    from bayes_shark.models.description import Description

_MOST_ADVISED = 60
_MOST_ADDED_ELEMENTS = 12


class Fit:
    """A model's draws, with its tables, plots, checks and report.

    ``model.fit()`` and `load_fit` make one.

    Parameters
    ----------
    model : Model
        The model that was fitted, with its data, options and priors.
    idata : xarray.DataTree
        The draws.
    sampler : Sampler
        The sampler's settings.
    sampling : dict
        How the draws were made: ``method``, ``divergences``, each of the ``attempts``.
    versions : dict
        The version of each library that made them.
    """

    #: The posterior variables that the summary shows, where the fit has them.
    _summary: ClassVar[tuple[str, ...]] = ()
    #: Variables by year whose bare name means their value in the last year.
    _terminal: ClassVar[tuple[str, ...]] = ()

    #: Variables by year, and at most one other dimension, that a study overlays.
    _overlaid: ClassVar[tuple[str, ...]] = ()
    #: The variables that advice follows from; by default all of the summary.
    _advised: ClassVar[tuple[str, ...]] = ()
    #: The observed variables by whose prediction stacking does not judge a fit.
    _unscored: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        inherit_arguments(cls)

    def __init__(
        self,
        model: Any,
        idata: "xr.DataTree | Groups",
        sampler: Sampler,
        sampling: Mapping[str, Any],
        versions: Mapping[str, str],
    ) -> None:
        self.model = model
        self._drawn = idata
        self.sampling = dict(sampling)
        self.versions = dict(versions)
        #: The latest result of each analysis, which is checked, saved and reported with the fit.
        self.analyses: dict[str, Analysis] = {}
        self._sampler = sampler
        self._diagnostics = diagnose([], np.empty(0))
        self._refits: dict[str, Refit] = {}
        self._made: dict[str, pd.DataFrame] = {}

    # What a model's fit adds.

    def _headline(self) -> str:
        """The result in a sentence or two."""
        return ""

    def _checks(self) -> list[Check]:
        return []

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """How to make each further table, by the name of its CSV file."""
        return {}

    def _sections(self) -> list[Section]:
        """The report's sections between its summary and its priors."""
        return []

    def _brief(self, checks: pd.DataFrame) -> Brief | None:
        """The summary for managers, if the fit gives advice."""
        return None

    @property
    def plot(self) -> Plots:
        """The plots, as in ``fit.plot.priors()``."""
        return Plots(self)

    # What every fit offers.

    @property
    def idata(self) -> "xr.DataTree":
        """The draws, as ArviZ takes them."""
        if isinstance(self._drawn, Groups):  # Left until now, since xarray is slow to import.
            self._drawn = self._drawn.to_tree(self.sampling["chains"])
            self._drawn["posterior"].attrs["method"] = self.sampling["method"]
        return self._drawn

    @idata.setter
    def idata(self, tree: "xr.DataTree") -> None:
        self._drawn = tree

    @property
    def _glossary(self) -> Glossary:
        glossary: Glossary = self.model._glossary
        return glossary

    def _last_year_labels(self) -> dict[str, str]:
        """For each variable whose bare name means its last year, a label that gives that year."""
        return {
            name: self._glossary.label(name, year=self._variable(name).labels[-1][-1])
            for name in filter(self._has, self._terminal)
        }

    def _names(self) -> Collection[str]:
        drawn = self._drawn
        return (
            drawn.posterior
            if isinstance(drawn, Groups)
            else [*map(str, drawn["posterior"].data_vars)]
        )

    def _variable(self, name: str) -> Labelled:
        if isinstance(self._drawn, Groups):
            return self._drawn.variable(name, self.sampling["chains"])
        return labelled(self._drawn["posterior"].dataset[name])

    @property
    def seed(self) -> int:
        """The seed that gives these draws again."""
        return int(self._sampler.seed or 0)

    @property
    def converged(self) -> bool:
        """Whether the draws pass every test of convergence, and describe a possible stock."""
        return not self._unconverged()

    def draws(self, name: str) -> Array:
        """The posterior draws of one quantity.

        Parameters
        ----------
        name : str
            A posterior variable, or one element such as ``"b_bmsy[2010]"``.

        Returns
        -------
        numpy.ndarray
            A row for each draw, with the chains end to end, and then the variable's own axes.
        """
        values = self._variable(name).values if self._has(name) else self._element(name)
        return np.array(values).reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def _at_mode(self) -> Self | None:
        """Of a Laplace fit, its mode as a fit of one draw; ``None`` if it was saved without."""
        if self.sampling["method"] != "laplace" or "at_mode" not in self.idata.children:
            return None
        tree = type(self.idata).from_dict({"posterior": self.idata["at_mode"].to_dataset()})
        sampling = self.sampling | {"chains": 1, "draws": 1}
        return type(self)(self.model, tree, self._sampler, sampling, self.versions)

    def _element(self, key: str) -> Array:
        name = str(key).partition("[")[0]
        if not self._has(name):
            raise InputError(unknown_name("quantity", key, self._names()))
        found = self._variable(name).elements(name)
        if key not in found:
            raise InputError(unknown_name("quantity", key, found))
        return found[key]

    def _usual_summary(self) -> list[str]:
        return [item.name for item in self.model._parameters]

    def _summarised(self) -> list[str]:
        """The model's main results, and then an extension's parameters and short deterministics."""
        usual = self._summary or self._usual_summary()
        added = self.sampling.get("added", {})
        extra = [*added.get("parameters", ()), *added.get("derived", ())]
        short = [n for n in extra if self._variable(n).values[0, 0].size <= _MOST_ADDED_ELEMENTS]
        return [*filter(self._has, usual), *short]

    def _quantities(self, names: Sequence[str] | None = None) -> dict[str, Array]:
        """Single numbers by label, each as (chain, draw)."""
        found = {}
        for name in self._summarised() if names is None else names:
            if name in self._terminal:
                found[name] = self._variable(name).values[..., -1]
            elif self._has(name):
                found |= self._variable(name).elements(name)
            else:
                found[name] = self._element(name)
        return found

    def summary(
        self, quantities: str | Sequence[str] | None = None, *, interval: float = 0.95
    ) -> pd.DataFrame:
        """The main results, as a table.

        Parameters
        ----------
        quantities : str or list of str, optional
            Posterior variables or elements, in the place of the main results.
        interval : float
            The probability inside the equal-tailed interval.

        Returns
        -------
        pandas.DataFrame
            By quantity, in your data's units: ``mean, sd, median, lower, upper, ess_bulk, r_hat``.
            The last two are blank for a fixed value and for a Laplace approximation, which has a
            further column, ``mode``: each quantity's value at the posterior's mode.
        """
        names = None if quantities is None else name_list("quantities", quantities)
        found = self._quantities(names)
        table = summaries.describe(found, checked("interval", interval, OpenShare))
        if self.sampling["method"] == "reweighted":
            return table.assign(ess_bulk=self.sampling["importance_ess"], r_hat=np.nan)
        if note := NOT_THE_POSTERIOR.get(self.sampling["method"]):
            table.attrs["approximation"] = note
            table = table.assign(ess_bulk=np.nan, r_hat=np.nan)
            if mode := self._at_mode():
                table["mode"] = [value.item() for value in mode._quantities(names).values()]
            return table
        mixing = self._diagnostics
        if not set(found) <= set(mixing.index):
            mixing = diagnose(list(found), np.array(list(found.values())))
        return table.join(mixing[["ess_bulk", "r_hat"]])

    def check(self) -> pd.DataFrame:
        """Is it fit for advice?

        Returns
        -------
        pandas.DataFrame
            A row for each check: its ``value``, ``threshold``, ``verdict`` and ``remedy``. A
            verdict is ``pass``, ``fail``, ``warn``, ``info`` (a value with no threshold) or ``not
            computed``, when the remedy says why.
        """
        checks = sampling_checks(
            self.sampling, self._diagnostics, self._glossary
        ) + approximation_checks(self)
        checks += [Check("caution", np.nan, "", "warn", text) for text in self.model.cautions()]
        checks += self._checks() + added_checks(self)
        checks += [check for item in self._results().values() for check in item.checks()]
        return check_table(checks, self._glossary)

    def screening(
        self, what_if: Mapping[str, Mapping[str, object]] | None = None, *, progress: bool = True
    ) -> Screening:
        """Rank the priors by their effect on the main results, by power-scaling.

        Parameters
        ----------
        what_if : dict, optional
            By name, other sets of priors to try, each through `reweight`.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Screening

        References
        ----------
        Kallioinen, N., Paananen, T., Bürkner, P.-C. and Vehtari, A. (2024). Detecting and
        diagnosing prior and likelihood sensitivity with power-scaling. Statistics and Computing 34,
        57.
        """
        return self._analyse(Screening, {"what_if": what_if}, progress)

    def _screened(self) -> None:
        if Screening.name not in self.analyses:
            self.screening(progress=False)

    def reweight(self, priors: Mapping[str, object], *, progress: bool = True) -> Self:
        """The fit under other priors, from these draws by Pareto-smoothed importance sampling.

        Where the weights cannot be trusted the model is refitted instead, and
        ``sampling["refit_because"]`` says why.

        Parameters
        ----------
        priors : dict
            The priors to change, as for ``model.replace``.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Fit
            A new fit of the same class.
        """
        fit = self._under_priors(priors, progress)
        for caution in fit._cautions():
            warnings.warn(caution, AssessmentWarning, stacklevel=2)
        return fit

    def _under_priors(self, priors: Mapping[str, object], progress: bool) -> Self:
        from bayes_shark.models.reweighted import under_priors

        fit: Self = under_priors(self, priors, progress)
        return fit

    def _advice(self) -> dict[str, Array]:
        """The main results that vary between draws, on which priors and scenarios are judged."""
        found = self._quantities([name for name in self._advised if self._has(name)] or None)
        varying = (k for k, v in found.items() if np.isfinite(v).all() and v.max() > v.min())
        return {key: found[key] for key in islice(varying, _MOST_ADVISED)}

    def _has(self, name: str) -> bool:
        return name in self._names()

    def _paths(self) -> pd.DataFrame:
        """The series by year that a study overlays, each with its label and reference level."""
        posterior, frames = self.idata["posterior"].dataset, []
        for variable in (posterior[name] for name in self._overlaid if self._has(name)):
            others = [str(dim) for dim in variable.dims[2:] if dim != "year"]
            parts = variable.groupby(others[0]) if others else [("", variable)]
            for label, part in islice(parts, 6):
                draws = part.transpose("chain", "draw", ..., "year").to_numpy()
                ranges = summaries.intervals(draws.reshape(-1, draws.shape[-1]))
                name = f"{variable.name}[{label}]" if others else variable.name
                columns = {"quantity": name, "year": part["year"], **ranges}
                columns["label"] = self._glossary.label(str(name))
                frames.append(pd.DataFrame(columns).assign(level=np.nan))
        return pd.concat(frames) if frames else pd.DataFrame()

    def _cautions(self) -> list[str]:
        cautions = list(self.model.cautions())
        if note := NOT_THE_POSTERIOR.get(self.sampling["method"]):
            cautions.append(f"{note} {POOR}" if is_poor(self) else note)
        if not self.converged:
            cautions.insert(0, f"This fit has {self._unconverged()}. Do not use it for advice.")
        return cautions

    def _unconverged(self) -> str:
        """How the fit has not converged; empty if it has."""
        checks = sampling_checks(self.sampling, self._diagnostics, self._glossary)
        failed = [
            f"{check_words(c.check).label} {statistic(c.value)}"
            for c in checks
            if c.verdict not in ("pass", "warn")
        ]
        return f"not converged ({', '.join(failed)})" if failed else ""

    def _results(self) -> dict[str, Analysis]:
        """The analyses that have been run, in the model's order."""
        order = (kind.name for kind in (Scenarios, Pooled, *self.model._analysis_types()))
        return {name: self.analyses[name] for name in order if name in self.analyses}

    def _refit(self, model: "Description", name: str, *, prior: bool = False) -> Self:
        """A fit of a related model, on the settings that worked here and a seed of its own."""
        from bayes_shark.models.fitting import fit_model

        last = self.sampling.get("attempts", [{}])[-1]
        changes = {key: last[key] for key in ("tune", "thin", "target_accept") if key in last}
        changes["seed"] = int(np.random.default_rng([self.seed, *name.encode()]).integers(2**32))
        refit: Self = fit_model(model, self._sampler.model_copy(update=changes), False, prior=prior)
        return refit

    def _makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        makers = {
            "summary": lambda: self.summary().reset_index(),
            "priors": lambda: summaries.prior_to_posterior(self._estimated()),
            "prior_densities": lambda: summaries.densities(self._plotted()),
        }
        if len(self._diagnostics):
            makers["convergence"] = self._diagnostics.reset_index
        return makers | self._tables()

    def table(self, name: str) -> pd.DataFrame:
        """One of `tables`, without making the rest.

        Parameters
        ----------
        name : str
            Its name, such as ``"summary"``. An unknown name is answered with the list.

        Returns
        -------
        pandas.DataFrame
        """
        makers = self._makers()
        if name not in makers:
            tables = self.tables()
            if name not in tables:
                raise InputError(unknown_name("table", name, tables))
            return tables[name]
        if name not in self._made:
            self._made[name] = makers[name]()
        return self._made[name].copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table. They hold each number that a plot shows.

        Returns
        -------
        dict of pandas.DataFrame
            By the name of their CSV file.
        """
        self._screened()
        tables = {name: self.table(name) for name in self._makers()} | {"checks": self.check()}
        for analysis in self._results().values():
            tables |= analysis.tables()
        return tables

    def _estimated(self) -> list[tuple[str, Prior, Array]]:
        """Each estimated element with its prior and its draws."""
        found: list[tuple[str, Prior, Array]] = []
        for item in self.model._parameters:
            if item.size:
                draws = self.draws(item.name).reshape(-1, item.size).T
                found += zip(item.keys, item.priors, draws, strict=True)
        found += [(k, prior, self.draws(k)) for k, prior in self.model._derived_priors().items()]
        return [entry for entry in found if entry[1] and not isinstance(entry[1], Fixed)]

    def _plotted(self) -> list[tuple[str, Prior, Array]]:
        return [entry for entry in self._estimated() if entry[1].proper][:MOST_PANELS]

    def _analyse[A: Analysis](
        self, kind: type[A], given: Mapping[str, object], progress: bool
    ) -> A:
        settings, faults = kind.settings_type.parse(given), Faults()
        kind.verify(self.model, settings, faults)
        faults.raise_any()
        result = kind(self, settings, kind.compute(self, settings, progress))
        self.analyses[kind.name] = result
        return result

    def _as_spec(self) -> dict[str, Any]:
        analyses = {name: plain(item.settings) for name, item in self.analyses.items()}
        return {**self.model._as_spec(), "sampler": plain(self._sampler), **analyses}

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one HTML page that needs no network.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        from bayes_shark.models.reporting import page

        storage.write_atomically(target := Path(path).expanduser(), page(self).encode())
        return target

    def to_excel(self, path: str | PathLike[str]) -> Path:
        """Write every table to one workbook, with a contents sheet and a glossary.

        Parameters
        ----------
        path
            The file to write, whose name should end in ``.xlsx``.

        Returns
        -------
        Path
            The file that was written.
        """
        from bayes_shark.models.reporting import spreadsheet

        storage.write_atomically(target := Path(path).expanduser(), spreadsheet(self))
        return target

    def save(self, path: str | PathLike[str]) -> Path:
        """Write one netCDF file with the draws, data, spec and analyses, for ``load_fit``.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        storage.write_atomically(target := Path(path).expanduser(), storage.encode(self._stored()))
        return target

    def _stored(self) -> storage.Stored:
        if self.model.extensions and self.model.plan().what_ifs:
            self._screened()  # The report needs it, and it may need the extensions' code.
        record = {"spec": self._as_spec(), "sampling": self.sampling, "versions": self.versions}
        tables = {
            "data": {} if self.model.data is None else self.model.data.to_tables(),
            "fit": {"convergence": self._diagnostics.reset_index()},
            **{name: item.tables() for name, item in self.analyses.items()},
        }
        return storage.Stored(self.idata, record, tables)

    def _shown(self) -> tuple[str, list[Block]]:
        """A heading; and what must not be missed, the result in words, and the estimates."""
        heading = f"Fit of {self.model.title or self.model.kind.label} (seed {self.seed})"
        cautions = map(Caution, filter(None, [self.model.notice, *self._cautions()]))
        table = estimates(self.summary(), self._last_year_labels())
        return heading, [*cautions, self._headline(), table]

    def _repr_html_(self) -> str:
        return display.html(*self._shown(), self._glossary)

    def __str__(self) -> str:
        return printable(repr(self))

    def __repr__(self) -> str:
        heading, blocks = self._shown()
        return terminal.text([heading, *blocks], self._glossary)
