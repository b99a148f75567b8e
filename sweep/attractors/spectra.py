"""Every Lyapunov exponent of the attractors that have been found."""

import numpy as np

from sweep.attractors.found import CHAOTIC, EQUILIBRIUM, PERIODIC, QUASIPERIODIC
from sweep.attractors.progress import Progress
from sweep.solvers.lyapunov import tangent_growth
from sweep.solvers.spectrum import spectrum
from sweep_kernels import status
from sweep_kernels.symbolic.expression import evaluate

TOLERANCE = 1e-7
LAPS = 40  # of a cycle
STEPS, MOST_STEPS_ON_A_CYCLE = 160_000, 2_000_000
TURNING = 0.25  # a first stretch of this share only turns the vectors


def measure_spectra(progress: Progress) -> None:
    found, orbits, system, strobe = progress.found, progress.orbits, progress.dynamics.system, progress.strobe
    resting = np.flatnonzero((found.kind == EQUILIBRIUM) & (strobe == 0))
    entries = [entry for row in system.jacobian for entry in row]
    matrices = evaluate(entries, x=found.state[resting].T, p=orbits.inputs(resting), t=[0]).T
    if len(resting):
        found.spectrum[resting] = spectrum(matrices.reshape(-1, system.n, system.n)).values.real

    forced_rest = (found.kind == EQUILIBRIUM) & (strobe > 0)
    which = np.flatnonzero(np.isin(found.kind, (PERIODIC, QUASIPERIODIC, CHAOTIC)) | forced_rest)
    period = np.where(forced_rest, strobe, found.period)[which]
    vectors = tangent_growth(np.ones(found.state.shape, dtype=bool), system.n)
    rtol = max(progress.dynamics.integrator.options.rtol or 0, TOLERANCE)
    for share in (TURNING, 1):
        progress.rewind(which)
        began = orbits.time[which]
        vectors["growth"][which] = orbits.steps[which] = 0
        end = np.where(period > 0, began + share * LAPS * period, progress.endless)
        outcome = progress.advance(
            which, [vectors], end, share * np.where(period > 0, MOST_STEPS_ON_A_CYCLE, STEPS), rtol
        )
    found.spectrum[which] = -np.sort(-vectors["growth"][which] / (orbits.time[which] - began)[:, None], axis=1)
    found.spectrum[which[~np.isin(outcome, (status.OK, status.STEP_LIMIT))]] = np.nan
