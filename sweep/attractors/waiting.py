"""The first phase: integrate until the orbit slows down, nearly returns, or has used up its round."""

import numpy as np

from sweep.attractors.found import UNDECIDED
from sweep.attractors.progress import Phase, Progress
from sweep.attractors.resting import check_rest, check_vanishing
from sweep_kernels import status

# Lap after lap that nearly closes is a slow approach to a cycle or a focus, which needs only more time.
STREAK = 2  # laps
SHORT_LAP = 16  # crossings of the section. Longer laps may be chance returns on a torus.


def wait(progress: Progress, which: np.ndarray) -> None:
    progress.rewind(which)
    t_end = progress.dynamics.integrator.options.t_end or progress.endless
    end = np.maximum(t_end - progress.rewound[which], progress.orbits.time[which])
    outcome = progress.advance(which, [progress.settling], end, progress.round_end(which))
    if progress.stopped:
        return
    progress.phase[which[outcome == status.QUIET]] = Phase.QUIET
    progress.phase[which[outcome == status.CLOSED]] = Phase.RETURNED
    check_vanishing(progress, which[np.isin(outcome, (status.NOT_FINITE, status.NO_CONVERGENCE))])
    _end_round(progress, which[np.isin(outcome, (status.OK, status.STEP_LIMIT))])


def _end_round(progress: Progress, which: np.ndarray) -> None:
    settling, last = progress.settling, progress.out_of_patience(which)
    # A step that was capped beside a saddle is set free again by the same test.
    capped = np.isfinite(progress.pacing["longest"][which, 0])
    check_rest(progress, which[(progress.strobe[which] == 0) & (last | capped)])
    unsettled = progress.phase[which] != Phase.DONE
    which, last = which[unsettled], last[unsettled]

    progress.round[which] += 1
    lapping = (settling["laps"][which, 0] >= STREAK) & (settling["lap_crossings"][which, 0] <= SHORT_LAP)
    wandering = ~lapping & (progress.dynamics.can_wander | (progress.strobe[which] > 0))
    progress.phase[which[wandering]] = Phase.WANDERING
    progress.decide(which[last & ~wandering], UNDECIDED)
