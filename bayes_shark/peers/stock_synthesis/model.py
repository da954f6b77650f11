"""A whole folder as an ``AgeStructured`` model."""

import os
from collections.abc import Sequence

import numpy as np

from bayes_shark.errors import Faults
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock_synthesis.folder import Folder, read_folder
from bayes_shark.models.age_structured.layout import INDEX_SERIES
from bayes_shark.models.age_structured.model import AgeStructured
from bayes_shark.peers.stock_synthesis import biology, curves, observations, recruitment
from bayes_shark.peers.stock_synthesis.priors import rounded
from bayes_shark.peers.stock_synthesis.translation import Translation
from bayes_shark.validation import checked

_F_MEASURES = ("apical", "harvest_weight", "harvest_numbers", "fleet_sum", "weighted_mean", "mean")
_NO_EFFECT = (
    "These settings have no effect on the fit: the order of phases; soft bounds, the bounds of "
    "deviations and the crash penalty; the errors and lambdas of the catch, which is taken as "
    "exact; the priors of fixed parameters; the distribution of recruits; the starter file's "
    "settings for output, jitter, bootstraps, MCMC and convergence, and its bases for depletion, "
    "SPR and F; and all of the forecast file but the years that set the fleets' shares of F at MSY."
)


def load_stock_synthesis(
    folder: str | os.PathLike[str],
    at_estimates: bool = False,
    *,
    for_mode: bool = False,
    ignore: Sequence[str] = (),
) -> AgeStructured:
    """Read the folder of a Stock Synthesis model, of version 3.24 or 3.30, as the same model.

    Priors, bounds, fixed values, lambdas, variance adjustments and the unit of F carry over. A
    parameter with bounds and no prior is uniform between them, on the scale on which Stock
    Synthesis estimates it. The model's ``notes`` list those, and all that has no effect. Whatever
    is not modelled is named, with the rest, in one error.

    Parameters
    ----------
    folder : path
        Holds the starter file, the data and control files that it names, and the forecast file.
    at_estimates : bool
        Whether to fix every parameter at a run's estimate, from its par file, with that program's
        habits. ``fit(method="mode")`` then gives the run's results, and compiles nothing.
    for_mode : bool
        Whether to keep those habits while estimating. The chief one is the ramp of the bias
        adjustment, which suits a mode and not a posterior.
    ignore : list of str
        Data to leave out on purpose, as for `read_stock_synthesis`.

    Returns
    -------
    AgeStructured

    Examples
    --------
    >>> fit = bs.load_stock_synthesis("blue_shark").fit(seed=1)  # doctest: +SKIP
    """
    at_estimates, for_mode = checked("at_estimates", at_estimates, bool), bool(for_mode)
    return translated(read_folder(folder, ignore), at_estimates, for_mode)[0]


def translated(
    folder: Folder, at_estimates: bool, for_mode: bool = False
) -> tuple[AgeStructured, Translation]:
    t, faults = Translation(folder, at_estimates, at_estimates or for_mode), folder.reading.faults
    if at_estimates and not faults.found:
        folder.take_estimates()
    biology.translate(t)
    recruitment.translate(t)
    _fishing(t)
    observations.adjust(t)
    data, apart = None, Faults()
    # The data's faults are the folder's too. They are set aside so that the rest can be found.
    apart.found, faults.found = faults.found, []
    with apart.collecting():
        data = observations.stock(t)
    curves.translate(t, t.file.names if data is None else _selective(t, data))
    apart.found += faults.found
    apart.raise_any()
    assert data
    sources = {part: name for part, name in t.parts.items() if part != name}
    for given in filter(None, (t.options["selectivity"], t.options["age_selectivity"])):
        given |= {part: name for part, name in sources.items() if name in given}
    _reference_years(t, data)
    options = {name: value for name, value in t.options.items() if value is not None}
    with apart.collecting(f"{folder.path}, as the options of AgeStructured: "):
        model = AgeStructured(
            data,
            **options,
            priors=t.priors,
            starting_values=t.starts or None,
            title=folder.path.resolve().name,
            notes=_notes(t),
        )
    apart.raise_any()
    return _with_best_q(model, t.floating) if at_estimates and t.floating else model, t


def _selective(t: Translation, data: SampledStock) -> set[str]:
    """The fleets whose selectivity matters."""
    units = t.options.get("index_unit", {})
    indices = (t.parts[name] for name, unit in units.items() if unit not in INDEX_SERIES)
    return {*data.fleets, *indices, *(n for rows in data.sampled().values() for n in rows["fleet"])}


def _fishing(t: Translation) -> None:
    control, starter, file = t.control, t.folder.starter, t.file
    t.options |= {
        "max_f": min(max(control.max_f, 0.1), 10),
        "f_measure": _F_MEASURES[starter.f_unit],
    }
    t.options["f_ages"] = starter.f_ages
    if starter.f_unit in (1, 2):
        t.options["f_ages"] = (starter.summary_age, file.plus_age)
    refused = []
    if control.ballpark_year >= file.first_year and control.weight("ballpark"):
        refused.append("a penalty on F in one year (the F ballpark)")
    catch = file.catch.values[file.catch.values[:, 0] > 0]
    if control.f_method in (2, 4) and (catch[catch[:, 3] > 0, 4] > 0.05).any():
        refused.append("F as parameters, with errors of the catch above 0.05")
    if control.weight("priors") not in (0, 1):
        refused.append("a lambda other than 0 or 1 on the priors")
    for feature in refused:
        t.folder.reading.faults.add(f"{control.name} has {feature}, which is not modelled.")


def _reference_years(t: Translation, data: SampledStock) -> None:
    forecast = t.folder.forecast
    first, last = forecast.fleet_years
    if data.catch_matrix()[(data.years >= first) & (data.years <= last)].any():
        t.options["msy_years"] = (first, last)
    else:
        t.remarks.append(f"With no catch in {first}-{last}, MSY takes the last years' fleets.")
    if not forecast.true_msy:
        t.remarks.append(
            "MSY here is the greatest yield, where the forecast file asks for a proxy."
        )
    changing = {key.partition("[")[0] for key in t.options.get("changes", ())}
    if changing & {"selectivity", "discard_mortality"} and forecast.selectivity_years != (
        first,
        last,
    ):
        t.remarks.append(
            f"MSY takes each fleet's selectivity from the years of its share of F, {first}-{last}."
        )
    if changing & {"M", "M_male"} and forecast.biology_years != (data.years[0],) * 2:
        t.remarks.append(
            "MSY takes the first year's natural mortality, and not the forecast file's."
        )


def _notes(t: Translation) -> str:
    folder = t.folder
    state = "fixed at its estimates" if t.at_estimates else "to be estimated"
    notes = [f"Read from a model of Stock Synthesis {'3.24' if t.file.old else '3.30'}, {state}."]
    if t.flat:
        notes.append(
            "These parameters have bounds and no prior. Each is uniform between its bounds, on the "
            "scale on which Stock Synthesis estimates it, which is the logarithm for R0, q, theta "
            f"and ratios: {'; '.join(t.flat)}."
        )
    if t.floating and not t.at_estimates:
        notes.append(f"These catchabilities float, and are log-uniform: {', '.join(t.floating)}.")
    if any(t.control.adjustments.get(("index", at)) for at in range(len(t.file.names))):
        notes.append("The indices' SEs include what the control file adds to them.")
    if not t.control.sd_offset:
        notes.append("Each likelihood has its log SD, which the control file leaves out.")
    if unused := t.unused():
        notes.append(f"These are estimated there, but change nothing: {'; '.join(unused)}.")
    read = [note.replace(f"{folder.path}{os.sep}", "") for note in folder.reading.notes]
    return "\n\n".join([*notes, *t.remarks, *read, _NO_EFFECT])


def _with_best_q(model: AgeStructured, floating: Sequence[str]) -> AgeStructured:
    """With each floating catchability fixed at its best value, as the program works it out."""
    from bayes_shark.models.age_structured.draws import population

    rng, observed = np.random.default_rng(0), model._observations
    values = {item.name: item.draw(1, rng) for item in model._parameters}
    gaps = np.log(observed.value / population(model._setup, values).abundance[0])
    weights = observed.q_member.T / observed.variance(values["extra_sd"])[0]
    best = dict(zip(observed.q_names, np.exp(weights @ gaps / weights.sum(axis=1)), strict=True))
    return model.replace(priors={f"q[{name}]": rounded(best[name]) for name in floating})
