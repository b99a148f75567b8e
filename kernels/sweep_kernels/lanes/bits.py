"""The primitives that vector maths needs besides arithmetic: work on bit patterns, and calls for rare arguments."""

from collections.abc import Callable

from llvmlite import ir
from numba.core import cgutils

Primitive = Callable[..., ir.Value]
_DOUBLE, _INT, _WORD = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


def _on_words(instruction: str, *constants: int) -> Primitive:
    """An integer instruction on the bit patterns of doubles."""

    def emit(builder: ir.IRBuilder, *args: ir.Value) -> ir.Value:
        words = ir.VectorType(_WORD, args[0].type.count)
        operands = [builder.bitcast(arg, words) for arg in args]
        operands += [ir.Constant(words, [_WORD(each)] * words.count) for each in constants]
        return builder.bitcast(getattr(builder, instruction)(*operands), args[0].type)

    return emit


def library_call(builder: ir.IRBuilder, name: str, *args: ir.Value) -> ir.Value:
    """The C library's function, once for each lane."""
    signature = ir.FunctionType(_DOUBLE, [arg.type.element for arg in args])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    function.attributes.add("readnone")
    function.attributes.add("nounwind")
    result = args[-1]
    for lane in map(_INT, range(result.type.count)):
        value = builder.call(function, [builder.extract_element(arg, lane) for arg in args])
        result = builder.insert_element(result, value, lane)
    return result


def _beyond(name: str) -> Primitive:
    """`fast`, but the C library's value where `flag` is set. The library is called only if some lane needs it."""

    def emit(builder: ir.IRBuilder, fast: ir.Value, x: ir.Value, flag: ir.Value) -> ir.Value:
        far = builder.fcmp_ordered("!=", flag, ir.Constant(flag.type, None))
        lanes = builder.bitcast(far, ir.IntType(far.type.count))
        usual = builder.block
        with builder.if_then(builder.icmp_unsigned("!=", lanes, lanes.type(0)), likely=False):
            patched, rare = builder.select(far, library_call(builder, name, x), fast), builder.block
        result = builder.phi(fast.type)
        result.add_incoming(fast, usual)
        result.add_incoming(patched, rare)
        return result

    return emit


def _bessel(name: str) -> Primitive:
    return lambda builder, n, x: library_call(builder, name, builder.fptosi(n, ir.VectorType(_INT, n.type.count)), x)


BIT_PRIMITIVES: dict[str, Primitive] = {
    "bits_add": _on_words("add"),
    "bits_sub": _on_words("sub"),
    "bits_and": _on_words("and_"),
    "bits_to_exponent": _on_words("shl", 52),
    "bits_from_exponent": _on_words("lshr", 52),
    "bits_to_sign": _on_words("shl", 63),
    "sin_beyond": _beyond("sin"),
    "cos_beyond": _beyond("cos"),
    "jn": _bessel("jn"),
    "yn": _bessel("yn"),
}
