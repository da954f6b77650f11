"""Names for arrays, and for what serves NumPy and PyTensor alike."""

from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

Array = NDArray[Any]
#: A NumPy array or a PyTensor variable, in a function that also takes its namespace as ``xp``.
type Values = Array | TensorVariable


class ByName(Protocol):
    """Draws in a mapping, or a graph's variables in its builder."""

    def __getitem__(self, name: str, /) -> Values: ...
