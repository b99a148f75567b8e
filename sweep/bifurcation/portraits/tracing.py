"""Following orbits forwards or backwards, evenly in the length that they have in a picture."""

from dataclasses import dataclass

import numpy as np

from sweep.solvers.integrator import Integrator
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import sampler
from sweep_kernels.symbolic.expression import apply, total, variables
from sweep_kernels.symbolic.system import System

SPACING = 0.002  # between samples, in spans of the box: finer than a picture shows
_RTOL = 1e-9  # a separatrix that nearly closes must still pass its saddle on the right side
_MOST_STEPS = 200_000  # for one orbit


@dataclass(frozen=True)
class Start:
    x: np.ndarray
    direction: int  # 1 with time, and -1 against it
    slow: float  # the speed, in spans a unit of time, below which the orbit is left to slow down and come to rest


def trace(system: System, inputs: np.ndarray, starts: list[Start], span: np.ndarray, length: float) -> np.ndarray:
    """(start, sample, variable) over `length` spans, with NaN from any failure on.

    The field is divided by its own speed. That keeps the orbits, and frees them of time scales: slow and fast stretches
    get the same number of samples, and no orbit reaches infinity.
    """
    n, given = system.n, system.inputs
    if not starts:
        return np.empty((0, 0, n))
    *extra, direction, slow = variables("p", given + 2 * n + 2)[given:]
    first, per_span = extra[:n], extra[n:]
    squares = [(rate * scale) ** 2 for rate, scale in zip(system.rhs, per_span, strict=True)]
    pace = direction / apply("sqrt", total([*squares, slow * slow]))
    paced = System(tuple(rate * pace for rate in system.rhs), given + 2 * n + 2, tuple(first), system.x)

    columns = np.array([[*start.x, *(1 / span), start.direction, start.slow] for start in starts]).T
    points = Points(np.r_[inputs, columns[:, 0]], tuple(range(given, paced.inputs)), columns)
    integrator = Integrator(paced, SolverOptions(rtol=_RTOL, t_end=length), "real")
    samples = sampler(len(starts), n, np.arange(0, length, SPACING), None, 0)
    orbits = integrator.start(points, np.zeros(1, np.int64))
    integrator.advance(orbits, np.arange(len(starts)), [samples], length, _MOST_STEPS)
    return samples.out[:, :, 1:]
