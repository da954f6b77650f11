"""The year loop as a plain ``scan``, made of the equations that projections use."""

import pytensor
import pytensor.tensor as pt

from bayes_shark.biology.per_recruit import mean_alive
from bayes_shark.models.age_structured.equilibrium import Life
from bayes_shark.models.age_structured.initial import allowed_share


def scanned_years(stock, iterations):
    """What ``run_years`` returns, with so many plain steps towards each year's F."""
    data, life = stock.data, stock.life
    start, mortality, selected, landed, _, shocks, *_ = stock.loop_inputs(
        stock.initial_per_r0, data.gear_catch
    )
    names = ("R0", *life.recruitment.parameters)
    outside = [
        mortality,
        selected,
        landed,
        life.pups_per_recruit,
        *(stock.values[n] for n in names),
    ]

    def year(catch, shock, survivors, mortality, selected, landed, pups_per_recruit, *values):
        own = Life(data, life.recruitment, dict(zip(names, values, strict=True)), pt)
        vars(own)["pups_per_recruit"] = pups_per_recruit
        numbers, z = own.recruited(survivors, shock), mortality
        for _ in range(iterations):
            wanted = catch / (landed @ (numbers * mean_alive(z, pt)))
            taken = allowed_share(wanted.sum(), data.max_f, pt)
            f = taken * wanted
            z = mortality + f @ selected
        return own.survivors(numbers, z), numbers, f, taken

    return pytensor.scan(
        year,
        sequences=[data.gear_catch, shocks],
        outputs_info=[start, None, None, None],
        non_sequences=outside,
        return_updates=False,
    )[1:]
