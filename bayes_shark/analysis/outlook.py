"""The futures of a fitted stock, and the tables that describe them."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.analysis import policies, status
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.analysis.largest_catch import CatchSearch
from bayes_shark.analysis.policies import Dynamics, Policy, ProjectionSettings
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference.progress import bar
from bayes_shark.inputs.stock import Stock

_ROLES = ("biomass", "depletion", "b_bmsy", "f", "f_fmsy")


def status_quo_years(stock: Stock, settings: ProjectionSettings) -> tuple[int, int]:
    """As given, or the last three years of catch."""
    return settings.status_quo or (int(stock.catch_years[-3:][0]), int(stock.years[-1]))


def policy_years(stock: Stock, settings: ProjectionSettings) -> range:
    first = int(stock.years[-1]) + 1 + len(settings.listed("interim_catch"))
    return range(first, first + settings.years)


class Outlook:
    """A stock taken through its interim years, with the random numbers that all policies share."""

    def __init__(self, fit: Assessed, settings: ProjectionSettings) -> None:
        stock, self.settings = fit.model.stock, settings
        first, last = status_quo_years(stock, settings)
        self.dynamics: Dynamics = fit._dynamics((first, last))
        self.names = {role: fit._roles[role] for role in _ROLES} | {"catch": "catch"}
        self.policy_years = policy_years(stock, settings)
        self.years = np.arange(stock.years[-1] + 1, self.policy_years.stop)
        recent = (stock.years >= first) & (stock.years <= last)
        self.status_quo_catch = float(self.dynamics.catch_history[recent].mean())
        self.status_quo_f = fit._series("f")[:, recent].mean(axis=1)
        self.msy = float(np.median(fit.draws("msy")))
        self.levels = self._levels(self.msy)

        self.state, before = self.dynamics.start(settings.autocorrelation, settings.process_error)
        sd = self.dynamics.deviation_sd * settings.process_error
        rng = np.random.default_rng([fit.seed if settings.seed is None else settings.seed, 1])
        count = len(self.years) + max(settings.safe_years - settings.years, 0)
        self.noise = policies.deviations(before, sd, settings.autocorrelation, count, rng)
        self.interim = []
        self._paths: dict[str, Array] = {}
        for level in settings.listed("interim_catch"):
            year, self.state = next(self._run(policies.constant_catch(level), 1))
            self.interim.append(year)
            self.noise = self.noise[1:]

    def _levels(self, msy: float) -> dict[str, tuple[Any, ...]]:
        """The policies asked for, by kind; or a spread about the status quo, or else below MSY."""
        asked = {kind: self.settings.listed(kind) for kind in policies.KINDS}
        asked = {kind: levels for kind, levels in asked.items() if levels}
        fault = getattr(self.dynamics, "status_quo_fault", "")
        if fault and "catch_multiples" in asked:
            raise InputError(
                f"{fault}, so a multiple of it has no one meaning. Give catch instead."
            )
        if fault or not self.status_quo_catch:
            usual = {"catch": tuple(float(f"{share * msy:.2g}") for share in (0.25, 0.5, 0.75, 1))}
        else:
            usual = {"catch_multiples": (0.5, 0.75, 1.0, 1.25, 1.5)}
        return asked or usual | {"fmsy_multiples": (1.0,)}

    def _run(self, policy: Policy, years: int) -> Iterator[tuple[dict[str, Array], object]]:
        return policies.run(self.dynamics, self.state, policy, self.noise[:years])

    def tables(self, progress: bool) -> dict[str, pd.DataFrame]:
        fmsy = self.dynamics.fmsy
        chosen = policies.policies(self.levels, self.status_quo_catch, self.status_quo_f, fmsy)
        parts: dict[str, list[pd.DataFrame]] = {}
        with bar(f"Projecting {len(chosen)} policies", progress) as report:
            for done, policy in enumerate(chosen, start=1):
                for name, columns in self._describe(policy).items():
                    named = {"policy": policy.label, "kind": policy.kind, "value": policy.value}
                    parts.setdefault(name, []).append(pd.DataFrame(named | columns))
                report(done / (len(chosen) + 1))
            largest = self._largest_catch()
        tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
        decisions = tables["decision_table"].sort_values(
            "horizon", kind="stable", ignore_index=True
        )
        return tables | {"decision_table": decisions, "largest_catch": largest}

    def _describe(self, policy: Policy) -> dict[str, dict[str, Any]]:
        # Each path is (year, draw). They are overwritten by each policy, as new memory is slow.
        paths, state = self._paths, self.state
        steps = chain(
            ((year, state) for year in self.interim), self._run(policy, self.settings.years)
        )
        for at, (year, after) in enumerate(steps):
            state = after
            for key, values in year.items():
                if key not in paths:
                    paths[key] = np.empty((len(self.years), len(values)), values.dtype)
                paths[key][at] = values
        final = self.dynamics.status(state)
        shares = status.kobe_shares(paths["b_bmsy"].T, paths["f_fmsy"].T)
        above = 1 - shares["overfished"].to_numpy()
        each = [intervals(paths[role].T) for role in self.names]
        ranges = {key: np.concatenate([item[key] for item in each]) for key in each[0]}
        return {
            "projection": {
                "quantity": np.repeat(list(self.names.values()), len(self.years)),
                "year": np.tile(self.years, len(self.names)),
                **ranges,
            },
            "kobe_matrix": {
                "year": self.years,
                "p_no_overfishing": 1 - shares["overfishing"],
                "p_not_overfished": above,
                "p_green": shares["green"],
                "p_shortfall": paths["short"].mean(axis=1),
            },
            "decision_table": self._decisions(paths, final),
            "rebuilding": self._rebuilding(above),
        }

    def _decisions(self, paths: dict[str, Array], final: dict[str, Array]) -> dict[str, object]:
        """Expected status once a policy has run for each horizon, so at the next year's start."""
        years, skip = self.settings.years, len(self.interim)
        usual = {h for h in (5, 10, 15, 25, 50) if h < years} | {years}
        horizons = np.array(sorted(set(self.settings.listed("horizons")) or usual))
        after = {
            key: np.array([paths[key][skip + h] if h < years else final[key] for h in horizons])
            for key in ("depletion", "b_bmsy")
        }
        taken = np.cumsum(paths["catch"][skip:].mean(axis=1))[horizons - 1]
        short = np.logical_or.accumulate(paths["short"], axis=0)[skip + horizons - 1]
        return {
            "horizon": horizons,
            "year": self.policy_years.start + horizons,
            "mean_depletion": after["depletion"].mean(axis=1),
            "mean_b_bmsy": after["b_bmsy"].mean(axis=1),
            "p_not_overfished": (after["b_bmsy"] >= 1).mean(axis=1),
            "mean_catch": taken / horizons,
            "p_any_shortfall": short.mean(axis=1),
        }

    def _rebuilding(self, above: Array) -> dict[str, object]:
        """The first year from which B ≥ Bmsy stays probable enough, to the projection's end."""
        stays = np.logical_and.accumulate(above[::-1] >= self.settings.probability - 1e-12)[::-1]
        year = self.years[stays.argmax()] if stays.any() else None
        return {
            "probability": self.settings.probability,
            "year": pd.array([year], dtype="Int64"),
            "never_below": bool(stays[0]),
        }

    def _largest_catch(self) -> pd.DataFrame:
        first, target = self.policy_years.start, int(self.settings.target_year or self.years[-1])
        search = CatchSearch(self.dynamics, self.state, self.noise, first)
        row = search.row(target, self.settings.probability, self.msy, self.status_quo_catch)
        return pd.DataFrame([row])
