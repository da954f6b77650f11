"""The starter and forecast files of Stock Synthesis, versions 3.24 and 3.30."""

from dataclasses import dataclass

from bayes_shark.inputs.stock_synthesis.data_file import DataFile
from bayes_shark.inputs.stock_synthesis.values import Values


@dataclass(frozen=True)
class Starter:
    """Codes are those of the file."""

    name: str
    #: Whether the run starts from the par file, and so takes its fixed values from there too.
    from_par: bool
    #: Whether the priors of fixed parameters count in the objective.
    all_priors: bool
    last_phase: int
    retrospective: int
    summary_age: int
    f_unit: int
    f_ages: tuple[int, int] | None
    #: The report divides F by nothing (0), or by that at the SPR target, at MSY or at the target.
    f_basis: float


def file_names(values: Values) -> tuple[str, str]:
    return values.word("the name of the data file"), values.word("the name of the control file")


def parse_starter(values: Values, old: bool) -> Starter:
    """The rest of the file, after ``file_names``."""
    from_par = values.whole("whether to start from the par file", 0, 1)
    values.number("the detail on the screen")
    if values.whole("the detail of the report", 0, 3) == 3 and not old:
        while values.number("the list of the report's tables") != -999:
            continue
    values.numbers(3, "the settings of further output")
    all_priors = values.whole("whether fixed parameters have priors", 0, 1)
    values.numbers(2, "the settings of soft bounds and bootstraps")
    last_phase = values.signed("the last phase")
    values.numbers(5, "the settings of MCMC, jitter and the years with SDs")
    values.numbers(values.whole("the number of further years with SDs", 0, 1000), "those years")
    values.number("the criterion of convergence")
    retrospective = values.signed("the retrospective year")
    summary_age = values.whole("the first age of summary biomass", 0, 500)
    values.numbers(3, "the bases of depletion and SPR")
    unit, ages = values.whole("the unit of F", 0, 5), None
    if unit > 3:
        ages = values.whole("the first age of F", 0, 500), values.whole("the last age of F", 0, 500)
    settings = bool(from_par), bool(all_priors), last_phase, retrospective, summary_age
    return Starter(values.name, *settings, unit, ages, values.number("the basis of F"))


@dataclass(frozen=True)
class Forecast:
    """The first and last years whose biology, selectivity and fleets set the reference points."""

    biology_years: tuple[int, int]
    selectivity_years: tuple[int, int]
    fleet_years: tuple[int, int]
    #: Whether its MSY is the greatest yield, and not the yield at a proxy.
    true_msy: bool
    #: The code of the forecast: -1 for none, as is 0 before version 3.30.15.
    kind: int


def parse_forecast(values: Values, data: DataFile) -> Forecast:
    def years(what: str) -> tuple[int, int]:
        given = [values.signed(f"the years of {what}") for _ in range(2)]
        found = [year if year > 0 else data.last_year + year for year in given]
        first, last = (min(max(year, data.first_year), data.last_year) for year in found)
        return min(first, last), last

    benchmarks = values.whole("the kind of reference points", 0, 3)
    msy = values.whole("the kind of MSY", 0, 5)
    if msy == 5:
        values.number("the unit of MSY")
        values.rows(None, 4, "a fleet's costs")
    values.numbers(2 + (benchmarks == 3), "the targets")
    biology, selectivity, fleets = (years(what) for what in ("biology", "selectivity", "fleets"))
    values.numbers(0 if data.old else 4, "the years of recruitment")
    as_forecast = values.whole("the basis of the fleets' shares", 0, 2) == 2
    kind = values.whole("the kind of forecast", -1, 5)
    if as_forecast and kind > 0:
        values.numbers(2, "the length and F of the forecast")
        if values.words[values.at : values.at + 1] == ["-12345"]:
            values.number("the mark of a list")
            while (factor := values.numbers(2, "a factor of the forecast")[0]) != -9999:
                span = years("a factor of the forecast")
                fleets = span if factor == 11 else fleets
        else:
            years("the forecast's selectivity")
            fleets = years("the forecast's fleets")
    return Forecast(biology, selectivity, fleets, bool(benchmarks) and msy == 2, kind)
