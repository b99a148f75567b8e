"""Where the equilibrium that a map shows loses stability in a Hopf bifurcation.

A change of regime between two cells proves nothing: at a fold the map jumps to another equilibrium, which may well
be an unstable focus. So the equilibrium is followed towards the neighbouring cell with the model's equations,
and the crossing counts only if that same equilibrium survives it with a complex leading pair.
"""

import numpy as np

from sweep.model.counters import kept_states, steady_system
from sweep.scanning.view import View
from sweep.solvers.newton import newton
from sweep.solvers.spectrum import spectrum
from sweep.solvers.stability import jacobians
from sweep.solvers.time_scales import separated
from sweep_kernels.status import OK
from sweep_kernels.symbolic.system import System

_HALVINGS = 10  # a thousandth of a cell, and interpolation does the rest
_ON_AXIS = 1e-9  # of the frequency: a Hopf point on the far cell itself counts as reached
_SAME_PAIR = 0.1  # of the frequency: a larger change across the last interval is a jump to another eigenvalue
_NEWTON_STEPS = 6  # enough from a neighbouring point, and too few to wander off to another equilibrium
_BATCH_ENTRIES = 2_000_000  # of Jacobians held at once


def hopf_boundary(view: View) -> np.ndarray:
    """For one side, the Hopf points, shape (k, 1). For two, line segments, shape (k, 2 ends, 2 coordinates)."""
    flat = len(view.sides) == 1
    stored = view.holds("equilibrium", "regime") or (view.holds("equilibrium") and view.stores("growth_rate"))
    if not stored or steady_system(view.scan.model).n < 2:
        return np.empty((0, 1) if flat else (0, 2, 2))
    crossings = _crossings(view)
    if flat:
        return crossings[0][np.isfinite(crossings[0])][:, None]
    # Marching squares: join the crossings on the four edges between each four neighbouring cells.
    along_x, along_y = crossings
    x, y = np.meshgrid(*(side.values for side in view.sides), indexing="ij", sparse=True)
    edges = [(along_x[:, :-1], y[:, :-1]), (x[:-1], along_y[:-1]), (along_x[:, 1:], y[:, 1:]), (x[1:], along_y[1:])]
    squares = np.nonzero(np.sum([np.isfinite(a + b) for a, b in edges], axis=0, dtype=np.int8) >= 2)
    ends = np.array([[part[squares] for part in np.broadcast_arrays(*edge)] for edge in edges]).transpose(2, 0, 1)
    segments = []
    for square in ends:
        found = square[np.isfinite(square).all(axis=1)]
        segments += [found[:2], found[2:]] if len(found) == 4 else [found[:2]]
    return np.array(segments).reshape(-1, 2, 2)


def _crossings(view: View) -> list[np.ndarray]:
    """For each side, its value at the Hopf point between each cell and the next along it, or NaN."""
    scan = view.scan
    done = view.read("status") == OK
    if view.holds("regime"):
        stable = done & (view.read("regime") == scan.output("regime").flags.index("stable"))
    else:
        stable = done & (view.read("growth_rate") < 0)
    # Where another stable equilibrium takes over, only the count of stable ones shows the loss.
    rank = stable * (np.maximum(view.read("n_stable"), 1).astype(np.int16) if view.stores("n_stable") else np.int16(1))

    crossings = []
    for dimension, side in enumerate(view.sides):
        change = np.diff(rank, axis=dimension) * ~np.diff(done, axis=dimension)
        crossings.append(crossing := np.full(change.shape, np.nan))
        # From the stable cell first. On a coarse grid that may hold another equilibrium, so then from the other.
        for sense in (1, -1):
            edges = np.nonzero((change != 0) & np.isnan(crossing))
            if len(edges[0]):
                upper = sense * change[edges] > 0
                cells = tuple(index + upper * (each == dimension) for each, index in enumerate(edges))
                crossing[edges] = _from_cells(view, cells, side.axis.index, side.values[edges[dimension] + ~upper])
    return crossings


def _from_cells(view: View, cells: tuple[np.ndarray, ...], varied: int, far: np.ndarray) -> np.ndarray:
    model = view.scan.model
    inputs = np.repeat(view.inputs[:, None], len(far), axis=1)
    for side, index in zip(view.sides, cells, strict=True):
        inputs[side.axis.index] = side.values[index]
    x = np.array([view.read("equilibrium", state)[cells] for state in kept_states(model)], dtype=float)
    batches = np.array_split(np.arange(len(far)), 1 + len(far) * len(x) ** 2 // _BATCH_ENTRIES)
    with np.errstate(all="ignore"):
        return np.concatenate([_locate(steady_system(model), x[:, k], inputs[:, k], varied, far[k]) for k in batches])


def _locate(system: System, x: np.ndarray, p: np.ndarray, varied: int, end: np.ndarray, tries: int = 4) -> np.ndarray:
    """Bisect between the equilibria `x` at `p` and the value `end` of one input. NaN if no Hopf point is between."""
    near, far = p[varied].copy(), end
    x, before = _follow(system, x, p)
    sign = np.sign(before.real)
    for _ in range(_HALVINGS):
        p[varied] = (near + far) / 2
        middle, leading = _follow(system, x, p)
        same = sign * leading.real > 0
        x, before = np.where(same, middle, x), np.where(same, leading, before)
        near, far = np.where(same, p[varied], near), np.where(same, far, p[varied])
    p[varied] = far
    x, after = _follow(system, x, p)
    unchanged = sign * after.real > _ON_AXIS * after.imag
    crossed = ~unchanged & (sign * before.real > 0) & (np.abs(after - before) < _SAME_PAIR * after.imag)
    found = np.where(crossed, near + (far - near) * np.minimum(before.real / (before.real - after.real), 1), np.nan)
    # Where only too long a step made Newton fail, the rest of the way is still to be searched.
    if tries > 1 and (again := unchanged & (far != end)).any():
        found[again] = _locate(system, x[:, again], p[:, again], varied, end[again], tries - 1)
    return found


def _follow(system: System, x: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton from `x`, and the leading eigenvalue there: 0 within its error, and NaN if Newton failed."""
    x, apart = newton(system, x.T, p, steps=_NEWTON_STEPS).x, separated(system, p)
    leading = spectrum(jacobians(apart.system, x, p), mixing=apart.mixing).cleaned[:, 0]
    return x.T, leading.real + 1j * np.abs(leading.imag)
