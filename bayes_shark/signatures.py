"""What ``help`` and a notebook's ``?`` show, where Python cannot work it out from the code.

An argument is described once, in the docstring of the class that declares it. The classes and
functions that take it over get that description here.
"""

import inspect
import operator
import re
from collections.abc import Callable, Iterable
from functools import reduce
from importlib import import_module
from inspect import Parameter, Signature
from types import GenericAlias, UnionType
from typing import (
    Annotated,
    Any,
    Concatenate,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

_HEADING = "Parameters\n----------\n"
_NEXT_SECTION = re.compile(r"\n\n(?=[A-Z][\w ]+\n-{3,}\n)|\Z")
_ONE_PANEL = (
    "ax : matplotlib.axes.Axes, optional\n    Where to draw; by default in a new figure.",
    "matplotlib.axes.Axes",
)
_PANELS = (
    "ax : sequence of matplotlib.axes.Axes, optional\n    One for each panel; by default new ones.",
    "matplotlib.figure.Figure",
)


class ClassSignature[Class: type]:
    """The ``__signature__`` of a class and of its subclasses, made when it is asked for."""

    def __init__(self, arguments: Callable[[Class], Iterable[Parameter]]) -> None:
        self.arguments = arguments

    def __get__(self, instance: object, owner: Class) -> Signature:
        return Signature(list(self.arguments(owner)))


def keyword(name: str, annotation: object, default: object = Parameter.empty) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=readable(annotation))


def readable(annotation: object) -> object:
    """A type as a user gives it: without its limits, and with a dict for a table of settings."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return readable(parts[0])
    if origin in (Union, UnionType):
        return reduce(operator.or_, map(readable, parts))
    if isinstance(annotation, GenericAlias) and isinstance(origin, type):
        return GenericAlias(origin, tuple(map(readable, parts)))
    if isinstance(annotation, type) and hasattr(annotation, "model_fields"):
        return annotation if annotation.__name__ in dir(import_module("bayes_shark")) else dict
    return annotation


def described(docstring: str | None) -> dict[str, str]:
    """By the name of each argument, its entry in a NumPy-style docstring."""
    entries = re.findall(r"^\S.*(?:\n .*)*", _split(docstring or "")[1], re.M)
    return {
        name.strip(" *"): entry
        for entry in entries
        for name in re.split(" :|\n", entry)[0].split(",")
    }


def with_arguments(docstring: str, entries: Iterable[str]) -> str:
    """The docstring with these entries as its Parameters."""
    before, _, after = _split(docstring)
    listed = "\n".join(dict.fromkeys(entries))
    return f"{before}\n\n{_HEADING}{listed}{after}" if listed else docstring


def _split(docstring: str) -> tuple[str, str, str]:
    """What comes before the Parameters, their entries, and the later sections."""
    before, *sections = filter(None, _NEXT_SECTION.split(inspect.cleandoc(docstring) or " "))
    listed = sections.pop(0) if sections and sections[0].startswith(_HEADING) else ""
    return before, listed.removeprefix(_HEADING), "".join(f"\n\n{text}" for text in sections)


def inherit_arguments(cls: type) -> None:
    """Add to a class's docstring the arguments that its bases describe."""
    if cls.__doc__:
        entries: dict[str, str] = {}
        for base in cls.__mro__:
            entries |= {k: v for k, v in described(base.__doc__).items() if k not in entries}
        if "__init__" in vars(cls):
            entries = {k: v for k, v in entries.items() if k in inspect.signature(cls).parameters}
        first = [entries.pop("data")] if "data" in entries else []
        cls.__doc__ = with_arguments(cls.__doc__, [*first, *entries.values()])


def spelled_out[Function: Callable[..., object]](function: Function) -> Function:
    """Show the keys of ``**settings: Unpack[Table]`` as arguments, as the table describes them.

    The function itself is unchanged, so it can still say which name a misspelt one is nearest.
    """
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    (table,) = get_args(rest.annotation)
    keys = [keyword(name, hint, None) for name, hint in get_type_hints(table).items()]
    vars(function)["__signature__"] = signature.replace(parameters=[*named, *keys])
    if function.__doc__:
        entries = described(function.__doc__)
        del entries[rest.name]
        for part in (table, *table.__orig_bases__):
            entries |= described(part.__doc__) if is_typeddict(part) else {}
        function.__doc__ = with_arguments(function.__doc__, entries.values())
    return function


def described_as_in[Function: Callable[..., object]](
    other: Callable[..., object],
) -> Callable[[Function], Function]:
    """Describe the arguments that a function shares with ``other`` as that one does."""

    def describe(function: Function) -> Function:
        if function.__doc__:
            entries = described(other.__doc__) | described(function.__doc__)
            names = filter(entries.__contains__, inspect.signature(function).parameters)
            function.__doc__ = with_arguments(function.__doc__, map(entries.__getitem__, names))
        return function

    return describe


def same_arguments_as[**Arguments, Result](
    other: Callable[Concatenate[Any, Arguments], Result],
) -> Callable[[Callable[..., Result]], Callable[Concatenate[Any, Arguments], Result]]:
    """For a method that passes its ``**settings`` on: show the ``other`` method's arguments."""

    def show(method: Callable[..., Result]) -> Callable[..., Result]:
        vars(method)["__signature__"] = inspect.signature(other)
        return described_as_in(other)(method)

    return show


def describe_plots[Class: type](cls: Class) -> Class:
    """Add ``ax`` and the result, which every plot has, to the docstrings of a class's plots."""
    for plot in filter(inspect.isfunction, vars(cls).values()):
        hints = plot.__annotations__
        if plot.__doc__ and "ax" in hints and "ax" not in described(plot.__doc__):
            ax, result = _PANELS if "Figure" in str(hints.get("return")) else _ONE_PANEL
            text = with_arguments(plot.__doc__, [*described(plot.__doc__).values(), ax])
            plot.__doc__ = f"{text}\n\nReturns\n-------\n{result}"
    return cls
