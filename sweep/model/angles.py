"""States that the equations see only through periodic functions, so that they can be taken modulo a period."""

from collections.abc import Sequence
from functools import lru_cache

from sweep.model.model import Model
from sweep.model.periodicity import common_formula, condition_shape, generic_inputs, repetition
from sweep_kernels.symbolic.expression import Expr, Vector, nodes
from sweep_kernels.symbolic.system import System

_WRAPPING = ("sin", "cos", "tan", "floor")


def find_angles(model: Model) -> dict[int, Expr]:
    """The period of each angle, as a formula in p, by its place among the states.

    A state that nothing depends on, such as a running total, is no angle.
    """
    return dict(_angles(model.written, model.defaults))


@lru_cache(maxsize=16)
def _angles(system: System, inputs: Sequence[float]) -> dict[int, Expr]:
    wrapped = set(nodes(each for each in nodes(system.formulas) if each.op in _WRAPPING))
    found = {}
    for i, state in enumerate(system.x):
        periods = repetition(_seen_by(system, i, inputs), state, inputs).periods if state in wrapped else ()
        if periods and (period := common_formula(periods, generic_inputs(inputs))):
            found[i] = period
    return found


def _seen_by(system: System, i: int, inputs: Sequence[float]) -> Vector:
    """The formulas that must repeat in state i. A reset may turn it (x = x + kick) or set it (x = 0)."""
    state, formulas = system.x[i], list(system.rhs)
    for reset in system.resets:
        assignments = list(reset.assignments)
        if repetition([assignments[i]], state, inputs).culprit:
            assignments[i] -= state
        formulas += [condition_shape(reset), *assignments]
    return tuple(formulas)
