"""Elasticities of an equilibrium, by the implicit function theorem: J dx/dp = -df/dp."""

from typing import Any

import numpy as np

from sweep_kernels.equilibria.chains import inputs_at
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.equilibria.tolerances import TINY
from sweep_kernels.lanes.arithmetic import where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank
from sweep_kernels.linear.elimination import factor, solve
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, Vector, substitute, variable, variables
from sweep_kernels.symbolic.logic import equal
from sweep_kernels.symbolic.routine import Routine, Scratch
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System


def build(system: System, by: tuple[int, ...], observed: Vector = ()) -> tuple[Any, dict[str, Any]]:
    """`observed` are formulas of the model's states, whose elasticities follow those of the states."""
    n, states = system.n, clean_states(system)
    whole = variables("x", len(states))
    quantities = (*system.states, *substitute(observed, dict(zip(whole, system.states, strict=True))))
    values = (*states, *substitute(observed, dict(zip(whole, states, strict=True))))
    scales = [1 / (size + TINY) for size in magnitudes(system.rhs)]
    forcing, elasticities = [], []
    for column, p in enumerate(variable("p", index) for index in by):
        forcing += [-rate * scale for rate, scale in zip(directional(system.rhs, {p: ONE}), scales, strict=True)]
        direction = {p: ONE, **dict(zip(system.x, variables("dx", (column + 1) * n)[-n:], strict=True))}
        for value, slope in zip(values, directional(quantities, direction), strict=True):
            elasticities.append(symbolic.where(equal(value, 0), np.nan, slope * p / value))
    matrix = tuple(a * scale for row, scale in zip(system.jacobian, scales, strict=True) for a in row)
    return respond, {
        "n": n,
        "columns": len(by),
        "matrix": Scratch(n * n),
        "slopes": Scratch(n * len(by)),
        "inputs": Scratch(system.inputs),
        "one": Routine("", (ONE,)),
        "linearise": Routine("x p", writes=(matrix, tuple(forcing))),
        "elasticities": Routine("x p dx", writes=(tuple(elasticities),)),
    }


@jit
def respond(model: Any, base: Any, varied: Any, values: Any, roots: Any, out: Any) -> None:
    """Fill `out`, which is (link, parameter × quantity, lane). NaN where that is zero or the Jacobian is singular."""
    p, a, swaps, dx = model.inputs(), model.matrix(), model.matrix(), model.slopes()
    for index in range(len(base)):
        p[index] = base[index]
    for link in range(len(roots)):
        inputs_at(p, varied, values, link)
        x = as_bank(roots[link], model.one())
        model.linearise(x, p, a, dx)
        factor(a, swaps, model.n)
        for k in range(model.n):
            a[k * model.n + k] = where(a[k * model.n + k] == 0, np.nan, a[k * model.n + k])
        for column in range(model.columns):
            solve(a, swaps, dx + column * model.n, model.n)
        model.elasticities(x, p, dx, as_bank(out[link], model.one()))
