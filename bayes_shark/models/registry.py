"""The models by the name that a spec gives them."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from bayes_shark.errors import InputError, unknown_name

if TYPE_CHECKING:
    from bayes_shark.models.base import Model

MODELS = {
    "surplus_production": "bayes_shark.models.surplus_production.model:SurplusProduction",
    "demography": "bayes_shark.models.demography.model:Demography",
    "steepness": "bayes_shark.models.steepness.model:Steepness",
    "stock_recruit": "bayes_shark.models.stock_recruit.model:StockRecruit",
    "tag_recovery": "bayes_shark.models.tag_recovery.model:TagRecovery",
    "cpue": "bayes_shark.models.cpue.model:CpueStandardization",
    "age_structured": "bayes_shark.models.age_structured.model:AgeStructured",
}


def model_type(name: object) -> type["Model"]:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(unknown_name("model", name, MODELS))
    found: type[Model] = resolve_name(MODELS[name])
    return found


def rebuild_model(spec: Mapping[str, Any], tables: Mapping[str, Any] | None) -> Any:
    """The model that gave this spec and these tables of data."""
    kind = model_type(spec["model"])
    data = kind.kind.data.from_tables(tables) if tables else None
    return kind(data, **{key: spec[key] for key in ("priors", "title", "notes")}, **spec["options"])
