"""Small kernels that exercise the compiler."""

import numba
import numpy as np

from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.calls import call
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank
from sweep_kernels.symbolic.expression import ZERO
from sweep_kernels.symbolic.routine import Routine


@jit
def _clip_in_lanes(model, x, out):
    like = model.zero()
    values = model.f(as_bank(x, like))
    as_bank(out, like)[0] = where(values < 0, 0, values)
    return any_lane(values < 0)


def clipped(expression):
    return _clip_in_lanes, {"f": Routine("x", (expression,)), "zero": Routine("", (ZERO,))}


@jit
def _evaluate(model, x, out):
    model.f(x, out)


def scalar(expressions):
    return _evaluate, {"f": Routine("x", writes=(expressions,))}


@numba.njit
def _iterate(model, address, x, times):
    image = np.empty_like(x)
    for _ in range(times):
        call(address, x, image)
        x[:] = np.linalg.solve(np.eye(len(x)), image)


def iterated():
    return _iterate, {}
