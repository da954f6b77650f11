"""What every model is: an immutable description of data, options and priors."""

import dataclasses
import inspect
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform, get_type_hints

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Analysis
from bayes_shark.analysis.screening import Screening
from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.settings import Sampler
from bayes_shark.models import extension
from bayes_shark.models.extension import Extension
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import (
    Parameter,
    listed_priors,
    merged_priors,
    parse_priors,
    with_priors,
)
from bayes_shark.models.registry import DEFINED
from bayes_shark.printing import printable
from bayes_shark.priors import Prior
from bayes_shark.report.blocks import Block, Caution, Code
from bayes_shark.report.display import model_html
from bayes_shark.report.glossary import Glossary, Quantity
from bayes_shark.signatures import ClassSignature, inherit_arguments, keyword
from bayes_shark.validation import Converted, FrozenDict, by_default, checked, plain, required

if TYPE_CHECKING:
    import pymc as pm

    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder

#: The fields that only describe a model, and are keys at the top of a spec.
WORDS = ("title", "notice", "notes")
_NOT_OPTIONS = ("data", "priors", *WORDS, "extensions")
#: So that the summary for managers still fits on its page.
_MOST_NOTICE = 600


@cache
def _hints(kind: type) -> dict[str, object]:
    return get_type_hints(kind, include_extras=True)


def _arguments(model: type["Description"]) -> Iterator[inspect.Parameter]:
    """The data, then a model's own options, then those that it shares with other models."""
    declared = [name for base in model.__mro__ for name in inspect.get_annotations(base)]
    fields = [item for item in dataclasses.fields(model) if item.init]
    for item in sorted(fields, key=lambda item: item.kw_only and 1 + declared.index(item.name)):
        default = item.default_factory() if callable(item.default_factory) else item.default
        if default is dataclasses.MISSING or item.metadata.get("required"):
            default = inspect.Parameter.empty
        argument = keyword(item.name, item.type, default)
        yield argument if item.kw_only else argument.replace(kind=argument.POSITIONAL_OR_KEYWORD)


# Not declared frozen, since mypy would then read an inherited Converted option as the type given.
@dataclass_transform(eq_default=False, field_specifiers=(field, required))
class _Frozen(type):
    """Makes each model class a frozen dataclass that suggests the nearest option to a wrong one."""

    def __init__(cls, name: str, bases: tuple[type, ...], members: dict[str, object]) -> None:
        super().__init__(name, bases, members)
        inherit_arguments(cls)
        dataclass(frozen=True, eq=False, repr=False)(cls)  # type: ignore[arg-type]
        if kind := vars(cls).get("kind"):
            DEFINED[kind.name] = cls

    def __call__(cls, *args: object, **kwargs: object) -> Any:
        known = [item.name for item in dataclasses.fields(cls)]  # type: ignore[arg-type]
        if faults := [unknown_name("option", key, known) for key in kwargs if key not in known]:
            raise InputError(*faults)
        return super().__call__(*args, **kwargs)


class Description(metaclass=_Frozen):
    """Data, options and priors, checked together, and the PyMC model that they describe.

    Parameters
    ----------
    data : object
        What the model is fitted to, as its reader returns it.
    priors : dict
        Priors that replace the defaults, by parameter (``"q"``) or element (``"q[JPN_LATE]"``).
        Each is a `Prior`, a PyMC or PreliZ distribution, or a number, which fixes the value.
    title : str
        The heading of the report.
    notice : str
        What every reader must know first, in at most 600 characters. It heads the report, the
        workbook and the printed fit.
    notes : str
        Sources and assumptions, for the report.
    extensions : tuple of callable
        The functions given to `extend`.
    """

    data: Any = None
    _: KW_ONLY
    priors: Converted[Mapping[str, Prior], Mapping[str, object]] = by_default({})
    title: str = ""
    notice: str = ""
    notes: str = ""
    extensions: tuple[Extension, ...] = ()

    kind: ClassVar[Kind]
    __signature__ = ClassSignature(_arguments)

    def __post_init__(self) -> None:
        faults = Faults()
        given = {name: getattr(self, name) for name in (*self._option_names(), *WORDS)}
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
        _ = self._parameters  # This raises the faults of the priors, if they have any.
        self.verify_priors(faults)
        faults.raise_any()

    @classmethod
    def _analysis_types(cls) -> tuple[type[Analysis], ...]:
        return (*cls.kind.analyses, Screening)

    @classmethod
    def _option_names(cls) -> list[str]:
        return [item.name for item in dataclasses.fields(cls) if item.name not in _NOT_OPTIONS]

    @classmethod
    def _checked_options(cls, given: Mapping[str, object], faults: Faults) -> dict[str, object]:
        hints, values = _hints(cls), {}
        needed = [item.name for item in dataclasses.fields(cls) if item.metadata.get("required")]
        for name, value in given.items():
            if value is None and name in needed:
                faults.add(f"the option {name} is missing; give it.")
                continue
            with faults.collecting():
                values[name] = checked(name, value, hints[name])
        if (length := len(values.get("notice", ""))) > _MOST_NOTICE:
            faults.add(
                f"notice has {length:,} characters, and the limit is {_MOST_NOTICE}. Move the "
                "detail to notes."
            )
        return values

    # What a model defines: these two, and any of the rest.

    def parameters(self) -> Sequence[Parameter]:
        """Whatever a user can give a prior to, under its default prior.

        Returns
        -------
        sequence of Parameter
        """
        raise NotImplementedError

    def graph(self, g: "Builder") -> None:
        """Add the model's equations and observed variables to the current ``pm.Model``.

        Parameters
        ----------
        g : Builder
            Gives the parameters under their priors, as in ``g["K"]``, and takes the data.
        """
        raise NotImplementedError

    def priors_applied(self) -> Collection[str]:
        """The given priors that ``parameters`` has already used, as where one sets another's size.

        Returns
        -------
        collection of str
            Their keys. They are not put in the place of a default again.
        """
        return ()

    def verify_options(self, faults: Faults) -> None:
        """Add a fault for each option that contradicts another, or the data.

        Parameters
        ----------
        faults : Faults
            Takes each as a sentence, by ``faults.add(text)``. All are then reported at once.
        """

    def verify_priors(self, faults: Faults) -> None:
        """Add a fault for each prior in force that this model cannot use.

        Parameters
        ----------
        faults : Faults
            Takes each as a sentence, by ``faults.add(text)``. All are then reported at once.
        """

    def cautions(self) -> list[str]:
        """What anyone who uses a fit of this model must be told.

        Returns
        -------
        list of str
        """
        return []

    def quantities(self) -> Mapping[str, Quantity]:
        """The label, unit and meaning of variables of your own, by name.

        Without an entry, a parameter is shown by its ``about`` and any other variable by its name.

        Returns
        -------
        dict of Quantity
        """
        return {}

    def shown_options(self) -> dict[str, object]:
        """The options to print, with those left to the model worked out.

        Returns
        -------
        dict
        """
        return self._plain_options()

    def plan(self) -> Plan:
        """How the model is best fitted.

        Returns
        -------
        Plan
        """
        return Plan()

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        """Independent draws of the free variables, if no Markov chain is needed.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        dict of arrays, or None
            By variable, with a row for each draw; ``None`` if the model must be sampled.
        """
        return None

    def results(self, drawn: "Drawn") -> Groups:
        """What a fit keeps of the posterior's draws: by default, every variable of the graph.

        Parameters
        ----------
        drawn : Drawn
            The draws of the free variables, from which any other variable can be evaluated.

        Returns
        -------
        Groups
            The variables of each group of ``fit.idata``.
        """
        return drawn.groups()

    def prior_results(self, drawn: "Drawn") -> Groups:
        """What a fit keeps of the draws from the priors.

        Parameters
        ----------
        drawn : Drawn
            The draws of the free variables.

        Returns
        -------
        Groups
            Its ``posterior`` becomes the fit's ``prior`` group.
        """
        return drawn.groups()

    # What every model offers.

    @cached_property
    def _glossary(self) -> Glossary:
        kinds = (vars(item)["kind"].name for item in type(self).__mro__ if "kind" in vars(item))
        about = {item.name: Quantity(item.about) for item in self._parameters if item.about}
        return Glossary({**about, **Glossary.of(self, kinds).entries, **self.quantities()})

    def _derived_priors(self) -> dict[str, Prior]:
        """The given priors that are on elements of derived quantities."""
        return {k: p for k, p in self.priors.items() if k.partition("[")[0] in self.kind.derived}

    def _derived_density(self, prior: Prior, values: Array) -> Array:
        """What a prior on a derived quantity adds to the log posterior."""
        with np.errstate(divide="ignore", invalid="ignore"):
            density = prior.logpdf(values) + (
                np.log(values) if self.plan().derived_on_log_scale else 0
            )
        return np.where(np.isnan(density), -np.inf, density)

    @cached_property
    def _parameters(self) -> list[Parameter]:
        """The parameters under the priors in force."""
        elsewhere = {*self._derived_priors(), *self.priors_applied()}
        own = {key: prior for key, prior in self.priors.items() if key not in elsewhere}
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

    def replace(self, **changes: object) -> Self:
        """A changed copy, checked as a new model is.

        Parameters
        ----------
        **changes
            Some of the model's arguments. ``priors`` adds to those already given, and a prior of
            ``None`` restores the default.

        Returns
        -------
        Model
            A model of the same class.

        Examples
        --------
        >>> model = bs.load_spec("north-pacific").model()
        >>> model.replace(shape="fox", priors={"r": bs.LogNormal(median=0.3, cv=0.5)}).priors["r"]
        LogNormal(median=0.3, cv=0.5)
        """
        if isinstance(priors := changes.get("priors"), Mapping):
            changes["priors"] = merged_priors(self.priors, priors)
        kept = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        kept.update(changes)
        return type(self)(**kept)

    def _priors_by_element(self) -> dict[str, Prior]:
        return {
            k: p for item in self._parameters for k, p in zip(item.keys, item.priors, strict=True)
        }

    def _under_priors_of(self, other: Self) -> Self:
        """Default priors can depend on the data, and a refit to other data must keep them."""
        before, now = other._priors_by_element(), self._priors_by_element()
        kept = {key: prior for key, prior in before.items() if now.get(key, prior) != prior}
        return self.replace(priors=kept) if kept else self

    def build(self) -> "pm.Model":
        """The PyMC model that ``fit`` samples, to inspect or to give to any PyMC sampler.

        Returns
        -------
        pymc.Model
            A new one at each call. Nothing is compiled or sampled.
        """
        return self._build()[0]

    def _build(self) -> tuple["pm.Model", dict[str, list[str]]]:
        import pymc as pm

        from bayes_shark.models.builder import Builder

        with pm.Model() as model:
            self.graph(g := Builder(model, self._parameters))
            for name in [name for name in g.parameters if name not in model.named_vars]:
                g.declare(name)
            for key, prior in self._derived_priors().items():
                g.derived_prior(key, prior, self.plan().derived_on_log_scale)
            return model, extension.run(self.extensions, model)

    @cached_property
    def _added(self) -> dict[str, list[str]]:
        """The names of the extensions' parameters, derived quantities, data and potentials."""
        return self._build()[1] if self.extensions else {part: [] for part in extension.PARTS}

    def _require_code(self) -> None:
        """Raise if the model came from a saved fit, and an extension has not been supplied."""
        for function in self.extensions:
            if isinstance(function, extension.Unsupplied):
                function.refuse()

    def _sampler(self, given: Mapping[str, object]) -> Sampler:
        chosen = {key: value for key, value in given.items() if value is not None}
        plan = self.plan()
        further = plan.laplace if chosen.get("method") == "laplace" else {}
        settings = Sampler.parse({**plan.sampler, **further, **chosen})
        if settings.method != "nuts" and (reason := plan.without_laplace):
            method = f'method = "{settings.method}"'
            raise InputError(f'{method} does not suit this model: {reason}. Use "nuts".')
        return settings

    def _as_spec(self) -> dict[str, Any]:
        """The spec's keys, all but ``[data]``."""
        priors = {key: prior.to_dict() for key, prior in self.priors.items()}
        words: dict[str, object] = {
            "model": self.kind.name,
            "title": self.title,
            "notes": self.notes,
        }
        if self.notice:
            words["notice"] = self.notice
        if self.extensions:
            words["extensions"] = [*map(extension.name_of, self.extensions)]
        return {**words, "options": self._plain_options(), "priors": priors}

    def _plain_options(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in self.options.items() if value is not None}

    def _data_lines(self) -> list[str]:
        return repr(self.data).splitlines()

    def __eq__(self, other: object) -> bool:
        same = type(other) is type(self) and other._as_spec() == self._as_spec()
        same = same and getattr(other, "extensions", ()) == self.extensions
        return same and bool(getattr(other, "data", None) == self.data)

    def __hash__(self) -> int:
        return hash((self.kind.name, frozenset(self.priors.items())))

    def _prior_rows(self) -> list[tuple[str, str, str]]:
        """Each prior in force: its key, the prior, and whether it was given or is the default."""
        return [
            (
                key,
                repr(prior),
                "given" if {key, key.partition("[")[0]} & {*self.priors} else "default",
            )
            for key, prior in self.priors_in_force.items()
        ]

    def _repr_html_(self) -> str:
        heading = ": ".join(filter(None, [type(self).__name__, self.title]))
        about: list[Block] = [Caution(self.notice)] * bool(self.notice)
        about += [] if self.data is None else [Code(repr(self.data))]
        priors = pd.DataFrame(self._prior_rows(), columns=["parameter", "prior", "source"])
        return model_html(heading, about, self.shown_options(), priors, self._glossary)

    def __str__(self) -> str:
        return printable(repr(self))

    def __repr__(self) -> str:
        lines = [f"{type(self).__name__}: {self.title}" if self.title else type(self).__name__]
        lines += [self.notice] * bool(self.notice)
        if self.data is not None:
            lines += ["Data", *(f"  {line}" for line in self._data_lines())]
        lines += ["Options", *(f"  {k} = {v!r}" for k, v in self.shown_options().items())]
        if self.extensions:
            lines += ["Extended by", *(f"  {extension.name_of(f)}" for f in self.extensions)]
        lines.append("Priors")
        for key, prior, source in self._prior_rows():
            label = f"{self._glossary.label(key.partition('[')[0])}: " * (key in self._glossary)
            lines.append(f"  {label}{key} ~ {prior}" + "  (default)" * (source == "default"))
        return "\n".join(lines)
