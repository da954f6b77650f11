"""What a population's ages, mean sizes, discards and equilibrium catch are expected to be."""

from collections.abc import Callable

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import mean_alive
from bayes_shark.models.age_structured.layout import MeanSizes
from bayes_shark.models.age_structured.population import Population, regrouped
from bayes_shark.models.age_structured.samples import pooled
from bayes_shark.models.assessment.compositions import proportions


def age_shares(stock: Population) -> Values:
    """By sample, row and the data's bin, the proportions at the age that is read."""
    xp, ages = stock.xp, stock.form.ages
    assert ages
    in_range = stock.at_length[..., ages.filter, :] * ages.lengths
    every = regrouped(in_range @ stock.length_key.mT, 1, ages.season.shape[1], -1)
    caught = (every * ages.season[:, :, None]).sum(axis=-2) * stock.at_age[..., ages.filter, :]
    by_sex = regrouped(caught * stock.present[..., ages.occasion, :], 1, ages.sexes.shape[2], -1)
    numbers = xp.matmul(xp.matmul(ages.sexes, by_sex), ages.read_as)
    if pooling := stock.form.age_pooling:
        return proportions(pooled(numbers, pooling), pooling.inside, ages.floor)
    in_use = ages.sexes.max(axis=-1)[:, :, None] * xp.ones(ages.read_as.shape[2])
    return proportions(numbers, in_use, ages.floor)


def _mean_size(stock: Population, rows: MeanSizes | None) -> tuple[Values, Values]:
    """The mean and the SD of the size of the fish in each sample."""
    assert rows
    numbers = stock.by_length(rows.occasion, rows.filter, rows.season, rows.cells)
    shares = numbers / (numbers.sum(axis=-1, keepdims=True) + 1e-300)
    mean = (shares * rows.sizes).sum(axis=-1)
    variance = (shares * (rows.sizes - mean[..., None]) ** 2).sum(axis=-1)
    return mean, stock.xp.sqrt(variance + 1e-12)


def _discards(stock: Population) -> tuple[Values, None]:
    rows = stock.form.discards
    assert rows
    present = stock.mean_numbers[..., rows.year, :]
    thrown, caught = (
        (present * stock.views[..., view, :]).sum(axis=-1) for view in (rows.thrown, rows.caught)
    )
    f = stock.f_by_fleet[..., rows.year, rows.fleet]
    return thrown * stock.xp.where(rows.as_share, 1 / (caught + 1e-100), f), None


def _equilibrium_catch(stock: Population) -> tuple[Values, None]:
    at = stock.form.fitted_initial
    present = stock.initial_per_r0 * mean_alive(stock.initial_z, stock.xp)
    landed = stock.landed[..., stock.data.initial_f_gear[at], :]
    per_f = stock.life.r0[..., None] * (landed * present[..., None, :]).sum(axis=-1)
    return stock.values["initial_f"][..., at] * per_f + 1e-100, None


SHARES: dict[str, Callable[[Population], Values]] = {
    "length": lambda stock: stock.length_shares,
    "age": age_shares,
}
#: For each kind of measurement, its expected value, and the SD of one fish if the model gives it.
MEASURED: dict[str, Callable[[Population], tuple[Values, Values | None]]] = {
    "discards": _discards,
    "mean_sizes": lambda stock: (_mean_size(stock, stock.form.mean_sizes)[0], None),
    "size_at_age": lambda stock: _mean_size(stock, stock.form.size_at_age),
    "equilibrium_catch": _equilibrium_catch,
}
