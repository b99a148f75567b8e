"""The LLVM instructions behind each operation on vectors of doubles. A comparison gives a vector of bits."""

from llvmlite import ir
from numba.core import cgutils

from sweep_kernels.lanes.bits import BIT_PRIMITIVES, Primitive, library_call

__all__ = ["PRIMITIVES", "library_call"]


def _intrinsic(name: str) -> Primitive:
    def emit(builder: ir.IRBuilder, *args: ir.Value) -> ir.Value:
        kind = args[0].type
        declaration = ir.FunctionType(kind, [kind] * len(args))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declaration, f"llvm.{name}.v{kind.count}f64"), args
        )

    return emit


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
    **BIT_PRIMITIVES,
}
