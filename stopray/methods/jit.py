"""How the hot loops are compiled and interrupted."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

from stopray.methods.kernel_cache import keep
from stopray.problem.arrays import Ints

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile a function that Python calls. It may allocate, and it releases the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        keep(compiled)
    return cast(_F, compiled)


def inner(function: _F) -> _F:
    """Compile a function that kernels call. It counts no references, so it cannot allocate."""
    return cast(_F, register_jitable(_nrt=False, error_model="numpy")(function))


def inline(function: _F) -> _F:
    """As `inner`, for a function so small that the call would cost more than the body."""
    return cast(_F, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


@contextmanager
def alarm(seconds: float) -> Iterator[Ints]:
    """A flag that a timer raises after so many seconds; kernels poll it with `has_rung`."""
    flag = np.array([seconds <= 0], dtype=np.int64)
    timer = threading.Timer(min(max(seconds, 0), threading.TIMEOUT_MAX), flag.fill, [1])
    timer.daemon = True
    timer.start()
    try:
        yield flag
    finally:
        timer.cancel()


def _read_flag(_: Any, flag: Any) -> Any:
    """An atomic load, which the compiler cannot move out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        value = builder.load_atomic(data, "monotonic", 8)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return numba.boolean(flag), emit


def _count_trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.int64), emit


has_rung = cast(Callable[[Ints], bool], intrinsic(_read_flag))
lowest_bit = cast(Callable[[int], int], intrinsic(_count_trailing_zeros))
