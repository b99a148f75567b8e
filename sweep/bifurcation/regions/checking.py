"""The attractors at points of the box, as `sweep outcomes` finds them: by simulation, and so without the curves."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep.attractors.found import CHAOTIC, EQUILIBRIUM, KINDS, PERIODIC, QUASIPERIODIC
from sweep.attractors.outcomes.box import choose_box
from sweep.attractors.outcomes.search import OutcomeSearch
from sweep.bifurcation.field import Field
from sweep.solvers.options import read_options
from sweep.solvers.points import Points

MOST_STEPS = 200_000  # of a trajectory. One that is still undecided then shows nothing either way.
STARTS = 12  # at each point, besides those that `outcomes` puts beside the equilibria


@dataclass(frozen=True, eq=False)
class Seen:
    p: np.ndarray
    equilibria: int
    cycles: list[tuple[float, np.ndarray]]  # a time, and the field's states then, on each stable cycle
    others: frozenset[str]  # the kinds of any other attractors


class Checker:
    def __init__(self, field: Field) -> None:
        self.field = field

    @cached_property
    def _search(self) -> OutcomeSearch:
        field = self.field
        options = read_options({"period": field.given_period, "max_steps": MOST_STEPS})
        # A range over an initial value varies a conserved total here, and is no box of starts.
        over_parameters = tuple(each for each in field.ranges if each.name not in field.model.states)
        box = choose_box(field.model, replace(field.values, ranges=over_parameters), options, field.domain)
        return OutcomeSearch(field.model, options, field.domain, box)

    def attractors_at(self, points: np.ndarray) -> list[Seen]:
        """All in one batch: the search is mostly Python, whose cost hardly grows with the points."""
        search, stop = self._search, np.zeros(1, np.int64)
        with ThreadPoolExecutor(1) as thread:  # the main thread stays free for signals
            try:
                return thread.submit(self._seen, search, stop, points).result()
            finally:
                stop[0] = 1  # after an interruption, the kernels return at once

    def _seen(self, search: OutcomeSearch, stop: np.ndarray, points: np.ndarray) -> list[Seen]:
        field, varied = self.field, tuple(each.index for each in self.field.ranges)
        rows = Points(field.values.inputs, varied, np.ascontiguousarray(points.T))
        entries = search.search(rows, STARTS, STARTS, stop).entries
        seen = []
        for k, p in enumerate(points):
            own = (entries.owner == k) & ~entries.neutral
            periodic = np.flatnonzero(own & (entries.kind == PERIODIC))
            cycles = [(float(entries.time[row]), field.from_states(entries.state[row])) for row in periodic]
            others = frozenset(KINDS[kind] for kind in entries.kind[own] if kind in (QUASIPERIODIC, CHAOTIC))
            seen.append(Seen(p, int((own & (entries.kind == EQUILIBRIUM)).sum()), cycles, others))
        return seen
