"""For Lyapunov exponents: after each step the tangent vectors are made orthonormal, and their growth is added up."""

from typing import Any

from sweep_kernels.integration.problem import Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic.expression import Vector, apply, variable, variables
from sweep_kernels.symbolic.logic import dot
from sweep_kernels.symbolic.routine import Routine


def members(problem: Problem, interpolant: Interpolant, memory: Layout) -> dict[str, Any]:
    n, y, slope = len(problem.states), variables("y", problem.n), variables("slope", problem.n)
    # Modified Gram–Schmidt. The variational equations are linear, so each derivative is combined as its vector is.
    done: list[Vector] = []
    growth = []
    for start, so_far in zip(range(n, problem.n, n), memory["growth"], strict=True):
        pair = y[start : start + n] + slope[start : start + n]
        for earlier in done:
            overlap = dot(pair[:n], earlier[:n])
            pair = tuple(a - overlap * b for a, b in zip(pair, earlier, strict=True))
        square = dot(pair[:n], pair[:n])
        done.append(tuple(value * (1 / apply("sqrt", square)) for value in pair))
        growth.append(so_far + 0.5 * apply("log", square))
    results = y[:n] + sum((pair[:n] for pair in done), ()), slope[:n] + sum((pair[n:] for pair in done), ())
    kept = memory.updated(variable("accepted"), {"growth": growth})
    return {"observe": _observe, "normalise": Routine("memory accepted y slope", results, (kept,))}


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    y, slope = model.normalise(memory, step[0], y, slope, memory)
    return record, y, slope
