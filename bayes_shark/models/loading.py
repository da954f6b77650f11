"""Opening a saved fit."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from bayes_shark.analysis.pooled import Pooled
from bayes_shark.analysis.scenarios import Scenarios
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inference import storage
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.extension import Extension, Unsupplied, name_of
from bayes_shark.models.registry import rebuild_model


def load_fit(path: str | PathLike[str], *, extensions: Sequence[Extension] = ()) -> Any:
    """Open a saved fit. It needs no other file, and ``fit.model`` can be fitted again.

    Parameters
    ----------
    path : path
        A file that ``fit.save`` or ``bayes-shark run`` wrote.
    extensions : list of callable
        The functions that the model was extended by. Its fit opens without them, but needs them for
        a refit, as in a retrospective.

    Returns
    -------
    Fit
        The model's own kind of fit, with the analyses that had been run.

    Examples
    --------
    >>> fit = bs.load_spec("north-pacific-steepness").fit()
    >>> again = bs.load_fit(fit.save("fit.nc"))
    >>> again.model == fit.model
    True
    """
    stored = storage.load(Path(path).expanduser())
    spec, tables = stored.record["spec"], stored.tables
    model = rebuild_model(spec, tables.get("data"))
    for function in [extensions] if callable(extensions) else extensions:
        if Unsupplied(name := name_of(function)) not in model.extensions:
            raise InputError(
                f"{path}: {unknown_name('extension', name, spec.get('extensions', ()))}"
            )
        model = model.extend(function)
    facts = Sampler.parse(spec["sampler"]), stored.record["sampling"], stored.record["versions"]
    fit = resolve_name(model.kind.fit)(model, stored.idata, *facts)
    fit._diagnostics = tables["fit"]["convergence"].set_index("quantity")
    analyses = {item.name: item for item in (Scenarios, Pooled, *model._analysis_types())}
    for name in filter(analyses.__contains__, spec):
        settings = analyses[name].settings_type.parse(spec[name])
        fit.analyses[name] = analyses[name](fit, settings, tables.get(name, {}))
    return fit
