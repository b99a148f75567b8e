"""The LLVM instructions behind each operation on vectors of doubles. A comparison gives a vector of bits."""

from collections.abc import Callable

from llvmlite import ir
from numba.core import cgutils

from sweep_kernels.lanes.kinds import DOUBLE, INDEX

Primitive = Callable[..., ir.Value]


def _intrinsic(name: str) -> Primitive:
    def emit(builder: ir.IRBuilder, *args: ir.Value) -> ir.Value:
        kind = args[0].type
        declaration = ir.FunctionType(kind, [kind] * len(args))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declaration, f"llvm.{name}.v{kind.count}f64"), args
        )

    return emit


def library_call(builder: ir.IRBuilder, name: str, *args: ir.Value) -> ir.Value:
    """The C library's function, once for each lane."""
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(DOUBLE, [DOUBLE] * len(args)), name)
    function.attributes.add("readnone")
    function.attributes.add("nounwind")
    result = args[0]
    for lane in map(INDEX, range(result.type.count)):
        value = builder.call(function, [builder.extract_element(arg, lane) for arg in args])
        result = builder.insert_element(result, value, lane)
    return result


PRIMITIVES: dict[str, Primitive] = {
    "add": lambda builder, a, b: builder.fadd(a, b),
    "sub": lambda builder, a, b: builder.fsub(a, b),
    "mul": lambda builder, a, b: builder.fmul(a, b),
    "div": lambda builder, a, b: builder.fdiv(a, b),
    "neg": lambda builder, a: builder.fneg(a),
    "abs": _intrinsic("fabs"),
    "sqrt": _intrinsic("sqrt"),
    "floor": _intrinsic("floor"),
    "min": lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
    "max": lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
    "lt": lambda builder, a, b: builder.fcmp_ordered("<", a, b),
    "le": lambda builder, a, b: builder.fcmp_ordered("<=", a, b),
    "eq": lambda builder, a, b: builder.fcmp_ordered("==", a, b),
    "ne": lambda builder, a, b: builder.fcmp_unordered("!=", a, b),
    "copysign": _intrinsic("copysign"),
    "muladd": _intrinsic("fmuladd"),  # a * b + c, rounded once where the processor can
    "fma": _intrinsic("fma"),  # always rounded once
    "rounded": lambda builder, a: a,  # keeps a product from being fused into a sum
}
