"""How a catchability is handled: drawn by the sampler, or integrated out under an unbounded prior.

Kernels import this, and are compiled again when anything that they import changes.
"""

SAMPLED, LOG_UNIFORM, UNIFORM = range(3)
