"""Numba's compiler, as decorators that keep a function's types.

A *kernel* makes no array, and so is compiled without counting references to its arguments. Numba
cannot drop that counting around loops, where it doubles or triples the time of a call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from marketsim._base.machine_code import MachineCodeCache

Function = TypeVar("Function", bound=Callable[..., object])


def jit(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the machine code on disk for later runs."""
    compiled = numba.njit(error_model="numpy", **options)(function)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        compiled._cache = MachineCodeCache(function)
    return cast(Function, compiled)


def jit_inline(function: Function) -> Function:
    """Compile into each caller: for small functions in inner loops."""
    return jit(function, inline="always")


def kernel(function: Function, **options: Any) -> Function:
    """`jit`, for a function that makes no array."""
    return jit(function, _nrt=False, **options)


def kernel_inline(function: Function) -> Function:
    """A `kernel` that is merged into its callers."""
    return kernel(function, forceinline=True)


def inner_kernel(function: Function, **options: Any) -> Function:
    """A `kernel` that is quicker to compile, and that Python must never call."""
    return kernel(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def inner_jit(function: Function) -> Function:
    """As `inner_kernel`, for a function that uses lists."""
    return jit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inner_inline(function: Function) -> Function:
    """An `inner_kernel` that is merged into its callers, which then pass it no large records."""
    return inner_kernel(function, forceinline=True)


def summing_kernel(function: Function) -> Function:
    """An `inner_kernel` that may add in any order, which lets its sums run on vectors."""
    return inner_kernel(function, fastmath={"reassoc"})
