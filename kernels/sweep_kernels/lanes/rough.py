"""Logarithms and powers of two to within 0.09 and 6%, read straight off a double's bits.

They are monotone and exact at powers of two, which is all that a step controller needs, and they spare it every
division and `pow`.
"""

from llvmlite import ir

from sweep_kernels.lanes.kinds import DOUBLE, INDEX, WORD, splat, vector_type
from sweep_kernels.lanes.primitives import Primitive

# Only the upper 32 bits are used, since AVX2 cannot convert 64-bit integers.
ONE_IN_BITS, OCTAVE = 1023 << 20, 2.0**20


def _log2_ratio(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """Of nonnegative a and b. NaN counts as more than infinity."""
    width = a.type.count
    difference = builder.sub(*(builder.bitcast(value, vector_type(width, WORD)) for value in (a, b)))
    upper = builder.trunc(builder.ashr(difference, splat(builder, WORD(32), width)), vector_type(width, INDEX))
    return builder.fmul(builder.sitofp(upper, a.type), splat(builder, DOUBLE(1 / OCTAVE), width))


def _exp2(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    """For |a| < 1000. Adding 1.5 * 2^52 leaves the rounded integer in the lowest bits."""
    width = a.type.count
    scaled = builder.fmul(a, splat(builder, DOUBLE(OCTAVE), width))
    rounded = builder.fadd(scaled, splat(builder, DOUBLE(1.5 * 2**52 + ONE_IN_BITS), width))
    bits = builder.shl(builder.bitcast(rounded, vector_type(width, WORD)), splat(builder, WORD(32), width))
    return builder.bitcast(bits, a.type)


ROUGH: dict[str, Primitive] = {"rough_log2_ratio": _log2_ratio, "rough_exp2": _exp2}
