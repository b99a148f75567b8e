"""The attractors known so far at each point of a tile, and whether a newly found one is among them."""

from dataclasses import dataclass, fields

import numpy as np

from sweep.attractors.found import CHAOTIC, EQUILIBRIUM, PERIODIC, QUASIPERIODIC, UNBOUNDED, UNDECIDED, Attractors
from sweep.attractors.outcomes.equilibria import pairs_with_same_owner
from sweep.attractors.outcomes.space import Space

MOST_ATTRACTORS = 64  # at one point
# Two runs on one attractor agree to these shares of each state's extent: in its extremes, and in its mean.
CYCLE_AGREEMENT = (1e-3, 1e-3)  # the classifier solves for a cycle, but samples its extremes
IRREGULAR_AGREEMENT = (0.25, 0.1)  # a finite run misses the rare excursions
PERIOD_AGREEMENT = 1e-4
LEVEL_AGREEMENT = 1e-4  # of a value, for a state that hardly moves
NOTHING = 1e-6  # of the box, for a state with a sign whose value is zero


@dataclass
class Entries:
    """A row for each attractor. The extremes and means are of the states, then of the observables."""

    owner: np.ndarray
    kind: np.ndarray
    period: np.ndarray
    subharmonic: np.ndarray
    loops: np.ndarray
    lyapunov: np.ndarray
    multiplier: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    mean: np.ndarray
    present: np.ndarray
    state: np.ndarray  # a point on it
    time: np.ndarray  # the clock there
    neutral: np.ndarray  # whether it neither attracts nor repels, as in a continuum of cycles or equilibria

    @classmethod
    def blank(cls, owner: np.ndarray, kind: int, states: int, watched: int) -> "Entries":
        def unknown(*shape: int) -> np.ndarray:
            return np.full((len(owner), *shape), np.nan)

        return cls(
            owner=owner,
            kind=np.full(len(owner), kind, np.uint8),
            subharmonic=np.zeros(len(owner), np.int16),
            loops=np.zeros(len(owner), np.int16),
            present=np.ones((len(owner), states), bool),
            state=unknown(states),
            time=np.zeros(len(owner)),
            neutral=np.zeros(len(owner), bool),
            **{name: unknown() for name in ("period", "lyapunov", "multiplier")},
            **{name: unknown(watched) for name in ("minimum", "maximum", "mean")},
        )

    @classmethod
    def classified(cls, found: Attractors, owner: np.ndarray, neutral: np.ndarray) -> "Entries":
        shared = {each.name: getattr(found, each.name) for each in fields(cls) if each.name not in ("owner", "neutral")}
        return cls(owner=owner, neutral=neutral, **shared)

    def take(self, rows: np.ndarray) -> "Entries":
        return Entries(**{name: values[rows] for name, values in vars(self).items()})

    def extended(self, more: "Entries") -> "Entries":
        return Entries(**{name: np.concatenate([values, vars(more)[name]]) for name, values in vars(self).items()})


class Catalogue:
    def __init__(self, space: Space, first: Entries) -> None:
        self.space, self.entries = space, first
        self.continua: set[int] = set()  # the rows that stand for many neutral attractors
        self.overflowed = False

    def count(self, kinds: tuple[int, ...] | None = None) -> np.ndarray:
        """At each point."""
        chosen = np.isin(self.entries.kind, kinds) if kinds else slice(None)
        return np.bincount(self.entries.owner[chosen], minlength=self.space.points.count)

    def enter(self, new: Entries) -> np.ndarray:
        """The row of each of these attractors, which is added if it is not known. -1 if its point has too many."""
        rows = self._look_up(new, since=0)
        while len(unknown := np.flatnonzero(rows < 0)):
            nameless = np.isin(new.kind[unknown], (UNBOUNDED, UNDECIDED))
            unknown = unknown[nameless | (self.count()[new.owner[unknown]] < MOST_ATTRACTORS)]
            if len(unknown) == 0:
                self.overflowed = True
                break
            # Several at one point may be the same, so only the first is added before looking again.
            firsts, since = unknown[np.unique(new.owner[unknown], return_index=True)[1]], len(self.entries.owner)
            self.entries = self.entries.extended(new.take(firsts))
            rows[unknown] = self._look_up(new.take(unknown), since)
            rows[firsts] = since + np.arange(len(firsts))
        return rows

    def _look_up(self, new: Entries, since: int) -> np.ndarray:
        """Among the rows from `since` on. A neutral attractor joins those of its kind, whose ranges grow to hold it."""
        known = self.entries
        order = since + np.argsort(known.owner[since:], kind="stable")
        i, j = pairs_with_same_owner(new.owner, known.owner[order])
        j = order[j]
        alike = (new.kind[i] == known.kind[j]) & (new.present[i] == known.present[j]).all(axis=1)
        i, j = i[alike], j[alike]
        same = self._same(new.take(i), known.take(j))
        joining = ~same & new.neutral[i] & known.neutral[j]
        np.fmin.at(known.minimum, j[joining], new.minimum[i[joining]])
        np.fmax.at(known.maximum, j[joining], new.maximum[i[joining]])
        known.period[j[joining]] = known.mean[j[joining]] = np.nan
        self.continua.update(j[joining].tolist())
        rows = np.full(len(new.owner), -1)
        rows[i[same | joining]] = j[same | joining]
        return rows

    def _same(self, a: Entries, b: Entries) -> np.ndarray:
        """Row by row, for attractors of one kind at one point."""
        space, n = self.space, a.present.shape[1]
        irregular = np.isin(a.kind, (QUASIPERIODIC, CHAOTIC))[:, None]
        extent = np.maximum(a.maximum - a.minimum, b.maximum - b.minimum)[:, :n]
        slack = LEVEL_AGREEMENT * np.maximum(abs(a.minimum), abs(a.maximum))[:, :n]
        if space.domain == "real":
            slack += NOTHING * space.scale[a.owner]
        apart = (a.kind == PERIODIC) & (abs(a.period - b.period) > PERIOD_AGREEMENT * a.period)
        for name, part in (("minimum", 0), ("maximum", 0), ("mean", 1)):
            gap = space.difference(getattr(a, name)[:, :n], getattr(b, name)[:, :n], a.owner)
            share = np.where(irregular, IRREGULAR_AGREEMENT[part], CYCLE_AGREEMENT[part])
            apart |= (abs(gap) > share * extent + slack).any(axis=1)
        return ~apart | np.isin(a.kind, (UNBOUNDED, UNDECIDED))


def resting_at(space: Space, owner: np.ndarray, states: np.ndarray, growth: np.ndarray, values: np.ndarray) -> Entries:
    """Stable equilibria, with the `values` of the states and observables there."""
    entries = Entries.blank(owner, EQUILIBRIUM, states.shape[1], values.shape[1])
    entries.minimum[:] = entries.maximum[:] = entries.mean[:] = values
    entries.state, entries.lyapunov = states, growth
    entries.present = (states != 0) | (space.domain == "real")
    return entries
