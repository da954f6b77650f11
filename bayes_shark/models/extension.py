"""A user's own variables and data, added to a model by a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

from bayes_shark.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pymc as pm

type Extension = Callable[["pm.Model"], object]
PARTS = ("parameters", "derived", "data", "potentials")


@dataclass(frozen=True)
class Unsupplied:
    """Stands for the function of a saved fit, which holds no code."""

    name: str

    def __call__(self, model: "pm.Model") -> NoReturn:
        self.refuse()

    def refuse(self) -> NoReturn:
        raise InputError(
            f"This model was extended by the function {self.name}, and a saved fit holds no code. "
            f"To fit it again, define the function and open the fit with load_fit(path, "
            f"extensions=[{self.name}]), or call model.extend({self.name})."
        )


def name_of(function: Extension) -> str:
    if isinstance(function, Unsupplied):
        return function.name
    inner = getattr(function, "func", function)  # As from functools.partial.
    return str(getattr(inner, "__name__", type(inner).__name__))


def with_extension(present: Sequence[Extension], function: Extension) -> tuple[Extension, ...]:
    """``function`` in the place of the missing one of its name, or else after the rest."""
    if not callable(function):
        raise InputError(
            f"extend takes a function of the PyMC model, not {function!r}. Write, for example, "
            "def survey(m): pm.Normal(...), and then model.extend(survey)."
        )
    if (missing := Unsupplied(name_of(function))) in present:
        at = list(present).index(missing)
        return (*present[:at], function, *present[at + 1 :])
    return (*present, function)


def run(functions: Sequence[Extension], model: "pm.Model") -> dict[str, list[str]]:
    """Add to the model. Returns the names of what was added, by its part in the model."""
    before = set(model.named_vars)
    for function in functions:
        try:
            function(model)
        except KeyError as error:
            if not isinstance(key := next(iter(error.args), None), str) or key in model.named_vars:
                raise
            fault = unknown_name("variable", key, model.named_vars)
            raise InputError(f"the extension {name_of(function)}: {fault}") from error
    kinds = model.free_RVs, model.deterministics, model.observed_RVs, model.potentials
    added = ([item.name for item in items if item.name not in before] for items in kinds)
    return dict(zip(PARTS, added, strict=True))
