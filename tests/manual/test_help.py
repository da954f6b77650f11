"""Every public name shows its real signature and describes it, and its examples are right."""

import dataclasses
import doctest
import inspect
import re
import warnings
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Protocol, get_args, get_type_hints

import griffe
import pytest
from matplotlib import pyplot

import bayes_shark as bs
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.registry import MODELS
from bayes_shark.models.sampler_arguments import SamplerArguments

API_PAGE = Path(__file__).resolve().parents[2] / "docs/api.md"
#: What only a new analysis or prior family defines. Their base classes describe them.
HOOKS = {"compute", "verify", "sections", "checks", "in_scipy", "in_pymc"}
#: These take any of a set of names that depends on the object.
OPEN_ENDED = {"replace", "coords", "give"}


def members(cls):
    """Each public method and property: its full name, itself, and the docstring that help shows."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("bayes_shark")]
    for name in sorted({name for base in ours for name in vars(base) if name[0] != "_"} - HOOKS):
        owner = next(base for base in ours if name in vars(base))
        member = getattr(owner, name, None)
        if inspect.isroutine(member) or isinstance(member, property | cached_property):
            written = (getattr(base, name).__doc__ for base in ours if name in vars(base))
            yield f"{owner.__name__}.{name}", (member, next(filter(None, written), ""))


def results():
    """What each model gives back, whether or not the API page lists it."""
    for kind in (resolve_name(path).kind for path in MODELS.values()):
        fit = resolve_name(kind.fit)
        yield from (fit, get_type_hints(fit.plot.fget)["return"], *kind.analyses)


def public():
    listed = re.findall(r"^::: (\S+)$", API_PAGE.read_text("utf-8"), re.M)
    found = {}
    for item in [
        *(getattr(bs, name) for name in bs.__all__),
        *map(resolve_name, listed),
        *results(),
    ]:
        found[item.__name__] = item, item.__doc__ or ""
        found |= members(item) if inspect.isclass(item) else ()
    return {name: (item, inspect.cleandoc(text)) for name, (item, text) in found.items()}


PUBLIC = public()


def sections(text):
    """By an independent reader of the NumPy style, which the manual's API page uses too."""
    parsed = griffe.Docstring(text).parse("numpy", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def is_called(item):
    """Nobody makes a protocol or a TypedDict, and an exception just takes its messages."""
    return not inspect.isclass(item) or not (
        Protocol in item.__bases__ or issubclass(item, Exception | dict)
    )


def faults_of(name, item, text):
    if not text or text.startswith(f"{name}("):  # The second is what a dataclass makes up.
        yield "has no docstring"
    elif callable(item) and is_called(item):
        signature, found = inspect.signature(item), sections(text)
        taken = {k: v for k, v in signature.parameters.items() if k != "self" and k[0] != "_"}
        hidden = [str(v) for v in taken.values() if v.kind in (v.VAR_POSITIONAL, v.VAR_KEYWORD)]
        if hidden and name.rpartition(".")[2] not in OPEN_ENDED:
            yield f"hides its arguments in {hidden}"
        entries = found.get("parameters", [])
        described = [entry.name.lstrip("*") for entry in entries if entry.description]
        if sorted(described) != sorted(taken):
            differing = {*described} ^ {*taken} or "an argument twice"
            yield f"differs from its docstring's Parameters in {differing}"
        for entry in entries:  # Of choices in braces, the first is read as the default.
            real = taken[entry.name].default if entry.name in taken else None
            if entry.default and entry.default.strip('"') != str(real):
                yield f"gives {entry.name} the default {entry.default}, which is really {real!r}"
        returns = not inspect.isclass(item) and signature.return_annotation is not None
        if returns != ("returns" in found):
            yield f"{'needs' if returns else 'must not have'} a section Returns"


def test_every_public_name_describes_its_real_arguments_and_its_result():
    assert {"Model.fit", "Prior.quantile", "AssessmentFit.project", "Stock.years"} < set(PUBLIC)
    faults = [f"{name} {fault}" for name, own in PUBLIC.items() for fault in faults_of(name, *own)]
    assert not faults, "\n".join(faults)


def test_a_docstring_that_has_drifted_is_found():
    def project(years, catch) -> float: ...

    text = "Project.\n\nParameters\n----------\nyears : int\n    How many.\nf : float\n    F."
    wrong_names, no_result = faults_of("project", project, text)
    assert "'catch'" in wrong_names and "'f'" in wrong_names and "Returns" in no_result


@pytest.mark.parametrize("path", MODELS.values())
def test_a_model_shows_its_options_an_example_and_a_reference(path):
    model = resolve_name(path)
    shown = inspect.signature(model).parameters
    assert set(shown) == {item.name for item in dataclasses.fields(model)}
    assert next(iter(shown)) == "data"
    assert "Annotated" not in str(inspect.signature(model))
    assert "\nExamples\n" in model.__doc__ and "\nReferences\n" in model.__doc__


def test_every_function_and_prior_has_an_example():
    for name in bs.__all__:
        item, text = PUBLIC[name]
        if inspect.isfunction(item) or issubclass(item, bs.Prior):
            assert ">>> " in text, name


def test_fit_names_every_setting_of_the_sampler_and_each_choice():
    assert set(Sampler.model_fields) == {"seed", *SamplerArguments.__annotations__}
    assert set(Sampler.model_fields) < set(inspect.signature(bs.SurplusProduction.fit).parameters)
    for name in ("method", "adaptation"):
        choices = get_args(get_type_hints(SamplerArguments)[name])[0]
        assert choices == Sampler.model_fields[name].annotation


def test_a_model_of_your_own_gets_its_signature_and_the_shared_descriptions():
    class Own(bs.AssessmentModel):
        """A model of my own."""

        _: dataclasses.KW_ONLY
        lag: int = 5

    assert str(inspect.signature(Own).parameters["lag"]) == "lag: int = 5"
    assert "q_groups" in [entry.name for entry in sections(Own.__doc__)["parameters"]]


def examples():
    for name, (_, text) in PUBLIC.items():
        found = doctest.DocTestParser().get_doctest(text, {"bs": bs}, name, None, None)
        run = "".join(item.source for item in found.examples if doctest.SKIP not in item.options)
        if found.examples:
            samples = re.search(r"\.(fit|run|calibrate|build)\(", run)
            yield pytest.param(found, id=name, marks=[pytest.mark.slow] if samples else [])


@pytest.mark.parametrize("example", list(examples()))
def test_the_example_runs_and_gives_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.AssessmentWarning)
        outcome = doctest.DocTestRunner(verbose=False).run(example, out=said.append)
    pyplot.close("all")
    assert not outcome.failed, "".join(said)
