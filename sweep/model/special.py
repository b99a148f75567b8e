"""Special functions as series, so that they run in the lanes and have derivatives like any other formula."""

import math

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, apply, where

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)  # B_2k / (2k (2k - 1))
_SHIFT = 12  # from here on, the first term left out of Stirling's series is below 1e-16
_BESSEL_SWITCH = 60  # of |x|, from the power series to the asymptotic one
_BESSEL_ORDERS = 20  # up to which the asymptotic series is good from there


def below_seam(a: Expr, bound: float) -> Expr:
    """Whether a <= bound, where two formulas for one smooth function meet.

    The integrator stops at every < and <= of the states, since a rate may jump there. It leaves == alone.
    """
    return apply("eq", apply("max", a, bound), bound)


def log_gamma(x: Expr) -> Expr:
    """ln |gamma(x)|, to about 1e-14: reflection below 0, recurrence up to 12, then Stirling's series."""
    negative = apply("lt", x, 0)
    y = where(negative, 1 - x, x)
    small = below_seam(y, _SHIFT)
    z = where(small, y + _SHIFT, y)
    series = ZERO
    for coefficient in _STIRLING[::-1]:
        series = series / (z * z) + coefficient
    rising = where(small, math.prod((y + k for k in range(_SHIFT)), start=ONE), 1)
    value = (z - 0.5) * apply("log", z) - z + math.log(2 * math.pi) / 2 + series / z - apply("log", rising)
    sine = apply("sin", math.pi * (x - apply("floor", where(negative, x, 0) + 0.5)))
    return where(negative, apply("log", math.pi / abs(sine)) - value, value)


def bessel_i(n: Expr, x: Expr) -> Expr:
    """I_n(x) for whole n >= 0. It is undefined where both n > 20 and |x| > 60."""
    near, far = ONE, ONE
    for k in range(80, 0, -1):  # (x/2)^n / n! sum (x^2/4)^k / (k! (n + 1)...(n + k))
        near = 1 + near * (x * x) * (0.25 / (k * (n + k)))
    for k in range(30, 0, -1):  # e^x / sqrt(2 pi x) (1 - (4n^2 - 1) / (8x) + ...)
        far = 1 - far * (1 / abs(x)) * ((4 * n * n - (2 * k - 1) ** 2) / (8 * k))
    near *= (x / 2) ** n / apply("exp", log_gamma(n + 1))
    far *= (x / abs(x)) ** n * apply("exp", abs(x)) / apply("sqrt", 2 * math.pi * abs(x))
    far = where(apply("le", n, _BESSEL_ORDERS), far, apply("sqrt", -abs(x)))
    return where(below_seam(abs(x), _BESSEL_SWITCH), near, far)
