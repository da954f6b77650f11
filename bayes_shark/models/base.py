"""What every model is: an immutable description of data, options and priors."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform, get_type_hints

import numpy as np

from bayes_shark.analysis.base import Analysis
from bayes_shark.analysis.screening import Screening
from bayes_shark.arrays import Array
from bayes_shark.errors import AssessmentWarning, Faults, InputError, unknown_name
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.program import Program
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import (
    Parameter,
    listed_priors,
    merged_priors,
    parse_priors,
    with_priors,
)
from bayes_shark.priors import Prior
from bayes_shark.validation import FrozenDict, checked, plain

if TYPE_CHECKING:
    import pymc as pm

    from bayes_shark.models.fit import Fit

_NOT_OPTIONS = ("data", "priors", "title", "notes")


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


@dataclass(frozen=True)
class Simulation:
    """Simulated data, the true values behind them, and the model set up to fit them."""

    model: Any
    truth: dict[str, Any]

    @property
    def data(self) -> Any:
        return self.model.data


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
class _Description(type):
    """Makes each model class a frozen dataclass that suggests the nearest option to a wrong one."""

    def __init__(cls, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        dataclass(frozen=True, eq=False, repr=False)(cls)  # type: ignore[arg-type]

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        known = [item.name for item in dataclasses.fields(cls)]  # type: ignore[arg-type]
        if faults := [unknown_name("option", key, known) for key in kwargs if key not in known]:
            raise InputError(*faults)
        return super().__call__(*args, **kwargs)


class Model[FitType: "Fit"](metaclass=_Description):
    """A model and its data. Making one checks it, and does no other work."""

    data: Any = None
    _: KW_ONLY
    #: Priors that replace the defaults, by parameter (``"q"``) or element (``"q[JPN_LATE]"``).
    priors: Mapping[str, Any] = field(default_factory=dict)
    title: str = ""
    #: Sources and assumptions, for the report.
    notes: str = ""

    kind: ClassVar[Kind]

    def __post_init__(self) -> None:
        faults = Faults()
        given = {name: getattr(self, name) for name in (*self._option_names(), "title", "notes")}
        self.__dict__.update(self._checked_options(given, faults))
        self.__dict__["priors"] = FrozenDict(parse_priors(self.priors, self.kind.priors, faults))
        allowed = (self.kind.data or type(None), *[type(None)] * self.kind.data_optional)
        if not isinstance(self.data, allowed):
            reader = getattr(type(self).kind.reader, "__name__", None)
            wanted = f"what {reader}(...) returns" if reader else "no data"
            faults.add(f"{type(self).__name__} takes {wanted}, not {type(self.data).__name__}.")
        faults.raise_any()
        self.verify_options(faults)
        faults.raise_any()
        self.__dict__["_parameters"] = self._parameters_in_force()
        self.verify_priors(faults)
        faults.raise_any()

    @classmethod
    def _analysis_types(cls) -> tuple[type[Analysis], ...]:
        return (*cls.kind.analyses, Screening)

    @classmethod
    def _option_names(cls) -> list[str]:
        return [item.name for item in dataclasses.fields(cls) if item.name not in _NOT_OPTIONS]

    @classmethod
    def _checked_options(cls, given: Mapping[str, Any], faults: Faults) -> dict[str, Any]:
        hints, values = _hints(cls), {}
        for name, value in given.items():
            with faults.collecting():
                values[name] = checked(name, value, hints[name])
        return values

    # What a model defines.

    def verify_options(self, faults: Faults) -> None:
        """Add a fault for each option that contradicts another, or the data."""

    def verify_priors(self, faults: Faults) -> None:
        """Add a fault for each prior in force that this model cannot use."""

    def parameters(self) -> Sequence[Parameter]:
        raise NotImplementedError

    def _derived_priors(self) -> dict[str, Prior]:
        """The given priors that are on derived quantities, which the model checks itself."""
        return {}

    def _derived_density(self, prior: Prior, values: Array) -> Array:
        """What a prior on a derived quantity adds to the log posterior."""
        return prior.logpdf(values)

    def _same_likelihood(self, other: Self) -> bool:
        """Whether ``other``, this model under other priors, differs in their densities alone."""
        ours, theirs = self._program(), other._program()
        arrays = ours.arrays(), theirs.arrays()
        same = ours.structure == theirs.structure and arrays[0].keys() == arrays[1].keys()
        return same and all(np.array_equal(v, arrays[1][k], True) for k, v in arrays[0].items())

    def _program(self) -> Program:
        raise NotImplementedError

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        """Everything that follows from draws of the parameters, which are added for you."""
        raise NotImplementedError

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        """Independent draws of the parameters, if no Markov chain is needed."""
        return None

    def _add_prior_draws(self, groups: Groups, size: int, rng: np.random.Generator) -> None:
        """Fill the ``prior`` group, and ``prior_predictive`` where the model can."""
        for item in self._parameters:
            if not item.internal and item.size and all(p and p.proper for p in item.priors):
                groups.prior[item.name] = ((item.dim,) if item.dim else (), item.draw(size, rng))

    def plan(self) -> Plan:
        """How the model is best fitted."""
        return Plan()

    def cautions(self) -> list[str]:
        """What anyone who uses a fit of this model must be told."""
        return []

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate data laid out like this model's. Parameters not given come from their priors."""
        raise NotImplementedError

    # What every model offers.

    @cached_property
    def _parameters(self) -> list[Parameter]:
        return self._parameters_in_force()

    def _parameters_in_force(self) -> list[Parameter]:
        derived = self._derived_priors()
        own = {key: prior for key, prior in self.priors.items() if key not in derived}
        return with_priors(self.parameters(), own)

    @property
    def options(self) -> dict[str, Any]:
        """Every option by name."""
        return {name: getattr(self, name) for name in self._option_names()}

    @property
    def priors_in_force(self) -> dict[str, Prior]:
        """The prior of every parameter, defaults included."""
        own = {key: prior for key, (prior, _) in listed_priors(self._parameters).items()}
        return own | self._derived_priors()

    def replace(self, **changes: Any) -> Self:
        """A changed copy. ``priors`` adds to those already given; ``None`` restores a default."""
        if isinstance(changes.get("priors"), Mapping):
            changes["priors"] = merged_priors(self.priors, changes["priors"])
        kept = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return type(self)(**kept | changes)

    def build(self) -> "pm.Model":
        """The plain PyMC model, to inspect or extend."""
        from bayes_shark.inference.graph import plain_model

        return plain_model(self._program())

    def fit(self, *, seed: int | None = None, progress: bool = True, **sampler: Any) -> FitType:
        """Draw from the posterior. The same seed gives the same draws.

        ``sampler`` takes ``draws``, ``tune``, ``chains``, ``thin``, ``target_accept``,
        ``max_depth``, ``max_halvings``, ``adaptation``, ``retries``, ``cores`` and ``method``. A
        run that does not converge is retried with stricter settings; if the last one fails too, you
        are warned and ``fit.converged`` is false.
        """
        from bayes_shark.models.fitting import fit_model

        fit: FitType = fit_model(self, self._sampler({"seed": seed, **sampler}), progress)
        for caution in fit._cautions():
            warnings.warn(caution, AssessmentWarning, stacklevel=2)
        return fit

    def _sampler(self, given: Mapping[str, Any]) -> Sampler:
        chosen = {key: value for key, value in given.items() if value is not None}
        plan = self.plan()
        further = plan.laplace if chosen.get("method") == "laplace" else {}
        settings = Sampler.parse({**plan.sampler, **further, **chosen})
        if settings.method == "laplace" and (reason := plan.without_laplace):
            raise InputError(f'method = "laplace" does not suit this model: {reason}. Use "nuts".')
        return settings

    def _as_spec(self) -> dict[str, Any]:
        """The spec's keys, all but ``[data]``."""
        priors = {key: prior.to_dict() for key, prior in self.priors.items()}
        words = {"model": self.kind.name, "title": self.title, "notes": self.notes}
        return {**words, "options": self._plain_options(), "priors": priors}

    def _plain_options(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in self.options.items() if value is not None}

    def shown_options(self) -> dict[str, Any]:
        """The options to print, with those left to the model worked out."""
        return self._plain_options()

    def _data_lines(self) -> list[str]:
        return repr(self.data).splitlines()

    def __eq__(self, other: object) -> bool:
        same = type(other) is type(self) and other._as_spec() == self._as_spec()
        return same and bool(getattr(other, "data", None) == self.data)

    def __hash__(self) -> int:
        return hash((self.kind.name, frozenset(self.priors.items())))

    def _repr_html_(self) -> str:
        from bayes_shark.report.display import model_html

        return model_html(self)

    def __repr__(self) -> str:
        lines = [f"{type(self).__name__}: {self.title}" if self.title else type(self).__name__]
        if self.data is not None:
            lines += ["Data", *(f"  {line}" for line in self._data_lines())]
        lines += ["Options", *(f"  {k} = {v!r}" for k, v in self.shown_options().items())]
        lines.append("Priors")
        for key, prior in self.priors_in_force.items():
            given = key in self.priors or key.partition("[")[0] in self.priors
            lines.append(f"  {key} ~ {prior!r}{'' if given else '  (default)'}")
        return "\n".join(lines)
