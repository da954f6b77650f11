"""The samples of lengths and of weights, and what they are expected to be."""

from typing import Any

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.growth import shares_in_bins
from bayes_shark.inputs.sizes import Sizes
from bayes_shark.models.assessment.compositions import COMPOSITIONS, proportions
from bayes_shark.models.spatial import multifan
from bayes_shark.models.spatial.description import SpatialDescription
from bayes_shark.models.spatial.fishing import Fishing
from bayes_shark.models.spatial.layout import SizeData
from bayes_shark.models.spatial.life import Life
from bayes_shark.models.spatial.options import SizeSamples

KINDS = ("length", "weight")
#: Added to each expected proportion, so that one stray fish cannot outweigh a sample.
_FLOOR = 1e-5


class Samples:
    """The samples of one of the ``KINDS`` that have any weight."""

    def __init__(self, model: SpatialDescription[Any], kind: str, sizes: Sizes) -> None:
        self.model, self.kind, self.sizes = model, kind, sizes
        self.options: SizeSamples = getattr(model, f"{kind}_samples")
        self.likelihood = COMPOSITIONS[self.options.likelihood]
        measured = sizes.samples["sample_size"].to_numpy()
        weight = model._by_fleet(self.options.weight, SizeSamples.model_fields["weight"].default)
        size = (
            np.minimum(measured, self.options.max_size) * weight[model.data.fleet_of(sizes.samples)]
        )
        used = (size > 0) & (measured >= self.options.min_size)
        #: The rows of the data's table, with their effective sizes and proportions.
        self.samples, self.size = sizes.samples[used], size[used]
        self.observed = sizes.proportions[used]
        self.fleet_of, fleets = self.samples["fleet"].factorize()
        self.fleets = list(fleets)

    def data(self, fishing: Fishing) -> SizeData:
        model, record = self.model, self.model.data.record_of(self.samples)
        times, at = np.unique(fishing.timing[1][record], return_inverse=True)
        a, b = (model.weight.a, model.weight.b) if self.kind == "weight" else (1.0, 1.0)
        edges, middles = ((item / a) ** (1 / b) for item in (self.sizes.bins, self.sizes.midpoints))
        return SizeData(
            period=fishing.period[record],
            fleet=fishing.fleet[record],
            at_time=np.eye(len(times))[at],
            times=times,
            edges=edges,
            middles=middles,
            # MULTIFAN-CL takes weight to go as the cube of length here, whatever its b.
            widths=np.diff(self.sizes.edges) / middles ** (2 * (self.kind == "weight")),
            floor=np.array(0.0 if self.options.likelihood == "robust_normal" else _FLOOR),
        )


def expected_shares(life: Life, data: SizeData, caught: Values) -> Values:
    """By sample and bin, from the ages of what is ``caught`` by period and fleet."""
    xp, (mean, sd) = life.xp, (item[..., data.times, :] for item in life.lengths)
    if life.form.multifan:
        key = multifan.length_density(data.middles, mean, sd, xp) * data.widths
    else:
        key = shares_in_bins(data.edges, mean, sd, xp)
    ages = caught[..., data.period, data.fleet, :][..., None, :] * data.at_time[:, :, None]
    rows, bins = data.times.shape[0] * life.data.age.shape[0], data.edges.shape[0]
    ages = ages.reshape((*tuple(ages.shape)[:-2], rows))
    numbers = ages @ key.reshape((*tuple(key.shape)[:-3], rows, bins))
    in_use = xp.ones_like(data.edges)[None]
    return proportions(numbers[..., None, :], in_use, data.floor)[..., 0, :]
