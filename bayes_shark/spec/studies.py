"""A spec's scenarios, grid and ensemble."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayes_shark.analysis.pooled import EnsembleSettings
from bayes_shark.analysis.scenarios import BASE
from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.base import Model
from bayes_shark.models.description import WORDS
from bayes_shark.models.fit import Fit
from bayes_shark.spec.building import Builder, Resolver
from bayes_shark.studies import jobs
from bayes_shark.studies.design import PARTS, Run
from bayes_shark.studies.result import run_weights
from bayes_shark.studies.study import Study
from bayes_shark.studies.weights import given_weights

_MOST_VALIDATED = 50


class SpecStudy(Study):
    """A study whose changes are to a spec's tables, so that they can name other files."""

    def __init__(
        self,
        model: Model[Fit],
        builder: Builder,
        resolve: Resolver,
        sampler: Mapping[str, object],
        *,
        to_run: bool,
    ) -> None:
        self._to_run = to_run
        self._builder, self._resolve, self._sampler = builder, resolve, sampler
        content, faults = builder.content, Faults()
        with faults.collecting(f"{builder.path}: "):
            scenarios = _scenarios(content.get("scenario", []))
            super().__init__(model, scenarios=scenarios, grid=content.get("grid"))
            if "ensemble" in content:
                with faults.collecting(f"{builder.path}: [ensemble] "):
                    self._verify_ensemble(EnsembleSettings.parse(content["ensemble"]).weights)
        faults.raise_any()

    def _to_check(self) -> Sequence[Run]:
        """To answer quickly, ``validate`` tries a large grid's levels, not their combinations."""
        if self._to_run or len(self._runs) <= _MOST_VALIDATED:
            return self._runs
        corner = self._runs[-1].levels.items()
        return [run for run in self._runs if len(run.levels.items() - corner) <= 1]

    def _digest_of(self, model: Model[Fit]) -> str:
        return super()._digest_of(model) if self._to_run and model else ""

    def _warn_of_no_change(self, name: str) -> None:
        if self._to_run:  # Until then, priors from other specs are not there to tell them apart.
            super()._warn_of_no_change(name)

    def _start(self) -> Mapping[str, Any]:
        return {part: self._builder.content.get(part, {}) for part in PARTS}

    def _make(self, parts: Mapping[str, Any]) -> Any:
        whole = self._builder
        kept = ("model", *WORDS, "sampler")
        content = {key: whole.content[key] for key in kept if key in whole.content} | dict(parts)
        try:
            return Builder(whole.path, content, whole.data_read).build(self._resolve)
        except InputError as error:
            prefix = f"{whole.path}: "
            raise InputError(*(fault.removeprefix(prefix) for fault in error.faults)) from None

    def _verify_ensemble(self, weights: str | Mapping[str, object]) -> None:
        """Find before the runs, and not after them, that the weights cannot work."""
        stocks = [item for item in self._builder.data_read.values() if isinstance(item, Stock)]
        if len({(stock.years[-1], stock.unit) for stock in stocks}) > 1:
            raise InputError(
                "the runs differ in their last year or unit, so they cannot be pooled."
            )
        members = [run for run in self._runs if not (self._axes and run.name == BASE)]
        levels = pd.DataFrame([run.levels for run in members], [run.name for run in members])
        weights = run_weights(weights, levels.fillna(""))
        if not isinstance(weights, str):
            given_weights(weights, levels.index)
        elif weights == "stacking":
            data = {jobs.data_digest(item) for item in self._builder.data_read.values()}
            if len(data) > 1 or self._sampler.get("method", "nuts") != "nuts":
                raise InputError(
                    'stacking needs NUTS runs that are fitted to the same data. Use "equal" or '
                    "given weights."
                )

    def _usual_sampler(self) -> Mapping[str, object]:
        return self._sampler


def _scenarios(given: object) -> dict[str, object]:
    if not isinstance(given, list) or not all(isinstance(item, Mapping) for item in given):
        raise InputError("write each scenario as [[scenario]], with double brackets.")
    named: dict[str, object] = {}
    for number, item in enumerate(given, start=1):
        name = item.get("name")
        if not isinstance(name, str) or name in named:
            raise InputError(f"scenario {number} has the name {name!r}. Give it one of its own.")
        named[name] = {key: value for key, value in item.items() if key != "name"}
        if not named[name]:
            raise InputError(f"scenario {name!r} changes nothing. Give options, priors or data.")
    return named
