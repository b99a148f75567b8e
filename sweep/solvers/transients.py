"""The extremes, their times and the integrals of quantities along trajectories that run to `t_end`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.solvers.integrator import Integrator, Observation
from sweep.solvers.options import DEFAULT_RTOL, SolverOptions
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import run_to_end
from sweep_kernels import status
from sweep_kernels.observers.table import extremes
from sweep_kernels.symbolic.expression import Vector, evaluate
from sweep_kernels.symbolic.system import System

FEATURES = ("minimum", "maximum", "time_of_minimum", "time_of_maximum", "integral")
FEWEST_STEPS = 500  # where a watched formula has the time in it, of which the steps know nothing
UNRESOLVED = 1e-6  # of an integral: with more than this in doubt, the quantity has a pole or is too fast to follow
LEVEL = 30  # tolerances: an extreme that the final value comes this near to is reached at the end


@dataclass(frozen=True)
class Transients:
    """Arrays are (point, watched), and NaN at the points that failed."""

    status: np.ndarray
    final: np.ndarray
    features: dict[str, np.ndarray]  # by the names in FEATURES
    lost: np.ndarray  # whether a quantity could not be resolved, as at a pole; its features are then NaN


class TransientSolver:
    """`watched` are the states, and then any formulas in the states, the inputs and the time."""

    def __init__(self, system: System, options: SolverOptions, domain: str, watched: Vector) -> None:
        if options.t_end and not options.dt and any("t" in formula.vectors for formula in watched):
            options = replace(options, longest_step=min(options.longest_step or np.inf, options.t_end / FEWEST_STEPS))
        self.integrator, self.watched = Integrator(system, options, domain), watched

    def run(self, points: Points, stop: np.ndarray, others: Sequence[Observation] = ()) -> Transients:
        # The states have an observer to themselves, which has a faster way with them.
        n, orbits = self.integrator.system.n, self.integrator.start(points, stop)
        parts = [
            Observation.of(extremes(group), points.count) for group in (self.watched[:n], self.watched[n:]) if group
        ]
        for part in parts:
            part["minimum"][:], part["maximum"][:] = np.inf, -np.inf
            part["time_of_minimum"][:] = part["time_of_maximum"][:] = np.nan
        outcome = run_to_end(self.integrator, orbits, [*parts, *others])
        seen = {name: np.hstack([part[name] for part in parts]) for name in (*FEATURES, "unresolved")}
        states = self.integrator.states(orbits, np.arange(points.count))
        final = evaluate(self.watched, x=states.T, p=points.inputs(), t=[orbits.time]).T
        self._include_the_end(seen, final, orbits.time[:, None])

        failed, lost = (outcome != status.OK)[:, None], seen["unresolved"] > UNRESOLVED * abs(seen["integral"])
        unknown = failed | lost | np.isnan(seen["time_of_maximum"] + seen["time_of_minimum"])
        features = {name: np.where(unknown, np.nan, seen[name]) for name in FEATURES}
        return Transients(outcome, np.where(failed, np.nan, final), features, lost & ~failed)

    @np.errstate(invalid="ignore")
    def _include_the_end(self, seen: dict[str, np.ndarray], final: np.ndarray, end: np.ndarray) -> None:
        """A quantity that levels off at its extreme gets the time `t_end`, not that of the solver's largest error."""
        noise = LEVEL * (self.integrator.options.rtol or DEFAULT_RTOL) * abs(final)
        for name, sign in (("minimum", -1), ("maximum", 1)):
            beyond, time = sign * (final - seen[name]), seen[f"time_of_{name}"]
            time[:] = np.where((beyond > noise) | ((beyond >= -noise) & (time > 0)), end, time)
            seen[name][:] = np.where(beyond > 0, final, seen[name])
