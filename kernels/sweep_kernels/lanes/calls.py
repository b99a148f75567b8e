"""What a running kernel can reach outside itself: another kernel, and the flag that stops it."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

WORD = ir.IntType(64)


@intrinsic
def call(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call the kernel at `Kernel.address(...)`. Arrays must be contiguous, and of the types given there."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = [WORD(0)]
        for kind, value in zip(signature.args[1], cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, value)
                words += [builder.ptrtoint(array.data, WORD), *cgutils.unpack_tuple(builder, array.shape)]
            else:
                wide = types.float64 if isinstance(kind, types.Float) else types.int64
                words.append(builder.bitcast(context.cast(builder, value, kind, wide), WORD))
        table = cgutils.alloca_once(builder, WORD, size=len(words))
        for index, word in enumerate(words):
            builder.store(word, builder.gep(table, [WORD(index)]))
        entry = ir.FunctionType(ir.IntType(32), [WORD.as_pointer()])
        builder.call(builder.inttoptr(values[0], entry.as_pointer()), [table])
        return builder.load(table)

    if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arguments):
        return None
    return types.int64(types.int64, types.StarArgTuple.from_types(arguments)), emit


@intrinsic
def stopped(typing: Any, flag: Any) -> Any:
    """Whether another thread has set the int64 `flag[0]`. A plain read would be hoisted out of the loop."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(flag)(context, builder, values[0]).data
        return builder.icmp_signed("!=", builder.load_atomic(data, "monotonic", 8), WORD(0))

    return types.boolean(flag), emit
