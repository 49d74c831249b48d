"""How this package's functions are compiled."""

from typing import Any, cast

import numba

from marketsim._base.jit import Function


def entry(function: Function, **options: Any) -> Function:
    """Compile a function that makes no array. Counting references would double its time."""
    compile_it = numba.njit(cache=True, error_model="numpy", _nrt=False, **options)
    return cast(Function, compile_it(function))


def inner(function: Function, **options: Any) -> Function:
    """Like `entry`, and quicker to compile, for a function that Python must never call."""
    return entry(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def summing(function: Function) -> Function:
    """Like `inner`, and free to add in any order, which lets its sums run on vectors."""
    return inner(function, fastmath={"reassoc"})
