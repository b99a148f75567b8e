"""Every root at every point of a tile, face by face."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sweep.model.counters import steady_system
from sweep.model.model import Model
from sweep.solvers.chains import LONGEST_SPACING, Chains
from sweep.solvers.elimination import missing_roots
from sweep.solvers.exclusion import Exclusion, exclusion_for
from sweep.solvers.integrator import Integrator
from sweep.solvers.options import SolverOptions
from sweep.solvers.pivoting import Pivots, after_flowing
from sweep.solvers.points import Points
from sweep.solvers.pruning import Pruner
from sweep.solvers.stability import ERROR_MARGIN, inputs_of, root_error, sharpened
from sweep.solvers.time_scales import separated
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.equilibria.seeds import seed_table
from sweep_kernels.equilibria.tolerances import SAME_ROOT, WIDEST_ERROR
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import evaluate, nodes
from sweep_kernels.symbolic.system import System

# All faces are tried where that is no more work than all those of this many species. Beyond, pivoting picks some.
ALWAYS_ENUMERATED = 10
SEARCH_IN_SOLVES = 64  # a face with linear equations is one solve, and a search costs at least this many
MOST_ROOTS = 32  # kept on one face
FEW_SPECIES = 4  # with more, most searches use few seeds
FEW_SEEDS = 8
FEW_STATES = 4  # on a face
SEEDS_AMONG_MANY_FACES = 12  # two of each spread in the table of seeds
FEW_FACES = 64  # up to this many are worth algebra of their own, which takes milliseconds a face
LINKS_A_CALL = 1024  # enough to hide the cost of calling a kernel, and few enough to stay in the cache
LARGEST_ELIMINATED = 6  # variables on a face; the resultants of more are of too high a degree
LARGEST_SUBSTITUTED = 6  # variables on a face; after more substitutions, intervals are too wide to prove anything
# Cells whose roots are not proved are searched one by one, if that takes at most this many times the searches that run
# anyway, or if the whole grid has few enough of them: this many cells times faces times matrix entries, some seconds.
MOST_EXTRA_SEARCHES, AFFORDABLE_WORK = 4, 2**22

PARTIAL_SEARCH = (
    f"More than {ALWAYS_ENUMERATED} species can be absent, in too many combinations to try. Only those on the way "
    "to equilibria that no absent species can invade are examined, so other equilibria may be missed."
)
BETWEEN_SEARCHES = (
    "The number of equilibria could not be proved, and the grid is too large to search in every cell. A pair of "
    "equilibria that spans fewer than 16 cells along the last axis may be missed. With at most 300 values on that "
    "axis, every cell is searched."
)
TOO_MANY = (
    f"There are at least {MOST_ROOTS} equilibria with the same species present: a continuum, or a periodic row. "
    "Those nearest to the initial state are kept."
)


def lanes_for(system: System) -> int:
    """The width depends on the model alone, since the chains, and so the last bits of a result, depend on it."""
    return 16 if system.n <= 6 else 8


@dataclass(frozen=True)
class Found:
    """The roots of a face, in the domain or not. The arrays are reused for the next face."""

    roots: np.ndarray  # (slot, link, variable, lane)
    used: np.ndarray  # the slots that are filled in at each link
    complete: bool  # their number proves that none is missing
    overflowing: bool = False  # some point has more than can be kept
    doubtful: np.ndarray | None = None  # if not complete, the only points that may lack a root; None for all
    skipping: bool = False  # some points are neither proved nor searched

    def filled(self) -> np.ndarray:
        """The slots in use, with NaN wherever there is no root."""
        slots = np.arange(self.used.max())
        return np.where((slots[:, None] < self.used)[:, :, None, None], self.roots[: len(slots)], np.nan)


@dataclass(frozen=True)
class _Effort:
    """How many seeds a search takes. Now and then one takes them all, unless the count holds `throughout`."""

    count: int
    throughout: bool = False
    sparse: bool = False  # on a fine grid, searches are LONGEST_SPACING apart, as algebra will fill in the rest


@dataclass(frozen=True)
class _Task:
    """The search of one face."""

    faces: np.ndarray  # (1, state, lane)
    bound: float
    effort: _Effort
    hurried: bool  # the first search took less effort, in the hope of a count
    room: np.ndarray
    face_count: int  # of the model


def _held(found: Found, present: np.ndarray) -> np.ndarray:
    """(state that is present, slot, place)"""
    _, links, _, width = found.roots.shape
    return np.moveaxis(found.filled(), 2, 0)[present].reshape(present.sum(), found.used.max(), links * width)


class RootSearch:
    """`system` has no counters and no states that conservation laws determine; `whole` has all."""

    def __init__(self, system: System, whole: System, domain: str) -> None:
        self.nonnegative = domain == "nonnegative"
        self.system, self.faces, self.width = system, Faces(system), lanes_for(system)
        self.species = int(self.faces.optional.sum())
        self._flow = Integrator(whole, SolverOptions(method="dopri5", rtol=1e-6), domain)
        self._seeds, self._plans = seed_table(system.n, self.width, self.nonnegative)
        self._track = Kernel(
            "sweep_kernels.equilibria.tracking:build", self.width, system=system, nonnegative=self.nonnegative
        )
        self._no_hints = np.empty((0, 0, 0, 0))
        self._inputs: dict[tuple[bool, ...], list[int]] = {}
        self._exclusions: dict[tuple[bool, ...], Exclusion | None] = {}
        self._pruner = Pruner(self.faces)
        self._bounds: dict[bytes, dict[tuple[bool, ...], float]] = {}

    def bounds(self, p: list[np.ndarray]) -> dict[tuple[bool, ...], float] | None:
        """Each face that may hold an equilibrium, and the most roots it can have. None if there are too many to try."""
        most = 2**ALWAYS_ENUMERATED
        if self.species > ALWAYS_ENUMERATED:  # a solve costs the cube of the number of states
            most = int(most * (ALWAYS_ENUMERATED / self.system.n) ** 3 * (SEARCH_IN_SOLVES if self.faces.linear else 1))
        if self.nonnegative and self.species > 1:
            faces = self._pruner.surviving(p, most)
        elif 2**self.species <= most:
            choices = [(True, False) if optional else (True,) for optional in self.faces.optional]
            faces = np.array(list(itertools.product(*choices)))
        else:
            faces = None
        if faces is None:
            return None
        if (key := faces.tobytes()) not in self._bounds:
            bound = self.faces.bound if len(faces) <= FEW_FACES else self.faces.rough_bound
            self._bounds[key] = {tuple(face): limit for face in faces if (limit := bound(face))}
        return self._bounds[key]

    def roots(self, chains: Chains, stop: np.ndarray, flowing: bool = False) -> Iterator[Found]:
        """If `flowing`, seeds are taken from far along each point's trajectory."""
        bounds = self.bounds(chains.inputs())
        many_faces = bounds is not None and len(bounds) > FEW_FACES and not chains.alike
        effort = _Effort(len(self._plans) if self.species <= FEW_SPECIES else FEW_SEEDS)
        if flowing or bounds is None:
            chains, effort = after_flowing(chains, self._flow, stop), _Effort(FEW_SEEDS)
        if many_faces:  # tiles are then so small that every search would be a first, thorough one
            effort = _Effort(SEEDS_AMONG_MANY_FACES, throughout=True)
        if bounds is None:
            found = self._by_pivoting(chains, effort, stop)
        elif many_faces and chains.links == 1 and 2 * len(chains.place) <= self.width:
            found = self._side_by_side(chains, bounds, effort, stop)
        elif len(bounds) > FEW_FACES and self.faces.linear:
            found = self._end_to_end(chains, np.array(list(bounds), dtype=float), effort, stop)
        else:
            found = self._in_turn(chains, bounds, effort, stop, with_algebra=len(bounds) <= FEW_FACES and not flowing)
        return itertools.takewhile(lambda _: not stop[0], found)

    def _inputs_on(self, face: tuple[bool, ...]) -> list[int]:
        if face not in self._inputs:
            graph = nodes(self.faces.on_face(np.array(face))[0])
            self._inputs[face] = [each.value[1] for each in graph if each.op == "var" and each.value[0] == "p"]
        return self._inputs[face]

    def _room(self, chains: Chains, bound: float) -> np.ndarray:
        return np.empty((int(min(bound, MOST_ROOTS)), chains.links, self.system.n, self.width))

    def _solve(
        self, chains: Chains, faces: np.ndarray, bound: float, effort: _Effort, room: np.ndarray, stop: np.ndarray
    ) -> Found:
        relevant = np.arange(len(chains.varied))
        if len(faces) == 1 and chains.spacing > 1:  # a face may not depend on the input that changes along a row
            relevant = np.flatnonzero(np.isin(chains.varied, self._inputs_on(tuple(faces[0, :, 0] > 0))))
        roots, used = room[: int(min(bound, len(room)))], np.zeros(chains.links, dtype=np.int64)
        plans = self._plans[: effort.count] if effort.throughout else self._plans
        spacing = LONGEST_SPACING if effort.sparse and chains.spacing > 1 else chains.spacing
        search = (float(bound), spacing, effort.count, self._seeds, plans)
        short = self._track(*chains.arguments, faces, relevant, *search, self._no_hints, roots, used, stop)
        found = Found(roots, used, not short)
        if len(roots) < bound and used.max() == len(roots):
            inside = (found.filled() >= (0 if self.nonnegative else -np.inf)).all(axis=2)
            return replace(found, overflowing=bool(inside.all(axis=0).any()))
        return found

    def _in_turn(
        self,
        chains: Chains,
        bounds: dict[tuple[bool, ...], float],
        effort: _Effort,
        stop: np.ndarray,
        with_algebra: bool,
    ) -> Iterator[Found]:
        room = self._room(chains, max(bounds.values(), default=0))
        for face, bound in bounds.items():
            faces = np.repeat(np.array([face], dtype=float)[:, :, None], self.width, axis=2)
            has_algebra = with_algebra and 0 < sum(face) <= LARGEST_ELIMINATED
            # On a large face the proof often fails, and is tried only where it may save searches.
            by_intervals = with_algebra and chains.tile is not None and (sum(face) <= FEW_STATES or chains.spacing > 1)
            # A count makes up for a quick search. Algebra may give one wherever the number of roots is bounded.
            first = effort
            if has_algebra and bound < np.inf and not chains.alike:
                first = _Effort(FEW_SEEDS, sparse=chains.spacing > 1)
            elif by_intervals and self._exclusion(face):
                first = _Effort(FEW_SEEDS)
            found = self._solve(chains, faces, bound, first, room, stop)
            if has_algebra and not found.complete and not stop[0] and self._add_missing(chains, faces, found, stop):
                found = replace(found, complete=True)
            if not found.complete and chains.tile and not stop[0]:
                task = _Task(faces, bound, effort, first != effort, room, len(bounds))
                exclusion = self._exclusion(face) if by_intervals else None
                found = self._in_every_cell(chains, chains.tile, task, exclusion, found, stop)
            elif not found.complete and first != effort:
                found = self._solve(chains, faces, bound, effort, room, stop)
            yield found

    def _exclusion(self, face: tuple[bool, ...]) -> Exclusion | None:
        if face not in self._exclusions:
            equations, x = self.faces.on_face(np.array(face))
            within_reach = 0 < len(x) <= LARGEST_SUBSTITUTED
            self._exclusions[face] = exclusion_for(equations, x, self.nonnegative) if within_reach else None
        return self._exclusions[face]

    def _in_every_cell(
        self, chains: Chains, tile: Points, task: _Task, exclusion: Exclusion | None, found: Found, stop: np.ndarray
    ) -> Found:
        """Prove that the cells hold every root, and search in those where that fails."""
        present = task.faces[0, :, 0] > 0
        held = _held(found, present).take(chains.place, axis=2)
        doubtful = np.flatnonzero(np.isfinite(held).all(axis=0).sum(axis=0) < task.bound)
        cells, starts = np.empty(0, int), np.empty((0, present.sum()))
        if exclusion and not found.overflowing:
            doubts = exclusion.doubts(tile, held, stop)
            doubtful, cells, starts = np.intersect1d(doubtful, doubts.cells), doubts.start_cells, doubts.starts
        if len(doubtful) == 0:
            return replace(found, complete=True)

        relevant = np.isin(tile.varied, self._inputs_on(tuple(present)))
        same_along_rows = not np.diff(tile.values[relevant, : tile.row]).any()
        share, work = len(doubtful) / tile.count, task.face_count * (self.system.n + 3) ** 2
        affordable = share * chains.spacing <= MOST_EXTRA_SEARCHES or share * tile.grid_size * work <= AFFORDABLE_WORK
        if affordable and not same_along_rows and (chains.spacing > 1 or task.hurried):
            singly = Chains.through(tile.chosen(doubtful), self.width)
            more = self._solve(singly, task.faces, task.bound, task.effort, self._room(singly, task.bound), stop)
            roots = _held(more, present).take(singly.place, axis=2)
            slots, which = np.nonzero(np.isfinite(roots).all(axis=0))
            cells, starts = np.concatenate([doubtful[which], cells]), np.vstack([roots[:, slots, which].T, starts])
            found = replace(found, overflowing=found.overflowing or more.overflowing)
        elif task.hurried:
            found = self._solve(chains, task.faces, task.bound, task.effort, task.room, stop)
        self._add(chains, task.faces, chains.place[cells], starts, found, stop)
        return replace(found, doubtful=doubtful, skipping=not (affordable or same_along_rows))

    def _add_missing(self, chains: Chains, faces: np.ndarray, found: Found, stop: np.ndarray) -> bool:
        """Add the roots that algebra gives and the search has missed. False if algebra cannot tell."""
        present = faces[0, :, 0] > 0
        equations, x = self.faces.on_face(present)
        missing = missing_roots(equations, x, chains.flat().inputs(), _held(found, present), self.nonnegative)
        if missing is not None:
            self._add(chains, faces, *missing, found, stop)
        return missing is not None

    def _add(
        self, chains: Chains, faces: np.ndarray, places: np.ndarray, starts: np.ndarray, found: Found, stop: np.ndarray
    ) -> None:
        """Add the roots that these starts lead to. Their columns are the states that are present."""
        if len(places):
            rows = np.zeros((len(places), self.system.n))
            rows[:, faces[0, :, 0] > 0] = starts
            hints, _ = chains.in_slots(places, rows)
            no_search = (chains.varied, np.inf, 1, 0, self._seeds, self._plans)
            self._track(*chains.arguments, faces, *no_search, hints, found.roots, found.used, stop)

    def _side_by_side(
        self, chains: Chains, bounds: dict[tuple[bool, ...], float], effort: _Effort, stop: np.ndarray
    ) -> Iterator[Found]:
        """With too few points to fill the lanes, each call takes several faces."""
        count, n = len(chains.place), self.system.n
        together = self.width // count
        face_of_lane, point_of_lane = np.divmod(np.arange(self.width), count)
        repeated = replace(chains, values=np.ascontiguousarray(chains.values[:, :, point_of_lane]))
        faces, limits = np.array(list(bounds), dtype=float), list(bounds.values())
        room = self._room(chains, max(limits))
        for first in range(0, len(faces), together):
            group = faces[first : first + together]
            in_lanes = np.vstack([group, np.full((self.width, n), -1.0)])[face_of_lane].T[None]
            found = self._solve(repeated, in_lanes.copy(), max(limits[first : first + together]), effort, room, stop)
            # Each face's roots go back to the lanes of their points, as further slots.
            by_face = found.filled()[:, :, :, : len(group) * count].reshape(-1, n, len(group), count)
            roots = np.full((len(by_face) * len(group), 1, n, self.width), np.nan)
            roots[:, 0, :, :count] = by_face.transpose(2, 0, 1, 3).reshape(-1, n, count)
            complete = bool((limits[first : first + together] <= np.isfinite(by_face[:, 0]).sum(axis=0).T).all())
            yield Found(roots, np.array([len(roots)]), complete, found.overflowing)

    def _end_to_end(self, chains: Chains, faces: np.ndarray, effort: _Effort, stop: np.ndarray) -> Iterator[Found]:
        """Linear equations need no root carried from a neighbour, so one call walks the chains for many faces."""
        for group in np.array_split(faces, min(len(faces), 1 + len(faces) * chains.links // LINKS_A_CALL)):
            values, point = np.tile(chains.values, (1, len(group), 1)), np.tile(chains.point, (len(group), 1))
            repeated = replace(chains, values=values, point=point, spacing=1)
            in_lanes = np.repeat(np.repeat(group, chains.links, axis=0)[:, :, None], self.width, axis=2)
            found = self._solve(repeated, in_lanes, 1, effort, self._room(repeated, 1), stop)
            roots = found.filled().reshape(-1, chains.links, self.system.n, self.width)  # a slot for each face
            yield Found(roots, np.full(chains.links, len(roots)), found.complete)

    def _by_pivoting(self, chains: Chains, effort: _Effort, stop: np.ndarray) -> Iterator[Found]:
        bound = 1 if self.faces.linear else np.inf
        pivots, room = Pivots(self.faces, chains, self.width), self._room(chains, bound)
        while (faces := pivots.next_faces()) is not None:
            found = self._solve(chains, faces, bound, effort, room, stop)
            pivots.learn(faces, found.filled())
            yield replace(found, complete=False)


_root_search = lru_cache(maxsize=8)(RootSearch)


def root_search(model: Model, points: Points, domain: str) -> RootSearch:
    """The search on the equations that lose the fewest digits at these points."""
    return _root_search(separated(steady_system(model), points.inputs()).system, model.system, domain)


def distinct(points: np.ndarray, x: np.ndarray, errors: np.ndarray | float = 0) -> np.ndarray:
    """The rows of `x` that repeat no earlier row at the same point. `points` must not fall."""
    reach = SAME_ROOT * abs(x) + errors
    left, kept = np.arange(len(x)), [np.empty(0, int)]
    while len(left):
        is_first = np.diff(points[left], prepend=-1) != 0
        first = left[is_first][np.cumsum(is_first) - 1]
        kept.append(left[is_first])
        left = left[~is_first & (abs(x[left] - x[first]) > reach[left] + reach[first]).any(axis=1)]
    return np.sort(np.concatenate(kept))


def all_equilibria(
    model: Model, points: Points, domain: str, stop: np.ndarray, *, thorough: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Every equilibrium in the domain: its point, in rising order, and its row in the variables of `steady_system`.

    A `thorough` search gives each point the seeds of all lanes.
    """
    model.require_autonomous()
    system, search = steady_system(model), root_search(model, points, domain)
    chains = (Chains.abreast if thorough else Chains.through)(points, search.width)
    own_place = np.full(chains.point.size, thorough)  # the other places only fill the lanes up
    own_place[chains.place] = True
    all_points, all_x = [np.empty(0, int)], [np.empty((0, system.n))]
    for found in search.roots(chains, stop):
        x = found.filled().transpose(0, 1, 3, 2).reshape(-1, chains.point.size, system.n)
        slots, places = np.nonzero(own_place & (x >= (0 if search.nonnegative else -np.inf)).all(axis=2))
        all_points.append(chains.point.ravel()[places])
        all_x.append(x[slots, places] + 0.0)
    order = np.argsort(np.concatenate(all_points), kind="stable")
    at, x = np.concatenate(all_points)[order], np.concatenate(all_x)[order]

    p, states = inputs_of(points.inputs(), at), [each for each in clean_states(system) if each.op != "const"]
    values = evaluate([*states, *system.rhs], x=x.T, p=p)
    inside = np.isfinite(values).all(axis=0) & ((values[: len(states)] >= 0).all(axis=0) | (domain == "real"))
    at, x = at[inside], x[inside]
    kept = distinct(at, x)
    return _without_clouds(system, points, at[kept], x[kept])


def _without_clouds(system: System, points: Points, at: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method leaves a multiple root as a cloud of points, which lie within one another's errors."""
    crowded = np.isin(at, np.delete(at, distinct(at, x, WIDEST_ERROR * (abs(x) + 1))))
    if not crowded.any():
        return at, x
    p, errors = inputs_of(points.inputs(), at[crowded]), np.zeros_like(x)
    x[crowded] = sharpened(system, x[crowded], p)
    errors[crowded] = ERROR_MARGIN * abs(root_error(system, x[crowded], p))
    kept = distinct(at, x, errors)
    return at[kept], x[kept]


def find_equilibria(model: Model, points: Points, domain: str) -> list[np.ndarray]:
    """For each point, the rows of `all_equilibria`, by a thorough search."""
    at, x = all_equilibria(model, points, domain, np.zeros(1, dtype=np.int64), thorough=True)
    return np.split(x, np.searchsorted(at, np.arange(1, points.count)))
