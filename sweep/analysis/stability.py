"""The linear analysis of one equilibrium, in numbers."""

import numpy as np

from sweep.analysis.findings import Hopf, Stability
from sweep.analysis.hurwitz import examine_polynomial
from sweep.analysis.lyapunov_functions import logarithmic_function, quadratic_function
from sweep.analysis.notation import Letters
from sweep.model.counters import kept_states, steady_system
from sweep.model.model import Model
from sweep.solvers.implicit import linearise
from sweep.solvers.stability import jacobian_sizes, jacobians, judged
from sweep_kernels.equilibria.tolerances import ROUNDING

_ON_AXIS = 1e-8  # of a real part, as a share of the frequency: a Hopf point typed to ten digits passes
_STILL = 1e-7  # a relative crossing speed that counts as none


def examine(model: Model, p: np.ndarray, states: np.ndarray, solution: int | None) -> Stability:
    system, x = steady_system(model), states[kept_states(model)]
    state = dict(zip(model.states, states.tolist(), strict=True))
    (matrix,), (sizes,) = jacobians(system, x[None], p), jacobian_sizes(system, x[None], p)
    matrix[(abs(matrix) <= ROUNDING * sizes) & np.isfinite(sizes)] = 0
    spectrum, (stability,) = judged(system, x[None], p)
    if stability in ("undefined", "undecided"):
        return Stability(state, str(stability), "undefined", False, solution, matrix, np.empty(0, dtype=complex))
    values = np.sort_complex(spectrum.cleaned[0])[::-1]
    coefficients, criteria, descartes = examine_polynomial(values, Letters.of(model))
    return Stability(
        state,
        str(stability),
        _type(values),
        bool(values.real.all()),
        solution,
        matrix,
        values,
        coefficients,
        criteria,
        descartes,
        _hopf(model, p, x, values, criteria[-2].value) if system.n > 1 else None,
        quadratic_function(matrix) if stability == "stable" else None,
        logarithmic_function(model, p, x) if stability != "unstable" else None,
    )


def _type(values: np.ndarray) -> str:
    if not values.all():
        return "degenerate"
    if not values.real.all():
        return "centre" if (values.real <= 0).all() else "degenerate"
    spirals = values.imag.any()
    if values.real.min() < 0 < values.real.max():
        return "saddle-focus" if spirals else "saddle"
    return "focus" if spirals else "node"


def _hopf(model: Model, p: np.ndarray, x: np.ndarray, values: np.ndarray, last: float) -> Hopf:
    on_axis = values[abs(values.real) <= _ON_AXIS * abs(values.imag)]
    frequency = float(on_axis.imag.max(initial=0))
    if not frequency or len(on_axis) != 2:
        return Hopf(last, frequency or None, {}, False)
    speeds = _crossing_speeds(model, p, x, frequency)
    return Hopf(last, frequency, speeds, bool(speeds))


def _crossing_speeds(model: Model, p: np.ndarray, x: np.ndarray, frequency: float) -> dict[str, float]:
    """The slope of the pair's real part in each parameter that moves it, as the equilibrium moves too."""
    point = linearise(steady_system(model), x, p, range(len(model.parameters))) if model.parameters else None
    if point is None:
        return {}
    speeds = point.eigenvalue_derivatives(1j * frequency).real.tolist()
    return {
        name: speed
        for name, value, speed in zip(model.parameters, p, speeds, strict=False)
        if abs(speed) * (abs(value) or 1) > _STILL * frequency
    }
