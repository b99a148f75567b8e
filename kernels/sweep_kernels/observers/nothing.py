"""For the final state alone."""

from typing import Any

from sweep_kernels.integration.problem import Problem
from sweep_kernels.lanes.jit import jit

INTERPOLATES = False


def members(problem: Problem, terms: int) -> dict[str, Any]:
    return {"observe": _observe}


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    return record, y, slope
