"""The first phase: integrate until the orbit slows down, nearly returns, or has used up its round."""

import numpy as np

from sweep.attractors.found import QUASIPERIODIC, UNDECIDED
from sweep.attractors.progress import FIRST_NEAR, Phase, Progress
from sweep.attractors.resting import check_rest, check_vanishing
from sweep_kernels import status

OUTLASTED = 1e9  # times the first time scale. By then the clock has too few digits left for a short step.
STREAK = 3  # laps
SHORT_LAP = 16  # crossings of the section. Longer laps may be chance returns on a torus.
LAPPED_SHARE = 0.25  # of the round. A burst may look like a cycle for a while, but not for this long.


def wait(progress: Progress, which: np.ndarray) -> None:
    progress.rewind(which)
    t_end = progress.dynamics.integrator.options.t_end or progress.endless
    end = np.maximum(t_end - progress.rewound[which], progress.orbits.time[which])
    outcome = progress.advance(which, [progress.settling], end, progress.round_end(which))
    if progress.stopped:
        return
    progress.phase[which[outcome == status.QUIET]] = Phase.QUIET
    progress.phase[which[outcome == status.RETURNED]] = Phase.RETURNED
    failed = ~np.isin(outcome, (status.OK, status.STEP_LIMIT, status.QUIET, status.RETURNED, status.DIVERGED))
    if failed.any():
        _fail(progress, which[failed], outcome[failed])
    _end_round(progress, which[np.isin(outcome, (status.OK, status.STEP_LIMIT))])


def _fail(progress: Progress, which: np.ndarray, outcome: np.ndarray) -> None:
    progress.decide(which, UNDECIDED)
    # An orbit that slows down for ever, as towards a heteroclinic cycle, is undecided but has not failed.
    outlasted = (outcome == status.NO_CONVERGENCE) & (progress.now(which) * progress.first_rate[which] > OUTLASTED)
    progress.found.status[which[~outlasted]] = outcome[~outlasted]
    check_vanishing(progress, which[np.isin(outcome, (status.NOT_FINITE, status.NO_CONVERGENCE))])


def _end_round(progress: Progress, which: np.ndarray) -> None:
    if len(which) == 0:
        return
    check_rest(progress, which[progress.strobe[which] == 0])
    which = which[progress.phase[which] != Phase.DONE]
    approaching = _approaching(progress, which)
    # A torus stands only if a further round closes no cycle: a long one that attracts weakly looks just like it.
    torus = progress.seems_torus[which] & ~approaching & ~progress.beside_cycle[which]
    progress.decide(which[torus], QUASIPERIODIC)
    which, approaching = which[~torus], approaching[~torus]

    oscillating = progress.settling["all_crossings"][which, 0] > 0
    progress.settling["all_crossings"][which] = 0
    possible = progress.dynamics.can_wander | (progress.strobe[which] > 0)
    wandering = possible & oscillating & ~approaching
    progress.round[which] += 1
    progress.round_began[which] = progress.now(which)
    progress.settling["near"][which[progress.settling["laps"][which, 0] == 0]] = FIRST_NEAR
    progress.phase[which[wandering]] = Phase.WANDERING
    progress.decide(which[progress.out_of_patience(which) & ~wandering], UNDECIDED)


def _approaching(progress: Progress, which: np.ndarray) -> np.ndarray:
    """Whether the orbit seems to need only more time: it laps on and on, or each round ends nearer to rest."""
    laps, period, crossings, lap_crossings = (
        progress.settling[name][which, 0] for name in ("laps", "period", "crossings", "lap_crossings")
    )
    lapping = (laps >= STREAK) & (lap_crossings <= SHORT_LAP) & (crossings < lap_crossings)
    lasting = laps * period >= LAPPED_SHARE * (progress.now(which) - progress.round_began[which])
    first = progress.round[which] == 0
    return (lapping & (lasting | first)) | (progress.from_stable[which] <= 0.5 ** progress.round[which])
