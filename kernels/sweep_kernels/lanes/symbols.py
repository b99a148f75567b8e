"""The outside functions that a kernel calls. LLVM would link one that it cannot find to address 0."""

import ctypes
import sys
from collections.abc import Sequence

import llvmlite.binding as llvm

from sweep_kernels.errors import KernelError


def resolve(symbols: Sequence[str]) -> None:
    """Make each of these known to the loader, or raise."""
    for symbol in _unknown(symbols):
        if address := _windows_address(symbol):
            llvm.add_symbol(symbol, address)
    if _unknown(symbols):
        from sweep_kernels.lanes.compiler import start_runtime  # slow, since it imports numba

        start_runtime()
    if missing := _unknown(symbols):
        raise KernelError(f"This system's C library lacks {', '.join(missing)}, which the model's equations need.")


def _unknown(symbols: Sequence[str]) -> list[str]:
    return [symbol for symbol in symbols if not llvm.address_of_symbol(symbol)]


def _windows_address(symbol: str) -> int | None:
    """Microsoft's C library gives an underscore to the names that standard C lacks, such as `_jn` and `_yn`."""
    if sys.platform != "win32":
        return None
    function = getattr(ctypes.CDLL("ucrtbase"), f"_{symbol}", None)
    return None if function is None else ctypes.cast(function, ctypes.c_void_p).value
