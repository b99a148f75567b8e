"""Arithmetic, comparison and logic on Lanes and Masks in jitted code. Numbers and single vectors are broadcast."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from sweep_kernels.lanes.emit import as_number, instruction
from sweep_kernels.lanes.kinds import Lanes, Mask, bundle, element

Emitter = Callable[..., ir.Value]


def define(function: Any, result: Callable[..., Any], emit: Emitter, *patterns: tuple[Any, ...]) -> Any:
    """Teach numba a function of lanes, with no compilation of its own as `overload` would need.

    `result(*types)` gives the type returned; `emit(context, builder, signature, values)` gives the value.
    """

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            plain = tuple(map(types.unliteral, arguments))
            if any(len(p) == len(plain) and all(map(isinstance, plain, p)) for p in patterns):
                return result(*plain)(*plain)
            return None

    infer_global(function, types.Function(Template))
    for pattern in patterns:
        lower_builtin(function, *pattern)(emit)
    return function


def placeholder(name: str) -> Callable[..., Any]:
    """A function that exists in jitted code only."""

    def function(*arguments: Any) -> Any:
        raise TypeError(f"{name} works only inside a kernel")

    function.__name__ = function.__qualname__ = name
    return function


def _width(*kinds: Any) -> int:
    return next(kind.width for kind in kinds if isinstance(kind, Lanes | Mask))


def _numbers(*kinds: Any) -> Lanes:
    return Lanes(max((kind.n for kind in kinds if isinstance(kind, Lanes)), default=1), _width(*kinds))


def _mask(*kinds: Any) -> Mask:
    return Mask(_width(*kinds))


def _each(operation: Emitter) -> Emitter:
    """Apply an operation to each of the n vectors. A Mask that comes of several is true where all of them are."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        shape = _numbers(*signature.args)
        operands = list(zip(signature.args, values, strict=True))
        vectors = [
            operation(builder, *(element(context, builder, *operand, index, shape.width) for operand in operands))
            for index in range(shape.n)
        ]
        if isinstance(signature.return_type, Mask):
            return reduce(builder.and_, vectors)
        return bundle(builder, [as_number(builder, vector) for vector in vectors], shape.width)

    return emit


def _operation(op: str, order: int = 1) -> Emitter:
    return _each(lambda builder, *args: instruction(builder, op, args[::order]))


_PAIRS = ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes))
for _op, _name in {"add": "add", "sub": "sub", "mul": "mul", "div": "truediv"}.items():
    define(getattr(operator, _name), _numbers, _operation(_op), *_PAIRS)
    define(getattr(operator, f"i{_name}"), _numbers, _operation(_op), *_PAIRS)
for _op, _name in {"lt": "gt", "le": "ge"}.items():
    define(getattr(operator, _name), _mask, _operation(_op, order=-1), *_PAIRS)
for _op in ("lt", "le", "eq", "ne"):
    define(getattr(operator, _op), _mask, _operation(_op), *_PAIRS)
for _op, _name in {"and_": "iand", "or_": "ior", "xor": "ixor"}.items():
    for _function in (_op, _name):
        define(
            getattr(operator, _function), _mask, _each(getattr(ir.IRBuilder, _op)), (Mask, Mask), (Mask, types.Boolean)
        )
define(operator.invert, _mask, _each(ir.IRBuilder.not_), (Mask,))
define(operator.neg, _numbers, _operation("neg"), (Lanes,))
define(abs, _numbers, _operation("abs"), (Lanes,))

sqrt = define(placeholder("sqrt"), _numbers, _operation("sqrt"), (Lanes,))
# As in the processor, the second operand is the result when either is NaN.
minimum = define(placeholder("minimum"), _numbers, _operation("min"), *_PAIRS)
maximum = define(placeholder("maximum"), _numbers, _operation("max"), *_PAIRS)
muladd = define(placeholder("muladd"), _numbers, _operation("muladd"), *((*pair, Lanes) for pair in _PAIRS))
where = define(
    placeholder("where"), _numbers, _operation("where"), *((Mask, *pair) for pair in (*_PAIRS, (types.Number,) * 2))
)


def _across(op: str) -> Emitter:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        vectors = cgutils.unpack_tuple(builder, values[0], signature.args[0].n)
        return bundle(
            builder, [reduce(lambda a, b: instruction(builder, op, (a, b)), vectors)], signature.args[0].width
        )

    return emit


def _bits(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    packed = builder.bitcast(values[0], ir.IntType(signature.args[0].width))
    return builder.zext(packed, ir.IntType(64))


def _any(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    return builder.icmp_unsigned("!=", _bits(context, builder, signature, values), ir.IntType(64)(0))


# Over the n numbers of each lane.
summed = define(placeholder("summed"), lambda kind: Lanes(1, kind.width), _across("add"), (Lanes,))
# Over the lanes: whether any is true, and an integer whose bit k is lane k.
any_lane = define(placeholder("any_lane"), lambda kind: types.boolean, _any, (Mask,))
lane_bits = define(placeholder("lane_bits"), lambda kind: types.int64, _bits, (Mask,))
