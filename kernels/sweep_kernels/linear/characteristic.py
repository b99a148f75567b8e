"""The leading eigenvalue of a matrix of order 1, 2 or 3, from its characteristic polynomial, with no branch."""

from collections.abc import Sequence

from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, apply, total, where
from sweep_kernels.symbolic.logic import at_most, equal, every, greatest, less

LARGEST_ORDER = 3
NOISE = 4e-15  # the rounding in a coefficient, as a share of its terms
NEWTON_STEPS = 7  # enough from Kahan's start, unless two roots are close
PLASTIC_NUMBER = 1.324718  # the root of r³ = r + 1, which makes Kahan's start lie beyond the root

# The closed form is trusted where all three hold; elsewhere the QR algorithm takes over.
LAST_STEP = 1e-9  # of the scale: convergence is quadratic, so no error is left
LEAST_SLOPE = 1e-3  # the real root is that far from being double, and has lost three digits at most
PAIR_NOISE = 1e-10  # dividing it out has left the other two this accurate


def _quadratic(mean: Expr, product: Expr, discriminant: Expr, noise: Expr) -> tuple[Expr, Expr]:
    """The leading root of λ² - 2 mean λ + product. A discriminant lost in rounding is a double root."""
    spread = where(at_most(abs(discriminant), noise), 0, apply("sqrt", abs(discriminant)))
    larger = where(less(mean, 0), product / (mean - spread), mean + spread)  # free of cancellation
    paired = less(discriminant, 0)
    return where(paired, mean, larger), where(paired, spread, 0)


def constant_terms(a: Sequence[Vector]) -> list[Expr]:
    """The terms of det(-a). If their sum is negative, an eigenvalue is real and positive."""
    if len(a) < LARGEST_ORDER:
        return [-a[0][0]] if len(a) == 1 else [a[0][0] * a[1][1], -(a[0][1] * a[1][0])]
    return [a[0][i] * (a[1][(i + s) % 3] * a[2][(i - s) % 3]) * -s for i in range(3) for s in (1, -1)]


def _coefficient_terms(a: Sequence[Vector]) -> list[list[Expr]]:
    """The terms of each coefficient of det(λ - a), from the highest power of λ down."""
    n = len(a)
    minors = [term for i in range(n) for j in range(i) for term in (a[i][i] * a[j][j], -(a[i][j] * a[j][i]))]
    return [[ONE], [-a[i][i] for i in range(n)], minors, constant_terms(a)][: n + 1]


def own_scale(a: Sequence[Vector], sizes: Sequence[Vector], real: Expr, imaginary: Expr) -> Expr:
    """The scale of one eigenvalue's error, which for a slow one can be far below that of the matrix.

    `sizes` holds the size of the terms in each entry. A root λ of p moves by δp(λ) / p'(λ), and what is left of p(λ)
    counts as part of δp.
    """
    modulus = apply("sqrt", real * real + imaginary * imaginary)
    value, slope, size = (ZERO, ZERO), (ZERO, ZERO), ZERO

    def horner(z: Vector, added: Vector) -> tuple[Expr, Expr]:
        return z[0] * real - z[1] * imaginary + added[0], z[0] * imaginary + z[1] * real + added[1]

    for terms, term_sizes in zip(_coefficient_terms(a), _coefficient_terms(sizes), strict=True):
        slope, value = horner(slope, value), horner(value, (total(terms), ZERO))
        size = size * modulus + total(map(abs, term_sizes))
    return (size + total(map(abs, value)) / NOISE) / greatest(map(abs, slope))


def leading(a: Sequence[Vector]) -> tuple[Expr, Expr, Expr, Expr]:
    """The real part, the imaginary part, the scale of their error, and whether they can be trusted."""
    n = len(a)
    pairs = [(i, j) for i in range(n) for j in range(i)]
    diagonal = total(abs(a[i][i]) for i in range(n))
    scale = diagonal + apply("sqrt", total(abs(a[i][j] * a[j][i]) for i, j in pairs))
    if n == 1:
        return a[0][0], ZERO, scale, ONE
    if n == 2:
        half, coupling = 0.5 * (a[0][0] - a[1][1]), a[0][1] * a[1][0]
        mean, product = 0.5 * (a[0][0] + a[1][1]), a[0][0] * a[1][1] - coupling
        return *_quadratic(mean, product, half * half + coupling, NOISE * abs(coupling)), scale, ONE

    # λ³ + c2 λ² + c1 λ + c0
    _, _, minors, products = _coefficient_terms(a)
    c2, c1, c0 = -total(a[i][i] for i in range(3)), total(minors), total(products)
    size1, size0 = total(map(abs, minors)), total(map(abs, products))

    def newton(r: Expr) -> tuple[Expr, Expr]:
        return ((r + c2) * r + c1) * r + c0, (3 * r + 2 * c2) * r + c1

    # From beyond the real root that lies farthest from the inflection, Newton's method is monotone (Kahan's start).
    centre = c2 * (-1 / 3)
    value, slope = newton(centre)
    reach = greatest([apply("exp", apply("log", abs(value)) * (1 / 3)), apply("sqrt", greatest([-slope, 0]))])
    r = centre - apply("copysign", PLASTIC_NUMBER * reach, value)
    for _ in range(NEWTON_STEPS):
        value, slope = newton(r)
        step = value / slope
        r = r - step
    # Divide the root out from whichever end keeps the precision of the other two.
    large, reciprocal = less(abs(c0), abs(r * r * r)), 1 / r
    product = where(large, -c0 * reciprocal, c1 + r * (c2 + r))
    mean = -0.5 * where(large, (product - c1) * reciprocal, c2 + r)
    noise = NOISE * where(large, (size0 + abs(mean) * size1) * abs(reciprocal), size1 + abs(mean) * diagonal)
    real, imaginary = _quadratic(mean, product, mean * mean - product, noise)
    trusted = every(
        at_most(abs(step), LAST_STEP * scale),
        less(LEAST_SLOPE * (scale * scale * scale + size0), abs(slope) * scale),
        greatest([at_most(noise, PAIR_NOISE * (mean * mean + abs(product))), equal(noise, 0)]),
    )
    return apply("max", r, real), where(less(real, r), 0, imaginary), scale, trusted
