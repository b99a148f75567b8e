"""The Routines that a kernel calls, as LLVM functions. They are the only part of it that holds a model's equations."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import getitem
from typing import Any

from llvmlite import ir

from sweep_kernels.lanes.emit import as_bits, as_number, emit
from sweep_kernels.lanes.kinds import BIT, DOUBLE, WORD, bundle, splat, vector_type
from sweep_kernels.symbolic.expression import Expr, Vector
from sweep_kernels.symbolic.routine import Flag, Result, Routine

PREFIX = "routine."
LANES, MASK, BANK, ARRAY, NUMBER = "lanes", "mask", "bank", "array", "number"  # LANES is followed by their count


def expressions(result: Result) -> Vector:
    if isinstance(result, Flag):
        return (result.condition,)
    return (result,) if isinstance(result, Expr) else tuple(result)


def function_name(path: Sequence[str], forms: Sequence[str]) -> str:
    """Such as `routine.events.rhs.lanes1_lanes3_bank`."""
    return PREFIX + ".".join([*path, "_".join(forms)])


def function_type(routine: Routine, forms: Sequence[str], width: int) -> ir.FunctionType:
    vector, mask = vector_type(width), vector_type(width, BIT)
    plain = {MASK: mask, BANK: vector.as_pointer(), ARRAY: DOUBLE.as_pointer(), NUMBER: DOUBLE}
    arguments = [plain.get(form) or ir.ArrayType(vector, int(form.removeprefix(LANES))) for form in forms]
    results = [
        mask if isinstance(each, Flag) else ir.ArrayType(vector, len(expressions(each))) for each in routine.returns
    ]
    return ir.FunctionType(ir.LiteralStructType(results), arguments)


def define(names: Iterable[str], members: Mapping[str, Any], width: int) -> ir.Module:
    """A module with the function behind each of these names."""
    module = ir.Module("routines")
    for name in names:
        *path, joined = name.removeprefix(PREFIX).split(".")
        routine: Any = reduce(getitem, path, members)
        forms = joined.split("_") if joined else []
        function = ir.Function(module, function_type(routine, forms, width), name)
        function.attributes.add("alwaysinline")
        _fill(function, routine, forms, width)
    return module


def _fill(function: ir.Function, routine: Routine, forms: Sequence[str], width: int) -> None:
    builder, names = ir.IRBuilder(function.append_basic_block()), routine.arguments.split()

    def read(vector: str, index: int) -> ir.Value:
        form, value = forms[names.index(vector)], function.args[names.index(vector)]
        if form in (BANK, ARRAY):
            value = builder.load(builder.gep(value, [WORD(index)]), align=8)
        if form.startswith(LANES):  # a single vector stands for every element
            return builder.extract_value(value, index if value.type.count > 1 else 0)
        return splat(builder, value, width) if form in (ARRAY, NUMBER) else value

    groups = [expressions(result) for result in (*routine.returns, *routine.writes)]
    flat = iter(emit(builder, [each for group in groups for each in group], read, width))
    values = [[next(flat) for _ in group] for group in groups]
    for target, vectors in zip(function.args[len(names) :], values[len(routine.returns) :], strict=True):
        bank = builder.bitcast(target, vector_type(width).as_pointer())
        for index, vector in enumerate(vectors):
            builder.store(as_number(builder, vector), builder.gep(bank, [WORD(index)]), align=8)
    packed = ir.Constant(function.ftype.return_type, ir.Undefined)
    for index, (result, vectors) in enumerate(zip(routine.returns, values, strict=False)):
        if isinstance(result, Flag):
            value = as_bits(builder, vectors[0])
        else:
            value = bundle(builder, [as_number(builder, vector) for vector in vectors], width)
        packed = builder.insert_value(packed, value, index)
    builder.ret(packed)
