"""A run's reported results beside ours, and the rest of what the commands need."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.inputs.multifan.folder import Folder
from bayes_shark.inputs.multifan.report import Report
from bayes_shark.peers.interface import Peer
from bayes_shark.peers.multifan.loading import load_multifan
from bayes_shark.peers.multifan.recruitment import THOUSAND

type Row = tuple[str, float, float]

#: Our name for each result, and its heading in their report.
_SINGLE = {
    "msy": "msy$",
    "f_multiplier_msy": "f multiplier at msy",
    "bmsy": "total biomass at msy",
    "ssb_msy": "adult biomass at msy",
    "b_bmsy_current": "current total biomass to",
    "ssb_ssbmsy_current": "current adult biomass to",
}
_BY_REGION = {"biomass": "total biomass$", "ssb": "adult biomass$", "recruits": "recruitment$"}
_UNFISHED = {
    "biomass_unfished": "total biomass in absence",
    "ssb_unfished": "adult biomass in absence",
}


def report_of(folder: Path, model: Any) -> Report:
    files = Folder(folder)
    if (par := files.par()) is None:
        raise InputError(f"{folder} has no .par file of estimates. Copy the last one there.")
    periods = len(model.data.years) * model.recruitments
    return Report(files.report(par), periods, len(model.data.regions))


def compared(folder: Path, fit: Any) -> Iterator[Row]:
    """In our units: tonnes, thousands of recruits, and a year's total or mean."""
    model, report = fit.model, report_of(folder, fit.model)
    data, per_year = model.data, model.recruitments
    for name, heading in _SINGLE.items():
        if report.has(heading):
            theirs = float(report.values(heading)) * (per_year if name == "msy" else 1)
            yield name, theirs, float(fit.draws(name)[0])
    # Their history leaves out only the fleets that they chose, which are then an impact group.
    unfished = {} if model.impact_groups else _UNFISHED
    for name, heading in (_BY_REGION | unfished).items():
        if name in _BY_REGION or report.has(heading):
            found = report.by_region(heading).reshape(len(data.years), per_year, -1)
            found = found.sum(axis=1) / (THOUSAND if name == "recruits" else per_year)
            yield from _rows(name, data.years, found.sum(axis=1), fit.draws(name)[0])
            places = [f"{year}, {region}" for year in data.years for region in data.regions]
            by_region = f"{name}_by_region"
            yield from _rows(by_region, places, found.ravel(), fit.draws(by_region)[0].ravel())
    fleet, predicted = data.fleet_of(data.catch), report.values("predicted catch by", -1)
    totals = (
        np.bincount(fleet, c, len(data.fleets)) for c in (predicted, fit.draws("catch_fit")[0])
    )
    yield from _rows("predicted_catch", data.fleets, *totals)


def _rows(
    name: str, labels: Iterable[object], theirs: np.ndarray, ours: np.ndarray
) -> Iterator[Row]:
    return zip((f"{name}[{label}]" for label in labels), theirs, ours, strict=True)


PEER = Peer(
    name="MULTIFAN-CL",
    needs="a .frq file",
    recognises=lambda folder: bool(Folder(folder).ending(".frq")),
    load=load_multifan,
    data_section=lambda model: model.data.to_files() | model.data.calendar,
    compared=compared,
)
