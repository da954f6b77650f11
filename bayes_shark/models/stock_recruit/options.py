"""The options of a stock-recruit model, and what follows from them."""

from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

import pandas as pd
from pydantic import Field

from bayes_shark.models.life_history.beta import Meaning
from bayes_shark.models.life_history.model import LifeHistoryModel
from bayes_shark.models.life_history.traits import Age
from bayes_shark.models.stock_recruit.yields import Counting
from bayes_shark.validation import Converted, Positive, Share, by_default

if TYPE_CHECKING:
    from bayes_shark.models.stock_recruit.fit import StockRecruitFit  # noqa: F401


class StockRecruitOptions(LifeHistoryModel["StockRecruitFit"]):
    """The options of a ``StockRecruit`` model, whose docstring describes them."""

    _: KW_ONLY
    curve: Literal["beverton_holt", "ricker", "low_fecundity"] = "beverton_holt"
    form: Literal["alpha_beta", "steepness"] | None = None
    lag: Age = 0
    autocorrelated: bool = False
    bias_correction: bool = False
    spawners: Literal["numbers", "biomass", "pups"] | None = None
    spawners_per_recruit: Positive | None = None
    recruit_age: Age | None = None
    selectivity: Converted[Annotated[tuple[Share, ...], Field(min_length=1)] | None] = by_default(
        None
    )
    plus_group: bool = True
    yield_in: Literal["numbers", "weight"] | None = None

    @property
    def _beta(self) -> Meaning:
        return "shape" if self.curve == "low_fecundity" else "slope"

    @property
    def _knows_phi0(self) -> bool:
        return self.life_history is not None or self.spawners_per_recruit is not None

    @property
    def _form(self) -> str:
        if self.form or self.curve == "low_fecundity":
            return self.form or "steepness"
        named = set(self.priors)
        if named & {"alpha", "beta"}:
            return "alpha_beta"
        return "steepness" if self._knows_phi0 or named & {"R0", "steepness"} else "alpha_beta"

    @property
    def _spawners(self) -> str:
        return self.spawners or "pups"

    @property
    def _recruit_age(self) -> int:
        return self.lag if self.recruit_age is None else self.recruit_age

    @property
    def _yield_in(self) -> str:
        weighed = self.life_history is not None and not self.life_history._lacks("weight")
        return self.yield_in or ("weight" if weighed else "numbers")

    @cached_property
    def _counting(self) -> Counting:
        ends = self.life_history is not None and self.life_history.gestation is not None
        return Counting(
            spawners=self._spawners,
            recruit_age=self._recruit_age,
            selectivity=self.selectivity,
            plus_group=self.plus_group and not ends,
            yield_in=self._yield_in,
        )

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        pairs: pd.DataFrame = self.data.pairs(self.lag)
        return pairs

    @cached_property
    def _typical_phi0(self) -> float:
        if self.life_history is None:
            return self.spawners_per_recruit or 1.0
        return float(self._counting.unfished(self._typical, self._spawners))
