"""A prior that is stated for the logarithm of a parameter."""

import math
from collections.abc import Hashable
from types import ModuleType
from typing import Any

import numpy as np

from bayes_shark.priors.base import FAMILIES, Distribution, Form, Prior, from_table


class OnLogScale(Prior):
    """For a positive parameter whose natural logarithm has the bounded prior ``log``."""

    dist = "on_log_scale"
    takes = {"log": dict[str, Any]}
    log: Prior

    def __init__(
        self, *, log: Any = None, lower: float | None = None, upper: float | None = None
    ) -> None:
        given = self._take(log=log, lower=lower, upper=upper)
        self._written_as("log")
        given["log"] = from_table(given["log"])
        self.__dict__.update(arguments=tuple(given.items()), log=given["log"])
        low, high = self.log.support
        if not -700 < low < high < 700:
            self._refuse("give the prior of the logarithm both lower and upper, within ±700")
        self._settle(self.log.parameters, (math.exp(low), math.exp(high)))

    @property
    def _structure(self) -> tuple[Hashable, ...]:
        return self.log.dist, self.log.form.structure

    @property
    def numbers(self) -> tuple[Any, ...]:
        return self.log.numbers

    @property
    def form(self) -> Form:
        return super().form._replace(scale="log_between")

    @property
    def smooth(self) -> bool:
        return self.log.smooth and not self.truncated

    @staticmethod
    def in_scipy(stats: ModuleType, family: str, structure: Any, *numbers: Any) -> Distribution:
        log = FAMILIES[family].in_scipy(stats, *structure, *numbers)
        return Distribution(
            lambda x: log.logpdf(np.log(x)) - np.log(x),
            lambda x: log.cdf(np.log(x)),
            lambda p: np.exp(log.ppf(p)),
        )

    @staticmethod
    def in_pymc(pm: ModuleType, x: Any, family: str, structure: Any, *numbers: Any) -> Any:
        return FAMILIES[family].in_pymc(pm, pm.math.log(x), *structure, *numbers) - pm.math.log(x)
