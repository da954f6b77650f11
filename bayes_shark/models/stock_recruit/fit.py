"""The fit of a stock-recruit model."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.biology.recruitment import Curve, recruitment_potential, recruits
from bayes_shark.errors import InputError
from bayes_shark.models.life_history.beta import Meaning
from bayes_shark.models.life_history.fit import (
    POSITIVE,
    LifeHistoryFit,
    LifeHistoryPlots,
    in_words,
    long_table,
    pup_checks,
    share_in_words,
    too_many_recruits,
)
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.priors import Prior
from bayes_shark.report import recruitment as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels
from bayes_shark.validation import NonNegative, checked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Multipliers = Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=500)]
#: The range of the data's greatest spawners, over the unfished level, that raises no doubt.
_CREDIBLE_DEPLETION = (0.02, 10.0)


class StockRecruitPlots(LifeHistoryPlots):
    def curve(self, ax: "Axes | None" = None) -> "Axes":
        """The curve and its 95% interval, from the table ``curve``, with the ``pairs``."""
        fit = self._fit
        pairs = None if fit.model.data is None else fit.table("pairs")
        slopes = fit.table("recruitment_potential")["beta"] if fit._has_potential else ()
        return self._labelled(plots.curve(fit.table("curve"), pairs, list(slopes), ax))

    def residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Log residuals about the median curve, from the table ``pairs``."""
        return self._labelled(plots.residuals(self._fit.table("pairs"), ax))

    def yield_curve(self, ax: Panels = None) -> "Figure":
        """Equilibrium yield and spawners against F, from the table ``equilibrium``."""
        return self._against_f(("yield", "spawners"), ax)

    def per_recruit(self, ax: Panels = None) -> "Figure":
        """Yield and spawners per recruit against F, from the table ``equilibrium``."""
        return self._against_f(("yield_per_recruit", "spawners_per_recruit"), ax)

    def _against_f(self, names: Sequence[str], ax: Panels) -> "Figure":
        fit = self._fit
        labels = {name: fit._glossary.label(name) for name in names}
        return self._labelled(plots.against_f(fit.equilibrium(), labels, fit._has("f_current"), ax))


class StockRecruitFit(LifeHistoryFit):
    """The fit of a ``StockRecruit`` model."""

    _summary = (
        *("steepness", "R0", "alpha", "s_frac", "beta", "sigma_r", "rho", "spawners_per_recruit"),
        *(
            "msy",
            "fmsy",
            "fmsy_multiplier",
            "current_yield",
            "bmsy",
            "bmsy_k",
            "ssb_msy",
            "ssbmsy_ssb0",
        ),
        "spr_msy",
    )
    _offered = ("bmsy_k", "steepness")

    @property
    def plot(self) -> StockRecruitPlots:
        return StockRecruitPlots(self)

    @property
    def _beta(self) -> Meaning:
        meaning: Meaning = self.model._beta
        return meaning

    @cached_property
    def _curve(self) -> Curve:
        at_age = None if self.model.life_history is None else self._at_age
        found: Curve = self.model._curve(self._values, at_age)
        return found

    @property
    def _viable(self) -> Array:
        if not self.model._knows_phi0:
            return np.ones(len(self.draws("alpha")), dtype=bool)
        return np.asarray(self._curve.equilibrium(self.draws("spawners_per_recruit")) > 0)

    def _domain(self, name: str) -> tuple[float, float]:
        if name == "steepness" and self.model.curve != "beverton_holt":
            return (0.2, POSITIVE[1])
        return super()._domain(name)

    def equilibrium(self, f_multiplier: Sequence[float] | None = None) -> pd.DataFrame:
        """The equilibrium at each of several levels of fishing.

        Parameters
        ----------
        f_multiplier : list of float, optional
            Multiples of ``f_current``; or without that prior, values of F itself, per year.

        Returns
        -------
        pandas.DataFrame
            Yield, spawners, recruits and the vulnerable stock, and the first two per recruit.
        """
        if self.model.life_history is None:
            raise InputError("equilibrium yield needs a life history. Give the model life_history.")
        if f_multiplier is None:
            return self.table("equilibrium")
        multipliers = checked("f_multiplier", f_multiplier, _Multipliers)
        stock = self.model._counting.per_recruit(self._at_age)
        found: dict[str, list[Array]] = {}
        for multiplier in multipliers:
            each = stock.at(multiplier * self._values.get("f_current", 1.0))
            number = self._curve.equilibrium(each["spawners"])
            values = {name: number * each[name] for name in ("yield", "spawners", "vulnerable")}
            values |= {f"{name}_per_recruit": each[name] for name in ("yield", "spawners")}
            for name, value in (values | {"recruits": number}).items():
                found.setdefault(name, []).append(value)
        columns = {name: np.column_stack(values) for name, values in found.items()}
        return long_table("f_multiplier", multipliers, columns)

    def _equilibrium_table(self) -> pd.DataFrame:
        current = self._values.get("f_current", 1.0)
        typical = min(np.quantile(self.draws("fmsy"), 0.5, method="lower") or 0.02, 1.0)
        reach = max(3.5 * typical / np.median(current), 1.25 * self._has("f_current"))
        return self.equilibrium(np.linspace(0, float(f"{reach:.1g}") * 1.2, 61).round(9).tolist())

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        tables = {"curve": self._curve_table}
        if self.model.data is not None:
            tables["pairs"] = self._pairs_table
        if self.model.life_history is not None:
            tables["equilibrium"] = self._equilibrium_table
        if self._has_potential:
            tables["recruitment_potential"] = self._potential_table
        return super()._tables() | tables

    def _curve_table(self) -> pd.DataFrame:
        if self.model.data is not None:
            reach = 1.1 * self.model._pairs["spawners"].max()
        elif self.model._knows_phi0 and self._viable.mean() > 0.5:
            reach = np.median(self.draws("R0") * self.draws("spawners_per_recruit"))
        else:
            reach = 10 * np.median(self.draws("alpha") / self.draws("beta"))
        spawners = reach * np.linspace(0, 1, 81) ** 2
        drawn = recruits(self._curve, spawners[:, None]).T
        return pd.DataFrame({"spawners": spawners, **intervals(drawn)})

    def _pairs_table(self) -> pd.DataFrame:
        table = self.model._pairs.drop(columns="row")
        table["fitted"] = np.median(self.draws("median_recruits"), axis=0)
        return table.assign(residual=np.log(table["recruits"] / table["fitted"]))

    @property
    def _has_potential(self) -> bool:
        """Whether β is in the units of Kleiber's equation 2: recruits at age 1 per parent."""
        model, life = self.model, self.model.life_history
        in_units = model._spawners == "numbers" and model._recruit_age == 1
        return life is not None and in_units and not life._lacks("litter")

    def _potential_table(self) -> pd.DataFrame:
        """Equation 2 at each end of the priors on litter and cycle, with the rest at medians."""
        typical, priors, rows = self.model._typical, self.model.priors_in_force, []
        for end, side in (("low", 0), ("high", 1)):
            names = [name for name in priors if name.startswith("litter")]
            values = {name: _end(priors[name], side) for name in names}
            values["breeding_cycle"] = _end(priors["breeding_cycle"], 1 - side)
            at_age = Schedules(typical.life, typical.values | values)
            litter = np.average(at_age.litter, weights=at_age.survivors * at_age.maturity)
            rates = float(at_age.adult_mortality), at_age.mortality[0]
            cycle, share = values["breeding_cycle"], at_age.values["female_share"]
            rows.append(
                (end, litter, cycle, *rates, recruitment_potential(litter, cycle, *rates, share))
            )
        columns = ["end", "litter_size", "breeding_cycle", "M", "pup_mortality", "beta"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def _pups(self) -> Array | None:
        """Unfished pups per recruit, where they are known and the curve could exceed them."""
        if self.model.curve == "low_fecundity" or not self.model._knows_phi0:
            return None
        name = "spawners_per_recruit" if self.model.spawners == "pups" else "pups_per_recruit"
        return self.draws(name) if self._has(name) else None

    def _warnings(self) -> list[str]:
        pups = self._pups
        found = [] if pups is None else too_many_recruits(self.draws("steepness"), pups)
        if self._viable.mean() < 0.95:
            found.append(f"{self._collapse()} Check the units of spawners, and the life history.")
        if self._has("fmsy") and (unbounded := np.isinf(self.draws("fmsy"))).mean() > 0.025:
            found.append(
                f"In {share_in_words(unbounded)} of draws yield rises with F without a peak, so "
                "Fmsy is infinite and MSY is the limit. Check selectivity and steepness."
            )
        return found + self._doubt_of_units()

    def _doubt_of_units(self) -> list[str]:
        """Spawners and recruits in different multiples put the data at one end of the curve."""
        if self.model.data is None or not self.model._knows_phi0:
            return []
        unfished = np.median(self.draws("R0") * self.draws("spawners_per_recruit"))
        most, (low, high) = self.model._pairs["spawners"].max(), _CREDIBLE_DEPLETION
        if not unfished or low < most / unfished < high:
            return []
        return [
            f"The most spawners in the data are {most / unfished:.2g} times the estimated unfished "
            "level. If that is not credible, steepness and MSY are wrong: give spawners and "
            "recruits in the same multiple, such as kg with fish, or tonnes with thousands."
        ]

    def _collapse(self) -> str:
        limits = " There MSY and Fmsy are 0, and depletion at MSY is given its limit of 0.5."
        told = f"In {share_in_words(~self._viable)} of draws {self._not_viable}."
        return told + limits * self._has("msy")

    def _headline(self) -> str:
        model, told = self.model, []
        if model.data is not None:
            values = int(model.data.table[["spawners", "recruits"]].count().sum())
            alone = values - 2 * len(model._pairs)
            unused = f"; {alone} values have no partner at a lag of {model.lag}" * bool(alone)
            told.append(f"The curve is fitted to {len(model._pairs)} pairs{unused}.")
        if self._has("steepness"):
            told.append(f"Steepness is {in_words(self.draws('steepness'))}.")
        if self._has("msy"):
            scale = "alpha" if model._form == "alpha_beta" else "R0"
            per = f" per unit of {scale}" * (model.data is None and scale not in model.priors)
            assumed = ", with selectivity assumed to follow maturity" * (model.selectivity is None)
            told.append(
                f"MSY in {model._yield_in} is {in_words(self.draws('msy'))}{per}, at an F of "
                f"{in_words(self.draws('fmsy'))}{assumed}."
            )
        if 0.95 <= self._viable.mean() < 1:
            told.append(self._collapse())
        return " ".join(told if model.life_history is None else [*told, model._births])

    def _checks(self) -> list[Check]:
        checks = super()._checks() if self.model._knows_phi0 else []
        if (pups := self._pups) is not None:
            slope = self.draws("beta") * self.draws("spawners_per_recruit") / pups
            checks += pup_checks(self.draws("steepness"), pups, slope)
        data = self.model.data
        if data is not None and not self.model.autocorrelated and not data.without_order():
            checks += self._autocorrelation_check()
        return checks

    def _autocorrelation_check(self) -> list[Check]:
        pairs = self.table("pairs")
        next_year = (pairs.groupby("series")["year"].diff() == 1).to_numpy()[1:]
        if next_year.sum() < 5:
            return []
        residuals = pairs["residual"].to_numpy() - pairs["residual"].mean()
        value = np.mean((residuals[1:] * residuals[:-1])[next_year]) / np.mean(residuals**2)
        limit = 1.96 / np.sqrt(next_year.sum())
        remedy = "Errors run on from year to year, so intervals are too narrow. Set autocorrelated."
        within = f"within ±{limit:.2f}"
        return [
            Check.judged("residual_autocorrelation", value, within, abs(value) <= limit, remedy)
        ]

    def _sections(self) -> list[Section]:
        blocks: list[Block] = [Picture(self.plot.curve, "The curve, with its 95% interval.")]
        if self.model.data is not None:
            blocks.append(Picture(self.plot.residuals, "Residuals about the median curve."))
        if self._has_potential:
            caption = (
                "The slope at the origin that life history allows (Kleiber et al. 2001, equation "
                "2), at the two ends of the priors on litter size and breeding cycle."
            )
            blocks.append(
                Table(self.table("recruitment_potential"), caption, name="recruitment_potential")
            )
        sections = [Section("Stock and recruitment", blocks)]
        if self.model.life_history is not None:
            pictures = [
                Picture(self.plot.yield_curve, "Equilibria: medians and 95% intervals."),
                Picture(self.plot.per_recruit, "The same for one recruit."),
            ]
            sections.append(Section("Equilibrium yield", pictures))
        return [*sections, *self._prior_section(), *self._life_section()]


def _end(prior: Prior, side: int) -> float:
    """An end of a prior's range, or of its 95% interval if it has no upper bound."""
    bounded = np.isfinite(prior.support).all()
    return np.float64(prior.support[side] if bounded else prior.quantile((0.025, 0.975)[side]))
