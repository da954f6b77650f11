"""The fit of a tag-recovery model."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import batched
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.tag_data import SIMULATED
from bayes_shark.models.fit import Fit
from bayes_shark.models.tag_recovery import checks, tables
from bayes_shark.models.tag_recovery.plots import TagPlots
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table, number, percent
from bayes_shark.report.findings import check_label
from bayes_shark.report.style import MOST_PANELS
from bayes_shark.validation import Positive, checked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_HEADLINE = 8
#: The SD of log tags at liberty at which their number is unknown to a factor of two either way.
_MOST_TAG_SPREAD = 0.35
_NO_RECOVERIES = (
    "There was no recovery to fit. That can show F to be small, if tags would have been reported. "
    "How small, and how the fish move, follow from the priors."
)


class TagFit(Fit):
    """The fit of a ``TagRecovery`` model."""

    _overlaid = ("f",)
    _summary = (
        *("movement", "overdispersion", "M", "shedding", "initial_loss"),
        *("reporting_rate", "q"),
    )

    @property
    def plot(self) -> TagPlots:
        return TagPlots(self)

    def movement(self) -> pd.DataFrame:
        """The posterior mean of the movement matrix.

        Returns
        -------
        pandas.DataFrame
            The yearly probability of moving from each row's region to each column's.
        """
        regions = self.model.data.regions
        index, columns = pd.Index(regions, name="from"), pd.Index(regions, name="to")
        return pd.DataFrame(self.draws("movement").mean(axis=0), index, columns)

    def probability_f_exceeds(self, reference: float | None = None) -> pd.DataFrame:
        """The probability that F is above a reference point.

        Parameters
        ----------
        reference : float, optional
            An F, per year; by default the model's ``f_reference``.

        Returns
        -------
        pandas.DataFrame
            By year and region.
        """
        level = self.model.f_reference if reference is None else reference
        if level is None:
            raise InputError("Give a reference point for F, here or as the option f_reference.")
        above = self.draws("f") > checked("reference", level, Positive)
        data = self.model.data
        index, columns = pd.Index(data.years, name="year"), pd.Index(data.regions, name="region")
        return pd.DataFrame(above.mean(axis=0), index, columns)

    def _quantities(self, names: Sequence[str] | None = None) -> dict[str, Array]:
        """The main results include the last F, Z and survival, and any estimated effort SD."""
        if names is not None:
            return super()._quantities(names)
        data, sds = self.model.data, self.model._parameter("effort_sd")
        found = {
            f"{name}[{data.last_year}, {region}]": self._variable(name).values[:, :, -1, at]
            for name in filter(self._has, ("f", "z", "survival"))
            for at, region in enumerate(data.regions)
        }
        free = [key for key, estimated in zip(sds.keys, sds.free, strict=True) if estimated]
        return found | super()._quantities([*self._summary, *free])

    def _headline(self) -> str:
        model = self.model
        last = self.table("fishing_mortality").query("year == year.max()")
        parts = []
        for row in last.nlargest(_MOST_IN_HEADLINE, "median").sort_index().to_dict("records"):
            where = f" in {row['region']}" * (len(last) > 1)
            risk = ""
            if model.f_reference is not None:
                risk = f"; {percent(row['p_above_reference'])} likely above {model.f_reference:g}"
            parts.append(self._estimate(row, where, risk))
        which = "The highest F" if len(last) > len(parts) else "F"
        simulated = f"{SIMULATED} " * (SIMULATED in model.data.notes)
        found = f"{simulated}{which} per year in {model.data.last_year}: {', '.join(parts)}."
        if len(model.data.regions) == 1:
            rows = (self.table(name).iloc[-1] for name in ("total_mortality", "survival"))
            found += " Z was {}, and survival {}.".format(*map(self._estimate, rows))
        return f"{found} {self._unmeasured()}".strip()

    def _estimate(self, row: Any, where: str = "", risk: str = "") -> str:
        median, lower, upper = (number(row[key], 2) for key in ("median", "lower", "upper"))
        at_mode = self.sampling["method"] == "mode"
        return f"{median}{where}" + ("" if at_mode else f" ({lower} to {upper}{risk})")

    def _cautions(self) -> list[str]:
        late = [item.remedy for item in checks.release_timing(self) if item.verdict == "warn"]
        return super()._cautions() + [_NO_RECOVERIES] * self.model._layout.fitted.empty + late

    def _unmeasured(self) -> str:
        """Names the regions whose F rests on the movement prior, through their supply of tags."""
        weak = set(self.table("movement").query("mostly_prior")["to"])
        spread = np.log1p(self.draws("tags_at_liberty")[:, -1]).std(axis=0)
        pairs = zip(self.model.data.regions, spread, strict=True)
        names = [name for name, sd in pairs if name in weak and sd > _MOST_TAG_SPREAD]
        if not names:
            return ""
        return (
            f"Do not rely on F in {listed(names)}: the data do not measure how many tags were "
            "there, so F, its interval and its risk follow the prior on movement."
        )

    def _checks(self) -> list[Check]:
        return checks.tag_checks(self)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        makers = {
            "movement": tables.movement,
            "fishing_mortality": tables.by_region,
            "total_mortality": tables.z,
            "survival": tables.survival,
            "fishery_mortality": tables.by_fishery,
            "catchability": tables.catchability,
            "recoveries_by_year": tables.recoveries_by_year,
        }
        if self.model.data.by_group:
            makers["recoveries_by_liberty"] = tables.recoveries_by_liberty
            makers["recoveries_by_route"] = tables.recoveries_by_route
        return {name: partial(make, self) for name, make in makers.items()}

    def _sections(self) -> list[Section]:
        warned = [item for item in self._checks() if item.verdict == "warn"]
        return [
            Section("Movement", self._movement_blocks()),
            Section("Fishing mortality", self._mortality_blocks(warned)),
            Section("Total mortality and survival", self._survival_blocks()),
            Section("Fit to the recoveries", self._recovery_blocks(warned)),
        ]

    def _movement_blocks(self) -> list[Block]:
        table = self.table("movement").query("prior_sd > 0")
        if table.empty:
            return ["No movement is allowed in this model."]
        blocks: list[Block] = []
        if weak := table["mostly_prior"].sum():
            told = f"{weak} of these {len(table)} rates are mostly their prior, and not findings."
            blocks.append(Caution(told))
        prior = "Dirichlet, by movement_weights" if self.model.movement_weights else "flat"
        caption = (
            "The yearly probability of each move: its mean and 95% interval. The prior over each "
            f"region's allowed moves is {prior}."
        )
        return [*blocks, Picture(self.plot.movement, caption)]

    def _mortality_blocks(self, warned: list[Check]) -> list[Block]:
        model = self.model
        about_f = (c for c in warned if "apart from" in c.check or c.check == "tags_at_liberty")
        texts = [self._unmeasured(), *(item.remedy for item in about_f)]
        blocks: list[Block] = [Caution(text) for text in texts if text]
        rates = model._parameter("reporting_rate").free
        if rates.any() or model._parameter("initial_loss").free.any():
            blocks.append(checks.THROUGH_DECLINE)
        if not rates.all():
            blocks.append(
                "The intervals take the fixed reporting rates as known. Halving a rate would about "
                "double the F of its fisheries."
            )
        caption = (
            "F by region, with 95% intervals. In grey years the region held fewer than "
            f"{checks.FEW_TAGS} tags, and its F follows from effort, other years and the priors."
        )
        blocks += _pictures(self.plot.fishing_mortality, model.data.regions, caption)
        if model.f_reference is not None:
            caption = f"The probability, in percent, that F exceeded {model.f_reference:g}."
            risk = self.probability_f_exceeds().tail(10)
            regions = {name: name for name in risk}  # Which are not to be read as code names.
            blocks.append(Table(risk.rename(index=str), caption, shaded=True, labels=regions))
        fisheries = self.table("fishery_mortality").drop_duplicates("fishery")
        if fisheries["region"].duplicated().any():
            caption = "F by fishery, with 95% intervals."
            if not model.data.by_fishery:
                caption += " Recoveries by region hardly show how its fisheries share its F."
            names = [name for name in model._layout.fisheries if name in set(fisheries["fishery"])]
            blocks += _pictures(self.plot.fisheries, names, caption)
        caption = "Catchability: F per unit of effort, or typical F for a fishery without effort."
        return [*blocks, Table(self.table("catchability"), caption, name="catchability")]

    def _survival_blocks(self) -> list[Block]:
        regions = self.model.data.regions
        caption = "The share of a region's fish that survive each year, with 95% intervals."
        last = {
            label: self.table(name).tail(len(regions)).set_index("region")
            for label, name in (("z", "total_mortality"), ("survival", "survival"))
        }
        table = pd.concat(last, names=["quantity"])[["median", "lower", "upper"]].reset_index()
        return [
            "Total mortality, Z, is F plus natural mortality, and survival is exp(-Z). Neither "
            "includes the shedding of tags.",
            *_pictures(self.plot.survival, regions, caption),
            Table(table, f"Total mortality and survival in {self.model.data.last_year}."),
        ]

    def _recovery_blocks(self, warned: list[Check]) -> list[Block]:
        layout = self.model._layout
        misfits = [item for item in warned if item.check.startswith(("recoveries", "removed"))]
        blocks: list[Block] = [
            Caution(f"{check_label(item.check, self._glossary)}: {item.remedy}") for item in misfits
        ]
        fitted, total = layout.fitted["recovered"].sum(), layout.recoveries["recovered"].sum()
        if fitted < total:
            blocks.append(
                f"{fitted:,} of the {total:,} recoveries are fitted: those from {layout.mixing} to "
                f"{layout.longest} years after the year of release."
            )
        seen = set(self.table("recoveries_by_year")[layout.by])
        caption = (
            "Recoveries by year (points), with their expected number and 95% predictive interval. "
            "Each year has its own effort deviation, so a close fit here is a weak test."
        )
        blocks += _pictures(self.plot.recoveries, [s for s in layout.strata if s in seen], caption)
        if self.model.data.by_group:
            caption = "Recoveries by calendar years since release, which tests the total mortality."
            blocks.append(Picture(self.plot.time_at_liberty, caption))
            caption = "Recoveries by where they were released and caught, which tests the movement."
            blocks.append(
                Table(
                    self.table("recoveries_by_route").drop(columns="median"),
                    caption,
                    name="recoveries_by_route",
                )
            )
        return blocks


def _pictures(draw: Callable[..., "Figure"], names: Sequence[str], caption: str) -> list[Block]:
    return [Picture(partial(draw, part), caption) for part in batched(names, MOST_PANELS)]
