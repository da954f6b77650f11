"""Checking options and settings against their annotations, with messages that users can act on."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field
from functools import cache, lru_cache
from inspect import Parameter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, NoReturn, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.signatures import ClassSignature, keyword

Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
OpenShare = Annotated[float, Field(gt=0, lt=1)]

#: By the name of another library, how to write its objects plainly. ``priors`` fills this.
PLAIN_FORMS: dict[str, Callable[..., object]] = {}

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import TypeVar

    Held = TypeVar("Held")
    Given = TypeVar("Given", default=Mapping[str, object] | Sequence[object] | ArrayLike)

    class Converted(Generic[Held, Given]):
        """An option that is held as one type, and may be given as a dict, a list or an array."""

        def __get__(self, instance: object, owner: type | None = None) -> Held: ...
        def __set__(self, instance: object, value: Held | Given) -> None: ...

else:

    class Converted:
        def __class_getitem__(cls, types: object) -> object:
            return types[0] if isinstance(types, tuple) else types


def by_default(default: object) -> Any:
    """The default of a ``Converted`` option."""
    return field(default_factory=default.copy) if isinstance(default, dict) else default


def required() -> Any:
    """Marks an option that must be given. The model says so itself, with its other faults."""
    return field(default=None, metadata={"required": True})


class FrozenDict[Key, Value](dict[Key, Value]):
    """A dict that cannot be changed, so that a model cannot drift from the fit made with it."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a model cannot be changed; use model.replace(...) for a changed copy")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Key, Value]]]:
        return FrozenDict, (dict(self),)


def library_of(value: object) -> str:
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


def _plain_at(place: str, value: object) -> object:
    try:
        return plain(value)
    except InputError as error:
        prefix = f"{place}: " if place else ""
        raise InputError(*(prefix + fault for fault in error.faults)) from None


@cache
def _adapter(annotation: Any) -> TypeAdapter[object]:
    return TypeAdapter(annotation)


def checked(name: str, value: object, annotation: object) -> Any:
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
def _validated(text: str, annotation: Any) -> object:
    """Remembered, since the runs of a grid share most of their options."""
    return _frozen(_adapter(annotation).validate_json(text, strict=True))


def _frozen(value: object) -> object:
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(checked("seed", seed, Annotated[int, Field(ge=0)] | None))


def chosen(kind: str, given: str | Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """One name or several, each among the ``known``; all of those if ``given`` is ``None``."""
    if given is None:
        return list(known)
    names = name_list(kind, given)
    if faults := [unknown_name(kind, name, known) for name in names if name not in known]:
        raise InputError(*faults)
    return names


def name_list(kind: str, given: str | Sequence[str]) -> list[str]:
    names = checked(kind, given, str | Annotated[tuple[str, ...], Field(min_length=1)])
    return [names] if isinstance(names, str) else list(names)


def _explain(name: str, given: object, error: ValidationError) -> list[str]:
    """One fault per place; of a union's branches, the one that got furthest speaks."""
    places: dict[tuple[str, ...], tuple[object, list[str]]] = {}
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


def _locate(value: Any, location: tuple[int | str, ...]) -> tuple[tuple[str, ...], object]:
    path = []
    for step in location:
        in_table = isinstance(value, dict) and step in value
        if in_table or (isinstance(value, list) and isinstance(step, int) and step < len(value)):
            value = value[step]
            path.append(str(step + 1) if isinstance(step, int) else step)
    return tuple(path), value


def _keys(settings: type[BaseModel]) -> Iterator[Parameter]:
    for name, item in settings.model_fields.items():
        default = (
            Parameter.empty if item.is_required() else item.get_default(call_default_factory=True)
        )
        yield keyword(name, item.annotation, default)


class Settings(BaseModel):
    """A validated, immutable group of keyword arguments, such as one section of a spec."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    __signature__: ClassVar = ClassSignature(_keys)

    def __init__(self, /, **given: object) -> None:
        self._verify_as_given(given)
        self.__setstate__(self.parse(given).__getstate__())

    @classmethod
    def _verify_as_given(cls, given: Mapping[str, object]) -> None:
        """Raise ``InputError`` for what is lost once the values are plain, as a Series' index."""

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, given: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict):
            return handler(given)
        faults, values = Faults(), {}
        for key, value in given.items():
            if key not in cls.model_fields:
                faults.add(unknown_name("key", key, cls.model_fields))
                continue
            with faults.collecting():
                values[key] = checked(key, value, cls.model_fields[key].rebuild_annotation())
        for key, item in cls.model_fields.items():
            if item.is_required() and key not in given:
                faults.add(f"{key} is missing; give it.")
        faults.raise_any()
        result = cls.model_construct(**values)
        result.verify()
        return result

    def verify(self) -> None:
        """Raise ``InputError`` if the values contradict each other."""

    @classmethod
    def parse(cls, given: Mapping[str, object], name: str = "") -> Self:
        """Settings from a table, such as a section of a spec.

        Parameters
        ----------
        given : dict
            The keyword arguments, of which ``None`` means the default.
        name : str
            The table's name, for messages.

        Returns
        -------
        Settings
        """
        if isinstance(given, Mapping):
            given = {key: value for key, value in given.items() if value is not None}
        result: Self = checked(name, given, cls)
        return result
