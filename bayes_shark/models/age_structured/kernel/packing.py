"""A ``Layout`` as two flat arrays, which cross into compiled code far faster than its many fields.

The integers begin with four for each field: its offset, and then its shape.
"""

import numpy as np

from bayes_shark.models.age_structured.kernel.arrays import Array, Integers, Layout
from bayes_shark.models.age_structured.kernel.loops import allocating


def pack(layout: Layout) -> tuple[Array, Integers]:
    header = np.zeros((len(layout), 4), dtype=np.int64)
    parts: dict[str, list[np.ndarray]] = {"f": [], "i": [header]}
    for row, array in zip(header, layout, strict=True):
        row[: 1 + array.ndim] = sum(part.size for part in parts[array.dtype.kind]), *array.shape
        parts[array.dtype.kind].append(array)
    return np.concatenate(parts["f"], axis=None), np.concatenate(parts["i"], axis=None)


@allocating
def _vector(flat: np.ndarray, header: Integers, field: int) -> np.ndarray:
    start = header[4 * field]
    return flat[start : start + header[4 * field + 1]]


@allocating
def _matrix(flat: np.ndarray, header: Integers, field: int) -> np.ndarray:
    start, rows, columns = header[4 * field], header[4 * field + 1], header[4 * field + 2]
    return flat[start : start + rows * columns].reshape((rows, columns))


@allocating
def _cube(flat: np.ndarray, header: Integers, field: int) -> np.ndarray:
    start, shape = (
        header[4 * field],
        (header[4 * field + 1], header[4 * field + 2], header[4 * field + 3]),
    )
    return flat[start : start + shape[0] * shape[1] * shape[2]].reshape(shape)


@allocating
def unpack(floats: Array, integers: Integers) -> Layout:
    # Not literal numbers, for each of which Numba would compile the helpers again.
    at = np.int64(0)
    return Layout(
        settings=_vector(floats, integers, at),
        birth_share=_vector(floats, integers, at + 1),
        relative_m=_vector(floats, integers, at + 2),
        fecundity=_vector(floats, integers, at + 3),
        lengths=_vector(floats, integers, at + 4),
        weight=_matrix(floats, integers, at + 5),
        timing=_vector(floats, integers, at + 6),
        length_key=_cube(floats, integers, at + 7),
        at_length=_cube(floats, integers, at + 8),
        at_age=_cube(floats, integers, at + 9),
        shapes=_matrix(integers, integers, at + 10),
        shape_base=_cube(floats, integers, at + 11),
        shape_terms=_matrix(integers, integers, at + 12),
        views=_matrix(integers, integers, at + 13),
        gears=_matrix(integers, integers, at + 14),
        initial_gears=_vector(integers, integers, at + 15),
        catch=_matrix(floats, integers, at + 16),
        indices=_matrix(integers, integers, at + 17),
        index_df=_vector(floats, integers, at + 18),
        index_rows=_matrix(integers, integers, at + 19),
        index_data=_matrix(floats, integers, at + 20),
        q_modes=_vector(integers, integers, at + 21),
        length_bin=_vector(integers, integers, at + 22),
        length_rows=_matrix(integers, integers, at + 23),
        length_data=_cube(floats, integers, at + 24),
        length_size=_matrix(floats, integers, at + 25),
    )
