"""A forced model's equations in a time whose unit is the forcing period, so that the period may vary along a branch.

If switches move with a parameter, as when it is the length of a season, that time is stretched between them, so that
each keeps its phase and a mesh can hold it.
"""

import itertools

import numpy as np

from sweep.errors import InputError
from sweep_kernels.symbolic.derivatives import STEPS
from sweep_kernels.symbolic.expression import (
    ONE,
    TIME,
    Expr,
    Vector,
    apply,
    constant,
    nodes,
    substitute,
    total,
    variable,
    where,
)
from sweep_kernels.tapes.tape import Tape

PHASE = variable("phase")  # within the forcing period, from 0 to 1

_MEAN_PHASES = 7  # the mean field only gives starting guesses; this is exact for the first six harmonics
_SAMPLES = 8192  # of one period, in the search for switches; a pulse narrower than one is found if a `mod` begins it
_SAME_PHASE = 1e-9
_EXACT = 1e-13  # the error of a switch's phase. Nodes keep a hundred times as far from it.
_NARROW = 0.05  # of the period: a peak this wide at half its height could lie between the nodes of an interval


class Drive:
    """`rates` is dx/d(phase). `stops` are the phases that every mesh holds: switches, narrow peaks, and 1."""

    def __init__(self, rhs: Vector, period: Expr, parameters: Vector, low: np.ndarray, high: np.ndarray) -> None:
        self._parameters = parameters
        self.period_formula, self._period = period, Tape([period], parameters)
        in_phase = substitute(rhs, {TIME: PHASE * period})
        phases = (np.arange(_MEAN_PHASES) + 0.5) / _MEAN_PHASES
        samples = [substitute(in_phase, {PHASE: constant(phase)}) for phase in phases]
        self.mean = tuple(
            total(column) / _MEAN_PHASES if "phase" in rate.vectors else rate
            for rate, column in zip(in_phase, zip(*samples, strict=True), strict=True)
        )
        # Away from the ends, where an amplitude or a frequency is often zero.
        shares = np.array([np.full(len(low), 0.47), *itertools.product((0.21, 0.83), repeat=len(low))])
        places = low + (high - low) * shares
        self._fixed, self._drift = _linear_fit([self._switches(in_phase, p) for p in places], places - places[0])
        self._middle = places[0]
        self.stops = _distinct(np.r_[self._fixed[1:], self._narrow_peaks(in_phase, places[0])])
        share, speed = self._stretching()
        self.rates = tuple(rate * (period * speed) for rate in substitute(in_phase, {PHASE: share}))

    def _stretching(self) -> tuple[Expr, Expr]:
        """The share of the period that has passed at a phase, and its derivative."""
        if not self._drift.any():
            return PHASE, ONE
        shifts = [p - middle for p, middle in zip(self._parameters, self._middle.tolist(), strict=True)]
        moved = [
            total(shift * rate for shift, rate in zip(shifts, rates, strict=True)) + phase
            for phase, rates in zip(self._fixed.tolist(), self._drift.tolist(), strict=True)
        ]
        share, speed = PHASE, ONE
        for (start, end), (first, last) in zip(
            itertools.pairwise(self._fixed.tolist()), itertools.pairwise(moved), strict=True
        ):
            later, slope = apply("le", start, PHASE), (last - first) / (end - start)
            share, speed = where(later, first + (PHASE - start) * slope, share), where(later, slope, speed)
        return share, speed

    def time(self, phases: np.ndarray, p: np.ndarray) -> np.ndarray:
        """The model's own time at phases, which may run over several periods."""
        if self._drift.any():
            laps, phases = np.divmod(phases, 1)
            phases = laps + np.interp(phases, self._fixed, self._fixed + self._drift @ (p - self._middle))
        return phases * self.period(p)

    def phase(self, time: float, p: np.ndarray) -> float:
        return float(np.interp(time / self.period(p) % 1, self._fixed + self._drift @ (p - self._middle), self._fixed))

    def period(self, p: np.ndarray) -> float:
        return self.period_formula.value if self.period_formula.op == "const" else float(self._period(p)[0])

    def _of_time_alone(self, roots: Vector) -> list[Expr]:
        """The parts of the equations that depend on the phase and on no state."""
        stateful: set[Expr] = set()
        order = nodes(roots)
        for each in order:
            is_state = each.op == "var" and each is not PHASE and each not in self._parameters
            if is_state or any(arg in stateful for arg in each.args):
                stateful.add(each)
        return [each for each in order if "phase" in each.vectors and each not in stateful]

    def _switches(self, rates: Vector, p: np.ndarray) -> np.ndarray:
        """The phases at which the equations jump or have a corner."""
        parts = self._of_time_alone(rates)
        sides = [each for each in parts if each.op in STEPS]
        sides += [apply("lt", each.args[0], 0) for each in parts if each.op == "abs"]
        sides += [apply("lt", *each.args) for each in parts if each.op in ("min", "max")]
        if not sides:
            return np.ones(1)
        tape = Tape(sides, (*self._parameters, PHASE))

        def differ(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            first, second = (tape(np.c_[np.tile(p, (len(at), 1)), at]) for at in (a, b))
            return (first != second).any(axis=1)

        grid = np.linspace(_SAME_PHASE, 1 - _SAME_PHASE, _SAMPLES)
        starts, ends, found = grid[:-1], grid[1:], [np.ones(1)]
        for _ in range(4):  # each round finds the first switch that is left between two samples
            switching = differ(starts, ends)
            before, after, ends = starts[switching], ends[switching], ends[switching]
            for _ in range(42):
                middle = (before + after) / 2
                passed = differ(before, middle)
                before, after = np.where(passed, before, middle), np.where(passed, middle, after)
            found.append(after)
            starts = after
        return _distinct(np.concatenate(found))

    def _narrow_peaks(self, rates: Vector, p: np.ndarray) -> np.ndarray:
        """With a mesh point on a smooth pulse, the estimate of the error sees it, and the mesh closes in."""
        phases = np.arange(1, _SAMPLES + 1) / _SAMPLES
        parts = Tape(self._of_time_alone(rates), (*self._parameters, PHASE))
        values = parts(np.c_[np.tile(p, (_SAMPLES, 1)), phases])
        heights = abs(values - np.median(values, axis=0))
        tall = heights > 0.5 * heights.max(axis=0)
        peaks = tall & (heights > np.roll(heights, 1, axis=0)) & (heights > np.roll(heights, -1, axis=0))
        return phases[(peaks & (tall.mean(axis=0) < _NARROW)).any(axis=1)]


def _linear_fit(switches: list[np.ndarray], shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phases of the first set of switches, with 0 put first, and their derivatives by the parameters."""
    if len({len(each) for each in switches}) == 1:
        table = np.insert(switches, 0, 0, axis=1)
        moves = np.where(abs(table - table[0]) > _EXACT, table - table[0], 0)
        drift = np.linalg.lstsq(shifts, moves)[0]
        if (abs(shifts @ drift - moves) < _EXACT).all():
            return table[0], drift.T
    raise InputError(
        "The forcing switches at times that do not move in proportion to the parameters, or that pass one another, "
        "and orbits cannot be followed through that. Narrow the range, write the switch smoothly with tanh, or scan "
        "with --measure attractor."
    )


def _distinct(phases: np.ndarray) -> np.ndarray:
    phases = np.sort(phases)
    return phases[np.r_[np.diff(phases) > _SAME_PHASE, True]]
