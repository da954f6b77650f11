"""The options of a model whose data have lost some years, or an index."""

from typing import Any

from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.models.age_structured.setup import Setup


def changes_for(setup: Setup, stock: SampledStock, changes: dict[str, Any]) -> dict[str, Any]:
    """``changes``, the arguments of ``replace`` that any assessment needs, with this model's."""
    model, priors = setup.model, changes["priors"]
    changes |= _years(setup, stock, priors) | {"data": _timed(setup, stock)}
    if model.length_total and stock.lengths:
        # The samples that are left keep their weight.
        kept, whole = stock.lengths.samples, setup.compositions["length"].data.samples
        share = kept["sample_size"].sum() / whole["sample_size"].sum()
        changes["length_total"] = model.length_total * share
    if not stock.lengths and model.length_bins is None:
        changes["length_bins"] = setup.life.bins
    for own, left in zip(setup.compositions.values(), (stock.lengths, stock.ages), strict=True):
        gone = set(own.fleets) - set(left.fleets if left else ())
        priors |= {f"{own.theta}[{name}]": None for name in gone}
        priors |= {own.theta: None} if gone == set(own.fleets) else {}

    def lost(key: str) -> bool:
        return bool(priors.keys() & {key, key.partition("[")[0]})

    if model.changes:
        changes["changes"] = {k: item for k, item in model.changes.items() if not lost(k)} or None
        priors |= {f"change[{b.label}]": None for b in setup.changes.blocks if lost(b.key)}
        priors |= {} if changes["changes"] else {"change": None}
    if model.starting_values:
        changes["starting_values"] = {k: v for k, v in model.starting_values.items() if not lost(k)}
    return changes


def _years(setup: Setup, stock: SampledStock, priors: dict[str, Any]) -> dict[str, Any]:
    model, last, found = setup.model, int(stock.years[-1]), dict[str, Any]()
    for name in ("deviations", "deviations_sum_to_zero"):
        if isinstance(span := getattr(model, name), tuple):
            found[name] = (span[0], min(span[1], last)) if span[0] <= last else None
    if model.known_deviations:
        count = (setup.deviation_years <= last).sum()
        found["known_deviations"] = model.known_deviations[:count] or None
    if found.get("deviations", True) is None:
        found |= {"deviations": False, "bias_ramp": None}
        priors["sigma_r"] = None
    if isinstance(model.msy_years, tuple):
        # The years stay as they are until the peel reaches them.
        back = max(model.msy_years[1] - last, 0)
        found["msy_years"] = [max(year - back, stock.first_year) for year in model.msy_years]
    return found


def _timed(setup: Setup, stock: SampledStock) -> SampledStock:
    """A survey's samples keep its time of year after its index has gone."""
    lost = set(setup.model.data.indices) - {*stock.indices, *stock.fleets}
    timing = {name: setup.measure(name).timing for name in lost}
    tables = {kind: stock.measured(kind) for kind in ("mean_sizes", "size_at_age")}
    for rows in tables.values():
        rows["timing"] = rows["timing"].fillna(rows["fleet"].map(timing))
    lengths, ages = (item and item.timed(timing) for item in (stock.lengths, stock.ages))
    return stock.with_samples(lengths=lengths, ages=ages, **tables)
