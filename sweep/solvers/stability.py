"""What rounding leaves uncertain about a root: where a multiple one is, its stability, and whether it is isolated.

Each function takes roots as the rows of `x`, and `p` as numbers or arrays over those rows.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sweep.solvers.spectrum import Spectrum, solve, spectrum
from sweep.solvers.time_scales import separated
from sweep_kernels.equilibria.tolerances import ROUNDING, TINY, WIDEST_ERROR
from sweep_kernels.symbolic.expression import Expr, Vector, apply, evaluate, fold, where
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

Inputs = Sequence[Any] | np.ndarray

# A real part that is zero within its error is truly so, unless fast terms have made that error this share of the
# slowest term. It takes terms this far apart to do that.
HIDING_ERROR, HIDING_SPREAD = 1e-3, 1e9
LINE_STEP, LINE_TOLERANCE = 0.01, 1e-12  # at a fold, such a step leaves rates of 1e-4 of their terms; at a cusp, 1e-6
ERROR_MARGIN = 10  # times `root_error`, which is a first-order estimate: enough for a root of multiplicity five

CONTINUUM = (
    "The equilibria form a continuum, and the points given are arbitrary ones on it. Where the model ends up depends "
    "on its start: use 'sweep simulate', or --measure final or attractor."
)
UNDECIDED = (
    "The stability of some equilibria is undecided: rounding in the fast terms is as large as the slow rates, and the "
    "equilibria themselves may be inexact. Write each fast term the same way in every equation that it enters, or "
    "replace the fast variables by their steady states."
)


def inputs_of(p: Inputs, rows: np.ndarray) -> list[Any]:
    return [each[rows] if np.ndim(each) else each for each in p]


@lru_cache(maxsize=16)
def _rates_and_sizes(system: System) -> Vector:
    return (*system.rhs, *magnitudes(system.rhs))


@lru_cache(maxsize=16)
def _entry_sizes(system: System) -> Vector:
    return magnitudes([entry for row in system.jacobian for entry in row])


def rates_and_sizes(system: System, x: np.ndarray, p: Inputs) -> list[np.ndarray]:
    """The rates, and the size of the terms in each, both as (root, equation)."""
    return np.split(evaluate(_rates_and_sizes(system), x=x.T, p=p).T, 2, axis=1)


def jacobians(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """(root, row, column)"""
    return evaluate([a for row in system.jacobian for a in row], x=x.T, p=p).T.reshape(len(x), system.n, system.n)


def jacobian_sizes(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """The size of the terms in each entry of `jacobians`."""
    return evaluate(_entry_sizes(system), x=x.T, p=p).T.reshape(len(x), system.n, system.n)


def at_rest(system: System, x: np.ndarray, p: Inputs, tolerance: float) -> np.ndarray:
    rates, sizes = rates_and_sizes(separated(system, p).system, x, p)
    return (abs(rates) <= tolerance * sizes).all(axis=1)


def root_error(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """The largest displacement that rounding in one equation can cause; zero where there is no inverse."""
    system = separated(system, p).system
    rounding = 2 * ROUNDING * rates_and_sizes(system, x, p)[1]  # as much again as the search leaves in a rate
    shifts = solve(jacobians(system, x, p), rounding[:, None] * np.eye(system.n))
    shifts = np.nan_to_num(shifts, nan=0, posinf=0, neginf=0)
    worst = shifts[np.arange(len(shifts)), :, abs(shifts).sum(axis=1).argmax(axis=1)]
    limit = WIDEST_ERROR * (abs(x) + abs(evaluate(system.start, p=p).T) + 1)
    return worst / np.maximum(abs(worst) / limit, 1).max(axis=1, keepdims=True)


def sharpened(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """With exact zeros for the states that rounding cannot tell from zero."""
    zeroed = np.where(abs(x) <= ERROR_MARGIN * abs(root_error(system, x, p)), 0, x)
    return np.where(at_rest(system, zeroed, p, 2 * ROUNDING)[:, None], zeroed, x)


def spectrum_at(system: System, x: np.ndarray, p: Inputs) -> Spectrum:
    """The eigenvalues at equilibria, with errors that allow for rounding in the Jacobian and in the root itself."""
    # At a fold the root is known to half the digits only, and so is the eigenvalue that should be zero.
    shift, apart = root_error(system, x, p), separated(system, p)
    matrices, *nearby = (jacobians(apart.system, each, p) for each in (x, x + shift, x - shift))
    return spectrum(matrices, jacobian_sizes(apart.system, x, p), nearby=nearby, mixing=apart.mixing)


def judged(system: System, x: np.ndarray, p: Inputs) -> tuple[Spectrum, np.ndarray]:
    """The spectra and their `stability`, with "undecided" where fast terms leave the sign of a slow rate unknown."""
    found = spectrum_at(system, x, p)
    verdicts = found.stability
    neutral = np.flatnonzero(verdicts == "nonhyperbolic")
    if len(neutral):
        verdicts[neutral[hidden_by_fast_terms(system, x[neutral], inputs_of(p, neutral), found[neutral])]] = "undecided"
    return found, verdicts


def hidden_by_fast_terms(system: System, x: np.ndarray, p: Inputs, found: Spectrum) -> np.ndarray:
    """At which roots a real part is within its error only because fast terms have made that error large."""
    diagonal = [row[i] for i, row in enumerate(system.jacobian)]
    terms = evaluate([*_least_terms(diagonal), *magnitudes(diagonal)], x=x.T, p=p)
    slowest = np.where(terms[: system.n] > 0, terms[: system.n], np.inf).min(axis=0)
    error = np.where(found.signs == 0, found.errors, 0).max(axis=1)
    return (error > HIDING_ERROR * slowest) & (terms[system.n :].max(axis=0) > HIDING_SPREAD * slowest)


def _least_terms(roots: Sequence[Expr]) -> Vector:
    """The size of the smallest term in each root that is not zero."""

    def visit(each: Expr, least: list[Expr]) -> Expr:
        if each.op in ("add", "sub"):
            return where(apply("eq", least[0] * least[1], 0), least[0] + least[1], apply("min", *least))
        if each.op == "neg":
            return least[0]
        if each.op == "mul":
            return least[0] * least[1]
        return least[0] / abs(each.args[1]) if each.op == "div" else abs(each)

    return fold(roots, visit)


def on_a_line(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """Whether the equations stay at rest along the direction in which the Jacobian is weakest."""
    jacobian = np.nan_to_num(jacobians(separated(system, p).system, x, p), posinf=0, neginf=0)
    weakest = np.linalg.svd(jacobian / (abs(jacobian).max(axis=2, keepdims=True) + TINY))[2][:, -1]
    size = abs(x).max(axis=1, keepdims=True)
    return at_rest(system, x + LINE_STEP * (size + (size == 0)) * weakest, p, LINE_TOLERANCE)
