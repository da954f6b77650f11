"""Names for arrays, and for what serves NumPy and PyTensor alike."""

from typing import Any, Protocol

from numpy.typing import NDArray

Array = NDArray[Any]
#: A NumPy array or a PyTensor variable, in a function that also takes its namespace as ``xp``.
type Values = Any


class ByName(Protocol):
    """Draws in a mapping, or a graph's variables in its builder."""

    def __getitem__(self, name: str, /) -> Values: ...
