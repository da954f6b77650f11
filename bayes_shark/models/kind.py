"""What a model class says of itself, and what a model says of how to fit it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from bayes_shark.analysis.base import Analysis

if TYPE_CHECKING:
    import pandas as pd


class Data(Protocol):
    """A model's data, which a saved fit holds as tables."""

    def to_tables(self) -> dict[str, "pd.DataFrame"]: ...

    @classmethod
    def from_tables(cls, tables: Mapping[str, "pd.DataFrame"]) -> "Data": ...


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The facts that are the same for every model of a class.

    Parameters
    ----------
    name, label : str
        The ``model =`` of a spec, and the model in words.
    fit : str
        The class of the fit as ``"module:class"``, which is imported only to sample or load.
    data : type, optional
        The class of the data, which has ``to_tables`` and ``from_tables``; ``None`` for no data.
    data_optional : bool
        Whether the model can also be made without data.
    reader : callable, optional
        The function that takes a spec's ``[data]``.
    files : tuple of str
        The reader's arguments that name files.
    priors : tuple of str
        Every parameter that some options allow, so that a wrong name shows even if the data fail.
    derived : tuple of str
        The deterministics whose elements can take a prior, as in ``"depletion[2005]"``.
    analyses : tuple of type
        The analyses that a spec may ask for, each as a section.
    """

    name: str
    label: str
    fit: str = "bayes_shark.models.fit:Fit"
    data: type[Data] | None = None
    data_optional: bool = False
    reader: Callable[..., Data] | None = None
    files: tuple[str, ...] = ()
    priors: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()
    analyses: tuple[type[Analysis], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How one model is best fitted and examined.

    Parameters
    ----------
    sampler, laplace : dict
        Defaults for the sampler's settings, and further ones for the Laplace approximation.
    without_laplace : str
        Why the mode and the Laplace approximation do not suit the model; empty if they do.
    start_at_mode : bool
        Whether the chains start around the posterior's mode, and not around the starting values.
    what_ifs : dict
        Other priors that every screening must try, by name.
    derived_on_log_scale : bool
        Whether a prior on a derived quantity is a density for its logarithm, as JABBA has it.
    """

    sampler: Mapping[str, object] = field(default_factory=dict)
    laplace: Mapping[str, object] = field(default_factory=dict)
    without_laplace: str = ""
    start_at_mode: bool = False
    what_ifs: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    derived_on_log_scale: bool = False
