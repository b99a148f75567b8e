"""Choosing the faces to search when there are too many to try them all."""

from dataclasses import replace

import numpy as np

from sweep.solvers.chains import Chains
from sweep.solvers.integrator import Integrator
from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.symbolic.expression import evaluate

FLOW_STEPS = 3000  # enough to show which species are on their way out; the end is only a seed
NO_END = 1e200  # a time that is never reached, so that the count of steps decides
TRACE = 1e-9  # of its start: what a species that has died out keeps, so that a seed can bring it back
RUNAWAY = 1e30  # a trajectory that gets this far makes no seed
FADED = 1e-6  # of the largest state: a falling species below this is taken to be lost
ROUNDS_A_STATE = 8  # pivoting can go round in circles, and is given up after this many faces for each state


def after_flowing(chains: Chains, integrator: Integrator, stop: np.ndarray) -> Chains:
    """The same points, with initial states far along their trajectories, where any conserved totals are the same."""
    (_, links, width), n = chains.values.shape, integrator.system.n
    points = chains.flat()
    orbits, everyone = integrator.start(points, stop), np.arange(points.count)
    start = integrator.states(orbits, everyone)
    integrator.advance(orbits, everyone, (), NO_END, FLOW_STEPS)
    end = integrator.states(orbits, everyone)
    end = np.where(integrator.species & (abs(end) < TRACE * abs(start)), TRACE * start, end)
    end = np.where((abs(end) < RUNAWAY).all(axis=1, keepdims=True), end, start).T.reshape(n, links, width)
    varied = np.concatenate([chains.varied, np.arange(len(chains.base) - n, len(chains.base))])
    return replace(chains, varied=varied, values=np.ascontiguousarray(np.concatenate([chains.values, end])), tile=None)


class Pivots:
    """Each point's own way through the faces.

    A stable equilibrium has no negative species and none absent that could invade. The way starts from the species that
    survive along the trajectory, from all species, and from none. After a face found wanting come those that mend
    every such fault at once, the worst, or the first.
    """

    def __init__(self, faces: Faces, chains: Chains, width: int) -> None:
        """The initial states of `chains` are where the trajectories have got to."""
        self.faces, self.inputs, self.shape = faces, chains.inputs(), (chains.values.shape[1], width)
        self.rounds = ROUNDS_A_STATE * faces.system.n
        self.bits = np.uint64(1) << np.arange(faces.system.n, dtype=np.uint64)
        starts = [int(self.bits.sum()), int(self.bits[~faces.optional].sum())]
        x = evaluate(faces.system.start, p=self.inputs)
        fading = (evaluate(faces.equations, x=x, p=self.inputs) < 0) & (abs(x) < FADED * abs(x).max(axis=0))
        survivors = (~(fading.reshape(len(x), -1).T & faces.optional) * self.bits).sum(axis=1)
        self.waiting = [list(dict.fromkeys([int(code), *starts]))[::-1] for code in survivors]
        self.seen = [set(each) for each in self.waiting]

    def next_faces(self) -> np.ndarray | None:
        self.rounds -= 1
        busy = np.array([bool(each) for each in self.waiting]).reshape(self.shape)
        if self.rounds < 0 or not busy.any():
            return None
        codes = np.array([each.pop() if each else 0 for each in self.waiting], dtype=np.uint64).reshape(self.shape)
        return np.ascontiguousarray(np.where(busy[:, None], (codes[:, None] & self.bits[:, None]) != 0, -1.0))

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
            # Mending every fault at once is quickest. If that face has been tried, fall back on mending one.
            self.waiting[point] += fresh[-1:] if options[-1] in fresh else fresh
