"""Finding out what the trajectories of one tile do in the long run.

Rounds of growing length alternate two things: waiting for an orbit to stop or to close, and, for one that wanders,
measuring how it stretches its neighbourhood. A verdict of chaos or a torus stands only if a further wait fails too,
and that of a cycle only if the cycle does not repel.
"""

import numpy as np

from sweep.attractors.repulsion import Repulsion
from sweep.attractors.resting import ARRIVED, GONE, NEAR, RestJudge
from sweep.solvers.integrator import Integrator, Observation, Orbits, PerPoint
from sweep.solvers.lyapunov import tangent_growth
from sweep.solvers.stability import eigenvalues, jacobians
from sweep_kernels import status
from sweep_kernels.observers.table import PEAKS, settling, survey
from sweep_kernels.symbolic.expression import Vector, evaluate

# The codes are stored in files. Zero is what an unwritten cell reads.
KINDS = ("undecided", "equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded")
UNDECIDED, EQUILIBRIUM, PERIODIC, QUASIPERIODIC, CHAOTIC, UNBOUNDED = range(6)

MOST_STEPS = 2_000_000  # of waiting, for one point
FIRST_ROUND = 40_000
ENDLESS = 1e200
FIRST_CALM = 1e-3
STREAK = 3  # laps
LINGERING = 400  # e-folds
DEPARTURE = 40  # e-folds, in which even a rounding error leads away from a cycle
BLOCKS = 16
BOUNDED_GROWTH = 8  # e-folds
STATISTICAL_TOLERANCE = 1e-7  # enough for averages over an irregular orbit
SWING = 1e-5  # of a quantity's range: the least turn that makes a maximum


class LongRun:
    """The results are arrays over the tile's points. `watched` are the states, then the observables."""

    def __init__(self, integrator: Integrator, judge: RestJudge, watched: Vector, orbits: Orbits) -> None:
        self.integrator, self.judge, self.watched, self.orbits = integrator, judge, watched, orbits
        count, n = orbits.x.shape
        self.settings, self.everyone = integrator.options, np.arange(count)
        self.kind, self.status = np.zeros(count, dtype=np.uint8), np.full(count, status.OK, dtype=np.uint8)
        self.open, self.waited = np.ones(count, dtype=bool), np.zeros(count)
        self.period, self.lyapunov, self.arrived, self.outstayed = np.full((4, count), np.nan)
        self.minimum, self.maximum, self.mean = np.full((3, count, len(watched)), np.nan)
        self.maxima, self.peaks = np.zeros(count, dtype=np.int16), np.full((count, PEAKS), np.nan)
        self.settle = Observation.of(settling(n), count)
        self.survey = Observation.of(survey(watched), count)
        start = integrator.states(orbits, self.everyone)
        self.settle["peak"][:], self.settle["calm"][:], self.settle["longest"][:] = abs(start), FIRST_CALM, np.inf
        self.pace = abs(evaluate(integrator.system.rhs, x=start.T, p=orbits.points.inputs())).max(axis=0)
        still = np.flatnonzero(self.pace == 0)
        self._rest_at(still, start[still], self.spectrum_at(still, start[still])[:, 0])
        self.pace /= abs(start).max(axis=1) + 1e-300

    def spectrum_at(self, which: np.ndarray, states: np.ndarray) -> np.ndarray:
        return eigenvalues(jacobians(self.integrator.system, states, self.orbits.inputs(which))).real

    def classify(self) -> None:
        remaining, length = self.settings.max_steps or MOST_STEPS, FIRST_ROUND
        while remaining > 0 and self.open.any():
            length, unsettled = min(length, remaining), self._open(self.everyone)
            self._wait(unsettled, length)
            # Lap after lap that nearly closes is a slow approach to a cycle or a focus, and needs only more time.
            wandering = self._open(np.flatnonzero(self.settle["laps"][:, 0] < STREAK))
            if len(wandering):
                verdict = self._examine(wandering, length)
                self._wait(self._open(wandering[verdict != UNDECIDED]), FIRST_ROUND // 2)
                standing = self.open[wandering] & (verdict != UNDECIDED) & (self.settle["laps"][wandering, 0] < STREAK)
                self._decide(wandering[standing], verdict[standing])
            remaining, length = remaining - length, 6 * length
            closed = unsettled[self.kind[unsettled] == PERIODIC]
            self._describe_cycles(closed)
            self._leave_repellers(closed, remaining)
        unseen = (self.kind == UNDECIDED) & (self.status == status.OK) & np.isnan(self.mean[:, 0])
        self._describe(np.flatnonzero(unseen), ENDLESS, FIRST_ROUND // 4)

    def _open(self, which: np.ndarray) -> np.ndarray:
        return which[self.open[which] & (self.orbits.stop[0] == 0)]

    def _decide(self, which: np.ndarray, kind: int | np.ndarray) -> None:
        self.kind[which], self.open[which] = kind, False

    def _rest_at(self, which: np.ndarray, states: np.ndarray, growth: np.ndarray) -> None:
        self._decide(which, EQUILIBRIUM)
        values = evaluate(self.watched, x=states.T, p=self.orbits.inputs(which), t=[np.nan]).T
        self.minimum[which] = self.maximum[which] = self.mean[which] = values
        self.lyapunov[which], self.peaks[which] = growth, np.nan

    def run(
        self, which: np.ndarray, watch: Observation, end: PerPoint, budget: PerPoint, rough: bool = False
    ) -> np.ndarray:
        """Advance, and close the points that fail."""
        rtol = max(self.settings.rtol or 0, STATISTICAL_TOLERANCE) if rough else None
        outcome = self.integrator.advance(self.orbits, which, [watch], end, budget, rtol)
        self._decide(which[outcome == status.DIVERGED], UNBOUNDED)
        failed = np.isin(outcome, (status.NOT_FINITE, status.NO_CONVERGENCE, status.STEP_TOO_LONG))
        self._decide(which[failed], UNDECIDED)
        # An orbit that slows down for ever, as towards a heteroclinic cycle, outlasts the digits of the clock.
        outlasted = (outcome == status.NO_CONVERGENCE) & (self.orbits.time[which] * self.pace[which] > 1e9)
        self.status[which[failed & ~outlasted]] = outcome[failed & ~outlasted]
        return outcome

    def restart(self, which: np.ndarray) -> None:
        self.orbits.time[which] = self.orbits.steps[which] = 0

    def _wait(self, which: np.ndarray, steps: float) -> None:
        """Until each orbit settles, or has taken this many more steps."""
        self.restart(which)
        everyone = which
        for name in self.settle.observer.forgets:
            self.settle[name][which] = 0
        self.settle["low"][which] = self.settle["high"][which] = self.integrator.states(self.orbits, which)
        self.settle["checked"][which] = np.nan
        self.settle["check"][which] = self.settle["expiry"][which] = 64
        while len(which):
            outcome = self.run(which, self.settle, (self.settings.t_end or ENDLESS) - self.waited[which], steps)
            closed = which[outcome == status.CLOSED]
            self._decide(closed, PERIODIC)
            self.period[closed], self.lyapunov[closed] = self.settle["period"][closed, 0], 0
            self._check_vanished(which[np.isin(outcome, (status.NOT_FINITE, status.NO_CONVERGENCE))])
            late = which[outcome == status.OK]
            which = which[np.isin(outcome, (status.QUIET, status.OK))]
            if len(which):
                self._check_rest(which)
            self._decide(self._open(late), UNDECIDED)
            which = self._open(which)
        self.waited[everyone] += self.orbits.time[everyone]

    def _leave_repellers(self, which: np.ndarray, steps: float) -> None:
        """Give each orbit on an unstable cycle the time to leave it. One that stays is held there by a symmetry."""
        extent = (self.maximum - self.minimum)[which, : self.orbits.x.shape[1]]
        rate = Repulsion(self.integrator, self.survey, MOST_STEPS).rate(self.orbits, which, self.period[which], extent)
        held = (rate > 0) & np.isclose(self.period[which], self.outstayed[which], rtol=1e-5, atol=0)
        if held.any():
            self._measure_repulsion(which[held], rate[held])
        leaving = (rate > 0) & ~held
        which, stay = which[leaving], DEPARTURE / rate[leaving]
        self.kind[which], self.open[which], self.maxima[which] = UNDECIDED, True, 0
        low, high = self.minimum[which], self.maximum[which]
        self._describe(which, np.minimum(stay, (self.settings.t_end or ENDLESS) - self.waited[which]), max(steps, 1))
        self.status[which[self.status[which] == status.STEP_LIMIT]] = status.OK  # merely undecided
        self.waited[which] += self.orbits.time[which]
        shift = np.maximum(low - self.minimum[which], self.maximum[which] - high)
        stayed = (self.orbits.time[which] >= stay) & (shift <= 1e-4 * (high - low) + 1e-7 * abs(high)).all(axis=1)
        self.outstayed[which] = np.where(stayed, self.period[which], np.nan)
        self.period[which] = self.lyapunov[which] = self.mean[which] = np.nan

    def _measure_repulsion(self, which: np.ndarray, estimate: np.ndarray) -> None:
        """A tangent vector gives the exponent more exactly, and clears a stable cycle that only seemed to repel."""
        watch, period = tangent_growth(self.settle["peak"] > 0, 1), self.period[which]
        time = np.ceil(DEPARTURE / (estimate * period)) * period
        self.stretch(which, watch, time, MOST_STEPS)  # to turn the vector
        growth = self.stretch(which, watch, time, MOST_STEPS)[:, 0]
        self.lyapunov[which] = np.where(growth > BOUNDED_GROWTH, growth / self.orbits.time[which], 0)

    def _check_vanished(self, which: np.ndarray) -> None:
        """Species in a ratio that die out together end in 0 / 0, which is no failure."""
        if len(which):
            states = self.integrator.states(self.orbits, which)
            rest = self.judge.judge(states, self.orbits.inputs(which), self.settle["peak"][which])
            gone = rest.settled & (rest.distance <= GONE) & (rest.states == 0).any(axis=1)
            self._rest_at(which[gone], rest.states[gone], rest.leading.real[gone])
            self.status[which[gone]] = status.OK

    def _check_rest(self, which: np.ndarray) -> None:
        states, calm = self.integrator.states(self.orbits, which), self.settle["calm"][which, 0]
        rest = self.judge.judge(states, self.orbits.inputs(which), self.settle["peak"][which])
        self._rest_at(which[rest.settled], rest.states[rest.settled], rest.leading.real[rest.settled])
        self.settle["calm"][which, 0] = np.maximum(0.1 * calm, 30 * (self.settings.rtol or 1e-9))
        self.settle["check"][which, 0] += 0.2 * self.orbits.steps[which]
        # A long implicit step would damp the growth that leads away. That of a rare species is followed exactly.
        rare = ((rest.states == 0) & (self.settle["peak"][which] > 0) & self.integrator.species).any(axis=1)
        repelling = (rest.distance <= NEAR) & (rest.leading.real > 0) & ~rare
        self.settle["longest"][which[repelling], 0] = 0.5 / abs(rest.leading[repelling])
        # An orbit that outstays any departure, however small, is held there by a symmetry.
        now, on_it = self.waited[which] + self.orbits.time[which], repelling & (rest.distance <= ARRIVED)
        self.arrived[which] = np.where(on_it, np.fmin(self.arrived[which], now), np.nan)
        held = (now - self.arrived[which]) * rest.leading.real > LINGERING
        self._rest_at(which[held], rest.states[held], rest.leading.real[held])

    def stretch(self, which: np.ndarray, watch: Observation, end: PerPoint, steps: PerPoint) -> np.ndarray:
        """The logarithm of each tangent vector's growth over one more stretch of orbit."""
        self.restart(which)
        watch["growth"][which] = 0
        self.run(which, watch, end, steps, rough=True)
        return watch["growth"][which]

    def _examine(self, which: np.ndarray, steps: float) -> np.ndarray:
        """The verdict on orbits that have neither stopped nor closed."""
        watch = tangent_growth(self.settle["peak"] > 0, 1)
        growth, time = np.full((2, BLOCKS + 1, len(self.open)), np.nan)
        for block in range(BLOCKS + 1):
            alive = self._open(which)
            growth[block, alive] = self.stretch(alive, watch, ENDLESS, steps / 6)[:, 0]
            time[block, alive] = self.orbits.time[alive]
        growth, time = growth[1:, which], time[1:, which]  # the first block only turns the vector
        total, halves = growth.sum(axis=0), growth.reshape(2, BLOCKS // 2, -1).sum(axis=1)
        self.lyapunov[which] = total / time.sum(axis=0)
        self._describe(self._open(which), ENDLESS, steps / 2)
        low, high = self.minimum[which], self.maximum[which]
        self._describe(self._open(which), ENDLESS, steps / 2, again=True)
        extent, n = self.maximum[which] - self.minimum[which], self.orbits.x.shape[1]
        shift = np.maximum(abs(self.minimum[which] - low), abs(self.maximum[which] - high))
        faded = abs(self.maximum[which, :n]) + extent[:, :n] <= 1e-6 * self.settle["peak"][which]
        slack = 1e-6 * abs(high)
        recurrent = (self.survey["maxima"][which, :n].max(axis=1) >= 10) & (time.max(axis=0) < 3 * time.min(axis=0))
        # On a torus the vector's length stays bounded, or grows in proportion to time: a few e-folds at most.
        chaotic = (total > 30) & (halves.min(axis=0) > total / 5) & (total > 4 * growth.std(axis=0) * BLOCKS**0.5)
        regular = (abs(total) < BOUNDED_GROWTH) & ((shift <= 0.02 * extent + slack)[:, :n] | faded).all(axis=1)
        regular &= (extent > 1e-3 * abs(high))[:, :n].any(axis=1)
        recurrent &= self.judge.system.n >= 3  # in the plane there is neither (Poincaré and Bendixson)
        regular[recurrent & regular] = self._has_two_free_directions(
            which[recurrent & regular], time.sum(axis=0)[recurrent & regular], steps
        )
        return np.select([recurrent & chaotic, recurrent & regular], [CHAOTIC, QUASIPERIODIC], UNDECIDED)

    def _has_two_free_directions(self, which: np.ndarray, time: np.ndarray, steps: float) -> np.ndarray:
        """A torus has two zero exponents. A cycle too long to have closed yet has one."""
        watch = tangent_growth(self.settle["peak"] > 0, 2)
        areas, complete = np.empty((BLOCKS + 1, len(which))), np.ones(len(which), dtype=bool)
        for block in range(BLOCKS + 1):  # the first only turns the vectors
            areas[block] = self.stretch(which, watch, time / BLOCKS, steps).sum(axis=1)
            complete &= self.orbits.time[which] == time / BLOCKS
        areas = np.cumsum(areas, axis=0) - areas[0]
        # An area that shrinks steadily, however slowly, belongs to a cycle that attracts weakly.
        place = np.linspace(-0.5, 0.5, BLOCKS + 1)
        trend = place @ areas / (place @ place)
        shrinking = trend < -0.5 - 2 * (areas - place[:, None] * trend).std(axis=0)
        return (abs(areas[-1]) < BOUNDED_GROWTH) & ~shrinking & complete

    def _describe(self, which: np.ndarray, end: PerPoint, steps: float, again: bool = False) -> None:
        """Extremes and means over one more stretch. Done `again`, it knows the range, and so can count maxima."""
        if len(which) == 0:
            return
        seen = self.survey
        if again:
            size = np.maximum(abs(seen["low"][which]), abs(seen["high"][which]))
            seen["swing"][which] = SWING * (seen["high"] - seen["low"])[which] + 1e-7 * size
        else:
            seen["swing"][which], seen["falling"][which], seen["extreme"][which] = 0, 1, np.inf
        seen["low"][which], seen["high"][which], seen["peaks"][which] = np.inf, -np.inf, np.nan
        seen["integral"][which] = seen["maxima"][which] = 0
        self.restart(which)
        outcome = self.run(which, seen, end, steps, rough=np.isscalar(end))
        self.status[which[(outcome == status.STEP_LIMIT) & np.less(end, ENDLESS)]] = status.STEP_LIMIT
        self.minimum[which], self.maximum[which] = seen["low"][which], seen["high"][which]
        with np.errstate(all="ignore"):
            self.mean[which] = seen["integral"][which] / self.orbits.time[which, None]
        self.peaks[which] = seen["peaks"][which]

    def _describe_cycles(self, which: np.ndarray) -> None:
        for lap in range(3):  # for the range; to fall into step with the turns; to count them
            self._describe(which, self.period[which], MOST_STEPS, again=lap > 0)
        n = self.orbits.x.shape[1]
        counts = self.survey["maxima"][which, :n]
        alive = (self.maximum - self.minimum)[which, :n] > 1e-6 * self.settle["peak"][which]
        first = ((counts > 0) * (1 + alive)).argmax(axis=1)
        self.maxima[which] = counts[np.arange(len(which)), first]
