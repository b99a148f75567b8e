"""The linear analysis of one equilibrium, in numbers."""

from functools import lru_cache

import numpy as np

from sweep.analysis.findings import Hopf, Stability
from sweep.analysis.hurwitz import examine_polynomial
from sweep.analysis.lyapunov_functions import logarithmic_function, quadratic_function
from sweep.analysis.notation import Letters
from sweep.model.model import Model
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, Vector, constant, evaluate, variable
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

_ROUNDING = 1e-13  # of a real part, as a share of the largest eigenvalue
_ON_AXIS = 1e-8  # of a real part, as a share of the frequency: a Hopf point typed to ten digits passes
_STILL = 1e-7  # a relative crossing speed that counts as none


def kept_states(model: Model) -> list[int]:
    """The states that remain as variables once the conservation laws are used."""
    return [model.reduced.states.index(x) for x in model.reduced.x]


def examine(model: Model, p: np.ndarray, states: np.ndarray, verdict: str | None, solution: int | None) -> Stability:
    """`verdict` is the equilibrium search's, which knows how well the point itself is determined."""
    system, x = model.reduced, states[kept_states(model)]
    state = dict(zip(model.states, states.tolist(), strict=True))
    matrix, sizes = evaluate(_entries_and_sizes(system), x=x, p=p).reshape(2, system.n, system.n)
    matrix[(abs(matrix) <= 2e-15 * sizes) & np.isfinite(sizes)] = 0  # only rounding
    if not np.isfinite(matrix).all():
        return Stability(state, "undefined", "undefined", False, solution, matrix, np.empty(0, dtype=complex))
    values = _eigenvalues(matrix, verdict)
    stability = "unstable" if (values.real > 0).any() else "stable" if (values.real < 0).all() else "nonhyperbolic"
    coefficients, criteria, descartes = examine_polynomial(values, Letters.of(model))
    return Stability(
        state,
        stability,
        _type(values),
        bool(values.real.all()),
        solution,
        matrix,
        values,
        coefficients,
        criteria,
        descartes,
        _hopf(model, p, x, matrix, values, criteria[-2].value) if system.n > 1 else None,
        quadratic_function(matrix) if stability == "stable" else None,
        logarithmic_function(model, p, x) if stability != "unstable" else None,
    )


@lru_cache(maxsize=1)
def _entries_and_sizes(system: System) -> Vector:
    entries = tuple(entry for row in system.jacobian for entry in row)
    return entries + magnitudes(entries)


def _eigenvalues(matrix: np.ndarray, verdict: str | None) -> np.ndarray:
    """The leading one first, with parts that are only rounding set to zero."""
    values = np.linalg.eigvals(matrix).astype(complex)
    noise = _ROUNDING * abs(values).max()
    if verdict == "nonhyperbolic":
        noise = max(noise, abs(values.real).min(), values.real.max())
    elif verdict is not None:
        noise = min(noise, abs(values.real.max()) / 2)
    values.real[abs(values.real) <= noise] = 0
    values.imag[abs(values.imag) <= 1e-7 * abs(values.real)] = 0  # a double root splits by the root of the rounding
    return np.sort_complex(values)[::-1]


def _type(values: np.ndarray) -> str:
    if not values.all():
        return "degenerate"
    if not values.real.all():
        return "centre" if (values.real <= 0).all() else "degenerate"
    spirals = values.imag.any()
    if values.real.min() < 0 < values.real.max():
        return "saddle-focus" if spirals else "saddle"
    return "focus" if spirals else "node"


def _hopf(model: Model, p: np.ndarray, x: np.ndarray, matrix: np.ndarray, values: np.ndarray, last: float) -> Hopf:
    on_axis = values[abs(values.real) <= _ON_AXIS * abs(values.imag)]
    frequency = float(on_axis.imag.max(initial=0))
    if not frequency or len(on_axis) != 2:
        return Hopf(last, frequency or None, {}, False)
    speeds = _crossing_speeds(model, p, x, matrix, frequency)
    return Hopf(last, frequency, speeds, bool(speeds))


def _crossing_speeds(
    model: Model, p: np.ndarray, x: np.ndarray, matrix: np.ndarray, frequency: float
) -> dict[str, float]:
    """Re(w* J' v / w* v) for each parameter, where J' includes the equilibrium's own movement, -J^-1 df/dp."""
    from scipy.linalg import eig

    system = model.reduced
    values, left, right = eig(matrix, left=True)
    pair = abs(values - 1j * frequency).argmin()
    w, v = left[:, pair].conj(), right[:, pair]
    entries = [entry for row in system.jacobian for entry in row]
    speeds = {}
    for index, name in enumerate(model.parameters):
        direction = {variable("p", index): ONE}
        movement = -np.linalg.solve(matrix, evaluate(directional(system.rhs, direction), x=x, p=p))
        direction |= dict(zip(system.x, map(constant, movement), strict=True))
        change = evaluate(directional(entries, direction), x=x, p=p).reshape(matrix.shape)
        speed = (w @ change @ v / (w @ v)).real
        if abs(speed) * (abs(p[index]) or 1) > _STILL * frequency:
            speeds[name] = float(speed)
    return speeds
