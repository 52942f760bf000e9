"""How kernels are compiled, and the machine instructions that numba has no name for."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from furl.runtime.kernel_cache import KernelCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate: callers hand them numpy arrays, which get huge pages and which the
# memory budget can account for. That also lets reference counting be left out of the loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Converts to a signed integer in a kernel. numba's int() keeps an unsigned number unsigned, and
# arithmetic that mixes signed and unsigned numbers gives floats.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# How many items ahead a loop prefetches: enough to hide the latency of one read from RAM.
LOOKAHEAD = 16


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk if any cache folder is writable."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder is writable, or the code has no file
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code for the address of ``array[index]``, an intrinsic's two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    stride = builder.extract_value(array.strides, 0)
    start = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    return builder.gep(start, [builder.mul(index, stride)])


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading ``array[index]`` into the cache. An index out of range is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        # LLVM's three flags: for reading, keep in every level of the cache, data and not code.
        flag = ir.IntType(32)
        call = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], call)
        builder.call(function, [address, flag(0), flag(3), flag(1)])

    return types.void(array, index), generate


def _word_at(_: Any, array: Any, index: Any) -> Any:
    """Read eight bytes from ``array[index]`` as a little-endian word. The array must be padded."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.uint64(array, index), generate


def _trailing_zeros(_: Any, word: Any) -> Any:
    """Count the zeros below the lowest set bit of a 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(word), generate


def _bit_count(_: Any, word: Any) -> Any:
    """Count the set bits of a 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(word), generate


def _bit_length(_: Any, number: Any) -> Any:
    """Compute ``int.bit_length`` of an unsigned number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.cast(builder, arguments[0], signature.args[0], types.uint64)
        return builder.sub(ir.IntType(64)(64), builder.ctlz(word, ir.IntType(1)(0)))

    return types.int64(number), generate


bit_length: Callable[[Any], int] = intrinsic(_bit_length)
bit_count: Callable[[np.uint64], int] = intrinsic(_bit_count)
prefetch: Callable[[Array, Any], None] = intrinsic(_prefetch)
word_at: Callable[[Array, Any], np.uint64] = intrinsic(_word_at)
trailing_zeros: Callable[[np.uint64], int] = intrinsic(_trailing_zeros)
