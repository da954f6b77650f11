"""The .ini file of starting values, and the .par file of flags and estimates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.multifan.flags import Flags
from bayes_shark.inputs.multifan.frq import UNSUPPORTED, Frq
from bayes_shark.inputs.multifan.text import Block, Numbers

PAR_VERSIONS, INI_VERSIONS = (1046, 1067), (1000, 1007)
MAX_AGES = 200
_DEFAULT_STEEPNESS = 0.9
_REPORTING = {
    "tag fish rep$": "the reporting rates",
    "tag.fish.rep group": "the reporting rates' groups",
    "tag.fish.rep active": "the reporting rates' active flags",
    "tag.fish.rep target": "the reporting rates' targets",
    "tag.fish.rep penalty": "the reporting rates' penalties",
}
#: Parts of the program that the model lacks. In a run that does without them, all are zero.
_UNUSED = {
    "tagmort": "the tag shedding rates",
    "rec init pop level": "the level of the first population",
    "reporting rate dev": "the reporting rates' changes over time",
    "availability coffs": "the availability coefficients",
    "age-dependent component": "the age-dependent part of length-based selectivity",
    "initial trend in catchability": "the trends in catchability",
    "first length bias param": "the biases in the first length",
    "cohort specific growth": "the cohorts' growth deviations",
    "the number of mean constraints": "the number of constraints on mean lengths",
    "year_flags": "the year flags",
    "season_flags": "the season flags",
}


@dataclass(frozen=True, kw_only=True)
class Biology:
    """What both files hold. Rates are by recruitment period, as the program has them."""

    maturity: Block
    mortality: Block
    #: Ten rows by age. The second has deviations of log M, and the fifth the nodes of its spline.
    by_age: Block
    movement_map: Block
    #: By move and route.
    movement: Block
    shares: Block
    #: The value and bounds of the first and last mean length, of K, and of the SD and its trend.
    growth: Block
    spread: Block
    weight: Block
    steepness: float
    #: Rates, groups, active flags, targets and penalties by tag group (the pool last) and fleet.
    reporting: tuple[Block, ...]
    #: Whether an .ini has maturity at length too, which a flag may put in place of that at age.
    matures_by_length: bool = False

    @property
    def ages(self) -> int:
        return self.maturity.values.size


@dataclass(frozen=True)
class Par:
    """A fitted run. Its other blocks are read from ``file`` as the flags call for them."""

    file: Numbers
    version: int
    flags: Flags
    biology: Biology
    #: The 30 "seasonal growth" values, among which the program keeps odd parameters.
    sundry: Block


def read_ini(path: Path, frq: Frq, faults: Faults) -> tuple[Biology, np.ndarray]:
    """The starting values, and each tag group's mixing period."""
    file, stock, groups = Numbers(path), frq.stock, frq.tag_groups
    version = INI_VERSIONS[0]  # The first files had no number, and began with the ages.
    if file.words and file.values[0] >= version:
        version = _version(file.take("the file's version"), *INI_VERSIONS)
    ages = file.count("the number of age classes", 2, MAX_AGES)

    def since(first: int, what: str, *shape: int) -> Block:
        return file.take(what, *shape) if version >= first else file.take(what, 0)

    tag_flags = since(1007, "the tag flags", groups, 10)
    shedding = since(1004, _UNUSED["tagmort"], groups)
    shape = (groups + 1, len(stock.fleets))
    wanted = _REPORTING.values() if groups and version >= 1001 else ()
    reporting = tuple(file.take(what, *shape) for what in wanted)
    region_flags = since(1002, "the region flags", 10, len(stock.regions))
    maturity = file.take("maturity at age", ages)
    since(1006, "the population's scale", 1)
    mortality = file.take("natural mortality")
    movement_map = file.take("the movement map", frq.moves)
    movement = file.take("the movement coefficients", frq.moves, max(len(stock.routes), 1))
    by_age = file.take("the parameters by age", 10, ages)
    shares = file.take("the regions' shares of the recruits", len(stock.regions))
    by_length = since(1003, "maturity at length", frq.length_bins)
    growth = file.take("the growth parameters", 3, 3)
    richards = since(1005, "the Richards growth parameter", 1)
    weight = file.take("the length-weight parameters", 2)
    steepness = since(1001, "steepness", 1).within(0.2, 1)
    spread = file.take("the SD of length and its trend", 2, 3)
    constraints = file.take(_UNUSED["the number of mean constraints"])
    unused = [shedding, richards, constraints, by_age[np.arange(10) != 1], region_flags[1:]]
    _refuse_unused([*unused, *([tag_flags[:, 1:]] if tag_flags.values.size else [])], faults)
    if not constraints.values:
        file.finish(constraints.what)
    biology = Biology(
        maturity=maturity,
        mortality=mortality,
        by_age=by_age,
        movement_map=movement_map,
        movement=movement,
        shares=shares,
        growth=growth,
        spread=spread,
        weight=weight,
        steepness=float(steepness[0]) if steepness.size else _DEFAULT_STEEPNESS,
        reporting=reporting,
        matures_by_length=bool(by_length.values.any()),
    )
    return biology, tag_flags[:, 0].whole() if tag_flags.values.size else np.ones(groups, int)


def read_par(path: Path, frq: Frq, faults: Faults) -> Par:
    file, stock, groups = Numbers(path), frq.stock, frq.tag_groups
    fleets, regions = len(stock.fleets), len(stock.regions)
    parest = file.under("the parest_flags", "the parest flags", -1, 100).reshape(1, -1)
    if parest.values.size < 400:
        raise InputError(f"{parest.where}: a .par file with under 400 parest flags {UNSUPPORTED}")
    version = _version(parest[0, 199].called("the file's version"), *PAR_VERSIONS)
    ages = int(file.under("the number of age classes", "the number of ages").whole(2, MAX_AGES))
    by_region = file.under("region control flags", "the region flags", 10, regions)
    tables = {
        "parest": parest,
        "age": file.under("age flags", "the age flags", 1, 200),
        "fish": file.under("fish flags", "the fish flags", fleets, 100),
        "region": Block(file, by_region.what, by_region.values.T, by_region.at.T),
    }
    if groups:
        tables["tag"] = file.under("tag flags", "the tag flags", groups, 10)
    sundry = file.under("seasonal growth param", "the seasonal growth parameters", 30)
    spans = {what: file.span(heading) or () for heading, what in _UNUSED.items()}
    _refuse_unused([file.block(np.array(at, int), what) for what, at in spans.items()], faults)
    biology = Biology(
        maturity=file.under("percent maturity", "maturity at age", ages),
        mortality=file.under("natural mortality coef", "natural mortality"),
        by_age=file.under("age-class related param", "the parameters by age", 10, ages),
        movement_map=file.under("movement map", "the movement map", frq.moves),
        movement=by_move(file, frq, "(diff_coffs )?movement coefficients$", "movement"),
        shares=file.under("region parameters", "the region parameters", -1, regions)[0],
        growth=file.under("the von bertalanffy param", "the growth parameters", 3, 3),
        spread=file.under("variance parameters", "the SD of length and its trend", 2, 3),
        weight=sundry[26:28].called("the length-weight parameters"),
        steepness=float(sundry[28].called("steepness").within(0, 1)) or _DEFAULT_STEEPNESS,
        reporting=tuple(
            file.under(*pair, groups + 1, fleets) for pair in _REPORTING.items() if groups
        ),
    )
    return Par(file, version, Flags(tables), biology, sundry)


def by_move(file: Numbers, frq: Frq, heading: str, what: str) -> Block:
    """Coefficients by move and route."""
    shape = frq.moves, len(frq.stock.routes)
    if not all(shape):
        return file.block(np.zeros(shape, int), what)
    return file.under(heading, f"the coefficients of {what}", *shape)


def read_blocks(path: Path | None, breaks: np.ndarray, frq: Frq) -> list[list[int]]:
    """From selblocks.dat, the years in which each fleet's selectivity changes."""
    if not breaks.any():
        return [[] for _ in breaks]
    if path is None:
        raise InputError(
            "fish flag 71 gives selectivity time blocks, and the folder has no selblocks.dat to "
            "say when they begin. Copy it from the run."
        )
    file, stock = Numbers(path), frq.stock
    years = [
        file.take(f"the first years of the blocks of fishery {fleet}", count)
        .whole(stock.first_year, stock.last_year)
        .tolist()
        for fleet, count in enumerate(breaks, 1)
    ]
    file.finish("the last block")
    return years


def _version(block: Block, first: int, last: int) -> int:
    outside = (block.values < first) | (block.values > last)
    block.refuse(outside, f"{UNSUPPORTED} Versions from {first} to {last} are read.")
    return int(block.whole())


def _refuse_unused(blocks: list[Block], faults: Faults) -> None:
    for block in blocks:
        with faults.collecting():
            block.refuse(block.values != 0, f"{UNSUPPORTED} Only zero is.")
