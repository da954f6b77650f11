"""From a spec's tables to a model, with every fault found on the way."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.base import Model
from bayes_shark.models.description import WORDS
from bayes_shark.models.kind import Data
from bayes_shark.models.parameters import parse_priors
from bayes_shark.priors import Prior
from bayes_shark.spec.reading import beside, kind_of

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit

_TABLES = ("data", "options", "priors", "sampler")
STUDY_KEYS = ("scenario", "grid", "ensemble")
#: Gives the fit that ``{ from = "..." }`` names, or ``None`` if that would mean sampling.
Resolver = Callable[[Path], "Fit | None"]


@dataclass(frozen=True)
class Builder:
    path: Path
    content: Mapping[str, Any]
    #: Data sets by their ``[data]`` table, so that a study reads each once.
    data_read: dict[str, Data] = field(default_factory=dict)

    def build(self, resolve: Resolver) -> Model["Fit"] | None:
        faults, model = Faults(), None
        kind = kind_of(self.path, self.content)
        tables = self._tables(kind, faults)
        before = len(faults.found)
        arguments = self._arguments(kind, tables, resolve, faults)
        data, waiting = self._data(kind, tables["data"], resolve, faults)
        if len(faults.found) == before and not waiting:
            with faults.collecting(f"{self.path}: "):
                model = kind(data, **arguments)
        with faults.collecting(f"{self.path}: [sampler] "):
            (model._sampler if model else Sampler.parse)(tables["sampler"])
        for analysis in kind._analysis_types():
            if analysis.name in self.content:
                with faults.collecting(f"{self.path}: [{analysis.name}] "):
                    settings, own = analysis.settings_type.parse(tables[analysis.name]), Faults()
                    if model:
                        analysis.verify(model, settings, own)
                    own.raise_any()
        faults.raise_any()
        return model

    def _tables(self, kind: type[Model["Fit"]], faults: Faults) -> dict[str, Mapping[str, Any]]:
        tables: dict[str, Mapping[str, Any]] = {name: {} for name in _TABLES}
        tables |= {item.name: {} for item in kind._analysis_types()}
        for key, value in self.content.items():
            if key in tables and isinstance(value, Mapping):
                tables[key] = value
            elif key in tables:
                faults.add(f"{self.path}: {key} = {value!r}: write it as a section, [{key}].")
            elif key in kind._option_names():
                faults.add(f"{self.path}: {key} is an option. Move it under [options].")
            elif key not in ("model", *WORDS, *STUDY_KEYS):
                known = ["model", "base", *WORDS, *tables, *STUDY_KEYS]
                faults.add(f"{self.path}: {unknown_name('key or section', key, known)}")
        return tables

    def _arguments(
        self, kind: type[Model["Fit"]], tables: Mapping[str, Any], resolve: Resolver, faults: Faults
    ) -> dict[str, Any]:
        """The model's keyword arguments, checked as far as they can be without the data."""
        words = {key: self.content[key] for key in WORDS if key in self.content}
        with faults.collecting(f"{self.path}: "):
            own = Faults()
            kind._checked_options(words, own)
            own.raise_any()
        with faults.collecting(f"{self.path}: [options] "):
            own, known = Faults(), kind._option_names()
            for key in tables["options"]:
                if key not in known:
                    own.add(unknown_name("option", key, known))
            kind._checked_options({k: v for k, v in tables["options"].items() if k in known}, own)
            own.raise_any()
        with faults.collecting(f"{self.path}: [priors] "):
            own, priors = Faults(), dict(tables["priors"])
            for key, given in tables["priors"].items():
                if isinstance(given, Mapping) and "from" in given:
                    priors[key] = None
                    with own.collecting(f"prior for {key}: "):
                        priors[key], note = self._prior_from(key, given, resolve)
                        words["notes"] = f"{words.get('notes', '')}\n\n{note}".strip()
            parse_priors(priors, kind.kind.priors, own)
            own.raise_any()
        return {**tables["options"], **words, "priors": priors}

    def _source(self, given: Mapping[str, Any], resolve: Resolver) -> "Fit | None":
        if not isinstance(given.get("from"), str):
            raise InputError(f'{dict(given)}: write {{ from = "other.toml" }}, or a saved fit.')
        return resolve(beside(self.path, given["from"]))

    def _prior_from(
        self, key: str, given: Mapping[str, Any], resolve: Resolver
    ) -> tuple[Prior | None, str]:
        fit = self._source(given, resolve)
        if fit is None:
            return None, ""
        if not hasattr(fit, "to_prior"):
            raise InputError(
                f"{given['from']} is a {fit.model.kind.name} fit, which gives no priors."
            )
        extra = {name: value for name, value in given.items() if name != "from"}
        arguments = {"quantity": key.partition("[")[0], **extra}
        _check_arguments(fit.to_prior, arguments)
        prior, note = fit.to_prior(**arguments), f"The prior on {key} is from {given['from']}."
        if hasattr(fit, "prior_match"):
            note += f" {fit.prior_match(**arguments)}"
        return prior, note

    def _data(
        self, kind: type[Model["Fit"]], given: Mapping[str, Any], resolve: Resolver, faults: Faults
    ) -> tuple[Data | None, bool]:
        """The data, and whether they are waiting for another spec to be fitted."""
        waiting = []

        def source(value: object) -> object:
            if isinstance(value, list):
                return [source(item) for item in value]
            if isinstance(value, Mapping):
                if len(value) != 1:
                    raise InputError(f"{dict(value)}: give only `from`.")
                waiting.append((fit := self._source(value, resolve)) is None)
                return fit
            return beside(self.path, value) if isinstance(value, str) else value

        reader, arguments = kind.kind.reader, None
        with faults.collecting(f"{self.path}: [data] "):
            if reader is None and given:
                raise InputError(f"a {kind.kind.name} model takes no data. Remove the section.")
            if reader is not None and (given or not kind.kind.data_optional):
                _check_arguments(reader, given)
                arguments = {k: source(v) if k in kind.kind.files else v for k, v in given.items()}
        if reader is not None and arguments is not None and not any(waiting):
            with faults.collecting():
                if (key := repr(given)) not in self.data_read:
                    self.data_read[key] = reader(**arguments)
                return self.data_read[key], False
        return None, any(waiting)


def _check_arguments(function: Callable[..., object], given: Mapping[str, object]) -> None:
    known = inspect.signature(function).parameters
    faults = [unknown_name("key", key, known) for key in given if key not in known]
    required = (key for key, item in known.items() if item.default is item.empty)
    faults += [f"{key} is missing; give it." for key in required if key not in given]
    if faults:
        raise InputError(*faults)
