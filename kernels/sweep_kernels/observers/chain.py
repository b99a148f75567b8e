"""Several observers as one: each sees the step in turn, with its own part of the memory."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from sweep_kernels.integration.problem import Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers.table import Observer


def members(
    observers: Sequence[Observer], problem: Problem, interpolant: Interpolant, shared: dict[str, Any]
) -> dict[str, Any]:
    if not observers:
        return {"observe": _nothing}
    first, *rest = observers
    module = import_module(f"sweep_kernels.observers.{first.module}")
    own = shared | module.members(problem, interpolant, first.layout, *first.options)
    if not rest:
        return own
    others = members(rest, problem, interpolant, shared)
    return {"observe": _in_turn, "first": own, "rest": others, "used": first.layout.size}


@jit
def _nothing(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    return record, y, slope


@jit
def _in_turn(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    record, y, slope = model.first.observe(model.first, record, memory, p, step, y, slope, arrays)
    return model.rest.observe(model.rest, record, memory + model.used, p, step, y, slope, arrays)
