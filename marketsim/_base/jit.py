"""Numba's compiler as a decorator that keeps a function's types."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def jit(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk for later runs."""
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))


def jit_inline(function: Function) -> Function:
    """Compile into each caller: for small functions in inner loops."""
    return cast(Function, numba.njit(cache=True, error_model="numpy", inline="always")(function))
