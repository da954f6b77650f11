"""What a whole fit would cost on Numba and on JAX: ``python -m benchmarks.backends SPEC``.

The sampler takes the same steps on either, so a fit's sampling time is its number of gradients
times the cost of one. JAX is not a dependency; install it to run this.
"""

import sys
import time

import numpy as np

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior


def on_numba(built):
    posterior = Posterior(built)
    point = posterior.centre()
    return lambda: posterior(point)[0]


def on_jax(built):
    import jax
    from pymc.sampling.jax import get_jaxified_logp

    function, posterior = jax.jit(jax.value_and_grad(get_jaxified_logp(built))), Posterior(built)
    start = posterior.drawn(posterior.centre()[None]).values
    point = [start[item.name][0] for item in built.value_vars]

    def call():
        density, gradients = function(point)
        np.concatenate([np.ravel(item) for item in gradients])  # The sampler needs one vector.
        return float(density)

    return call


def timed(name, make) -> float:
    """CPU microseconds for a call of the function that ``make`` compiles or loads."""
    began = time.process_time()
    call = make()
    density, compiling, rounds = call(), time.process_time() - began, []
    for _ in range(10):
        began = time.process_time()
        for _ in range(200):
            call()
        rounds.append((time.process_time() - began) / 200 * 1e6)
    print(
        f"{name}: {min(rounds):.0f} µs, after {compiling:.0f} s; log density {density:.3f}",
        flush=True,
    )
    return min(rounds)


if __name__ == "__main__":
    for spec in sys.argv[1:]:
        model = bs.load_spec(spec).model()
        timed(f"{spec} on Numba", lambda model=model: on_numba(model.build()))
        timed(f"{spec} on JAX", lambda model=model: on_jax(model.build()))
