"""From the files of a run to its model."""

from os import PathLike
from pathlib import Path

import numpy as np

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.multifan.folder import Folder
from bayes_shark.inputs.multifan.frq import Frq, read_frq
from bayes_shark.inputs.multifan.par import read_ini, read_par
from bayes_shark.inputs.multifan.tag import read_tag
from bayes_shark.inputs.spatial_stock import SpatialStock
from bayes_shark.models.spatial.model import SpatialAssessment
from bayes_shark.peers.multifan import biology, fishing, recruitment, tagging
from bayes_shark.peers.multifan.draft import ON_OFF, Draft
from bayes_shark.priors import Fixed, Prior
from bayes_shark.validation import checked

_NO_FLAGS = (
    "The folder has no .par file, and so no flags. Growth, weight, maturity, M, steepness and the "
    "reporting rates' priors are from {}. The fleets' groups, selectivity, the likelihoods and "
    "the other priors are this package's defaults, and not those of the run."
)
_BY_LENGTH = (
    "{} also has maturity at length, which is not used. If the run takes it in place of maturity "
    "at age (age flag 188), set maturity yourself."
)
_OWN_PRIORS = (
    "Selectivity, mean catchability, the stock's size and the regions' shares of the recruits have "
    "this package's default priors, in place of the program's bounds and its smallest penalties."
)


def load_multifan(folder: str | PathLike[str], *, at_estimates: bool = False) -> SpatialAssessment:
    """Load a run of MULTIFAN-CL as a ``SpatialAssessment``.

    Parameters
    ----------
    folder : path
        Holds the run's ``.frq`` and last ``.par`` file, with its ``.tag`` and ``selblocks.dat``
        if it has them. Without a ``.par``, the ``.ini`` gives the biology, and the rest of the
        model takes this package's defaults.
    at_estimates : bool
        Fix every parameter at the run's estimate, so that ``fit(method="mode")`` works out the
        run's results. By default, what the run estimated is free.

    Returns
    -------
    SpatialAssessment
        The model. Its ``notes`` say where it departs from the run.

    Raises
    ------
    InputError
        For a damaged file, naming the line; or naming every setting that is not supported.

    Examples
    --------
    >>> model = bs.load_multifan("swordfish", at_estimates=True)  # doctest: +SKIP
    >>> model.fit(method="mode").draws("msy")  # doctest: +SKIP
    """
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder = {folder!r}: give the path of the run's folder.")
    at_estimates, faults = checked("at_estimates", at_estimates, bool), Faults()
    files = Folder(Path(folder).expanduser())
    with faults.collecting():
        data_file, par = files.only(".frq", "the catch and effort"), files.par()
        if par is None and at_estimates:
            raise InputError(
                f"{files.path} has no .par file of estimates. Copy the last one there."
            )
        frq = read_frq(data_file, files.named("labels.tmp"), faults)
        title = f"MULTIFAN-CL run {data_file.stem}"
        if par is None:
            model = _from_starting_values(files, frq, faults)
        else:
            model = _from_flags(files, Draft(frq, read_par(par, frq, faults), at_estimates), faults)
    faults.raise_any()
    return model.replace(title=f"{title}, at its estimates" if at_estimates else title)


def _with_tags(files: Folder, stock: SpatialStock, programmes: np.ndarray | None) -> SpatialStock:
    if programmes is None:
        return stock
    return read_tag(files.only(".tag", "the tags that the .frq file counts"), stock, programmes)


def _from_starting_values(files: Folder, frq: Frq, faults: Faults) -> SpatialAssessment:
    path = files.only(".ini", "the biology if there is no .par file")
    start, mixing = read_ini(path, frq, faults)
    options = biology.life_history(start, frq)
    priors: dict[str, Prior] = {"steepness": Fixed(start.steepness)}
    programmes = np.full(frq.tag_groups, "tags", dtype=object) if frq.tag_groups else None
    if start.reporting:
        tags = tagging.without_pool(tagging.reporting(start.reporting, mixing, frq.stock.fleets, 1))
        options["tags"], priors, programmes = tags.options, priors | tags.priors, tags.programmes
    stock = _with_tags(files, frq.stock, programmes)
    if start.matures_by_length:
        options["notice"] = _BY_LENGTH.format(path.name)
    return SpatialAssessment(stock, priors=priors, notes=_NO_FLAGS.format(path.name), **options)


def _from_flags(files: Folder, draft: Draft, faults: Faults) -> SpatialAssessment:
    stock, flags = draft.frq.stock, draft.flags
    draft.options |= biology.life_history(draft.par.biology, draft.frq)
    draft.options["conventions"] = "multifan"
    fishing.selectivity(draft, files.named("selblocks.dat"))
    for part in (biology.growth, biology.mortality, biology.movement, recruitment.recruitment):
        part(draft)
    for part in (fishing.catchability, fishing.effort, fishing.likelihoods):
        part(draft)
    programmes = tagging.tags(draft)
    weighted = flags.fish(66, ON_OFF)[stock.fleet_of(stock.catch)] > 0
    if refusals := flags.refusals():
        raise InputError(*refusals)
    stock = stock.with_effort_weights(stock.catch["effort_weight"].where(weighted, 1.0))
    source = f"Translated from {Path(draft.par.file.name).name}, a run of MULTIFAN-CL."
    notes = [source] if draft.at_estimates else [source, _OWN_PRIORS, *draft.departures]
    model = SpatialAssessment(
        _with_tags(files, stock, programmes),
        priors=draft.priors,
        notes=" ".join(notes),
        **draft.options,
    )
    return _at_estimates(model, draft) if draft.at_estimates else model


def _at_estimates(model: SpatialAssessment, draft: Draft) -> SpatialAssessment:
    """The model with its deviations and its stock-recruit curve held at theirs."""
    setup, (recruits, regional) = model._setup, recruitment.estimated_recruits(draft)
    latents = {
        "log_recruits": recruits,
        "regional_deviation": regional,
        "effort_deviation": fishing.estimated_effort(draft),
        "q_step": fishing.estimated_steps(draft, setup.fishing.steps),
    }
    # Their curve is kept as a multiple of the first spawning biomass, which does not depend on it.
    values = {
        item.name: np.reshape(
            [prior.quantile(0.5) for prior in item.priors], (-1,) * bool(item.dim)
        )
        for item in model._parameters
        if not item.free.any()
    }
    stock = setup.population(values | latents | {"R0": np.array(1.0)})
    r0 = recruitment.unfished_recruits(
        draft, stock.spawners, float(stock.life.spawners_per_recruit)
    )
    latents["log_recruits"] = recruits - np.log(r0)
    held = {name: latents[name].ravel() for name in setup.latents}
    return model.replace(held=held, priors={"R0": Fixed(r0)})
