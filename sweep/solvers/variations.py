"""Derivatives of a trajectory by the inputs, from the variational equations.

The inputs p are replaced by p + ε d, and each lane follows the derivative by ε for its own direction d. So one small
kernel serves any number of inputs. The time loop corrects the derivative wherever a switch or a reset is met.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.solvers.integrator import Integrator, Observation
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import MOST_STEPS
from sweep_kernels import status
from sweep_kernels.observers.table import sampling
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import ZERO, Vector, evaluate, substitute, variable, variables
from sweep_kernels.symbolic.system import System


@dataclass(frozen=True)
class Variations:
    """The variables are the states, and then the integrals. From the time of a failure on, all are NaN."""

    values: np.ndarray  # (time, variable)
    derivatives: np.ndarray  # (time, variable, input)
    status: int


def with_integrals(system: System, integrands: Vector) -> System:
    """With a further variable for the integral of each formula from the start."""
    added = variables("x", system.n + len(integrands))[system.n :]
    resets = tuple(replace(reset, assignments=reset.assignments + added) for reset in system.resets)
    start = system.start + (ZERO,) * len(added)
    return System(system.rhs + integrands, system.inputs, start, system.states + added, resets)


def _displaced(system: System, by: Sequence[int]) -> System:
    """Its inputs are p, then ε, then a component of d for each of `by`."""
    epsilon, *direction = variables("p", system.inputs + 1 + len(by))[system.inputs :]
    moved = {variable("p", at): variable("p", at) + epsilon * d for at, d in zip(by, direction, strict=True)}
    resets = tuple(reset.in_variables(moved, range(system.n)) for reset in system.resets)
    return replace(system, rhs=substitute(system.rhs, moved), inputs=system.inputs + 1 + len(by), resets=resets)


@np.errstate(all="ignore")
def follow_variations(
    system: System, options: SolverOptions, domain: str, inputs: np.ndarray, by: Sequence[int], times: np.ndarray
) -> Variations:
    """At the rising `times`, by the inputs at the places `by`."""
    count, units = len(by), np.where(inputs[list(by)] != 0, abs(inputs[list(by)]), 1.0)
    integrator, lanes = Integrator(_displaced(system, by), options, domain), np.arange(count)
    directions = tuple(range(system.inputs + 1, system.inputs + 1 + count))
    points = Points(np.r_[inputs, np.zeros(1 + count)], directions, np.diag(units))
    orbits = integrator.start(points, np.zeros(1, np.int64))

    slopes = jacobian(system.start, [variable("p", at) for at in by])
    tangents = evaluate([each for row in slopes for each in row], p=inputs).reshape(system.n, count).T * units[:, None]
    # Species go as logarithms, with the derivatives of those, which stay accurate however rare a species becomes.
    tangents = np.where(integrator.species, np.nan_to_num(tangents / orbits.x, posinf=0, neginf=0), tangents)
    if integrator.species.any():
        integrator.to_logarithms(orbits, lanes)
    observer = replace(sampling(), relative_tangents=True)
    carried = Observation.of(observer, count, tangents=tangents[:, None].copy(), by=(system.inputs,))
    assert carried.tangents is not None

    values, derivatives = np.full((len(times), system.n), np.nan), np.full((len(times), system.n, count), np.nan)
    for row, time in enumerate(times):
        if time > orbits.time[0]:
            endings = integrator.advance(orbits, lanes, [carried], time, options.max_steps or MOST_STEPS)
            if (endings != status.OK).any():
                return Variations(values, derivatives, int(endings[endings != status.OK][0]))
        states = integrator.states(orbits, lanes)
        values[row] = states[0]
        derivatives[row] = (carried.tangents[:, 0] * np.where(integrator.species, states, 1)).T / units
    return Variations(values, derivatives, status.OK)
