"""A kernel's members as things that jitted code can call, and the outline of them that such code depends on.

A Routine becomes a call of an outside function, whose name says which routine it is and what it is given. So the jitted
code does not depend on the equations, and serves every model with the same outline. routines.py fills the functions in.
"""

import itertools
from collections.abc import Callable, Mapping
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from sweep_kernels.lanes import routines
from sweep_kernels.lanes.kinds import Bank, Lanes, Mask, splat, vector_type
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch

SCRATCH_BLOCK = 64  # vectors. Scratch is rounded up, so that models with a few more parameters share an outline.

_serial = itertools.count()


def outline(value: Any) -> Any:
    """All that jitted code can learn of a member, as plain data."""
    if isinstance(value, Mapping):
        return {name: outline(member) for name, member in value.items()}
    if isinstance(value, Routine):
        return value.arguments, [_result_type(result, 0).name for result in value.returns], len(value.writes)
    if isinstance(value, Scratch):
        return "scratch", _rounded_up(value.count)
    if isinstance(value, FunctionType):
        return value.__module__, value.__qualname__, [outline(cell.cell_contents) for cell in value.__closure__ or ()]
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(outline, value))
    if not isinstance(value, int | float | str | None):
        raise TypeError(f"a kernel's member cannot be a {type(value).__name__}")
    return value


def namespace(members: Mapping[str, Any], width: int, path: tuple[str, ...] = ()) -> ModuleType:
    """The members as a module, whose attributes numba takes as compile-time constants."""
    module = ModuleType(f"model{next(_serial)}")
    vars(module).update({name: _member(value, width, (*path, name)) for name, value in members.items()}, width=width)
    return module


def _member(value: Any, width: int, path: tuple[str, ...]) -> Any:
    if isinstance(value, Mapping):
        return namespace(value, width, path)
    if isinstance(value, Routine):
        return _routine(value, width, path)
    return _scratch(_rounded_up(value.count), width) if isinstance(value, Scratch) else value


def _rounded_up(count: int) -> int:
    return SCRATCH_BLOCK * (count // SCRATCH_BLOCK + 1)


def _scratch(count: int, width: int) -> Callable[..., Any]:
    @intrinsic
    def scratch(typing: Any) -> Any:
        def reserve(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            with builder.goto_entry_block():
                return builder.alloca(vector_type(width), size=count)

        return Bank(width)(), reserve

    return scratch


def _result_type(result: Any, width: int) -> types.Type:
    return Mask(width) if isinstance(result, Flag) else Lanes(len(routines.expressions(result)), width)


def _argument(context: Any, builder: Any, kind: Any, value: ir.Value, width: int) -> tuple[str, ir.Value]:
    """An argument's form, as routines.py names it, and its value in that form."""
    if isinstance(kind, Lanes):
        return f"{routines.LANES}{kind.n}", value
    if isinstance(kind, Mask | Bank):
        return routines.MASK if isinstance(kind, Mask) else routines.BANK, value
    if isinstance(kind, types.Array):
        if kind.dtype != types.float64:
            raise TypeError("a Routine takes arrays of doubles only")
        return routines.ARRAY, context.make_array(kind)(context, builder, value).data
    if kind == types.boolean:
        return routines.MASK, splat(builder, value, width)
    return routines.NUMBER, context.cast(builder, value, kind, types.float64)


def _routine(routine: Routine, width: int, path: tuple[str, ...]) -> Callable[..., Any]:
    kinds = [_result_type(result, width) for result in routine.returns]
    returned = types.none if not kinds else kinds[0] if len(kinds) == 1 else types.Tuple(kinds)

    def body(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        given = zip(signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True)
        arguments = [_argument(context, builder, kind, value, width) for kind, value in given]
        forms = [form for form, _ in arguments]
        function = cgutils.get_or_insert_function(
            builder.module, routines.function_type(routine, forms, width), routines.function_name(path, forms)
        )
        packed_results = builder.call(function, [value for _, value in arguments])
        results = [builder.extract_value(packed_results, index) for index in range(len(kinds))]
        if len(results) > 1:
            return context.make_tuple(builder, returned, results)
        return results[0] if results else context.get_dummy_value()

    @intrinsic
    def call(typing: Any, *arguments: Any) -> Any:
        if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arguments):
            return None
        return returned(types.StarArgTuple.from_types(arguments)), body

    return call
