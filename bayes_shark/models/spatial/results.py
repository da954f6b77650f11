"""What a fit keeps of the draws from the posterior, and of those from the priors."""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.draws import Groups
from bayes_shark.models.spatial.derived import quantities
from bayes_shark.models.spatial.parameters import typical_q
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.spatial.simulation import with_latents

#: Predictive draws of the size samples are kept only up to this many numbers.
MOST_PREDICTED = 20_000_000
#: The stocks of the priors are worked out in batches whose arrays have about this many numbers.
_BATCH_VALUES = 2_000_000


def posterior_groups(setup: Setup, drawn: Drawn) -> Groups:
    large = {
        f"{kind}s": samples.observed
        for kind, samples in setup.sizes.items()
        if samples.observed.size * drawn.size > MOST_PREDICTED
    }
    groups = drawn.groups(leave_out=large)
    for name, observed in large.items():
        dims = drawn.dims(name, 2)
        groups.log_likelihood[name] = dims[:1], drawn.log_density(name)
        groups.observed_data[name] = dims, observed
    return groups


def prior_groups(setup: Setup, drawn: Drawn) -> Groups:
    """The stocks that the priors give, if they can all be drawn from; or else nothing."""
    drawable = (
        "q" in drawn.values and setup.recruits.drawable and not setup.model.mortality_smoothing
    )
    size = drawn.size if drawable else 1
    values = {"q": np.tile(typical_q(setup, drawn["R0"][0]), (drawn.size, 1))} | drawn.values
    layout, batches = setup.layout, list[dict[str, Array]]()
    step = max(
        _BATCH_VALUES // (layout.ageing[:, 0].size * len(layout.kept) * layout.in_region.shape[1]),
        1,
    )
    for first in range(0, size, step):
        some = {name: item[first : min(first + step, size)] for name, item in values.items()}
        stock = setup.population(some := with_latents(setup, some, drawn.rng))
        with np.errstate(all="ignore"):
            found = quantities(stock)
            found["catch_fit"] = ("record",), stock.catch
        found |= {name: (tuple(labels), some[name]) for name, labels in setup.latents.items()}
        batches.append(
            {
                name: np.broadcast_to(item, (len(some["R0"]), *item.shape[item.ndim - len(dims) :]))
                for name, (dims, item) in found.items()
            }
        )
    joined = {name: np.concatenate([batch[name] for batch in batches]) for name in found}
    if not drawable:  # An extension's variables may follow from these, and are then unknown too.
        drawn.give(
            q=values["q"],
            **{k: np.full((drawn.size, *v.shape[1:]), np.nan) for k, v in joined.items()},
        )
        return Groups()
    drawn.give(**joined)
    return Groups(
        posterior={
            name: (dims, joined[name]) for name, (dims, _) in found.items() if "record" not in dims
        }
    )
