"""Recognising a start that has reached a known cycle, torus or chaotic attractor, by its returns to a section.

Each attractor has a plane through its middle, or the stroboscope if the model is forced. The attractor's own returns
to that section are its footprint. A start is captured once its latest returns all fall on the footprint.
"""

import numpy as np
from scipy.spatial import KDTree

from sweep.attractors.found import PERIODIC
from sweep.attractors.outcomes.catalogue import Entries
from sweep.attractors.outcomes.equilibria import rank_within
from sweep.attractors.outcomes.space import Space
from sweep.solvers.integrator import Integrator, Observation, Orbits
from sweep_kernels.observers.table import crossings

ENDLESS = 1e200
# Lengths are shares of the attractor's extent in each state.
CYCLE_REACH = 2e-3  # a thousand times the error of the runs, and less than the gap between twin cycles as a rule
WIDEST_REACH = 0.05  # for an irregular attractor, whose reach otherwise follows the spacing of its returns
LEAST_EXTENT = 0.05  # of a state's value, or of the box if it is absent: a state that hardly moves needs room too
CYCLE_RETURNS, IRREGULAR_RETURNS = 2, 8  # in a row that must fall on the footprint
MOST_RETURNS = {True: 64, False: 512}  # in the footprint of a cycle, and of another attractor
TRACING_STEPS = 20_000  # for one footprint
APART = 4.0  # between attractors, along a further axis of the tree in which a reach is 1


class Footprints:
    """Arrays have an entry for each traced attractor."""

    def __init__(self, space: Space, integrator: Integrator) -> None:
        self.space, self.integrator = space, integrator
        formulas, self.sources = space.coordinates
        self.observer, size = crossings(formulas, forced=space.forcing is not None), len(formulas)
        self.row, self.owner, self.needed = np.empty((3, 0), int)  # `row` is in the catalogue
        self.section, self.reach = np.empty((0, self.observer.layout.size)), np.empty((0, size))
        self.marks = np.empty((0, size + 1))  # the returns over their reach, then APART times their attractor's place
        self.tree = KDTree(self.marks)

    def observation(self, count: int, returns: int = IRREGULAR_RETURNS) -> Observation:
        return Observation.of(self.observer, count, out=np.full((count, returns, len(self.sources)), np.nan))

    def turns(self) -> np.ndarray:
        """(turn, point): each point's traced attractors, one a turn, and then -1."""
        order = np.argsort(self.owner, kind="stable")
        turn = rank_within(self.owner[order])
        table = np.full((turn.max(initial=0) + 1, self.space.points.count), -1)
        table[turn, self.owner[order]] = order
        return table

    def aim(self, watch: Observation, which: np.ndarray, attractors: np.ndarray) -> None:
        """Have the orbits `which` record their returns to these attractors' sections; -1 stands for none."""
        watch.memory[which] = 0
        watch.memory[which[attractors >= 0]] = self.section[attractors[attractors >= 0]]

    def capture(self, watch: Observation, which: np.ndarray, attractors: np.ndarray) -> np.ndarray:
        """For each of those orbits, the catalogue's row of the attractor that holds it, or -1."""
        rows, count = np.full(len(which), -1), watch["count"][which, 0].astype(int)
        trying = np.flatnonzero(attractors >= 0)
        for back in range(1, IRREGULAR_RETURNS + 1):
            trying = trying[count[trying] >= back]
            if len(trying) == 0:
                break
            place = attractors[trying]
            latest = watch.out[which[trying], (count[trying] - back) % watch.out.shape[1]] / self.reach[place]
            marks = np.column_stack([np.nan_to_num(latest, nan=ENDLESS).clip(-1e100, 1e100), APART * place])
            on_it = self.tree.query(marks, p=np.inf, distance_upper_bound=1)[0] <= 1
            done = on_it & (self.needed[place] == back)
            rows[trying[done]] = self.row[place[done]]
            trying = trying[on_it & ~done]
        return rows

    def add(self, rows: np.ndarray, entries: Entries, stop: np.ndarray) -> None:
        """Trace these attractors, which have those rows in the catalogue."""
        for cyclic in (True, False):
            chosen = np.flatnonzero((entries.kind == PERIODIC) == cyclic)
            if len(chosen):
                self._trace(rows[chosen], entries.take(chosen), cyclic, stop)
        self.tree = KDTree(self.marks)

    def _trace(self, rows: np.ndarray, entries: Entries, cyclic: bool, stop: np.ndarray) -> None:
        count = len(rows)
        watch, extent = self.observation(count, MOST_RETURNS[cyclic]), self._extent(entries)
        self._choose_sections(watch, entries, extent)
        section = watch.memory.copy()
        orbits = self._on_attractors(entries, stop)
        # A little over a period, in case the orbit starts on the section.
        end = entries.time + 1.05 * entries.period if cyclic else ENDLESS
        self.integrator.advance(orbits, np.arange(count), [watch], end, TRACING_STEPS)

        which, number = np.nonzero(np.isfinite(watch.out / extent[:, None]).all(axis=2))
        returns = watch.out[which, number] / extent[which]
        reach = np.full(count, CYCLE_REACH) if cyclic else _reach_by_spacing(returns, which, count)
        self.marks = np.vstack(
            [self.marks, np.column_stack([returns / reach[which, None], APART * (len(self.row) + which)])]
        )
        self.row, self.owner = np.r_[self.row, rows], np.r_[self.owner, entries.owner]
        self.needed = np.r_[self.needed, np.full(count, CYCLE_RETURNS if cyclic else IRREGULAR_RETURNS)]
        self.section, self.reach = np.vstack([self.section, section]), np.vstack([self.reach, reach[:, None] * extent])

    def _on_attractors(self, entries: Entries, stop: np.ndarray) -> Orbits:
        states = np.where(np.isfinite(entries.state), entries.state, self.space.own_start[entries.owner])
        orbits = self.integrator.start(self.space.starting_from(entries.owner, states), stop)
        orbits.time[:] = entries.time
        return orbits

    def _extent(self, entries: Entries) -> np.ndarray:
        """(attractor, coordinate)"""
        low, high = entries.minimum[:, self.sources], entries.maximum[:, self.sources]
        scale, turn = (each[entries.owner][:, self.sources] for each in (self.space.scale, self.space.turn))
        size = np.maximum(abs(low), abs(high))
        if self.space.domain == "real":
            size = np.maximum(size, CYCLE_REACH * scale)
        extent = np.maximum(high - low, LEAST_EXTENT * np.where(size > 0, size, scale))
        return np.where(np.isnan(turn), extent, np.minimum(2 * np.pi * extent / turn, 2))

    def _choose_sections(self, watch: Observation, entries: Entries, extent: np.ndarray) -> None:
        """The plane halves the range of the state that swings most for its size."""
        everyone, turn = np.arange(len(extent)), self.space.turn[entries.owner][:, self.sources]
        low, high = entries.minimum[:, self.sources], entries.maximum[:, self.sources]
        swing = (high - low) / np.maximum(np.maximum(abs(low), abs(high)), extent)
        place = np.nan_to_num(swing).argmax(axis=1)  # for an angle, that of its cosine
        middle, turn = ((low + high) / 2)[everyone, place], turn[everyone, place]
        frequency = 2 * np.pi / self.space.forcing_period[entries.owner]
        plain, angular = (frequency == 0) & np.isnan(turn), (frequency == 0) & np.isfinite(turn)
        watch["normal"][plain, place[plain]], watch["level"][plain, 0] = 1, middle[plain]
        # sin(θ − middle) = 0
        angle = 2 * np.pi * middle[angular] / turn[angular]
        watch["normal"][angular, place[angular]] = -np.sin(angle)
        watch["normal"][angular, place[angular] + 1] = np.cos(angle)
        watch["frequency"][:, 0] = frequency


def _reach_by_spacing(returns: np.ndarray, attractor: np.ndarray, count: int) -> np.ndarray:
    """Four times the mean gap between neighbouring returns, which further returns seldom exceed."""
    marks = np.column_stack([returns, APART * attractor])
    gaps = KDTree(marks).query(marks, k=[2], p=np.inf)[0][:, 0] if len(marks) else np.empty(0)
    mean = np.bincount(attractor, gaps, count) / np.maximum(np.bincount(attractor, minlength=count), 1)
    return (4 * mean).clip(CYCLE_REACH, WIDEST_REACH)
