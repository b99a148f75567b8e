"""Expression graphs as LLVM vector instructions.

Products are fused into sums here, by a fixed rule, and LLVM is allowed no rewriting of its own. So a lane's bits do
not depend on the width, on its neighbours or on how loops were unrolled.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from llvmlite import ir

from sweep_kernels.lanes.gather import gather
from sweep_kernels.lanes.kinds import BIT, DOUBLE, splat, vector_type
from sweep_kernels.lanes.primitives import PRIMITIVES, library_call
from sweep_kernels.lanes.rough import ROUGH
from sweep_kernels.symbolic.expression import ONE, Expr, Vector, apply, fold, node, nodes, rebuild
from sweep_kernels.symbolic.vector_maths import EXPANSIONS

LARGEST_MULTIPLIED_POWER = 16


def _multiplied(base: Expr, power: float) -> Expr:
    """A whole or half power by multiplication."""
    if power < 0:
        return ONE / _multiplied(base, -power)
    if power % 1:
        return _multiplied(base, power - 0.5) * apply("sqrt", base)
    if power == 0:
        return ONE
    half = _multiplied(base, power // 2)
    return half * half * (base if power % 2 else ONE)


def _expanded(roots: Sequence[Expr], width: int) -> Vector:
    def visit(each: Expr, args: list[Expr]) -> Expr:
        if each.op == "pow" and args[1].op == "const":
            power = args[1].value
            if abs(power) <= LARGEST_MULTIPLIED_POWER and power % 0.5 == 0:
                return _multiplied(args[0], power)
        return EXPANSIONS[each.op](*args) if width > 1 and each.op in EXPANSIONS else rebuild(each, args)

    return fold(roots, visit)


def _fused(roots: Sequence[Expr]) -> Vector:
    uses = Counter([*roots, *(arg for each in nodes(roots) for arg in each.args)])

    def visit(each: Expr, args: list[Expr]) -> Expr:
        if each.op in ("add", "sub"):
            for side in (1, 0):
                # A product of parameters alone is better hoisted out of the loop than fused.
                hoisted = args[side].vectors <= {"p"} and not each.vectors <= {"p"}
                if args[side].op == "mul" and uses[each.args[side]] == 1 and not hoisted:
                    (a, b), c = args[side].args, args[1 - side]
                    if each.op == "sub":
                        a, c = (-a, c) if side else (a, -c)
                    return node("muladd", (a, b, c))
        return node(each.op, tuple(args), each.value)

    return fold(roots, visit)


def as_number(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if value.type.element == DOUBLE:
        return value
    return builder.uitofp(value, vector_type(value.type.count))


def as_bits(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if value.type.element == BIT:
        return value
    return builder.fcmp_unordered("!=", value, ir.Constant(value.type, None))


def instruction(builder: ir.IRBuilder, op: str, args: Sequence[ir.Value]) -> ir.Value:
    """One operation. Truth values stay bits for as long as they can."""
    if op == "where":
        same = args[1].type == args[2].type
        return builder.select(
            as_bits(builder, args[0]), *(arg if same else as_number(builder, arg) for arg in args[1:])
        )
    if op in ("mul", "min", "max") and all(arg.type.element == BIT for arg in args):
        return builder.or_(*args) if op == "max" else builder.and_(*args)
    numbers = [as_number(builder, arg) for arg in args]
    primitive = PRIMITIVES.get(op) or ROUGH.get(op)
    return primitive(builder, *numbers) if primitive else library_call(builder, op, *numbers)


def emit(
    builder: ir.IRBuilder, roots: Sequence[Expr], read: Callable[[str, int], ir.Value], width: int
) -> tuple[ir.Value, ...]:
    """The roots' values, as vectors of doubles or bits. `read(vector, index)` gives a variable."""

    def visit(each: Expr, args: list[ir.Value]) -> ir.Value:
        if each.op == "const":
            return splat(builder, DOUBLE(each.value), width)
        if each.op == "lookup":
            return gather(builder, each.args[0].value, as_number(builder, args[1]))
        return read(*each.value) if each.op == "var" else instruction(builder, each.op, args)

    return fold(_fused(_expanded(roots, width)), visit)
