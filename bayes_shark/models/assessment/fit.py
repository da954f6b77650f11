"""The fit of a model of biomass dynamics."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_shark.analysis import assumptions, managers, status
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.diagnostics import NO_INDEX, Diagnostics
from bayes_shark.analysis.hindcast import Hindcast
from bayes_shark.analysis.jackknife import SAME_QUADRANT, Jackknife
from bayes_shark.analysis.plausibility import plausibility_checks, prior_checks
from bayes_shark.analysis.policies import Dynamics
from bayes_shark.analysis.pooled import Pooled
from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.recent_indices import RecentIndices
from bayes_shark.analysis.retrospective import RHO_LIMIT, Retrospective
from bayes_shark.analysis.scenarios import Scenarios
from bayes_shark.analysis.screening import AS_FITTED, Screening
from bayes_shark.analysis.stock_size import StockSize
from bayes_shark.arrays import Array
from bayes_shark.models.assessment.model import LOG_UNIFORM_Q
from bayes_shark.models.assessment.plots import AssessmentPlots
from bayes_shark.models.fit import Fit
from bayes_shark.report.blocks import Block, Picture, Section, Table, number, percent
from bayes_shark.report.brief import Brief
from bayes_shark.report.stock import LEVELS

Levels = float | Sequence[float] | Array


class AssessmentFit(Fit):
    """A fit with trajectories and a stock status."""

    #: The posterior variable by year that plays each role.
    _roles: ClassVar[dict[str, str]] = {
        **{role: role for role in ("biomass", "depletion", "b_bmsy", "f", "f_fmsy")},
        "deviation": "process_deviation",
    }

    _terminal: ClassVar[tuple[str, ...]] = ("depletion", "b_bmsy", "f_fmsy")
    _biomass_timing: ClassVar[str] = "at the year's start"

    def _usual_summary(self) -> list[str]:
        parameters = [name for name in super()._usual_summary() if name not in ("q", "extra_sd")]
        return [*parameters, "msy", "bmsy", "fmsy", *self._terminal, "q", "extra_sd"]

    @property
    def plot(self) -> AssessmentPlots:
        return AssessmentPlots(self)

    def _dynamics(self, status_quo: tuple[int, int]) -> Dynamics:
        """The stock ready to project. Fleets share the catch as in the ``status_quo`` years."""
        dynamics: Dynamics = self.model.dynamics(self)
        return dynamics

    def _next_seen(self, whole: Any, rows: Array, rng: np.random.Generator) -> Array:
        """What some observations of the model ``whole`` will see, before q, as (draw, row).

        This fit is a peel of ``whole``; the ``rows`` of its index are in the year after the peel.
        """
        years = self.model.stock.years
        dynamics = self._dynamics((years[-1], years[-1]))
        state, _ = dynamics.start(0.0, True)
        noise = rng.standard_normal(len(dynamics.fmsy)) * dynamics.deviation_sd
        after = dynamics.advance(state, noise, catch=whole._total_catch()[len(years)])[0]
        now, then = (dynamics.status(item)["biomass"][:, None] for item in (state, after))
        timing = whole._observations.timing[rows]
        return np.asarray(now * (1 - timing) + then * timing)

    def _forecast(self, whole: Any, rows: Array, rng: np.random.Generator) -> Array:
        theirs, ours = whole._observations, self.model._observations
        groups = [ours.q_names.index(theirs.q_names[group]) for group in theirs.q_group[rows]]
        return np.asarray(self.draws("q")[:, groups] * self._next_seen(whole, rows, rng))

    def _years_of(self, role: str) -> Array:
        return self._variable(self._roles[role]).labels[-1]

    def _panels(self, roles: Sequence[str]) -> tuple[dict[str, str], dict[str, float]]:
        """The label, and the reference line if any, of each role's variable."""
        names = {role: self._roles[role] for role in roles}
        levels = {name: LEVELS[role] for role, name in names.items() if role in LEVELS}
        return {name: self._glossary.label(name) for name in names.values()}, levels

    def _series(self, role: str) -> Array:
        """A role's draws, as (draw, year)."""
        return self.draws(self._roles[role])

    def _series_names(self) -> list[str]:
        return [name for name in self._roles.values() if self._has(name)]

    def trajectories(self) -> pd.DataFrame:
        """Biomass, depletion, F and status by year.

        Returns
        -------
        pandas.DataFrame
            ``quantity, year, median, lower, upper``, with 95% intervals.
        """
        return self.table("trajectories")

    def status(self) -> pd.DataFrame:
        """The probability of each stock status.

        Returns
        -------
        pandas.DataFrame
            By year, that of each Kobe quadrant, of ``overfished`` (B < Bmsy) and of ``overfishing``
            (F > Fmsy).
        """
        return self.table("status").set_index("year")

    def diagnostics(self, *, loo: bool = True) -> Diagnostics:
        """Residuals, runs tests, RMSE, posterior predictive checks, deviations and LOO.

        Parameters
        ----------
        loo : bool
            Whether to include leave-one-out cross-validation.

        Returns
        -------
        Diagnostics

        References
        ----------
        Carvalho, F., Winker, H., Courtney, D. and others (2021). A cookbook for using model
        diagnostics in integrated stock assessments. Fisheries Research 240, 105959.
        """
        return self._analyse(Diagnostics, {"loo": loo}, progress=False)

    def retrospective(self, peels: int = 5, *, progress: bool = True) -> Retrospective:
        """Refit without the last years of data, and find Mohn's rho.

        Parameters
        ----------
        peels : int
            The most calendar years to remove. There is a refit for each number up to it.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Retrospective

        References
        ----------
        Mohn, R. (1999). The retrospective problem in sequential population analysis. ICES Journal
        of Marine Science 56, 473-488.
        """
        return self._analyse(Retrospective, {"peels": peels}, progress)

    def hindcast(self, peels: int = 5, *, progress: bool = True) -> Hindcast:
        """Forecast each index a year past each peel, and score that by MASE.

        Parameters
        ----------
        peels : int
            As for `retrospective`, whose refits it shares.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Hindcast
            A MASE under 1 means that the model forecasts better than the last observation does.

        References
        ----------
        Carvalho, F., Winker, H., Courtney, D. and others (2021). A cookbook for using model
        diagnostics in integrated stock assessments. Fisheries Research 240, 105959.
        """
        return self._analyse(Hindcast, {"peels": peels}, progress)

    def jackknife(self, *, progress: bool = True) -> Jackknife:
        """Refit without each index in turn.

        Parameters
        ----------
        progress : bool
            Whether to show progress.

        Returns
        -------
        Jackknife
        """
        return self._analyse(Jackknife, {}, progress)

    def project(
        self,
        years: int = 20,
        *,
        catch: Levels = (),
        f: Levels = (),
        catch_multiples: Levels = (),
        f_multiples: Levels = (),
        fmsy_multiples: Levels = (),
        control_rule: Mapping[str, float] | Sequence[Mapping[str, float]] = (),
        retention: Mapping[str, Any] | Sequence[Mapping[str, Any]] = (),
        status_quo: tuple[int, int] | None = None,
        interim_catch: Levels = (),
        process_error: bool = True,
        autocorrelation: float = 0.0,
        horizons: Sequence[int] = (),
        probability: float = 0.6,
        target_year: int | None = None,
        safe_years: int = 50,
        seed: int | None = None,
        progress: bool = False,
    ) -> Projection:
        """Project every draw under each policy, all with the same random numbers.

        Zero catch is always one of the policies. If none is given, the rest are 0.5 to 1.5 times
        the status quo catch (or shares of MSY, if that is zero), and Fmsy.

        Parameters
        ----------
        years : int
            How long the policies run, up to 100 years.
        catch, f : float or list of float
            Constant catches, in the unit of MSY, and constant values of F, per year.
        catch_multiples, f_multiples, fmsy_multiples : float or list of float
            Multiples of the status quo catch, of each draw's status quo F, and of its Fmsy.
        control_rule : dict or list of dict
            Hockey sticks, as ``{"limit": 0.3, "trigger": 1.0, "f_fmsy": 0.8}``, on B/Bmsy.
        retention : dict or list of dict
            For an age-structured model, bans and size limits at the status quo's fishing effort, as
            ``{"ban": True}`` or ``{"min_length": 150, "fleets": ["Longline"], "mortality": 0.3}``.
        status_quo : (int, int), optional
            The first and last years to average; by default the last three.
        interim_catch : float or list of float
            The catch in each year between the data and the policies.
        process_error : bool
            Whether future deviations are drawn.
        autocorrelation : float
            Their correlation from year to year.
        horizons : list of int
            The decision table's numbers of years.
        probability : float
            The chance of the green quadrant that the largest catch must leave. Rebuilding needs
            the same chance of B ≥ Bmsy.
        target_year : int, optional
            The year in which it must; by default the last.
        safe_years : int
            How long the stock must supply the largest safe catch; ``years``, if that is longer.
        seed : int, optional
            By default the fit's.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Projection
            With the Kobe matrix, the decision table and the largest safe catch.

        Examples
        --------
        >>> fit = bs.load_spec("north-pacific").model().fit(seed=1, progress=False)
        >>> projection = fit.project(years=10, catch=[30_000, 60_000])
        >>> list(projection.kobe_matrix().index)
        ['no catch', 'catch 30,000', 'catch 60,000']
        """
        given = {k: v for k, v in locals().items() if k in Projection.settings_type.model_fields}
        return self._analyse(Projection, given, progress)

    def _results(self) -> dict[str, Analysis]:
        if Diagnostics.name not in self.analyses:
            self.diagnostics()
        return super()._results()

    def _checks(self) -> list[Check]:
        refitted = {
            Retrospective: ("mohns_rho", RHO_LIMIT),
            Hindcast: ("mase", "< 1"),
            Jackknife: ("jackknife", SAME_QUADRANT),
        }
        checks = StockSize(self).checks + plausibility_checks(self) + prior_checks(self)
        checks += RecentIndices(self.model.stock).checks()
        for kind, (check, limit) in refitted.items():
            if kind.name not in self.analyses:
                why = f"It needs refits: call fit.{kind.name}(), or add [{kind.name}] to the spec."
                possible = self.model.stock.indices or kind is Retrospective
                checks.append(Check.missing(check, limit, why if possible else NO_INDEX))
        return checks

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        stock = self.model.stock

        def ratios() -> tuple[Array, Array]:
            return self._series("b_bmsy"), self._series("f_fmsy")

        def by_year() -> pd.DataFrame:
            roles = {v: k for k, v in self._roles.items() if v in self._series_names()}
            return status.trajectories(
                {v: (self._years_of(k), self.draws(v)) for v, k in roles.items()}
            )

        tables = {
            "trajectories": by_year,
            "status": lambda: status.kobe_shares(*ratios()).assign(year=stock.years)[
                status.COLUMNS
            ],
            "kobe_draws": lambda: status.last_year_draws(*ratios()),
            "catch_by_fleet": self._catch_by_fleet,
        }
        if stock.indices:
            tables["index_fits"] = lambda: status.index_fits(self)
        return tables

    def _catch_by_fleet(self) -> pd.DataFrame:
        """``year, fleet, value``, all in one unit."""
        return self.model.stock.catch

    def _headline(self) -> str:
        last = self.table("status").iloc[-1]
        paths = self.trajectories().groupby("quantity").last()

        def estimate(role: str) -> str:
            name = self._roles[role]
            median, lower, upper = (_ratio(paths.loc[name, k]) for k in status.INTERVAL)
            return f"{self._glossary.phrase(name)} was {median} (95% interval {lower} to {upper})"

        return (
            f"In {int(last['year'])}, {estimate('b_bmsy')} and {estimate('f_fmsy')}: the "
            f"probability that the stock was overfished is {percent(last['overfished'])}, that "
            f"overfishing was occurring {percent(last['overfishing'])}, and of neither "
            f"{percent(last['green'])}. {self._status_at_mode()}{self._index_reliance()}"
        ).rstrip()

    def _status_at_mode(self) -> str:
        if (mode := self._at_mode()) is None:
            return ""
        values = (
            f"{self._glossary.phrase(self._roles[role])} was {_ratio(mode._series(role)[0, -1])}"
            for role in ("b_bmsy", "f_fmsy")
        )
        medians = (np.median(self._series(role), axis=0)[None] for role in ("b_bmsy", "f_fmsy"))
        same = status.kobe_shares(*medians).iloc[-1].equals(mode.status().iloc[-1])
        differs = "" if same else ", which is another Kobe quadrant than the medians'"
        return f"At the mode, {' and '.join(values)}{differs}. "

    def _index_reliance(self) -> str:
        return RecentIndices(self.model.stock).words()

    def _unconverged(self) -> str:
        return ", and has ".join(filter(None, [StockSize(self).problem, super()._unconverged()]))

    def _cautions(self) -> list[str]:
        cautions = super()._cautions()
        if not self.converged:
            cautions[1:1] = StockSize(self).remedies
        if self.model._uniform_q() and (screening := self.analyses.get(Screening.name)):
            table, name = screening.tables()["what_if"], self._roles["b_bmsy"]
            rows = table[table["quantity"] == name].set_index("what_if")
            here, other = (rows.loc[key] for key in (AS_FITTED, LOG_UNIFORM_Q))
            cautions.append(
                f"{self._glossary.label(name)} is {here['median']:.2f} with the uniform prior on "
                f"q, and {other['median']:.2f} with a log-uniform one"
                + ("." if other["converged"] else " (from a refit that has not converged).")
            )
        return cautions

    def _brief(self, checks: pd.DataFrame) -> Brief:
        return managers.brief(self._evidence(checks))

    def _evidence(self, checks: pd.DataFrame) -> managers.Evidence:
        self._screened()
        screening, projection = self.analyses[Screening.name], self.analyses.get(Projection.name)
        ranked = screening.tables()["screening"]
        # If it has not converged, the verdict says so in place of the first caution.
        cautions = [self._scale_caution(ranked), *self._cautions()[not self.converged :]]
        evidence = managers.Evidence(
            glossary=self._glossary,
            ratios=(self._roles["b_bmsy"], self._roles["f_fmsy"]),
            table=self.table,
            kobe=self.plot.kobe,
            projection=projection if isinstance(projection, Projection) else None,
            last_catch=self.table("catch_by_fleet").groupby("year")["value"].sum().iloc[-1],
            methods={self.sampling["method"]},
            converged=self.converged,
            checks=checks,
            cautions=[*filter(None, cautions)],
            has_notice=bool(self.model.notice),
            assumptions=[*filter(None, self._assumptions(ranked))],
        )
        pooled = self.analyses.get(Pooled.name)
        return pooled._evidence(evidence) if isinstance(pooled, Pooled) else evidence

    def _scale_caution(self, screening: pd.DataFrame) -> str:
        single = [item.name for item in self.model._parameters if not item.dim and item.free.all()]
        draws, size = {name: self.draws(name) for name in single}, self._series("biomass")[:, 0]
        return assumptions.scale_from_prior(screening, draws, size, self._glossary)

    def _assumptions(self, screening: pd.DataFrame) -> list[str]:
        """What the advice rests on, the weightiest first; empty where it does not apply."""
        model, glossary, study = self.model, self._glossary, self.analyses.get(Scenarios.name)
        single = {item.name: item.priors[0] for item in model._parameters if not item.dim}
        return [
            assumptions.across_runs(study.table, self._roles["b_bmsy"], glossary)
            if isinstance(study, Scenarios)
            else "",
            assumptions.sensitive_priors(screening, model.priors_in_force, glossary),
            assumptions.fixed_values(single, glossary),
            assumptions.data(model.stock.indices),
            assumptions.PROJECTED * (Projection.name in self.analyses),
        ]

    @property
    def _advised(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._roles["b_bmsy"], self._roles["f_fmsy"], "msy"

    def _paths(self) -> pd.DataFrame:
        labels, levels = self._panels(("biomass", "depletion", "b_bmsy", "f_fmsy"))
        table = self.trajectories()
        table = table[table["quantity"].isin(labels)]
        return table.assign(
            label=table["quantity"].map(labels), level=table["quantity"].map(levels)
        )

    def _reference_points(self) -> list[Block]:
        return []

    def _sections(self) -> list[Section]:
        plot, recent = self.plot, self.table("status").tail(5)
        kobe = "Kobe plot: the median path, and draws for the last year with each quadrant's share."
        stock_status: list[Block] = [
            Picture(plot.kobe, kobe),
            Table(recent.astype({"year": str}), "Probabilities (%) in recent years.", shaded=True),
            Picture(
                plot.trajectories, f"Medians and 95% intervals. Biomass is {self._biomass_timing}."
            ),
            Picture(plot.catch, "Catch by fleet, against the median and 95% interval of MSY."),
            self.model.stock.describe_catch(),
        ]
        msy = self.table("summary").set_index("quantity").loc["msy"]
        text = (
            f"MSY is {number(msy['median'])} {self.model.stock.unit}".rstrip()
            + f" (95% interval {number(msy['lower'])} to {number(msy['upper'])})."
        )
        sections = [
            Section("Stock status", stock_status),
            Section("Reference points", [text, *self._reference_points()]),
        ]
        if self.model.stock.indices:
            caption = (
                "Observed indices, with the 95% interval of the expected value (dark) and of a new "
                "observation (light)."
            )
            sections.append(Section("Fits to the indices", [Picture(plot.indices, caption)]))
        return sections


def _ratio(value: float) -> str:
    return f"{value:.2g}" if 0 < value < 0.1 else f"{value:.2f}"
