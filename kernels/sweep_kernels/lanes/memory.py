"""Moving Lanes to and from memory in jitted code.

`bank[i]` is one vector, `bank[i] = lanes` stores all n from there on, and `bank + i` points further in.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from sweep_kernels.lanes.arithmetic import define, placeholder
from sweep_kernels.lanes.kinds import DOUBLE, WORD, Bank, Lanes, bundle, element, vector_type


def _offset(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    return builder.gep(values[0], [context.cast(builder, values[1], signature.args[1], types.int64)])


def _read(builder: Any, start: ir.Value, kind: Lanes) -> ir.Value:
    return bundle(builder, [builder.load(builder.gep(start, [WORD(i)]), align=8) for i in range(kind.n)], kind.width)


def _get(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    return _read(builder, _offset(context, builder, signature, values), signature.return_type)


def _set(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    start, (bank, _, kind) = _offset(context, builder, signature, values), signature.args
    for index in range(kind.n if isinstance(kind, Lanes) else 1):
        vector = element(context, builder, kind, values[2], index, bank.width)
        builder.store(vector, builder.gep(start, [WORD(index)]), align=8)
    return context.get_dummy_value()


def _load(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    return _read(builder, values[0], signature.return_type)


def _bank(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(data, vector_type(signature.return_type.width).as_pointer())


def _cell(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    vector = builder.bitcast(_offset(context, builder, signature, values), DOUBLE.as_pointer())
    return builder.gep(vector, [context.cast(builder, values[2], signature.args[2], types.int64)])


def _peek(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    return builder.load(_cell(context, builder, signature, values))


def _poke(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    value = context.cast(builder, values[3], signature.args[3], types.float64)
    builder.store(value, _cell(context, builder, signature, values))
    return context.get_dummy_value()


def _join(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    parts = [cgutils.unpack_tuple(builder, value, kind.n) for kind, value in zip(signature.args, values, strict=True)]
    return bundle(builder, parts[0] + parts[1], signature.return_type.width)


_AT = (Bank, types.Integer)
define(operator.add, lambda bank, _: bank, _offset, _AT)
define(operator.getitem, lambda bank, _: Lanes(1, bank.width), _get, _AT)
define(operator.setitem, lambda *_: types.none, _set, (*_AT, Lanes), (*_AT, types.Number))

# load(bank, like): as many vectors as the Lanes `like` has.
load = define(placeholder("load"), lambda _, like: like, _load, (Bank, Lanes))
# as_bank(array, like): an array of doubles whose last axis is the lanes of `like`.
as_bank = define(placeholder("as_bank"), lambda _, like: Bank(like.width), _bank, (types.Array, Lanes))
# peek(bank, i, lane) and poke(bank, i, lane, value): one number.
peek = define(placeholder("peek"), lambda *_: types.float64, _peek, (*_AT, types.Integer))
poke = define(placeholder("poke"), lambda *_: types.none, _poke, (*_AT, types.Integer, types.Number))
join = define(placeholder("join"), lambda a, b: Lanes(a.n + b.n, a.width), _join, (Lanes, Lanes))


def bank_reader(width: int) -> Any:
    """A function like `as_bank` for a fixed width, with which a kernel of one lane works on runs of numbers."""
    return define(placeholder(f"as_bank_{width}"), lambda _: Bank(width), _bank, (types.Array,))
