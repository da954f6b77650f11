"""Checking options and settings against their annotations, with messages that users can act on."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Annotated, Any, NoReturn, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from bayes_shark.errors import Faults, InputError, unknown_name

Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
OpenShare = Annotated[float, Field(gt=0, lt=1)]

#: By the name of another library, how to write its objects plainly. ``priors`` fills this.
PLAIN_FORMS: dict[str, Callable[[Any], Any]] = {}


class FrozenDict(dict[Any, Any]):
    """A dict that cannot be changed, so that a model cannot drift from the fit made with it."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a model cannot be changed; use model.replace(...) for a changed copy")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        return FrozenDict, (dict(self),)


def library_of(value: Any) -> str:
    """The package that defines ``value``'s class, which tells it apart with nothing imported."""
    return type(value).__module__.partition(".")[0]


def plain(value: Any) -> Any:
    """``value`` as the dicts, lists, numbers and text that JSON and TOML can hold."""
    if isinstance(value, BaseModel):
        return {key: plain(item) for key, item in value if item is not None}
    if isinstance(value, Mapping):
        return {str(key): _plain_at(str(key), item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if library_of(value) in PLAIN_FORMS:
        return PLAIN_FORMS[library_of(value)](value)
    if isinstance(getattr(value, "dist", None), str):  # A prior.
        return value.to_dict()
    if hasattr(value, "keys") and any(isinstance(key, str) for key in value.keys()):  # noqa: SIM118
        return plain(dict(value))  # A pandas Series by name.
    if hasattr(value, "tolist"):
        return value.tolist()
    return value


def _plain_at(place: str, value: Any) -> Any:
    try:
        return plain(value)
    except InputError as error:
        prefix = f"{place}: " if place else ""
        raise InputError(*(prefix + fault for fault in error.faults)) from None


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def checked(name: str, value: Any, annotation: Any) -> Any:
    """``value`` as the annotated type. Nothing is coerced: ``true`` is not 1, nor is ``"1"``."""
    given = _plain_at(name, value)
    try:
        text = json.dumps(given)
    except TypeError:
        raise InputError(
            f"{name} = {value!r}: give a number, text, true or false, or a list or table of those."
        ) from None
    try:
        return _validated(text, annotation)
    except ValidationError as error:
        raise InputError(*_explain(name, given, error)) from None


@lru_cache(maxsize=512)
def _validated(text: str, annotation: Any) -> Any:
    """Remembered, since the runs of a grid share most of their options."""
    return _frozen(_adapter(annotation).validate_json(text, strict=True))


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def generator(seed: Any) -> np.random.Generator:
    return np.random.default_rng(checked("seed", seed, Annotated[int, Field(ge=0)] | None))


def chosen(kind: str, given: Any, known: Sequence[str]) -> list[str]:
    """One name or several, each among the ``known``; all of those if ``given`` is ``None``."""
    if given is None:
        return list(known)
    names = name_list(kind, given)
    if faults := [unknown_name(kind, name, known) for name in names if name not in known]:
        raise InputError(*faults)
    return names


def name_list(kind: str, given: Any) -> list[str]:
    names = checked(kind, given, str | Annotated[tuple[str, ...], Field(min_length=1)])
    return [names] if isinstance(names, str) else list(names)


def _explain(name: str, given: Any, error: ValidationError) -> list[str]:
    """One fault per place; of a union's branches, the one that got furthest speaks."""
    places: dict[tuple[str, ...], tuple[Any, list[str]]] = {}
    for item in error.errors():
        path, value = _locate(given, item["loc"])
        cause = item.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            said = list(cause.faults)
        elif item["type"] == "missing":
            said = [f"{item['loc'][-1]} is missing; give it."]
        else:
            wanted = item["msg"].replace("Input should be", "").replace("a valid", "a").strip()
            wanted = wanted.replace("an object", "a table").replace("a array", "a list")
            said = [wanted.replace("a integer", "a whole number").replace("a string", "text")]
        places.setdefault(path, (value, []))[1].extend(said)
    faults = []
    for path, (value, said) in places.items():
        if any(other != path and other[: len(path)] == path for other in places):
            continue
        place = ".".join(filter(None, (name, *path)))
        sentences = [text for text in said if text.endswith((".", "?"))]
        if sentences:
            faults += [f"{place}: {text}" if place else text for text in sentences]
        else:
            shown = f"{place} = {value!r}" if place else repr(value)
            faults.append(f"{shown}: it must be {', or '.join(dict.fromkeys(said))}.")
    return faults


def _locate(value: Any, location: tuple[int | str, ...]) -> tuple[tuple[str, ...], Any]:
    path = []
    for step in location:
        in_table = isinstance(value, dict) and step in value
        if in_table or (isinstance(value, list) and isinstance(step, int) and step < len(value)):
            value = value[step]
            path.append(str(step + 1) if isinstance(step, int) else step)
    return tuple(path), value


class Settings(BaseModel):
    """A validated, immutable group of keyword arguments, such as one section of a spec."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **given: Any) -> None:
        self.__setstate__(self.parse(given).__getstate__())

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, given: Any, handler: Any) -> Any:
        if not isinstance(given, dict):
            return handler(given)
        faults, values = Faults(), {}
        for key, value in given.items():
            if key not in cls.model_fields:
                faults.add(unknown_name("key", key, cls.model_fields))
                continue
            with faults.collecting():
                values[key] = checked(key, value, cls.model_fields[key].rebuild_annotation())
        for key, field in cls.model_fields.items():
            if field.is_required() and key not in given:
                faults.add(f"{key} is missing; give it.")
        faults.raise_any()
        result = cls.model_construct(**values)
        result.verify()
        return result

    def verify(self) -> None:
        """Raise ``InputError`` if the values contradict each other."""

    @classmethod
    def parse(cls, given: Mapping[str, Any], name: str = "") -> Self:
        """Settings from keyword arguments, of which ``None`` means the default."""
        if isinstance(given, Mapping):
            given = {key: value for key, value in given.items() if value is not None}
        result: Self = checked(name, given, cls)
        return result
