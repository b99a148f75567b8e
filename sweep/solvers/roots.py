"""Running the root-tracking kernel over a tile, face by face."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sweep.model.model import Model
from sweep.solvers import stability as certainty
from sweep.solvers.chains import Chains
from sweep.solvers.integrator import Integrator
from sweep.solvers.options import SolverOptions
from sweep.solvers.pivoting import Pivots, after_flowing
from sweep.solvers.points import Points
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.equilibria.seeds import seed_table
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.system import System

MOST_ENUMERATED = 10  # states that can be absent; with more, faces are reached by pivoting
MOST_ROOTS = 32  # on one face
MOST_SEARCHED_IN_FULL = 16  # faces; with more, most searches use few seeds
FEW_SEEDS = 8


def lanes_for(system: System) -> int:
    """The width depends on the model alone, since the chains, and so the last bits of a result, depend on it."""
    return 16 if system.n <= 6 else 8


class RootSearch:
    """`system` is reduced by the conservation laws, and `whole` is not."""

    def __init__(self, system: System, whole: System, domain: str) -> None:
        nonnegative = domain == "nonnegative"
        self._flow = Integrator(whole, SolverOptions(method="dopri5", rtol=1e-6), domain)
        self.system, self.faces, self.width = system, Faces(system), lanes_for(system)
        self.exhaustive = self.faces.optional.sum() <= MOST_ENUMERATED
        self.seeds = seed_table(system.n, self.width, nonnegative)
        self._track = Kernel(
            "sweep_kernels.equilibria.tracking:build", self.width, system=system, nonnegative=nonnegative
        )
        choices = [(True, False) if optional and self.exhaustive else (True,) for optional in self.faces.optional]
        self._bounds = {face: self.faces.bound(np.array(face, dtype=bool)) for face in itertools.product(*choices)}
        self.bounded = self.exhaustive and max(self._bounds.values()) <= MOST_ROOTS

    def roots(self, chains: Chains, stop: np.ndarray, flowing: bool = False) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each face in turn, the kernel's `roots` and `used`. The arrays are reused.

        If `flowing`, seeds are taken from far along each point's trajectory.
        """
        links = chains.values.shape[1]
        slots = int(min(max(self._bounds.values()), MOST_ROOTS)) if self.exhaustive or self.faces.linear else MOST_ROOTS
        roots, used = np.empty((slots, links, self.system.n, self.width)), np.zeros(links, dtype=np.int64)

        few = len(self.seeds[1]) if len(self._bounds) <= MOST_SEARCHED_IN_FULL else FEW_SEEDS
        if flowing or not self.exhaustive:
            chains, few = after_flowing(chains, self._flow, stop), FEW_SEEDS

        def solve(faces: np.ndarray, bound: float) -> tuple[np.ndarray, np.ndarray]:
            held = roots[: int(min(bound, slots))]
            self._track(*chains.arguments, faces, float(bound), chains.spacing, few, *self.seeds, held, used, stop)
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


@lru_cache(maxsize=8)
def root_search(system: System, whole: System, domain: str) -> RootSearch:
    return RootSearch(system, whole, domain)


def _distinct(candidates: np.ndarray, blur: np.ndarray | float = 0) -> np.ndarray:
    blur = 1e-6 * abs(candidates) + blur
    kept = []
    while len(candidates):
        kept.append(candidates[0])
        apart = (abs(candidates - candidates[0]) > blur + blur[0]).any(axis=1)
        candidates, blur = candidates[apart], blur[apart]
    return np.array(kept).reshape(len(kept), candidates.shape[1])


def _merged(system: System, roots: np.ndarray, p: list[np.ndarray]) -> np.ndarray:
    """Each root once. Newton's method leaves a multiple root as a cloud of points."""
    roots = _distinct(roots) + 0.0
    if len(_distinct(roots, certainty.WIDEST_ERROR * (abs(roots) + 1))) == len(roots):
        return roots
    roots = certainty.sharpened(system, roots, p)
    return _distinct(roots, 10 * abs(certainty.root_error(system, roots, p)))


def find_equilibria(model: Model, points: Points, domain: str) -> list[np.ndarray]:
    """For each point, every equilibrium in the domain, as rows in the variables of `model.reduced`."""
    model.require_autonomous()
    system = model.reduced
    search = root_search(system, model.system, domain)
    chains, states = Chains.abreast(points, search.width), clean_states(system)
    found: list[list[np.ndarray]] = [[np.empty((0, system.n))] for _ in range(points.count)]
    for roots, used in search.roots(chains, np.zeros(1, dtype=np.int64)):
        x = np.moveaxis(filled(roots, used), 2, 0)
        values = evaluate([*states, *system.rhs], x=x, p=chains.inputs())
        inside = np.isfinite(values).all(axis=0) & ((values[: len(states)] >= 0).all(axis=0) | (domain == "real"))
        for point in np.flatnonzero(inside.any(axis=(0, 2))):
            found[point].append(_distinct(x[:, :, point][:, inside[:, point]].T))
    inputs = np.broadcast_arrays(*points.inputs(), np.empty(points.count))[:-1]
    return [_merged(system, np.concatenate(each), [p[k] for p in inputs]) for k, each in enumerate(found)]
