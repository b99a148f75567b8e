"""A stretch of orbit on an attractor, for drawing it."""

import numpy as np

from sweep.attractors.outcomes.footprints import ENDLESS
from sweep.attractors.outcomes.search import loose_integrator
from sweep.model.angles import find_angles
from sweep.multistability.result import Outcome, Outcomes
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import MOST_STEPS, sampler
from sweep_kernels.symbolic.expression import evaluate

SAMPLES = 6000
IRREGULAR_STEPS = 1500  # some dozens of laps


def orbit_on(result: Outcomes, outcome: Outcome) -> np.ndarray:
    """(sample, state). Angles are brought into the box, with a row of NaN wherever one wraps round."""
    model, integrator = result.model, loose_integrator(result.model, result._settings, result.domain)
    inputs = np.nan_to_num([*result.parameters.values(), *outcome.state.values()])
    orbits, only = integrator.start(Points.single(inputs), np.zeros(1, np.int64)), np.zeros(1, int)
    orbits.time[:] = outcome.time
    span = outcome.period
    if not np.isfinite(span):
        integrator.advance(
            orbits, only, [sampler(1, len(model.states), np.empty(0), None, 1)], ENDLESS, IRREGULAR_STEPS
        )
        span = orbits.time[0] - outcome.time
    times = orbits.time[0] + np.linspace(0, span, SAMPLES)
    samples = sampler(1, len(model.states), times, None, 0)
    integrator.advance(orbits, only, [samples], times[-1], MOST_STEPS)
    states = samples.out[0, :, 1:]
    for place, period in find_angles(model).items():
        turn, low = abs(evaluate([period], p=inputs)[0]), result.box.get(model.states[place], (0, 0))[0]
        states[:, place] = low + (states[:, place] - low) % turn
        states = np.insert(states, 1 + np.flatnonzero(abs(np.diff(states[:, place])) > turn / 2), np.nan, axis=0)
    return states
