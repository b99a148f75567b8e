"""Finding the attractor that each start reaches.

    waiting ── slows down ────────► resting:   is it trapped by an equilibrium?
       ▲    ── nearly returns ────► closing:   does Newton's method close a cycle that it is approaching?
       │    ── does neither ──────► wandering: does a tangent vector grow, or stay bounded?
       └────────── if not ◄────────────┘

Each start goes through these phases by its own evidence alone, so its result does not depend on the others. A dearer
phase runs only once no start needs a cheaper one, so that it finds as many as possible, and its lanes are full.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sweep.attractors.closing import close_cycles
from sweep.attractors.dynamics import Dynamics, whole_turns
from sweep.attractors.found import UNBOUNDED, UNDECIDED, Attractors
from sweep.attractors.progress import Phase, Progress
from sweep.attractors.resting import check_rest, check_starts
from sweep.attractors.spectra import measure_spectra
from sweep.attractors.waiting import wait
from sweep.attractors.wandering import describe_undecided, wander
from sweep.model.angles import find_angles
from sweep.model.forcing import Forcing, find_forcing
from sweep.model.model import Model
from sweep.model.periodicity import repetition
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep_kernels import status
from sweep_kernels.symbolic.expression import TIME, Vector, evaluate, nodes

HALF_TURN_SLACK = 1e-6  # of a period, so that rounding does not make two attractors of π and -π

PHASES: Mapping[int, Callable[[Progress, np.ndarray], None]] = {
    Phase.WAITING: wait,
    Phase.QUIET: check_rest,
    Phase.RETURNED: close_cycles,
    Phase.WANDERING: wander,
}


class Classifier:
    """Holds a model's kernels, and is safe in threads. `observables` are formulas in the model's states."""

    def __init__(self, model: Model, options: SolverOptions, domain: str, observables: Vector = ()) -> None:
        self.model, self.options, self.domain, self.observables = model, options, domain, tuple(observables)
        self._dynamics: dict[tuple[int, ...] | None, Dynamics] = {}

    def begin(self, points: Points, stop: np.ndarray) -> Progress:
        """The starts, before any phase has run."""
        forcing = _forcing(self.model, tuple(points.base), tuple(points.varied), self.options.period)
        key = forcing.phases if forcing else None
        if key not in self._dynamics:
            self._dynamics[key] = Dynamics(self.model, forcing, self.options, self.domain, self.observables)
        strobe = np.zeros(points.count)
        if forcing:
            period = forcing.period(points.inputs())
            strobe[:] = np.where(forcing.acts(points.inputs()) & (period != np.inf), period, 0)
        progress = Progress(self._dynamics[key], points, np.nan_to_num(strobe), stop)
        progress.found.incommensurate[:] = np.isnan(strobe)
        progress.decide(np.flatnonzero(progress.found.incommensurate), UNDECIDED)
        return progress

    @np.errstate(all="ignore")  # starts that fail or run away are marked, and need no warning
    def classify(self, points: Points, stop: np.ndarray, *, spectrum: bool = False) -> Attractors:
        progress = self.begin(points, stop)
        check_starts(progress, np.flatnonzero(progress.phase == Phase.WAITING))
        while not progress.stopped and (phase := int(progress.phase.min(initial=Phase.DONE))) != Phase.DONE:
            PHASES[phase](progress, np.flatnonzero(progress.phase == phase))
        describe_undecided(progress)
        if spectrum and not progress.stopped:
            measure_spectra(progress)
        _centre_angles(progress)
        found = self._with_phases(progress) if progress.dynamics.phases else progress.found
        self._blank_the_meaningless(progress, found)
        return found

    def _with_phases(self, progress: Progress) -> Attractors:
        """The results over all the model's states. A phase goes round for ever, and has an exponent of zero."""
        dynamics, own, inputs = progress.dynamics, progress.found, progress.orbits.points.inputs()
        n, count, angles = len(self.model.states), len(own.kind), find_angles(self.model)
        found = Attractors.blank(count, n, len(self.observables))
        quantities = [*dynamics.places, *range(n, n + len(self.observables))]
        found.minimum[:, quantities], found.maximum[:, quantities] = own.minimum, own.maximum
        found.mean[:, quantities] = own.mean
        found.present[:, dynamics.places], found.peaks[:, dynamics.places] = own.present, own.peaks
        found.doubtful[:, dynamics.places] = own.doubtful
        found.state[:] = evaluate(dynamics.system.states, x=own.state.T, p=inputs, t=[own.time]).T
        for phase in (phase for phase in dynamics.phases if phase in angles):
            found.maximum[:, phase] = evaluate([angles[phase]], p=inputs)[0] / 2
            found.minimum[:, phase] = -found.maximum[:, phase]
        along_phases = np.repeat(0 * own.spectrum[:, :1], len(dynamics.phases), axis=1)
        found.spectrum[:] = -np.sort(-np.hstack([own.spectrum, along_phases]), axis=1)
        per_state = ("minimum", "maximum", "mean", "present", "doubtful", "peaks", "state", "spectrum")
        return replace(own, **{name: getattr(found, name) for name in per_state})

    def _blank_the_meaningless(self, progress: Progress, found: Attractors) -> None:
        """NaN for the starts that failed or ran away, and for observables of something that grows for ever."""
        n, dynamics = len(self.model.states), progress.dynamics
        summaries = (found.minimum, found.maximum, found.mean)
        for place, formula in enumerate(dynamics.watched[dynamics.n :], start=n):
            used, timed = set(nodes([formula])), "t" in formula.vectors
            counted = dynamics.is_counter & [x in used for x in dynamics.system.x]
            endless = (np.isnan(progress.found.maximum[:, : dynamics.n]) & counted).any(axis=1)
            if timed and repetition([formula], TIME, self.model.defaults).culprit:
                endless[:] = True
            for values in summaries:
                values[endless | (timed & (progress.strobe == 0)), place] = np.nan
        lost = (found.kind == UNBOUNDED) | (found.status != status.OK)
        for values in (*summaries, found.period, found.lyapunov, found.multiplier, found.peaks, found.spectrum):
            values[lost] = np.nan


def _centre_angles(progress: Progress) -> None:
    """An angle that rests or swings is given about its mean, which lies within half a period of zero."""
    dynamics, found, n = progress.dynamics, progress.found, progress.dynamics.n
    if dynamics.angles:
        turns = dynamics.turns(progress.orbits, np.arange(len(found.kind)))
        shift = np.nan_to_num(whole_turns(found.mean[:, :n] - HALF_TURN_SLACK * turns, turns))
        for values in (found.minimum, found.maximum, found.mean):
            values[:, :n] -= shift
        found.peaks[:] -= shift[:, :, None]
        found.state[:] -= whole_turns(found.state, turns)
        found.present[:, dynamics.is_angle] = True


@lru_cache(maxsize=16)
def _forcing(model: Model, inputs: tuple[float, ...], varied: tuple[int, ...], period: str | None) -> Forcing | None:
    return find_forcing(model, inputs, varied, period)


def may_be_forced(model: Model, period: str | None) -> bool:
    """Whether the model depends on the time, or on a phase that is only a clock."""
    steady = [rate.vectors <= {"p"} for rate in model.system.rhs]
    return bool(period) or not model.system.autonomous or any(steady[place] for place in find_angles(model))
