"""The flag that stops a running kernel."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

WORD = ir.IntType(64)


@intrinsic
def stopped(typing: Any, flag: Any) -> Any:
    """Whether another thread has set the int64 `flag[0]`. A plain read would be hoisted out of the loop."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(flag)(context, builder, values[0]).data
        return builder.icmp_signed("!=", builder.load_atomic(data, "monotonic", 8), WORD(0))

    return types.boolean(flag), emit
