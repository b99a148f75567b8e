"""Running the root-tracking kernel over a tile, face by face."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep.measures.measure import Points
from sweep.model.model import Model
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.equilibria.seeds import seed_table
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.system import System

MOST_ENUMERATED = 10  # states that can be absent; with more, faces are reached by pivoting
MOST_ROOTS = 32  # on one face
SEARCHES_IN_A_ROW = 64
LONGEST_SPACING = 16


def lanes_for(system: System) -> int:
    """The width depends on the model alone, since the chains, and so the last bits of a result, depend on it."""
    return 16 if system.n <= 6 else 8


@lru_cache(maxsize=8)
def _snake(count: int, row: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    order = np.arange(count)
    if count % row == 0:
        rows = order.reshape(-1, row)
        rows[1::2] = rows[1::2, ::-1]
    links = -(-count // width)
    point = np.pad(order, (0, links * width - count), mode="edge").reshape(width, links).T.copy()
    lane, link = np.divmod(order, links)  # reversing rows is its own inverse
    return point, link * width + lane


@dataclass(frozen=True)
class Chains:
    """A tile laid out for the kernels, so that each lane walks through neighbouring points."""

    base: np.ndarray
    varied: np.ndarray
    values: np.ndarray  # (varied, link, lane)
    place: np.ndarray  # of each point, in the flattened (link, lane)
    spacing: int  # links between global searches

    @classmethod
    def through(cls, points: Points, width: int) -> "Chains":
        point, place = _snake(points.count, points.row, width)
        spacing = min(max(points.row // SEARCHES_IN_A_ROW, 1), LONGEST_SPACING)
        return cls(points.base, np.array(points.varied, dtype=np.int64), points.values.take(point, 1), place, spacing)

    @classmethod
    def abreast(cls, points: Points, width: int) -> "Chains":
        """Every lane takes every point, each with its own seeds."""
        values = np.repeat(points.values[:, :, None], width, axis=2)
        return cls(points.base, np.array(points.varied, dtype=np.int64), values, np.arange(points.count) * width, 1)

    @property
    def arguments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.base, self.varied, self.values

    def inputs(self) -> list[np.ndarray]:
        return Points(self.base, tuple(self.varied), self.values).inputs()


class RootSearch:
    def __init__(self, system: System, nonnegative: bool) -> None:
        self.system, self.faces, self.width = system, Faces(system), lanes_for(system)
        self.exhaustive = self.faces.optional.sum() <= MOST_ENUMERATED
        self.seeds = seed_table(system.n, self.width, nonnegative)
        self._track = Kernel(
            "sweep_kernels.equilibria.tracking:build", self.width, system=system, nonnegative=nonnegative
        )
        choices = [(True, False) if optional and self.exhaustive else (True,) for optional in self.faces.optional]
        self._bounds = {face: self.faces.bound(np.array(face, dtype=bool)) for face in itertools.product(*choices)}

    def roots(self, chains: Chains, stop: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each face in turn, the kernel's `roots` and `used`. The arrays are reused."""
        links = chains.values.shape[1]
        slots = int(min(max(self._bounds.values()), MOST_ROOTS)) if self.exhaustive or self.faces.linear else MOST_ROOTS
        roots, used = np.empty((slots, links, self.system.n, self.width)), np.zeros(links, dtype=np.int64)

        def solve(faces: np.ndarray, bound: float) -> tuple[np.ndarray, np.ndarray]:
            held = roots[: int(min(bound, slots))]
            self._track(*chains.arguments, faces, float(bound), chains.spacing, *self.seeds, held, used, stop)
            return held, used

        if self.exhaustive:
            for face, bound in self._bounds.items():
                if bound and not stop[0]:
                    yield solve(np.repeat(np.array([face], dtype=float)[:, :, None], self.width, axis=2), bound)
            return
        pivots = Pivots(self.faces, chains, self.width)
        while (faces := pivots.next_faces()) is not None and not stop[0]:
            found = solve(faces, 1 if self.faces.linear else np.inf)
            pivots.learn(faces, filled(*found))
            yield found


def filled(roots: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The slots in use, with NaN wherever there is no root."""
    slots = np.arange(used.max())
    return np.where((slots[:, None] < used)[:, :, None, None], roots[: len(slots)], np.nan)


class Pivots:
    """Each point's own way through the faces, when there are too many to try them all.

    A stable equilibrium has no negative species and none absent that could invade. From all species present, from none,
    and from each face found wanting, the next faces to try mend every such fault at once, the first, and the worst.
    """

    def __init__(self, faces: Faces, chains: Chains, width: int) -> None:
        self.faces, self.inputs, self.shape = faces, chains.inputs(), (chains.values.shape[1], width)
        self.rounds = 8 * faces.system.n
        self.bits = np.uint64(1) << np.arange(faces.system.n, dtype=np.uint64)
        starts = [int(self.bits[~faces.optional].sum()), int(self.bits.sum())]
        self.waiting = [list(starts) for _ in range(self.shape[0] * width)]
        self.seen = [set(starts) for _ in self.waiting]

    def next_faces(self) -> np.ndarray | None:
        self.rounds -= 1
        busy = np.array([bool(each) for each in self.waiting]).reshape(self.shape)
        if self.rounds < 0 or not busy.any():
            return None
        codes = np.array([each.pop() if each else 0 for each in self.waiting], dtype=np.uint64).reshape(self.shape)
        return np.where(busy[:, None], (codes[:, None] & self.bits[:, None]) != 0, -1.0)

    def learn(self, faces: np.ndarray, roots: np.ndarray) -> None:
        if len(roots) == 0:
            return
        x, present = np.moveaxis(roots, 2, 0), np.moveaxis(faces, 1, 0)[:, None] > 0  # (state, slot, link, lane)
        growth = evaluate(self.faces.equations, x=x, p=self.inputs)
        faults = np.where(present, -x, growth) * self.faces.optional[:, None, None, None]
        counts = np.where(np.isnan(x[0]), np.inf, (faults > 0).sum(axis=0))
        faults = np.nan_to_num(np.take_along_axis(faults, counts.argmin(axis=0)[None, None], axis=1)[:, 0])
        faults, present = faults.reshape(len(x), -1).T, present.reshape(len(x), -1).T
        codes, everything = (present * self.bits).sum(axis=1), ((faults > 0) * self.bits).sum(axis=1)
        flips = [self.bits[(faults > 0).argmax(axis=1)], self.bits[faults.argmax(axis=1)], everything]
        for point in np.flatnonzero(everything):
            options = [int(codes[point] ^ flip[point]) for flip in flips]
            fresh = [code for code in dict.fromkeys(options) if code not in self.seen[point]]
            self.seen[point].update(fresh)
            # The boldest move goes first. The others wait, unless it has been tried, which would be going round.
            self.waiting[point] += fresh[-1:] if options[-1] in fresh else fresh


@lru_cache(maxsize=8)
def root_search(system: System, domain: str) -> RootSearch:
    return RootSearch(system, domain == "nonnegative")


def _distinct(candidates: np.ndarray) -> np.ndarray:
    kept = []
    while len(candidates):
        kept.append(candidates[0])
        candidates = candidates[(abs(candidates - candidates[0]) > 1e-6 * abs(candidates[0])).any(axis=1)]
    return np.array(kept).reshape(len(kept), candidates.shape[1])


def find_equilibria(model: Model, points: Points, domain: str) -> list[np.ndarray]:
    """For each point, every equilibrium in the domain, as rows in the variables of `model.reduced`."""
    model.require_autonomous()
    system = model.reduced
    search = root_search(system, domain)
    chains, states = Chains.abreast(points, search.width), clean_states(system)
    found: list[list[np.ndarray]] = [[np.empty((0, system.n))] for _ in range(points.count)]
    for roots, used in search.roots(chains, np.zeros(1, dtype=np.int64)):
        x = np.moveaxis(filled(roots, used), 2, 0)
        values = evaluate([*states, *system.rhs], x=x, p=chains.inputs())
        inside = np.isfinite(values).all(axis=0) & ((values[: len(states)] >= 0).all(axis=0) | (domain == "real"))
        for point in np.flatnonzero(inside.any(axis=(0, 2))):
            found[point].append(_distinct(x[:, :, point][:, inside[:, point]].T))
    return [_distinct(np.concatenate(each)) + 0.0 for each in found]
