"""The transient measure: extremes with their times, and integrals, of the states and observables up to `t_end`."""

from dataclasses import replace

import numpy as np

from sweep.errors import Warned
from sweep.measures.final import FinalMeasure
from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, observed_outputs
from sweep.model.model import Model
from sweep.names import unused_name
from sweep.solvers.options import STEPPING
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import sampler
from sweep.solvers.transients import FEATURES, TransientSolver
from sweep_kernels import status


class TransientMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings, self.warnings = model, settings, Warned()
        self.condition = model.condition(settings.when) if settings.when else None
        self.coordinates: dict[str, tuple[str, ...] | tuple[float, ...]] = {"state": model.states}
        own = [
            Output("final_state", f"state at t = {settings.t_end:g}", dimensions=("state",)),
            *(Output(name, name.replace("_", " "), dimensions=("state",)) for name in FEATURES),
            STATUS,
        ]
        if self.condition:
            own.append(Output("crossing_time", f"first time that {settings.when}"))
            own.append(Output("crossing_state", f"state when first {settings.when}", dimensions=("state",)))
        if settings.times:
            self.coordinates["time"] = settings.times
            own.append(Output("trajectory", "state", dimensions=("time", "state")))
        observed = observed_outputs(model, settings, own)
        taken = {output.name for output in (*own, *observed)}
        self.observed: list[dict[str, Output]] = []  # for each observable, its final value and its features
        for output in observed:
            group = {"final": replace(output, label=f"final {output.label}")}
            for name in FEATURES:
                stored = unused_name(f"{output.name}_{name}", taken)
                group[name] = Output(stored, f"{name.replace('_', ' ')} of {output.label}")
                taken.add(stored)
            self.observed.append(group)
        self.outputs = (*own, *(output for group in self.observed for output in group.values()))
        self.solver = TransientSolver(model.system, settings, settings.domain, (*model.system.x, *observed.values()))
        self.tile_points = FinalMeasure(model, settings).tile_points

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        n, times = len(self.model.states), np.array(self.settings.times, dtype=float)
        samples = sampler(points.count, n, times, self.condition, 1)
        found = self.solver.run(points, stop, [samples] if self.condition or len(times) else [])
        result = {"status": found.status}
        for name, values in {"final": found.final, **found.features}.items():
            result["final_state" if name == "final" else name] = values[:, :n]
            result |= {group[name].name: values[:, n + place] for place, group in enumerate(self.observed)}
        if self.condition:  # a crossing before a failure stands, unless the steps themselves were at fault
            crossing = np.where((found.status == status.STEP_TOO_LONG)[:, None], np.nan, samples.out[:, -1])
            result["crossing_time"], result["crossing_state"] = crossing[:, 0], crossing[:, 1:]
        if len(times):
            failed = (found.status != status.OK)[:, None, None]
            result["trajectory"] = np.where(failed, np.nan, samples.out[:, :-1, 1:])
        names = [*self.model.states, *(group["final"].name for group in self.observed)]
        for place in np.flatnonzero(found.lost.any(axis=0)):
            self.warnings.once(
                f"At some points {names[place]} has a pole, or swings far faster than the states do. Its extremes and "
                "integral are NaN there. If it is only fast, give a shorter --longest-step."
            )
        return result


DECLARATION = Declaration(
    TransientMeasure,
    (*STEPPING, "when", "times"),
    Roles(states="final_state", features=FEATURES),
    timed=True,
    pointwise=True,
)
