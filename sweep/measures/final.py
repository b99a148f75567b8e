"""The final measure: the state at `t_end`, and on request at other times and when a condition is first met."""

import numpy as np

from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, observed_outputs
from sweep.model.model import Model
from sweep.solvers.integrator import Integrator
from sweep.solvers.options import STEPPING
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import run_to_end, sampler
from sweep_kernels import status
from sweep_kernels.symbolic.expression import evaluate


class FinalMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self.integrator = Integrator(model.system, settings, settings.domain)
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
        # A batch should take well under a second. Its cost grows with the states and, as a rule, with the time.
        steps = settings.t_end / settings.dt if settings.dt and settings.t_end else 20 * (settings.t_end or 0)
        work = max(steps, 4000) * len(model.states) * (1 + len(model.states) / 8)
        self.tile_points = 64 * int(min(max(2**23 // work, 1), 128))

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        times = np.array(self.settings.times, dtype=float)
        samples = sampler(points.count, len(self.model.states), times, self.condition, 1)
        orbits = self.integrator.start(points, stop)
        outcome = run_to_end(self.integrator, orbits, [samples] if self.condition or len(times) else [])
        failed = outcome != status.OK
        final = np.where(failed[:, None], np.nan, self.integrator.states(orbits, np.arange(points.count)))
        result = {"final_state": final, "status": outcome}
        if self.condition:  # a crossing before a failure stands, unless the steps themselves were at fault
            result["crossing_time"] = np.where(outcome == status.STEP_TOO_LONG, np.nan, samples.out[:, -1, 0])
        if len(times):
            result["trajectory"] = np.where(failed[:, None, None], np.nan, samples.out[:, :-1, 1:])
        for output, formula in self.observed.items():
            values = evaluate([formula], x=final.T, p=points.inputs(), t=[orbits.time])[0]
            result[output.name] = np.where(failed, np.nan, values)
        return result


DECLARATION = Declaration(
    FinalMeasure, (*STEPPING, "when", "times"), Roles(states="final_state"), timed=True, pointwise=True
)
