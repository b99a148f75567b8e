"""The search for every attractor at each point of a tile.

Stable equilibria come from the root search. All starts then run in rounds of growing length, at a loose tolerance,
and each stops once a known attractor captures it. Only the classifier names a new attractor. It gets a start whenever
a point's runs have cost as much as classifying one would, so neither way of deciding can waste much.
"""

from dataclasses import dataclass, replace

import numpy as np

from sweep.attractors.classifier import Classifier
from sweep.attractors.dynamics import STIFF_PATIENCE, UNBOUNDED_SIZE
from sweep.attractors.found import CHAOTIC, EQUILIBRIUM, PERIODIC, QUASIPERIODIC, UNBOUNDED, UNDECIDED, Attractors
from sweep.attractors.outcomes import starts as starting
from sweep.attractors.outcomes.catalogue import MOST_ATTRACTORS, Catalogue, Entries, resting_at
from sweep.attractors.outcomes.equilibria import (
    Sinks,
    find_roots,
    has_equilibria,
    linearise,
    pairs_with_same_owner,
    rank_within,
)
from sweep.attractors.outcomes.escapes import Escapes
from sweep.attractors.outcomes.footprints import ENDLESS, Footprints
from sweep.attractors.outcomes.space import Space
from sweep.attractors.outcomes.starts import DESIGN, OWN, SCOUT, Starts
from sweep.model.box import Box
from sweep.model.model import Model
from sweep.solvers.integrator import Integrator, Observation, Orbits
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep.solvers.roots import PARTIAL_SEARCH, root_search
from sweep_kernels import status
from sweep_kernels.symbolic.expression import Vector, evaluate

CAPTURE_TOLERANCE = 1e-6  # misjudges only the starts about this near the edge of a basin
FIRST_ROUND, ROUND_GROWTH = 64, 1.5  # steps
REGULAR_PRICE, IRREGULAR_PRICE = 20_000, 200_000  # what the classifier costs for one start, in steps of the rounds
LAST_RUN = 8_000  # steps
STARTS_TO_A_CLASSIFICATION = 24  # at first
BATCH_GROWTH = 4
MOST_UNDECIDED = 3  # runs of the classifier at one point, after which starts that nothing captures count as undecided
NEUTRAL_MULTIPLIER = 1e-5  # from 1
NEUTRAL_RATE = 1e-9  # of the largest entry on the Jacobian's diagonal
AT_REST = 1e-6  # of the box: this near an attracting state of rest that has no linearisation, a start is captured
UNSAMPLED = 1e-12  # the share of an attractor that no start of the design reaches; 0 marks an unused place in a scan
WAITING, DROPPED = -1, -2  # the fate of a start, until it is a row of the catalogue

TOO_MANY = (
    f"The search stopped at {MOST_ATTRACTORS} attractors at one point, and starts that reach further ones count as "
    "undecided. A conserved quantity gives every start its own."
)
CONTINUUM = (
    "Some outcomes are a continuum of neutral equilibria or cycles, so where an orbit ends depends on its start. "
    "Each is listed once, with the range of its members, and has no mean or period."
)
FAILURES = (
    "Some starts could not be followed, because the equations fail on their way. They count as undecided. "
    "Give ranges over the states within which the equations hold."
)


def loose_integrator(model: Model, options: SolverOptions, domain: str) -> Integrator:
    loose = replace(options, t_end=None, rtol=options.rtol and max(options.rtol, CAPTURE_TOLERANCE))
    return Integrator(model.system, loose, domain, patience=STIFF_PATIENCE, ceiling=UNBOUNDED_SIZE)


@dataclass(frozen=True)
class Findings:
    """`entries` are sorted by point, and for each point by falling share."""

    entries: Entries
    share: np.ndarray  # of each entry
    continuum: np.ndarray  # whether each entry stands for many neutral attractors
    starts: np.ndarray  # (start, state): those of the design
    fates: np.ndarray  # the entry that each of them ends on, or -1
    start_counts: np.ndarray  # at each point
    status: np.ndarray
    warnings: tuple[str, ...]


class OutcomeSearch:
    """Holds the kernels. Safe in threads."""

    def __init__(self, model: Model, options: SolverOptions, domain: str, box: Box, observables: Vector = ()) -> None:
        self.model, self.domain, self.box, self.period = model, domain, box, options.period
        self.watched = (*model.system.x, *observables)
        self.classifier = Classifier(model, options, domain, observables)
        self.integrator = loose_integrator(model, options, domain)

    @np.errstate(all="ignore")  # starts that fail or run away are marked, and need no warning
    def search(self, points: Points, first_starts: int, all_starts: int, stop: np.ndarray) -> Findings:
        """Every point gets `first_starts` of the design, and those with several outcomes get `all_starts`."""
        tile = _Tile(self, Space(self.model, points, self.domain, self.box, self.period), stop)
        tile.follow(tile.first_starts(first_starts))
        crowded = np.flatnonzero(tile.catalogue.count() > 1)
        if len(crowded) and all_starts > first_starts:
            tile.follow(starting.design(tile.space, crowded, first_starts, all_starts))
        return tile.findings()


class _Runs:
    """A set of starts on their way."""

    def __init__(self, starts: Starts, orbits: Orbits, watch: Observation) -> None:
        self.starts, self.orbits, self.watch = starts, orbits, watch
        self.fate, self.escapes = np.full(len(starts.owner), WAITING), Escapes(len(starts.owner))
        self.stalled = np.zeros(len(starts.owner), bool)  # its run has ended or failed, so only the classifier can tell


class _Tile:
    def __init__(self, search: OutcomeSearch, space: Space, stop: np.ndarray) -> None:
        self.search, self.space, self.stop = search, space, stop
        self.equilibria = linearise(space, *find_roots(space, stop)) if has_equilibria(space) else None
        self.sinks = Sinks(self.equilibria) if self.equilibria else None
        self.catalogue = Catalogue(space, self._stable_equilibria())
        self.footprints = Footprints(space, search.integrator)
        self.followed: list[tuple[np.ndarray, np.ndarray]] = []  # the design's starts, and their fates
        self.undecided, self.failed = np.zeros((2, space.points.count), int)
        self.failure = np.full(space.points.count, status.NOT_FINITE, np.uint8)
        self.warnings: list[str] = []  # the classifier's

    def _stable_equilibria(self) -> Entries:
        """They are the catalogue's first rows, in the order of the sinks."""
        space, watched = self.space, self.search.watched
        if self.sinks is None:
            return Entries.blank(np.empty(0, int), EQUILIBRIUM, len(space.model.states), len(watched))
        found, chosen = self.sinks.equilibria, self.sinks.chosen
        owner, states = found.owner[chosen], found.states[chosen]
        values = evaluate(watched, x=states.T, p=space.inputs(owner), t=[np.nan]).T
        return resting_at(space, owner, states, found.growth[chosen], values)

    def first_starts(self, count: int) -> Starts:
        space, everyone = self.space, np.arange(self.space.points.count)
        inside = starting.design_states(space, everyone, 0, 1)[:, 0]
        owner, beside = self.equilibria.departures() if self.equilibria else (everyone[:0], inside[:0])
        distant = (starting.rescaled(space, inside, factor) for factor in starting.SCOUT_DISTANCES)
        return Starts.joined(
            Starts.of(everyone, starting.nudged(space.own_start, inside), OWN),
            starting.design(space, everyone, 0, count),
            Starts.of(owner, starting.nudged(beside, inside[owner]), SCOUT),
            *(Starts.of(everyone, states, SCOUT) for states in distant),
        )

    def follow(self, starts: Starts) -> None:
        """Until every start has its fate.

        A call of the classifier lasts as long as its slowest start, so all points save theirs for the same call.
        """
        points = self.space.points.count
        orbits = self.search.integrator.start(self.space.starting_from(starts.owner, starts.states), self.stop)
        runs = _Runs(starts, orbits, self.footprints.observation(len(starts.owner)))
        batch = np.maximum(np.bincount(starts.owner, minlength=points) // STARTS_TO_A_CLASSIFICATION, 1)
        while (runs.fate == WAITING).any() and not self.stop[0]:
            price, can_capture = self._price(), self._can_capture()
            self._run(runs, runs.fate == WAITING, budget=batch * price * can_capture)
            waiting = np.flatnonzero(runs.fate == WAITING)
            allowance = np.where(self.undecided >= MOST_UNDECIDED, len(waiting), batch)
            next_up = np.zeros(len(runs.fate), bool)
            next_up[waiting] = rank_within(starts.owner[waiting]) < allowance[starts.owner[waiting]]
            # These get a last, longer run. The classifier would spend its whole limit on one that is slowly escaping.
            self._run(runs, next_up, budget=batch * LAST_RUN * can_capture)
            chosen = np.flatnonzero(next_up & (runs.fate == WAITING))
            known = self.catalogue.count()
            runs.fate[chosen] = self._classify(starts, chosen)
            # Where that showed nothing new, the starts are merely slow, and both ways of deciding get more room.
            batch = np.where(self.catalogue.count() > known, batch, np.minimum(BATCH_GROWTH * batch, len(runs.fate)))
        counted = (starts.role == DESIGN) & (runs.fate >= 0)
        self.followed.append((starts.states[counted], runs.fate[counted]))

    def _run(self, runs: _Runs, chosen: np.ndarray, budget: np.ndarray) -> None:
        """Rounds of capture for the `chosen` starts, until each point has spent its `budget` of steps."""
        owners, left, length = runs.starts.owner, budget.astype(float), float(FIRST_ROUND)
        turns, integrator, known_size = self.footprints.turns(), self.search.integrator, self._known_size()
        while not self.stop[0]:
            worth_it = (left > 0)[owners] | runs.escapes.leaving(runs.orbits.steps)
            going = chosen & worth_it & (runs.fate == WAITING) & ~runs.stalled
            if not going.any():
                return
            for turn, attractors in enumerate(turns):
                which = np.flatnonzero(going & (runs.fate == WAITING) & ((attractors >= 0) | (turn == 0))[owners])
                owner = owners[which]
                self.footprints.aim(runs.watch, which, attractors[owner])
                ending = integrator.advance(
                    runs.orbits, which, [runs.watch], ENDLESS, runs.orbits.steps[which] + length
                )
                left -= length * np.bincount(owner, minlength=len(left))
                states = integrator.states(runs.orbits, which)
                # Each test gives -1, which is WAITING, where it captures nothing.
                runs.fate[which] = np.maximum(
                    self._come_to_rest(owner, states),
                    self.footprints.capture(runs.watch, which, attractors[owner]),
                )
                size = np.where(self.space.telling, abs(states) / known_size[owner], 0).max(axis=1)
                escaped = which[runs.escapes.note(which, size, runs.orbits.steps[which]) | (ending == status.DIVERGED)]
                runs.fate[escaped] = self._enter_nameless(runs.starts, escaped, UNBOUNDED)
                runs.stalled[which] = ending != status.STEP_LIMIT
                going &= ~runs.stalled
            length *= ROUND_GROWTH

    def _known_size(self) -> np.ndarray:
        """(point, state): the largest value in the box, the model's own start, the equilibria and the attractors."""
        space, entries, n = self.space, self.catalogue.entries, len(self.space.model.states)
        size = np.max(np.abs([*space.limits, space.own_start, space.scale]), axis=0)
        if self.equilibria:
            np.fmax.at(size, self.equilibria.owner, abs(self.equilibria.states))
        np.fmax.at(size, entries.owner, np.maximum(abs(entries.minimum), abs(entries.maximum))[:, :n])
        return np.where(np.isnan(space.turn), size, np.inf)  # an angle may turn for ever

    def _price(self) -> np.ndarray:
        """At each point, by the worst that the classifier has met there."""
        irregular = self.catalogue.count((QUASIPERIODIC, CHAOTIC)) > 0
        return np.where(irregular | (self.undecided > 0), IRREGULAR_PRICE, REGULAR_PRICE)

    def _can_capture(self) -> np.ndarray:
        """At each point, whether running on could decide a start."""
        entries = self.catalogue.entries
        holding = (entries.kind != UNDECIDED) & ~entries.neutral
        return np.bincount(entries.owner[holding], minlength=self.space.points.count) > 0

    def _come_to_rest(self, owner: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The row of the equilibrium that has captured each of these states, or -1."""
        rows = self.sinks.capture(owner, states) if self.sinks else np.full(len(owner), WAITING)
        entries, sinks = self.catalogue.entries, len(self.sinks.chosen) if self.sinks else 0
        others = np.flatnonzero((entries.kind == EQUILIBRIUM) & ~entries.neutral)[sinks:]
        others = others[np.argsort(entries.owner[others], kind="stable")]
        i, j = pairs_with_same_owner(owner, entries.owner[others])
        gaps = self.space.difference(states[i], entries.state[others[j]], owner[i])
        near = (abs(gaps) <= AT_REST * self.space.scale[owner[i]]).all(axis=1)
        rows[i[near]] = others[j[near]]
        return rows

    def _classify(self, starts: Starts, chosen: np.ndarray) -> np.ndarray:
        """The fates of these starts."""
        fate = np.full(len(chosen), WAITING)
        tried = np.flatnonzero(self.undecided[starts.owner[chosen]] < MOST_UNDECIDED)
        if len(tried):
            owner, role = starts.owner[chosen[tried]], starts.role[chosen[tried]]
            found = self.search.classifier.classify(
                self.space.starting_from(owner, starts.states[chosen[tried]]), self.stop
            )
            self.warnings += found.warnings(self.space.model.states)
            failed = (found.status != status.OK) & (found.kind != UNBOUNDED)
            self.failure[owner[failed]] = found.status[failed]
            np.add.at(self.failed, owner[failed & (role == DESIGN)], 1)
            np.add.at(self.undecided, owner[~failed & (found.kind == UNDECIDED)], 1)
            neutral, repelling = self._stability(found, owner)
            named = ~failed & ~repelling & ~np.isin(found.kind, (UNDECIDED, UNBOUNDED))
            fate[tried[named]] = self._enter(Entries.classified(found, owner, neutral).take(named))
            escaped = tried[found.kind == UNBOUNDED]
            fate[escaped] = self._enter_nameless(starts, chosen[escaped], UNBOUNDED)
        rest = fate == WAITING
        fate[rest] = self._enter_nameless(starts, chosen[rest], UNDECIDED)
        return fate

    def _stability(self, found: Attractors, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the classifier's results are neutral, and which repel and are no attractors."""
        jacobian = self.space.model.system.jacobian
        diagonal = [row[i] for i, row in enumerate(jacobian)]
        rates = evaluate(diagonal, x=found.state.T, p=self.space.inputs(owner), t=[found.time])
        zero = NEUTRAL_RATE * abs(np.nan_to_num(rates, posinf=0, neginf=0)).max(axis=0)
        resting, cyclic = found.kind == EQUILIBRIUM, found.kind == PERIODIC
        excess = found.multiplier - 1
        neutral = (resting & (abs(found.lyapunov) <= zero)) | (cyclic & (abs(excess) <= NEUTRAL_MULTIPLIER))
        return neutral, ~neutral & ((resting & (found.lyapunov > 0)) | (cyclic & (excess > 0)))

    def _enter(self, found: Entries) -> np.ndarray:
        known = len(self.catalogue.entries.owner)
        rows, entries = self.catalogue.enter(found), self.catalogue.entries
        new = known + np.flatnonzero(((entries.kind != EQUILIBRIUM) & ~entries.neutral)[known:])
        if len(new):
            self.footprints.add(new, entries.take(new), self.stop)
        return rows

    def _enter_nameless(self, starts: Starts, which: np.ndarray, kind: int) -> np.ndarray:
        """Starts that run away or stay undecided. A scout that does so has found nothing."""
        fate, counting = np.full(len(which), DROPPED), starts.role[which] != SCOUT
        if counting.any():
            owner, each = np.unique(starts.owner[which[counting]], return_inverse=True)
            rows = self.catalogue.enter(Entries.blank(owner, kind, starts.states.shape[1], len(self.search.watched)))
            fate[counting] = rows[each]
        return fate

    def findings(self) -> Findings:
        catalogue, entries = self.catalogue, self.catalogue.entries
        starts, fates = (np.concatenate(each) for each in zip(*self.followed, strict=True))
        hits = np.bincount(fates, minlength=len(entries.owner))
        counts = np.bincount(entries.owner, hits, self.space.points.count).astype(int)
        broken = (catalogue.count() == catalogue.count((UNDECIDED,))) & (self.failed >= counts)
        order = np.lexsort((-hits, entries.owner))
        order = order[~broken[entries.owner[order]]]
        place = np.full(len(hits), -1)
        place[order] = np.arange(len(order))
        space = self.space
        partial = has_equilibria(space) and (
            root_search(space.model, space.points, space.domain).bounds(space.points.inputs()) is None
        )
        noticed = {
            PARTIAL_SEARCH: partial,
            TOO_MANY: catalogue.overflowed,
            CONTINUUM: catalogue.continua,
            FAILURES: self.failed[~broken].any(),
            **dict.fromkeys(self.warnings, True),
        }
        return Findings(
            entries=entries.take(order),
            share=np.where(hits > 0, hits / counts[entries.owner], UNSAMPLED)[order],
            continuum=np.isin(order, list(catalogue.continua)),
            starts=starts,
            fates=place[fates],
            start_counts=counts,
            status=np.where(broken, self.failure, status.OK).astype(np.uint8),
            warnings=tuple(message for message, holds in noticed.items() if holds),
        )
