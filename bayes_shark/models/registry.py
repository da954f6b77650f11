"""The models by the name that a spec gives them."""

from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.models.extension import Extension, Unsupplied

MODELS = {
    "surplus_production": "bayes_shark.models.surplus_production.model:SurplusProduction",
    "demography": "bayes_shark.models.demography.model:Demography",
    "steepness": "bayes_shark.models.steepness.model:Steepness",
    "stock_recruit": "bayes_shark.models.stock_recruit.model:StockRecruit",
    "tag_recovery": "bayes_shark.models.tag_recovery.model:TagRecovery",
    "cpue": "bayes_shark.models.cpue.model:CpueStandardization",
    "age_structured": "bayes_shark.models.age_structured.model:AgeStructured",
    "spatial": "bayes_shark.models.spatial.model:SpatialAssessment",
}
#: The latest class of each name that this process has defined, in the package or outside it.
DEFINED: dict[str, type] = {}


def model_type(name: object) -> Any:
    if isinstance(name, str) and name in MODELS:
        return resolve_name(MODELS[name])
    if isinstance(name, str) and name in DEFINED:
        return DEFINED[name]
    hint = " If it is a model of your own, import its class first."
    raise InputError(unknown_name("model", name, MODELS) + hint)


def rebuild_model(
    spec: Mapping[str, Any],
    tables: Mapping[str, Any] | None,
    model_class: Any = None,
    extensions: Sequence[Extension] | None = None,
) -> Any:
    """The model that gave this spec and these tables of data."""
    model_class = model_class or model_type(spec["model"])
    data = model_class.kind.data.from_tables(tables) if tables else None
    given = {key: spec[key] for key in ("priors", "title", "notice", "notes") if key in spec}
    given["extensions"] = tuple(extensions or map(Unsupplied, spec.get("extensions", ())))
    return model_class(data, **given, **spec["options"])
