"""What a model class says of itself, and what a model says of how to fit it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bayes_shark.analysis.base import Analysis


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The facts that are the same for every model of a class."""

    #: The ``model =`` of a spec, and the model in words.
    name: str
    label: str
    #: The class of the fit as ``"module:class"``, which is imported only to sample or load.
    fit: str = "bayes_shark.models.fit:Fit"
    #: The class of the data, which has ``to_tables`` and ``from_tables``; ``None`` for no data.
    data: Any = None
    data_optional: bool = False
    #: The function that takes a spec's ``[data]``, and which of its arguments name files.
    reader: Callable[..., Any] | None = None
    files: tuple[str, ...] = ()
    #: Every parameter that some options allow, so that a wrong name shows even if the data fail.
    priors: tuple[str, ...] = ()
    #: The deterministics whose elements can take a prior, as in ``"depletion[2005]"``.
    derived: tuple[str, ...] = ()
    #: The analyses that a spec may ask for, each as a section.
    analyses: tuple[type[Analysis], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How one model is best fitted and examined."""

    #: Defaults for the sampler's settings, and further ones for the Laplace approximation.
    sampler: Mapping[str, Any] = field(default_factory=dict)
    laplace: Mapping[str, Any] = field(default_factory=dict)
    #: Why the mode and the Laplace approximation do not suit the model; empty if they do.
    without_laplace: str = ""
    #: Whether the chains start around the posterior's mode, and not around the starting values.
    start_at_mode: bool = False
    #: Other priors that every screening must try, by name.
    what_ifs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: Whether a prior on a derived quantity is a density for its logarithm, as JABBA has it.
    derived_on_log_scale: bool = False
