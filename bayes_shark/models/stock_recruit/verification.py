"""Faults among a stock-recruit model's options, data and priors."""

from bayes_shark.errors import Faults
from bayes_shark.models.life_history.beta import verify_beta
from bayes_shark.models.stock_recruit.options import StockRecruitOptions
from bayes_shark.priors import Fixed

LEAST_PAIRS = 3


def options(model: StockRecruitOptions, faults: Faults) -> None:
    verify_beta(model.priors, model._beta, faults)
    _form(model, faults)
    _life_history(model, faults)
    _data(model, faults)


def _form(model: StockRecruitOptions, faults: Faults) -> None:
    named, low = set(model.priors), model.curve == "low_fecundity"
    if low and model.form == "alpha_beta":
        faults.add("the low-fecundity curve has R0, s_frac and beta. Remove form.")
    if low and model._spawners != "pups":
        faults.add('the low-fecundity curve counts spawners in pups. Set spawners = "pups".')
    if not low and named & {"alpha", "beta"} and named & {"R0", "steepness"}:
        faults.add("give priors on alpha and beta, or on R0 and steepness, but not on a mixture.")
    elif model._form == "steepness" and not model._knows_phi0:
        faults.add(
            "a curve with R0 needs unfished spawners per recruit. Give life_history or "
            "spawners_per_recruit."
        )
    elif model._form == "alpha_beta" and model.data is None and "beta" not in named:
        faults.add(
            "there is nothing to set the curve by. Give data from read_recruitment, or priors on "
            "alpha and beta, or a life history with a prior on steepness."
        )
    if model.priors.get("steepness") == Fixed(0.2):
        faults.add("a steepness of exactly 0.2 has no equilibrium. Give a higher one.")
    if model.priors.get("s_frac") == Fixed(0):
        faults.add("an s_frac of exactly 0 has no equilibrium. Give a higher one.")


def _life_history(model: StockRecruitOptions, faults: Faults) -> None:
    if model.life_history is None:
        for name in ("selectivity", "yield_in", "recruit_age"):
            if getattr(model, name) is not None:
                model._require(faults, name)
        if "f_current" in model.priors:
            model._require(faults, "f_current")
        return
    if model.spawners_per_recruit is not None:
        faults.add("the life history gives spawners per recruit. Remove spawners_per_recruit.")
    has_units = model.data is not None or model._form == "alpha_beta"
    if model.spawners is None and has_units and model.curve != "low_fecundity":
        faults.add('say what spawners are counted in: spawners = "numbers", "biomass" or "pups".')
    elif model._spawners != "numbers":
        need = "litter" if model._spawners == "pups" else "weight"
        model._require(faults, f'spawners = "{model._spawners}"', need)
    if model.yield_in == "weight":
        model._require(faults, 'yield_in = "weight"', "weight")


def _data(model: StockRecruitOptions, faults: Faults) -> None:
    timed = [name for name in ("lag", "autocorrelated") if getattr(model, name)]
    if "rho" in model.priors and not model.autocorrelated:
        faults.add("rho has a prior, but autocorrelated is false. Change either.")
    if model.data is None:
        for name in timed + ["bias_correction"] * model.bias_correction:
            faults.add(f"{name} applies to data, and there are none. Remove it.")
    elif timed and (why := model.data.without_order()):
        faults.add(f"{timed[0]} needs the order of the years, but {why}.")
    elif len(model._pairs) < LEAST_PAIRS:
        faults.add(
            f"with lag = {model.lag} the data hold {len(model._pairs)} pairs of spawners and "
            f"recruits, and a curve needs {LEAST_PAIRS}. Check the lag and the years."
        )


def values(model: StockRecruitOptions, faults: Faults) -> None:
    """Faults that show only once the life history has values."""
    if model.life_history is not None:
        at_age, first = model._typical, model._recruit_age
        shortest = int(model.priors_in_force["longevity"].support[0] + 0.5)
        if first > (oldest := min(int(at_age.adult.argmax()), shortest)):
            faults.add(
                f"recruits are counted at age {first}. Give a recruit_age of {oldest} or less."
            )
            return
        if not model._counting.selected(at_age)[first : shortest + 1].any():
            faults.add(f"selectivity is zero at every age from {first} to {shortest}. Raise it.")
    if model.curve == "low_fecundity" and model._typical_phi0 <= 1:
        faults.add(
            f"there are {model._typical_phi0:.3g} pups per unfished recruit, and the low-fecundity "
            "curve needs more than 1. Check the life history, or the units."
        )
