"""What a model hands to the engine: parameters, data arrays and the name of a graph."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_shark.arrays import Array
from bayes_shark.priors import Fixed, Prior


@dataclass(frozen=True)
class Parameter:
    """A scalar, or a vector along ``dim``, with a prior for each element."""

    name: str
    #: One prior for all elements or one each. ``None`` is flat: the graph supplies the density.
    prior: Prior | Sequence[Prior | None] | None
    about: str = ""
    dim: str | None = None
    labels: Sequence[Any] = ()
    #: The values that make sense. A prior that reaches outside them is refused.
    domain: tuple[float, float] = (0.0, math.inf)
    #: Whether the value may be fixed at an end of its domain, as an SD of zero.
    closed: bool = False
    #: Whether a prior without bounds is acceptable.
    improper: bool = False
    #: Where chains start (by default the prior's median), and their spread when unconstrained.
    start: ArrayLike | None = None
    jitter: ArrayLike = 0.5
    #: A device of the sampler: not listed, not replaceable, and not kept in the posterior.
    internal: bool = False
    #: Whether fixing it should keep the compiled code, at the price of a derivative that is unused.
    one_graph: bool = False
    #: Whether its draws are stored rounded, so that a prior's density at them means nothing.
    rounded: bool = False

    @property
    def size(self) -> int:
        return len(self.labels) if self.dim else 1

    @property
    def priors(self) -> list[Any]:
        """The prior of each element."""
        return list(self.prior) if isinstance(self.prior, Sequence) else [self.prior] * self.size

    @property
    def keys(self) -> list[str]:
        """The name of each element, as in ``q[JPN_LATE]``."""
        return [f"{self.name}[{label}]" for label in self.labels] if self.dim else [self.name]

    @property
    def free(self) -> NDArray[np.bool_]:
        return np.array([not isinstance(prior, Fixed) for prior in self.priors], dtype=bool)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draws from the prior, one per row; NaN for an element whose prior has no draws."""
        result = np.full((size, self.size), np.nan)
        for prior, columns in self.by_prior().items():
            if prior is not None and prior.proper:
                result[:, columns] = prior.draw((size, len(columns)), rng)
        return result if self.dim else result[:, 0]

    def by_prior(self) -> dict[Any, list[int]]:
        """The elements that have each distinct prior."""
        groups: dict[Any, list[int]] = {}
        for position, prior in enumerate(self.priors):
            groups.setdefault(prior, []).append(position)
        return groups


@dataclass(frozen=True)
class Program:
    """A posterior, ready to sample.

    Machine code depends only on ``graph``, ``structure`` and the names, ranks and types of the
    arrays. New values, new lengths and new priors therefore compile nothing.
    """

    #: ``"module:function"``, named and not imported so that a cached run never loads PyMC.
    graph: str
    parameters: Sequence[Parameter]
    data: Mapping[str, ArrayLike] = field(default_factory=dict)
    #: Choices that change the graph itself: text, numbers, booleans and lists of them.
    structure: Mapping[str, Any] = field(default_factory=dict)
    #: Further labelled dimensions, for the plain PyMC model.
    coords: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    #: Start the chains around each parameter's ``start``, or around the posterior's mode.
    start: Literal["given", "mode"] = "given"

    #: Whether ``graph`` is itself a Numba kernel, which takes the parameters and then the data, in
    #: order, and returns the log density and its gradients. It then compiles without PyTensor.
    kernel: bool = False
    #: For a kernel that makes no arrays, how many zeros it needs to work in. Their address is its
    #: last argument. Its code loads without Numba, whose import outlasts a small model's sampling.
    work: int | None = None

    def arrays(self) -> dict[str, Array]:
        """The data as contiguous float64, or int64 for integers and booleans."""
        arrays = {}
        for name, given in self.data.items():
            whole = np.asarray(given).dtype.kind in "biu"
            arrays[name] = np.array(given, dtype=np.int64 if whole else np.float64, order="C")
        return arrays
