"""Keeps one tangent vector near unit length, by powers of two, which need no logarithm and round nothing."""

from typing import Any

from sweep_kernels.integration.problem import Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic.expression import TIME, ZERO, apply, variable, variables
from sweep_kernels.symbolic.logic import greatest, least
from sweep_kernels.symbolic.routine import Routine

MOST_DOUBLINGS = 500  # in one step, so that a vector of zeros stays one


def members(problem: Problem, interpolant: Interpolant, memory: Layout, counters: tuple[int, ...]) -> dict[str, Any]:
    """The vector's parts along `counters` are held at zero."""
    n, y, slope = len(problem.states), variables("y", problem.n), variables("slope", problem.n)
    largest = greatest(abs(y[n + i]) for i in range(n) if i not in counters)
    doublings = apply("floor", apply("rough_log2_ratio", largest, 1))
    doublings = least([greatest([doublings, -MOST_DOUBLINGS]), MOST_DOUBLINGS])
    factor = apply("rough_exp2", -doublings)

    new_y = y[:n] + tuple(ZERO if i in counters else factor * y[n + i] for i in range(n))
    # The next step starts from this slope, so a counter's must be that of the vector as it now is.
    own = problem.at(problem.rhs[n:], new_y, TIME + variable("h"))
    new_slope = slope[:n] + tuple(own[i] if i in counters else factor * slope[n + i] for i in range(n))
    counted = memory.updated(variable("accepted"), {"doublings": [memory["doublings"][0] + doublings]})
    rescale = Routine("memory accepted t h y slope p", (new_y, new_slope), (counted,))
    return {"observe": _observe, "rescale": rescale}


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    y, slope = model.rescale(memory, step[0], step[1], step[2], y, slope, p, memory)
    return record, y, slope
