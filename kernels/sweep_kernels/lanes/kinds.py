"""The numba types of lanes. Each lane holds one independent problem."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import models, register_model

DOUBLE, BIT, INDEX, WORD = ir.DoubleType(), ir.IntType(1), ir.IntType(32), ir.IntType(64)


class Lanes(types.Type):
    """`n` numbers in each of `width` lanes, held in registers."""

    def __init__(self, n: int, width: int) -> None:
        self.n, self.width = n, width
        super().__init__(f"Lanes{n}x{width}")


class Mask(types.Type):
    """True or false in each lane."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Mask{width}")


class Bank(types.Type):
    """A pointer to vectors in memory, for what is indexed at run time."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Bank{width}")


def vector_type(width: int, element: ir.Type = DOUBLE) -> ir.VectorType:
    return ir.VectorType(element, width)


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(vector_type(kind.width), kind.n))


@register_model(Mask)
class MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Mask) -> None:
        super().__init__(manager, kind, vector_type(kind.width, BIT))


@register_model(Bank)
class BankModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Bank) -> None:
        super().__init__(manager, kind, vector_type(kind.width).as_pointer())


def splat(builder: ir.IRBuilder, value: ir.Value, width: int) -> ir.Value:
    """The value in every lane."""
    first = builder.insert_element(ir.Constant(vector_type(width, value.type), ir.Undefined), value, INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(vector_type(width, INDEX), None))


def bundle(builder: ir.IRBuilder, vectors: Sequence[ir.Value], width: int) -> ir.Value:
    """Vectors as one Lanes value."""
    value = ir.Constant(ir.ArrayType(vector_type(width), len(vectors)), ir.Undefined)
    for index, vector in enumerate(vectors):
        value = builder.insert_value(value, vector, index)
    return value


def element(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value, index: int, width: int) -> ir.Value:
    """One vector of an operand. Numbers and single vectors are broadcast."""
    if isinstance(kind, Lanes):
        return builder.extract_value(value, index if kind.n > 1 else 0)
    if isinstance(kind, Mask):
        return value
    return splat(
        builder, context.cast(builder, value, kind, types.boolean if kind == types.boolean else types.float64), width
    )
