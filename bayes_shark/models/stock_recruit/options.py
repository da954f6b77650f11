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
from bayes_shark.validation import Positive, Share

if TYPE_CHECKING:
    from bayes_shark.models.stock_recruit.fit import StockRecruitFit  # noqa: F401


class StockRecruitOptions(LifeHistoryModel["StockRecruitFit"]):
    """The options of a ``StockRecruit`` model."""

    _: KW_ONLY
    curve: Literal["beverton_holt", "ricker", "low_fecundity"] = "beverton_holt"
    #: By default steepness, if spawners per recruit are known and α and β have no priors.
    form: Literal["alpha_beta", "steepness"] | None = None
    #: Years from spawning to recruitment. With 0, each row of the data is a pair.
    lag: Age = 0
    autocorrelated: bool = False
    #: Whether the curve is mean recruitment, and not the median.
    bias_correction: bool = False
    #: What spawners are counted in: mature animals or biomass of both sexes, or their pups.
    spawners: Literal["numbers", "biomass", "pups"] | None = None
    #: Unfished spawners per recruit, in the data's units, where there is no life history.
    spawners_per_recruit: Positive | None = None
    #: The age at which recruits are counted; by default the lag.
    recruit_age: Age | None = None
    #: Selectivity at each age from 0, of which the last goes on. By default it is maturity.
    selectivity: Annotated[tuple[Share, ...], Field(min_length=1)] | None = None
    #: Whether the oldest age holds all older animals too. With a ``gestation`` it never does.
    plus_group: bool = True
    #: By default weight, if the life history has it.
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
