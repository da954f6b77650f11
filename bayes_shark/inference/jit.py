"""Tools for Numba code that runs inside a C callback, which data reach as raw addresses."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

#: For a function that only compiled code calls. Without wrappers, it compiles in half the time.
INNER: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
# Unless it is given, Numba takes fastmath from whichever caller is compiled first.
inner = numba.njit(fastmath=False, **INNER)


def _unpacked(builder: Any, values: Any) -> list[Any]:
    return [builder.extract_value(values, at) for at in range(len(values.type))]


@intrinsic
def array_at(typing: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """The contiguous array at an address. Unlike ``numba.carray``, it takes no time to compile."""
    kind = types.Array(dtype.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, lengths = (
            context.make_array(kind)(context, builder),
            _unpacked(builder, args[1]),
        )
        strides = [
            context.get_constant(
                types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype))
            )
        ]
        for length in reversed(lengths):
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(args[0], array.data.type)
        context.populate_array(
            array, data=data, shape=lengths, strides=strides[1:], itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    return kind(
        types.int64, types.UniTuple(types.int64, len(shape)) if len(shape) else shape, dtype
    ), generate


@inner
def write_number(address: int, value: Any) -> None:
    array_at(address, (1,), np.float64)[0] = value.item()


@inner
def write_vector(address: int, values: Any) -> None:
    target = array_at(address, (len(values),), np.float64)
    for at in range(len(values)):
        target[at] = values[at]


@intrinsic
def attempt_again(typing: Any, argument: Any) -> Any:
    """Call the function that this is in, from integer to integer; 1 if that raises an error.

    A ``try`` around a long body, or a second function to hold it, would double the compiling.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        status, result = context.call_conv.call_function(
            builder, builder.function, types.int64, [types.int64], args
        )
        return builder.select(status.is_error, result.type(1), result)

    return types.int64(types.int64), generate


@intrinsic
def leave_unoptimised(typing: Any) -> Any:
    """LLVM translates the function that this is in as it stands, and inlines nothing into it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for attribute in ("noinline", "optnone"):
            builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    return types.none(), generate


def _caller(returns: Any) -> Any:
    @intrinsic
    def call(typing: Any, function: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            given = _unpacked(builder, args[1])
            kind = ir.FunctionType(context.get_value_type(returns), [item.type for item in given])
            return builder.call(builder.inttoptr(args[0], kind.as_pointer()), given)

        return returns(types.int64, types.UniTuple(types.int64, len(arguments))), generate

    return call


#: Call the C function at an address, with a tuple of integers and addresses.
call_double, call_integer = _caller(types.float64), _caller(types.int64)
