"""A jitted function with a model's expressions emitted into it: compiled once, cached, and called without the GIL."""

import ctypes
import dataclasses
import struct
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from sweep_kernels.lanes import cache
from sweep_kernels.lanes.machine import target_machine
from sweep_kernels.lanes.symbols import resolve
from sweep_kernels.symbolic.expression import Expr, digest

Signature = tuple[tuple[str, int], ...]  # each argument's dtype and rank; a number has rank 0

_loaded: dict[str, tuple[Any, int, llvm.ExecutionEngine]] = {}  # the engine owns the code
_loading = threading.RLock()


class Kernel:
    """`Kernel("package.module:builder", width, **options)(*arguments)`.

    On a cache miss, `builder(**options)` gives a jitted function and a dict of members. The function is compiled as
    `function(model, *arguments)`, where `model.name` is a member: a Routine, a Scratch, a jitted function, a
    constant, or a dict of further members; `model.width` is the width. On a hit, neither the builder's module nor numba
    is imported.

    Options are numbers, strings, expressions, and tuples or dataclasses of those. Arguments are C-contiguous arrays,
    floats and ints. The function returns nothing or an int. It is a `lanes.jit.jit` function, so it cannot allocate.
    """

    def __init__(self, builder: str, width: int, **options: Any) -> None:
        self.builder, self.width, self.options = builder, width, options
        self._entries: dict[Signature, tuple[Any, int, llvm.ExecutionEngine]] = {}

    def __call__(self, *arguments: np.ndarray | float) -> int:
        return self.bound(*arguments)()

    def bound(self, *arguments: np.ndarray | float) -> Callable[[], int]:
        """The call with these arguments, for repeated use on arrays that change in place. It packs them only once."""
        signature, table = _pack(arguments)
        function = self._entry(signature)[0]

        def call(alive: Any = arguments) -> int:  # the table holds only their addresses
            if function(table):
                raise RuntimeError(f"the kernel {self.builder} raised an exception")
            return table[0]

        return call

    def _entry(self, signature: Signature) -> tuple[Any, int, llvm.ExecutionEngine]:
        if signature not in self._entries:
            expressions: list[Expr] = []
            options = _describe(tuple(sorted(self.options.items())), expressions)
            description = repr((self.builder, self.width, signature, options, digest(expressions)))
            name = cache.key(self.builder.split(":")[0], description)
            with _loading:
                if name not in _loaded:
                    _loaded[name] = _load(cache.read(name) or self._compile(name, signature))
            self._entries[signature] = _loaded[name]
        return self._entries[signature]

    def _compile(self, name: str, signature: Signature) -> bytes:
        from sweep_kernels.lanes.compiler import compile_kernel

        symbols, code = compile_kernel(self.builder, self.width, self.options, signature)
        content = " ".join(symbols).encode() + b"\n" + code
        cache.write(name, content)
        return content


def _describe(option: Any, expressions: list[Expr]) -> Any:
    """The option as plain data, with its expressions moved to the list."""
    if isinstance(option, Expr):
        expressions.append(option)
        return ...
    if dataclasses.is_dataclass(option):
        return type(option).__name__, [
            _describe(getattr(option, f.name), expressions) for f in dataclasses.fields(option)
        ]
    if isinstance(option, tuple | list):
        return [_describe(each, expressions) for each in option]
    if not isinstance(option, int | float | str | None):
        raise TypeError(f"a kernel option cannot be a {type(option).__name__}")
    return option


def _pack(arguments: tuple[np.ndarray | float, ...]) -> tuple[Signature, Any]:
    """A table of 64-bit words: the result, then each number, or each array's address and shape."""
    signature, words = [], [0]
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if not argument.flags.c_contiguous or argument.ndim == 0:
                raise TypeError("a kernel takes C-contiguous arrays")
            signature.append((argument.dtype.char, argument.ndim))
            words += [_address(argument), *argument.shape]
        elif isinstance(argument, float | np.floating):
            signature.append(("d", 0))
            words += struct.unpack("q", struct.pack("d", argument))
        else:
            signature.append(("q", 0))
            words.append(int(argument))
    return tuple(signature), (ctypes.c_int64 * len(words))(*words)


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # a third of the time of the line below
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data


def _load(content: bytes) -> tuple[Any, int, llvm.ExecutionEngine]:
    symbols, _, code = content.partition(b"\n")
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    resolve(symbols.decode().split())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address("kernel_entry")
    return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(address), address, engine
