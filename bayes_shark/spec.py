"""From a TOML spec to a model and its analyses. A spec is data: reading one never runs code."""

import inspect
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_shark.bundled import locate
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inference.progress import say
from bayes_shark.inference.settings import Sampler
from bayes_shark.inputs.table import split_sheet
from bayes_shark.models.base import Model
from bayes_shark.models.parameters import parse_priors
from bayes_shark.models.registry import model_type

MOST_BYTES = 1_000_000
#: The seed of a spec that names none, so that running it twice gives the same numbers.
DEFAULT_SEED = 1
_WORDS = ("title", "notes")
_TABLES = ("data", "options", "priors", "sampler")
#: Gives the fit that ``{ from = "..." }`` names, or ``None`` if that would mean sampling.
Resolver = Callable[[Path], Any]


def load_spec(spec: str | PathLike[str]) -> "Spec":
    """Read a TOML spec, or a bundled one by name, and check it with all its data."""
    loaded = read_spec(locate(Path(spec)))
    loaded.validate()
    return loaded


def read_spec(path: Path, named_by: tuple[Path, ...] = ()) -> "Spec":
    if path.resolve() in named_by:
        raise InputError(f"{path}: this spec depends on itself. Remove one `from`.")
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: over {MOST_BYTES:,} bytes, so not a spec. Give a TOML file.")
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return Spec(path, tomllib.loads(text), named_by)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the spec as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text goes in straight quotes, paths take forward "
            'slashes, booleans are true or false, and a key such as "q[A]" needs quotes.'
        ) from None


@dataclass(frozen=True)
class Spec:
    """A model, its data files, its sampler and its analyses, as a TOML file describes them."""

    path: Path
    content: Mapping[str, Any] = field(repr=False)
    _named_by: tuple[Path, ...] = field(default=(), repr=False)
    _fits: dict[Path, Any] = field(default_factory=dict, repr=False, compare=False)

    def validate(self) -> Any:
        """Raise one error with every fault. Samples nothing.

        Returns the model, without any prior that is yet to come from another spec; or ``None``
        if its data are yet to come from one.
        """
        return self._build(self._without_sampling)

    def model(self, *, progress: bool = True) -> Any:
        """The model. Any spec that it names as a source of priors or data is fitted first."""
        return self._build(lambda path: self._source_fit(path, progress))

    def fit(self, *, seed: int | None = None, progress: bool = True) -> Any:
        """Fit the model and run every analysis that the spec asks for."""
        model, sampler = self.model(progress=progress), self._sampler(seed)
        fit = model.fit(progress=progress, **sampler)
        for kind in model._analyses:
            if kind.name in self.content:
                fit._analyse(kind, self.content[kind.name], progress)
        return fit

    def _sampler(self, seed: int | None = None) -> dict[str, Any]:
        chosen = {} if seed is None else {"seed": seed}
        return {"seed": DEFAULT_SEED, **self.content.get("sampler", {}), **chosen}

    def _files(self) -> list[Path]:
        """The spec and the files that it names."""
        found, data = [self.path], self.content.get("data", {})
        given = [data.get(key) for key in self._kind()._data_files]
        for entry in [*given, *self.content.get("priors", {}).values()]:
            for item in entry if isinstance(entry, list) else [entry]:
                name = item.get("from") if isinstance(item, Mapping) else item
                if isinstance(name, str):
                    found.append(Path(split_sheet(self._beside(name))[0]))
        return found

    def _beside(self, name: str) -> Path:
        return self.path.parent / Path(name.replace("\\", "/")).expanduser()

    def _source_fit(self, path: Path, progress: bool) -> Any:
        if path not in self._fits:
            if path.suffix == ".toml":
                say(f"Fitting {path.name}, which {self.path.name} needs.", progress)
                source = read_spec(path, (*self._named_by, self.path.resolve()))
                fit = source.model(progress=progress).fit(progress=progress, **source._sampler())
            else:
                from bayes_shark.models.fit import load_fit

                fit = load_fit(path)
            if not fit.converged:
                raise InputError(f"{path} has not converged, so it cannot be used. Mend it first.")
            self._fits[path] = fit
        return self._fits[path]

    def _without_sampling(self, path: Path) -> Any:
        if path.suffix != ".toml":
            return self._source_fit(path, False)
        read_spec(path, (*self._named_by, self.path.resolve())).validate()
        return None

    def _kind(self) -> type[Model[Any]]:
        if "model" not in self.content:
            raise InputError('model is missing. Begin with, say, model = "surplus_production".')
        return model_type(self.content["model"])

    def _build(self, resolve: Resolver) -> Any:
        faults, model = Faults(), None
        with faults.collecting(f"{self.path}: "):
            kind = self._kind()
        faults.raise_any()
        tables = self._tables(kind, faults)
        before = len(faults.found)
        arguments = self._arguments(kind, tables, resolve, faults)
        data, waiting = self._data(kind, tables["data"], resolve, faults)
        if len(faults.found) == before and not waiting:
            with faults.collecting(f"{self.path}: "):
                model = kind(data, **arguments)
        with faults.collecting(f"{self.path}: [sampler] "):
            (model._sampler if model else Sampler.parse)(tables["sampler"])
        for analysis in kind._analyses:
            if analysis.name in self.content:
                with faults.collecting(f"{self.path}: [{analysis.name}] "):
                    settings, own = analysis.settings_type.parse(tables[analysis.name]), Faults()
                    if model:
                        analysis.verify(model, settings, own)
                    own.raise_any()
        faults.raise_any()
        return model

    def _tables(self, kind: type[Model[Any]], faults: Faults) -> dict[str, Mapping[str, Any]]:
        tables: dict[str, Mapping[str, Any]] = {name: {} for name in _TABLES}
        tables |= {item.name: {} for item in kind._analyses}
        for key, value in self.content.items():
            if key in tables and isinstance(value, Mapping):
                tables[key] = value
            elif key in tables:
                faults.add(f"{self.path}: {key} = {value!r}: write it as a section, [{key}].")
            elif key in kind._option_names():
                faults.add(f"{self.path}: {key} is an option. Move it under [options].")
            elif key not in ("model", *_WORDS):
                known = ["model", *_WORDS, *tables]
                faults.add(f"{self.path}: {unknown_name('key or section', key, known)}")
        return tables

    def _arguments(
        self, kind: type[Model[Any]], tables: Mapping[str, Any], resolve: Resolver, faults: Faults
    ) -> dict[str, Any]:
        """The model's keyword arguments, checked as far as they can be without the data."""
        words = {key: self.content[key] for key in _WORDS if key in self.content}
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
            parse_priors(priors, kind._prior_names, own)
            own.raise_any()
        return {**tables["options"], **words, "priors": priors}

    def _source(self, given: Mapping[str, Any], resolve: Resolver) -> Any:
        if not isinstance(given.get("from"), str):
            raise InputError(f'{dict(given)}: write {{ from = "other.toml" }}, or a saved fit.')
        return resolve(self._beside(given["from"]))

    def _prior_from(self, key: str, given: Mapping[str, Any], resolve: Resolver) -> tuple[Any, str]:
        fit = self._source(given, resolve)
        if fit is None:
            return None, ""
        if not hasattr(fit, "to_prior"):
            raise InputError(f"{given['from']} is a {fit.model._name} fit, which gives no priors.")
        extra = {name: value for name, value in given.items() if name != "from"}
        arguments = {"quantity": key.partition("[")[0], **extra}
        _check_arguments(fit.to_prior, arguments)
        prior, note = fit.to_prior(**arguments), f"The prior on {key} is from {given['from']}."
        if hasattr(fit, "prior_match"):
            note += f" {fit.prior_match(**arguments)}"
        return prior, note

    def _data(
        self, kind: type[Model[Any]], given: Mapping[str, Any], resolve: Resolver, faults: Faults
    ) -> tuple[Any, bool]:
        """The data, and whether they are waiting for another spec to be fitted."""
        waiting = []

        def source(value: Any) -> Any:
            if isinstance(value, list):
                return [source(item) for item in value]
            if isinstance(value, Mapping):
                if len(value) != 1:
                    raise InputError(f"{dict(value)}: give only `from`.")
                waiting.append((fit := self._source(value, resolve)) is None)
                return fit
            return self._beside(value) if isinstance(value, str) else value

        reader, arguments = kind._reader, None
        with faults.collecting(f"{self.path}: [data] "):
            if reader is None and given:
                raise InputError(f"a {kind._name} model takes no data. Remove the section.")
            if reader is not None and (given or not kind._data_optional):
                _check_arguments(reader, given)
                arguments = {k: source(v) if k in kind._data_files else v for k, v in given.items()}
        if reader is not None and arguments is not None and not any(waiting):
            with faults.collecting():
                return reader(**arguments), False
        return None, any(waiting)


def _check_arguments(function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    known = inspect.signature(function).parameters
    faults = [unknown_name("key", key, known) for key in given if key not in known]
    required = (key for key, item in known.items() if item.default is item.empty)
    faults += [f"{key} is missing; give it." for key in required if key not in given]
    if faults:
        raise InputError(*faults)
