"""The attractor measure: what each trajectory does in the long run."""

from dataclasses import replace

import numpy as np

from sweep.attractors import long_run
from sweep.attractors.long_run import LongRun
from sweep.attractors.resting import RestJudge
from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, observed_outputs
from sweep.model.model import Model
from sweep.solvers.integrator import Integrator
from sweep.solvers.lyapunov import check_spectrum, tangent_growth
from sweep.solvers.options import STEPPING
from sweep.solvers.points import Points
from sweep_kernels import status
from sweep_kernels.observers.table import PEAKS

UNBOUNDED_SIZE = 1e50
STIFF_PATIENCE = 400  # long enough that an orbit which is merely coming to rest does so first
SPECTRUM_LAPS = 40


class AttractorMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        model.require_autonomous()
        self.n, self.spectrum = len(model.states), settings.spectrum
        self.integrator = Integrator(
            model.system, settings, settings.domain, patience=STIFF_PATIENCE, ceiling=UNBOUNDED_SIZE
        )
        self.judge = RestJudge(model)
        self.coordinates: dict[str, tuple[str, ...] | tuple[float, ...]] = {"state": model.states}
        self.coordinates["peak"] = tuple(range(1, PEAKS + 1))
        own = [
            Output("attractor", "attractor", "uint8", flags=long_run.KINDS, scale="coded"),
            Output("minimum", "minimum", dimensions=("state",)),
            Output("maximum", "maximum", dimensions=("state",)),
            Output("mean", "time mean", dimensions=("state",)),
            Output("period", "period"),
            Output("maxima", "maxima in a period", "int16", scale="count"),
            Output("lyapunov", "largest Lyapunov exponent", scale="diverging"),
            Output("peaks", f"local maxima of {model.states[0]}", "float32", dimensions=("peak",)),
            STATUS,
        ]
        if self.spectrum:
            check_spectrum(model)
            self.coordinates["exponent"] = tuple(range(1, self.n + 1))
            own.append(Output("spectrum", "Lyapunov exponent", dimensions=("exponent",), scale="diverging"))
        observed = observed_outputs(model, settings, own)
        self.watched = (*model.system.x, *observed.values())
        self.observed: list[dict[str, Output]] = []
        taken = {output.name for output in (*own, *observed)}
        for output in observed:
            self.observed.append({"mean": replace(output, label=f"time mean of {output.label}")})
            for extreme in ("minimum", "maximum"):
                name = f"{output.name}_{extreme}"
                while name in taken:
                    name += "_"
                self.observed[-1][extreme] = Output(name, f"{extreme} of {output.label}")
        self.outputs = (*own, *(output for group in self.observed for output in group.values()))
        self.tile_points = max(2**15 // (self.n + 1) ** 2 // (self.n if self.spectrum else 1), 64)

    @np.errstate(all="ignore")  # points that fail or run away are marked, and need no warning
    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        run = LongRun(self.integrator, self.judge, self.watched, self.integrator.start(points, stop))
        run.classify()
        result = {"period": run.period, "lyapunov": run.lyapunov, "peaks": run.peaks.astype(np.float32)}
        if self.spectrum:
            result["spectrum"] = self._spectrum(run)
        for name in ("minimum", "maximum", "mean"):
            values = getattr(run, name)
            result[name] = values[:, : self.n]
            result |= {group[name].name: values[:, self.n + i] for i, group in enumerate(self.observed)}
        for values in result.values():
            values[(run.kind == long_run.UNBOUNDED) | (run.status != status.OK)] = np.nan
        return result | {"attractor": run.kind, "maxima": run.maxima, "status": run.status}

    def _spectrum(self, run: LongRun) -> np.ndarray:
        spectrum = np.full((len(run.kind), self.n), np.nan)
        resting = np.flatnonzero(run.kind == long_run.EQUILIBRIUM)
        spectrum[resting] = run.spectrum_at(resting, run.mean[resting, : self.n])
        moving = np.flatnonzero(np.isin(run.kind, (long_run.PERIODIC, long_run.QUASIPERIODIC, long_run.CHAOTIC)))
        watch, cyclic = (
            tangent_growth(np.ones(spectrum.shape, dtype=bool), self.n),
            run.kind[moving] == long_run.PERIODIC,
        )
        for share in (0.25, 1):  # the first stretch only turns the vectors
            end = np.where(cyclic, share * SPECTRUM_LAPS * run.period[moving], long_run.ENDLESS)
            growth = run.stretch(moving, watch, end, share * np.where(cyclic, 50, 4) * long_run.FIRST_ROUND)
        spectrum[moving] = -np.sort(-growth / run.orbits.time[moving, None], axis=1)
        return spectrum


DECLARATION = Declaration(
    AttractorMeasure,
    (*STEPPING, "spectrum"),
    Roles(states="mean", regime="attractor", presence="maximum", extremes=("minimum", "maximum")),
    needs=lambda model, settings: model.require_autonomous(),
    loosest_rtol=1e-7,  # a return must be told from a near miss
    noise=3e-5,  # an orbit is stopped once it has all but settled
)
