"""Integrating to `t_end`, with samples and events on the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.model.model import Condition
from sweep.solvers.integrator import Integrator, Observation, Orbits
from sweep_kernels import status
from sweep_kernels.observers.table import sampling

MOST_STEPS = 10_000_000  # some seconds for one trajectory
NAMING_TOLERANCE = 1e-6  # enough to tell why a run fails


def sampler(count: int, states: int, times: np.ndarray, condition: Condition | None, events: int) -> Observation:
    """`out` will hold the time and state at each of `times`, then at each of the first `events` events."""
    observer = sampling(condition.g, condition.equality, condition.inclusive) if condition else sampling()
    return Observation.of(observer, count, times=times, out=np.full((count, len(times) + events, 1 + states), np.nan))


def run_to_end(integrator: Integrator, orbits: Orbits, observations: Sequence[Observation] = ()) -> np.ndarray:
    """Integrate every point to `t_end`, and give each one's status."""
    options, points = integrator.options, orbits.points
    assert options.t_end is not None
    budget = options.max_steps or (np.inf if options.dt else MOST_STEPS)
    outcome = integrator.advance(orbits, np.arange(points.count), observations, options.t_end, budget)
    suspect = np.flatnonzero(outcome == status.STEP_TOO_LONG)
    if len(suspect):
        # A fixed step cannot tell its own fault from the model's. An adaptive run can.
        adaptive = replace(options, method="auto", dt=None, rtol=NAMING_TOLERANCE, max_steps=None)
        judge = Integrator(integrator.system, adaptive, integrator.domain, integrator.width)
        cause = judge.advance(judge.start(points, orbits.stop), suspect, (), options.t_end, MOST_STEPS / 10)
        outcome[suspect] = np.where(np.isin(cause, (status.DIVERGED, status.NOT_FINITE)), cause, status.STEP_TOO_LONG)
    return outcome
