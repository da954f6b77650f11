"""From the parameters to each set's catch and to the index, in NumPy or in the PyMC graph.

``values`` holds the parameters by name. In NumPy they, and the results, have draws first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import sparse

from bayes_shark.arrays import Array, Values
from bayes_shark.models.cpue import reference
from bayes_shark.models.cpue.families import Delta, Distribution, Presence
from bayes_shark.models.cpue.layout import Layout, Part

type Named = Mapping[str, Values]
#: The positions of some of the sets.
type Rows = Array | slice


class Numbers:
    """How the equations take their data in NumPy. The names are for the graph's own way."""

    xp: ModuleType = np

    def data(self, name: str, array: Array | float) -> Values:
        return array

    def product(self, name: str, matrix: sparse.csr_array, vector: Values) -> Values:
        return (matrix @ vector.T).T


@dataclass(frozen=True)
class Equations:
    layout: Layout
    values: Named
    numbers: Numbers = Numbers()  # noqa: RUF009 (It has no state.)

    def coefficients(self, part: Part) -> Values:
        """Those of a part's design: years, other fixed effects, and then random effects."""
        own = [self.values[f"{part.prefix}{name}"] for name in ("year_effect", "effect")]
        if self.layout.groups:
            places = self.numbers.data(f"{part.prefix}random_places", np.r_[part.random])
            own.append(self.values["random_effect"][..., places])
        return self.numbers.xp.concatenate(own, axis=-1)

    def _linear(self, name: str, part: Part, rows: sparse.csr_array, centre: Array) -> Values:
        data, coefficients = self.numbers.data, self.coefficients(part)
        average = (data(f"{name}_centre", centre) * coefficients).sum(axis=-1, keepdims=True)
        origin = data(f"{part.prefix}baseline", part.baseline) - average
        return self.numbers.product(name, rows, coefficients) + origin

    def predictor(self, part: Part, sets: Rows) -> Values:
        """The log of some sets' mean (or median) catch; for presence, the log odds of any."""
        data, design = self.numbers.data, part.design
        cells, which = np.unique(design.cell[sets], return_inverse=True)
        which = data(f"{part.prefix}cell", which)
        by_cell = self._linear(f"{part.prefix}design", part, design.matrix[cells], design.centre)
        if part.prefix:
            return by_cell[..., which]
        if self.layout.habitat:
            by_cell = by_cell + self.log_preference(design.first[cells])
        return by_cell[..., which] + self.numbers.xp.log(data("effort", self.layout.effort[sets]))

    def log_preference(self, sets: Rows) -> Values:
        """The log of the mean preference over the hooks of each of some sets."""
        habitat, xp, product = self.layout.habitat, self.numbers.xp, self.numbers.product
        assert habitat is not None
        of_water = xp.exp(product("water", habitat.kinds, self.values["preference"]))
        return xp.log(product("hook_shares", habitat.shares[habitat.codes[sets]], of_water))

    def inputs(self, level: Values, log_odds: Values = None) -> list[Values]:
        """What the family's class takes, in order."""
        family = self.layout.family
        own = {item.name: self.values[item.name][..., None] for item in family.parameters}
        own |= {"level": level, "log_odds": log_odds}
        return [own[name] for name in family.inputs()]

    def _distribution(self, level: Values, log_odds: Values = None) -> Distribution:
        made = self.layout.family(*self.inputs(level, log_odds))
        return Delta(level, Presence(log_odds), made) if made.positive else made

    def catches(self, sets: Rows = slice(None)) -> Distribution:
        return self._distribution(*(self.predictor(part, sets) for part in self.layout.parts))

    def at_reference(self, part: Part) -> Values:
        """A part's linear predictor at each row of the grid."""
        design, grid = part.design, self.layout.grid
        centre = design.centre - reference.held_at(design, grid)
        rows = reference.reference_rows(design, grid)
        return self._linear(f"{part.prefix}reference", part, rows, centre)

    def catch_rate(self, *, known: bool = False) -> Values:
        """Each year's expected catch per unit of effort at the reference.

        Where the parameters are ``known``, they hold even in years for which the data say nothing.
        """
        layout, numbers = self.layout, self.numbers
        found = [self.at_reference(part) for part in layout.parts]
        if len(groups := layout.unfished.group_of):
            sd = self.values["random_sd"][..., numbers.data("unfished_group", groups)]
            effects = sd * self.values["standard_unfished"]
            found = [
                level + numbers.product(f"{part.prefix}unfished", rows, effects)
                for part, rows, level in zip(layout.parts, layout.unfished.rows, found, strict=True)
            ]
        if layout.parts[0].open_rows.any() and not known:
            found[0] = self._borrowed(found[0], layout.parts[0].open_rows)
        rates = self._distribution(*found).mean(numbers.xp)
        return numbers.product("stratum_weights", layout.grid.by_year, rates)

    def _borrowed(self, level: Values, open_rows: Array) -> Values:
        """Where nothing was caught, the size of a catch comes from its spread over the other years.

        Its wide prior would otherwise swamp the mean by which every year is scaled.
        """
        data, product, xp = self.numbers.data, self.numbers.product, self.numbers.xp
        pools, pool_of = reference.pools(self.layout.grid, open_rows)
        sizes = np.diff(pools.indptr)
        mean = product("pool_means", pools, level)
        variance = xp.maximum(product("pool_squares", pools, level**2) - mean**2, 0)
        variance = variance * data("pool_correction", sizes / np.maximum(sizes - 1, 1))
        spread = xp.where(data("pool_sizes", sizes) > 1, xp.sqrt(variance), 1.0)
        pool, place = data("pool_of", pool_of), data("open_place", np.cumsum(open_rows) - 1)
        noise = self.values["standard_uncaught"][..., place]
        borrowed = mean[..., pool] + spread[..., pool] * noise
        return xp.where(data("open_rows", open_rows) > 0, borrowed, level)


def index_of(catch_rate: Values) -> Values:
    return catch_rate / catch_rate.mean(axis=-1, keepdims=True)
