"""The final measure: the state at `t_end`, and on request at other times and when a condition is first met."""

from dataclasses import replace

import numpy as np

from sweep.measures.measure import STATUS, Output, Points, Settings, observed_outputs
from sweep.model.model import Condition, Model
from sweep.solvers.integrator import Integrator, Orbits, Watch
from sweep_kernels import status
from sweep_kernels.observers.layout import sampling
from sweep_kernels.symbolic.expression import evaluate

MOST_STEPS = 10_000_000
NAMING_TOLERANCE = 1e-6


def sampler(count: int, states: int, times: np.ndarray, condition: Condition | None, events: int) -> Watch:
    """`out` will hold the time and state at each of `times`, then at each of the first `events` events."""
    options = (condition.g, condition.equality) if condition else (None, False)
    out = np.full((count, len(times) + events, 1 + states), np.nan)
    return Watch("sampling", options, sampling(), np.zeros((count, sampling().size)), times=times, out=out)


def run_to_end(integrator: Integrator, orbits: Orbits, watch: Watch) -> np.ndarray:
    """Integrate every point to `t_end`, and give each one's status."""
    settings, points = integrator.settings, orbits.points
    assert settings.t_end is not None
    budget = settings.max_steps or (np.inf if settings.method == "rk4" else MOST_STEPS)
    outcome = integrator.advance(orbits, np.arange(points.count), watch, settings.t_end, budget)
    suspect = np.flatnonzero(outcome == status.STEP_TOO_LONG)
    if len(suspect):
        # A fixed step cannot tell its own fault from the model's. An adaptive run can.
        adaptive = replace(settings, method="auto", dt=None, rtol=NAMING_TOLERANCE, max_steps=None)
        judge = Integrator(integrator.system, adaptive, integrator.width)
        cause = judge.advance(judge.start(points, orbits.stop), suspect, Watch(), settings.t_end, MOST_STEPS / 10)
        outcome[suspect] = np.where(np.isin(cause, (status.DIVERGED, status.NOT_FINITE)), cause, status.STEP_TOO_LONG)
    return outcome


class FinalMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings, self.integrator = model, settings, Integrator(model.system, settings)
        self.condition = model.condition(settings.when) if settings.when else None
        self.coordinates: dict[str, tuple[str, ...] | tuple[float, ...]] = {"state": model.states}
        own = [Output("final_state", f"state at t = {settings.t_end:g}", dimensions=("state",)), STATUS]
        if self.condition:
            own.append(Output("crossing_time", f"first time that {settings.when}"))
        if settings.times:
            self.coordinates["time"] = settings.times
            own.append(Output("trajectory", "state", dimensions=("time", "state")))
        self.observed = observed_outputs(model, settings, own)
        self.outputs = (*own, *self.observed)
        # A tile should take well under a second. Its cost grows with the states and, as a rule, with the time.
        steps = settings.t_end / settings.dt if settings.dt and settings.t_end else 20 * (settings.t_end or 0)
        work = max(steps, 4000) * len(model.states) * (1 + len(model.states) / 8)
        self.tile_points = 64 * int(min(max(2**19 // work, 1), 32))

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        times, watch = np.array(self.settings.times, dtype=float), Watch()
        if self.condition or len(times):
            watch = sampler(points.count, len(self.model.states), times, self.condition, 1)
        orbits = self.integrator.start(points, stop)
        outcome = run_to_end(self.integrator, orbits, watch)
        failed = outcome != status.OK
        final = np.where(failed[:, None], np.nan, self.integrator.states(orbits, np.arange(points.count)))
        result = {"final_state": final, "status": outcome}
        if self.condition:  # a crossing before a failure stands, unless the steps themselves were at fault
            result["crossing_time"] = np.where(outcome == status.STEP_TOO_LONG, np.nan, watch.out[:, -1, 0])
        if len(times):
            result["trajectory"] = np.where(failed[:, None, None], np.nan, watch.out[:, :-1, 1:])
        for output, formula in self.observed.items():
            values = evaluate([formula], x=final.T, p=points.inputs(), t=[orbits.time])[0]
            result[output.name] = np.where(failed, np.nan, values)
        return result
