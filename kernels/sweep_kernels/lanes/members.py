"""Routines and scratch space as things that jitted code can call."""

import itertools
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from sweep_kernels.lanes.emit import as_bits, as_number, emit
from sweep_kernels.lanes.kinds import WORD, Bank, Lanes, Mask, bundle, element, vector_type
from sweep_kernels.symbolic.expression import Expr, Vector
from sweep_kernels.symbolic.routine import Flag, Result, Routine, Scratch

_serial = itertools.count()


def namespace(members: Mapping[str, Any], width: int) -> ModuleType:
    """The members as a module, whose attributes numba takes as compile-time constants."""
    module = ModuleType(f"model{next(_serial)}")
    vars(module).update({name: _member(value, width) for name, value in members.items()}, width=width)
    return module


def _member(value: Any, width: int) -> Any:
    if isinstance(value, Mapping):
        return namespace(value, width)
    if isinstance(value, Routine):
        return _routine(value, width)
    return _scratch(value.count, width) if isinstance(value, Scratch) else value


def _scratch(count: int, width: int) -> Callable[..., Any]:
    @intrinsic
    def scratch(typing: Any) -> Any:
        def reserve(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            with builder.goto_entry_block():
                return builder.alloca(vector_type(width), size=max(count, 1))

        return Bank(width)(), reserve

    return scratch


def _expressions(result: Result) -> Vector:
    if isinstance(result, Flag):
        return (result.condition,)
    return (result,) if isinstance(result, Expr) else tuple(result)


def _routine(routine: Routine, width: int) -> Callable[..., Any]:
    names = routine.arguments.split()
    groups = [_expressions(result) for result in (*routine.returns, *routine.writes)]
    kinds = [Mask(width) if isinstance(r, Flag) else Lanes(len(_expressions(r)), width) for r in routine.returns]
    returned = types.none if not kinds else kinds[0] if len(kinds) == 1 else types.Tuple(kinds)

    def body(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        given = list(zip(signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True))

        def read(vector: str, index: int) -> Any:
            return element(context, builder, *given[names.index(vector)], index, width)

        flat = iter(emit(builder, [each for group in groups for each in group], read, width))
        values = [[next(flat) for _ in group] for group in groups]
        for (kind, target), vectors in zip(given[len(names) :], values[len(kinds) :], strict=True):
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, target).data
                target = builder.bitcast(data, vector_type(width).as_pointer())
            for index, vector in enumerate(vectors):
                builder.store(as_number(builder, vector), builder.gep(target, [WORD(index)]), align=8)
        results = [
            as_bits(builder, vectors[0])
            if isinstance(kind, Mask)
            else bundle(builder, [as_number(builder, vector) for vector in vectors], width)
            for kind, vectors in zip(kinds, values, strict=False)
        ]
        if len(results) > 1:
            return context.make_tuple(builder, returned, results)
        return results[0] if results else context.get_dummy_value()

    @intrinsic
    def call(typing: Any, *arguments: Any) -> Any:
        if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arguments):
            return None
        return returned(types.StarArgTuple.from_types(arguments)), body

    return call
