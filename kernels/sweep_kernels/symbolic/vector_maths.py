"""Elementary functions as branch-free arithmetic, which stays in the vector lanes.

Each reduces its argument to a short interval and evaluates a polynomial there. The coefficients are Chebyshev fits
(mpmath.chebyfit at 60 digits) to the function and interval named beside them. Edge cases are those of the C library.
"""

import math
import struct
import sys
from collections.abc import Callable, Sequence

from sweep_kernels.symbolic.expression import Expr, Operand, apply, where

# (e^r - 1 - r) / r^2 for |r| <= ln(2) / 2
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039, 0.0013888888917367081,
    0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06, 2.7620201591031547e-07,
    2.5100472505694996e-08,
)  # fmt: skip
# (2 atanh(s) - 2 s) / s^3 and (2 atanh(s) - 2 s - 2 s^3 / 3) / s^5, in s^2, for |s| <= 3 - 2 sqrt(2)
_LOG = (
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496, 0.1818289243253687,
    0.15331611722055008, 0.14617807153417325,
)  # fmt: skip
_LOG_TAIL = (
    0.4000000000000003, 0.2857142857133801, 0.22222222271326808, 0.18181808210921882, 0.15385577463308145,
    0.13285868837545742, 0.1291471218393509,
)  # fmt: skip
# (sin(r) - r) / r^3, in r^2, for |r| <= pi / 2
_SIN = (
    -0.16666666666666666, 0.008333333333333316, -0.00019841269841254966, 2.7557319219160833e-06,
    -2.505210761669045e-08, 1.6058977292642743e-10, -7.643969663988074e-13, 2.7314368769379893e-15,
)  # fmt: skip

# Constants as sums. The leading parts of ln(2) and pi are short, so their products with whole numbers are exact.
_LN2 = (0.6931471805592082, 7.371002565167799e-13)
_PI = (3.141592651605606, 1.9841871479187034e-09, 1.144237741932715e-17, 3.2892513872648515e-26)
_LOG10_E = (0.4342944819032518, 1.098319650216765e-17)
_TWO_THIRDS = (2 / 3, 3.700743415417188e-17)

_LARGEST_ANGLE = 2.0**24  # the parts of pi have 28 bits; beyond this the C library takes over
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which then stands in the low bits
_BIAS = 1023
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD  # sqrt(1/2)


def _from_bits(bits: int) -> float:
    return float(struct.unpack("d", struct.pack("q", bits))[0])


def _muladd(a: Operand, b: Operand, c: Operand) -> Expr:
    return apply("muladd", a, b, c)


def _estrin(coefficients: Sequence[Operand], x: Expr) -> Operand:
    """A polynomial's value by Estrin's scheme, whose chains of dependent operations are short."""
    while len(coefficients) > 1:
        pairs = [_muladd(high, x, low) for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
        coefficients, x = [*pairs, *coefficients[2 * len(pairs) :]], x * x
    return coefficients[0]


def _clamped(x: Expr, low: float, high: float) -> Expr:
    return apply("max", low, apply("min", high, x))  # in this order, NaN passes through


def _reduced_exp(x: Expr, bias: int, tail: Operand = 0) -> tuple[Expr, Expr]:
    """s and q with e^(x + tail) = 2^k (1 + q), where s has k + bias in its exponent field."""
    rounded = _muladd(x, 1 / math.log(2), _ROUNDER + bias)
    k = rounded - (_ROUNDER + bias)
    r = _muladd(k, -_LN2[1], _muladd(k, -_LN2[0], x)) + tail
    return apply("bits_to_exponent", rounded), _muladd(r * r, _estrin(_EXP, r), r)


def exp(x: Expr, tail: Operand = 0) -> Expr:
    # 2^k is applied as (2^k / c) c, so that the last product underflows or overflows as it should.
    s, q = _reduced_exp(_clamped(x, -746, 710), 2 * _BIAS, tail)
    c = where(apply("lt", x, 0), 2.0**-64, 2.0**64)
    s = apply("bits_sub", s, c)
    return apply("rounded", _muladd(s, q, s) * c)


def expm1(x: Expr) -> Expr:
    half, q = _reduced_exp(_clamped(x, -40, 710), _BIAS - 1)
    return apply("copysign", 2 * _muladd(half, q, half - 0.5), x)


def tanh(x: Expr) -> Expr:
    s, q = _reduced_exp(apply("min", 40, 2 * abs(x)), _BIAS)
    e = _muladd(s, q, s - 1)  # e^(2|x|) - 1
    return apply("copysign", e / (e + 2), x)


def _quarter_exp(x: Expr) -> tuple[Expr, Expr]:
    """e^|x| / 4 and (e^|x| - 1) / 4, which stay finite for as long as cosh does."""
    s, q = _reduced_exp(apply("min", 710.6, abs(x)), _BIAS - 2)
    return _muladd(s, q, s), _muladd(s, q, s - 0.25)


def cosh(x: Expr) -> Expr:
    g, _ = _quarter_exp(x)
    return _muladd(g, 2, 0.125 / g)


def sinh(x: Expr) -> Expr:
    g, m = _quarter_exp(x)
    return apply("copysign", _muladd(m, 4 * (0.125 / g), 2 * m), x)  # shares cosh's division


def _reduced_log(x: Expr) -> tuple[Expr, Expr]:
    """e and m with x = 2^e m and sqrt(1/2) <= m < sqrt(2), for finite positive x."""
    subnormal = apply("lt", x, sys.float_info.min)
    moved = apply("bits_add", where(subnormal, x * 2.0**54, x), _from_bits((_BIAS << 52) - _ROOT_HALF_BITS))
    field = apply("bits_add", apply("bits_from_exponent", moved), 2.0**52)
    m = apply("bits_add", apply("bits_and", moved, _from_bits(2**52 - 1)), _from_bits(_ROOT_HALF_BITS))
    return field - where(subnormal, 2.0**52 + _BIAS + 54, 2.0**52 + _BIAS), m


def _log_edges(x: Expr, usual: Expr) -> Expr:
    edge = where(apply("eq", x, 0), -math.inf, math.nan)
    return where(apply("lt", 0, x), where(apply("lt", x, math.inf), usual, x), edge)


def log(x: Expr) -> Expr:
    # ln(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2 s = f - s f.
    e, m = _reduced_log(x)
    f = m - 1
    s = f / (m + 1)
    near = _muladd(s, _muladd(s * s, _estrin(_LOG, s * s), -f), f)
    return _log_edges(x, _muladd(e, math.log(2), near))


def _exact_product(a: Operand, b: Operand) -> tuple[Expr, Expr]:
    product = apply("rounded", apply("mul", a, b))
    return product, apply("fma", a, b, -product)


def _exact_sum(large: Expr, small: Expr) -> tuple[Expr, Expr]:
    result = large + small
    return result, small - (result - large)


def _long_log(x: Expr) -> tuple[Expr, Expr]:
    """ln x as a sum of two doubles, to about 64 bits, since a power multiplies its error by up to 709."""
    e, m = _reduced_log(x)
    f, d = m - 1, m + 1
    s = f / d
    residual = _muladd(-s, m - (d - 1), apply("fma", -s, d, f))  # f - s (m + 1); and 1 / (m + 1) = (1 - s) / 2
    z, z_low = _exact_product(s, s)
    cube, cube_low = _exact_product(z, s)
    third, third_low = _exact_product(cube, _TWO_THIRDS[0])
    third_low = _muladd(_muladd(z_low, s, cube_low), _TWO_THIRDS[0], _muladd(cube, _TWO_THIRDS[1], third_low))
    high, first_low = _exact_sum(e * _LN2[0], s + s)
    high, second_low = _exact_sum(high, third)
    low = _muladd(residual * (1 - s), _muladd(z, z + 1, 1), first_low + second_low + third_low)
    return _exact_sum(high, _muladd(cube * z, _estrin(_LOG_TAIL, z), _muladd(e, _LN2[1], low)))


def log10(x: Expr) -> Expr:
    high, low = _long_log(x)  # long, so that powers of ten give whole numbers
    return _log_edges(x, apply("fma", high, _LOG10_E[0], _muladd(low, _LOG10_E[0], high * _LOG10_E[1])))


def power(x: Expr, y: Expr) -> Expr:
    high, low = _long_log(abs(x))
    product, error = _exact_product(y, _log_edges(abs(x), high))
    tail = where(apply("lt", abs(product), 746), _muladd(y, low, error), 0)
    size = where(apply("max", apply("eq", y, 0), apply("eq", abs(x), 1)), 1, exp(product, tail))
    half = y * 0.5
    odd = apply("eq", half - apply("floor", half), 0.5)
    undefined = apply("lt", x, 0) * apply("lt", -math.inf, x) * apply("ne", apply("floor", y), y)
    return where(undefined, math.nan, where(odd, apply("copysign", size, x), size))


def _sine(x: Expr, quarter_turns: int) -> Expr:
    """sin(x + quarter_turns pi / 2) = (-1)^n sin(r), where r = x - (n - quarter_turns / 2) pi."""
    rounded = _muladd(x, 1 / math.pi, 0.5) + _ROUNDER if quarter_turns else _muladd(x, 1 / math.pi, _ROUNDER)
    turns, r = rounded - _ROUNDER - quarter_turns / 2, x
    for part in _PI:
        r = _muladd(turns, -part, r)
    z = r * r
    value = r * _muladd(z, _estrin(_SIN, z), 1)
    return apply("bits_add", value, apply("bits_to_sign", rounded))


def sin(x: Expr) -> Expr:
    return apply("sin_beyond", _sine(x, 0), x, apply("lt", _LARGEST_ANGLE, abs(x)))


def cos(x: Expr) -> Expr:
    return apply("cos_beyond", _sine(x, 1), x, apply("lt", _LARGEST_ANGLE, abs(x)))


# Each entry rewrites one operation in terms of arithmetic and the primitives of lanes/primitives.py.
# An operation with no entry calls the C library once for each lane.
EXPANSIONS: dict[str, Callable[..., Expr]] = {
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "log10": log10,
    "pow": power,
    "sin": sin,
    "cos": cos,
    "tan": lambda x: sin(x) / cos(x),
    "sinh": sinh,
    "cosh": cosh,
    "tanh": tanh,
}
