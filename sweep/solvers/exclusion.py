"""A proof, by interval arithmetic, that a face has no roots but those that the search holds.

A case is a block of neighbouring cells with a box of states. It is closed if some equation cannot be zero on it. It is
also closed if the Jacobian is nowhere singular on a larger box, which takes in a known root of every cell: two roots in
one box need a singular Jacobian between them. Any other case is cut up. Most of state space is thus ruled out for the
whole tile at once, and only the cells beside a fold are taken singly.
"""

import itertools
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np

from sweep.solvers.enclosures import Enclosure, Range, with_tight_saturation, with_tight_sigmoids
from sweep.solvers.points import Points
from sweep.solvers.substitution import MOST_KEPT, Reduced, reduced
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import Expr, Vector, evaluate, variables

# Boxes are cut evenly in asinh(x / SMALL): by decades, but for the states nearest to zero.
SMALL, LARGEST_STATE = 1e-6, 1e30
NARROWEST = 1e-7  # in that measure: roots this close count as one
PIECES = {1: 4, 2: 3}  # into which each state's range is cut, by the number of states
# The most cases that are tried. A search in one cell costs as much as some dozens.
CASES_A_TILE, CASES_A_CELL = 30_000, 30
SAFETY = 1.01  # so that rounding cannot put a root on the edge between two boxes outside both
MOST_UNBOUNDED = 2000  # cases at once; more show a whole region in which the equations overflow, and the proof ends
MOST_STARTS = 6  # in one cell
INPUTS_SHARE = 0.3  # of an equation's range; where the inputs alone cause more, the block is cut and not the box


@dataclass(frozen=True)
class Doubts:
    cells: np.ndarray  # those for which the proof has failed
    # The centres of boxes that may hold a root: the cell of each, and its states.
    start_cells: np.ndarray
    starts: np.ndarray


@dataclass(frozen=True)
class _Cases:
    block: np.ndarray
    low: np.ndarray  # (state, case), as asinh(x / SMALL)
    high: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "_Cases":
        return _Cases(self.block[which], self.low[:, which], self.high[:, which])

    @classmethod
    def joined(cls, parts: list["_Cases"]) -> "_Cases":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts], axis=-1) for each in fields(cls)))

    @property
    def centre(self) -> np.ndarray:
        return _states((self.low + self.high) / 2)

    def in_smaller_boxes(self) -> "_Cases":
        n = len(self.low)
        shares = np.array(list(itertools.product(range(PIECES[n]), repeat=n))).T[:, None]
        # Written so that neighbours share their edge to the last bit.
        low, high = (
            (self.low[:, :, None] * (1 - share) + self.high[:, :, None] * share).reshape(n, -1)
            for share in (shares / PIECES[n], (shares + 1) / PIECES[n])
        )
        return _Cases(np.repeat(self.block, shares.shape[-1]), low, high)


def _states(stretched: np.ndarray) -> np.ndarray:
    return SMALL * np.sinh(stretched)


class _Blocks:
    """A tree over a tile. Its first blocks are the cells, and each later one joins up to four neighbours."""

    def __init__(self, values: np.ndarray, row: int, steps: np.ndarray) -> None:
        """`values` is (quantity, cell). `low` and `high` are (quantity, block), and NaN where any cell is.

        `steps` say how far the roots move from row to row, and along a row. Blocks are about square in that measure.
        """
        self.cells = values.shape[1]
        level = np.arange(self.cells).reshape(-1, row)
        lows, highs, parts, first = [values], [values], [], 0
        while level.size > 1:
            rows, columns = level.shape
            height, width = np.where([rows > 1, columns > 1], steps, np.inf)
            down, across = (4, 1) if width > 2 * height else (1, 4) if height > 2 * width else (2, 2)
            steps = steps * [down, across]
            padded = np.pad(level, ((0, -rows % down), (0, -columns % across)), mode="edge")
            grouped = np.array([padded[i::down, j::across] for i in range(down) for j in range(across)])
            parts.append(grouped.reshape(4, -1))
            lows.append(lows[-1].take(parts[-1] - first, axis=1).min(axis=1))
            highs.append(highs[-1].take(parts[-1] - first, axis=1).max(axis=1))
            first += level.size
            level = first + np.arange(grouped[0].size).reshape(grouped[0].shape)
        self.low, self.high, self.whole = np.hstack(lows), np.hstack(highs), first
        self._parts = np.sort(np.hstack([np.empty((4, 0), int), *parts]).T, axis=1)

    def parts(self, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parts of blocks that are not cells, and the place in `blocks` that each came from."""
        parts = self._parts[blocks - self.cells]
        distinct = np.diff(parts, axis=1, prepend=-1) != 0
        return parts[distinct], np.nonzero(distinct)[0]

    def shared_out(self, blocks: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell of these blocks with its blocks' columns; of many, with a few that are spread among them."""
        while True:
            order = np.lexsort((columns[0], blocks))
            _, first, count = np.unique(blocks[order], return_index=True, return_counts=True)
            kept = order[np.unique(first + np.linspace(0, count - 1, MOST_STARTS).astype(int))]
            blocks, columns = blocks[kept], columns[:, kept]
            if not (large := blocks >= self.cells).any():
                return blocks, columns
            parts, origins = self.parts(blocks[large])
            blocks = np.concatenate([blocks[~large], parts])
            columns = np.hstack([columns[:, ~large], columns[:, large][:, origins]])


def _steps(roots: np.ndarray, row: int) -> np.ndarray:
    """How far the first of `roots` moves between neighbouring cells, on average: from row to row, and along a row."""
    grid = np.arcsinh(roots[:1] / SMALL).reshape(len(roots[:1]), roots.shape[1] // row, row)
    return np.array([np.nansum(abs(np.diff(grid, axis=axis))) + NARROWEST for axis in (1, 2)])


class Exclusion:
    """For the equations of one face."""

    def __init__(self, system: Reduced, x: Vector, nonnegative: bool) -> None:
        self.system, self.nonnegative, self.n = system, nonnegative, len(system.kept)
        self.kept = [x.index(state) for state in system.kept]
        self.inputs_only = [each for each in system.divisors if "x" not in each.vectors]
        self._equations = Enclosure(with_tight_saturation(system.equations))
        self._values = Enclosure(with_tight_saturation([*system.equations, *system.states]))
        self._divisors = Enclosure([each for each in system.divisors if "x" in each.vectors])
        slopes = [entry for row in jacobian(with_tight_sigmoids(system.equations), system.kept) for entry in row]
        determinant = slopes[0] if self.n == 1 else slopes[0] * slopes[3] - slopes[1] * slopes[2]
        self._slopes = Enclosure([*slopes, *system.equations])  # the equations show where they may jump
        self._determinant = Enclosure([determinant, *system.equations])

    def doubts(self, points: Points, held: np.ndarray, stop: np.ndarray) -> Doubts:
        """`held` is (state, slot, cell), with NaN for no root."""
        # Where a divisor is zero, as in a first column that starts from 0, nothing is proved. Such a cell borrows the
        # inputs of its neighbour, so that it does not spoil its blocks.
        divisors = evaluate(self.inputs_only, p=points.inputs()).reshape(-1, points.count)
        usable = ((divisors != 0) & np.isfinite(divisors)).all(axis=0)
        if not usable.any():
            return Doubts(np.arange(points.count), np.empty(0, int), np.empty((0, len(held))))
        values = np.vstack([points.values, self._in_order(held).reshape(-1, points.count)])
        if not usable.all():
            others = np.flatnonzero(usable)
            values = values[:, others[np.searchsorted(others, np.arange(points.count)).clip(max=len(others) - 1)]]
        row = points.row if points.count % points.row == 0 else points.count
        blocks = _Blocks(values, row, _steps(values[len(points.varied) :], row))
        cases = self._unclosed(points, blocks, stop)
        cells, centres = blocks.shared_out(cases.block, cases.centre)
        x = {state.value[1]: centre for state, centre in zip(self.system.kept, centres, strict=True)}
        states = [x.get(index, 0.0) for index in range(max(x) + 1)]
        starts = evaluate(self.system.states, x=states, p=points.chosen(cells).inputs()).T
        return Doubts(np.union1d(cells, np.flatnonzero(~usable)), cells, starts)

    def _in_order(self, held: np.ndarray) -> np.ndarray:
        """The roots in the domain as (rank, kept state, cell), so that a rank is one branch in neighbouring cells."""
        inside = np.asarray((held >= (0 if self.nonnegative else -np.inf)).all(axis=0))
        roots = np.where(inside, held[self.kept], np.nan)
        if len(inside) > 1:
            roots = np.take_along_axis(roots, roots[:1].argsort(axis=1), axis=1)
        return roots[:, : inside.sum(axis=0).max()].transpose(1, 0, 2)

    def _unclosed(self, points: Points, blocks: _Blocks, stop: np.ndarray) -> _Cases:
        """The cases that can be cut no further, and those that are open when the work allowed is spent."""
        edge = np.full((self.n, 1), np.arcsinh(LARGEST_STATE / SMALL))
        cases = _Cases(np.array([blocks.whole]), 0 * edge if self.nonnegative else -edge, edge).in_smaller_boxes()
        allowance = CASES_A_TILE + CASES_A_CELL * points.count
        stuck: list[_Cases] = []
        while True:
            allowance -= len(cases.block)
            possible, spans = self._possible(points, blocks, cases)
            cases, spans = cases[possible], spans[:, possible]
            unknown = np.flatnonzero(~self._holds_known_root_only(points, blocks, cases))
            cases, spans = cases[unknown], spans[:, unknown]
            possible, inputs_matter, rough = self._possible_by_slopes(points, blocks, cases, spans)
            cases, inputs_matter, rough = cases[possible], inputs_matter[possible], rough[possible]
            if stop[0] or not 0 < len(possible) * PIECES[self.n] ** self.n <= allowance:
                return _Cases.joined([*stuck, cases])

            narrow = (cases.high - cases.low)[0] < NARROWEST
            shared_jump = (narrow & rough & (cases.block == blocks.whole)).any()
            if (
                shared_jump
                or np.count_nonzero(~(spans[:, possible] < np.inf).any(axis=0) & (cases.block >= blocks.cells))
                > MOST_UNBOUNDED
            ):
                return _Cases(np.array([blocks.whole]), np.nan * edge, np.nan * edge)
            by_block = (cases.block >= blocks.cells) & (inputs_matter | (narrow & ~rough))
            narrow &= ~by_block
            stuck.append(cases[narrow])
            parts, origins = blocks.parts(cases.block[by_block])
            wide = cases[np.flatnonzero(by_block)[origins]]
            cases = _Cases.joined([_Cases(parts, wide.low, wide.high), cases[~narrow & ~by_block].in_smaller_boxes()])

    def _box(
        self, points: Points, blocks: _Blocks, block: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> dict[Expr, Range]:
        inputs = variables("p", len(points.base))
        box: dict[Expr, Range] = {each: (value, value) for each, value in zip(inputs, points.base, strict=True)}
        for place, index in enumerate(points.varied):
            box[inputs[index]] = blocks.low[place].take(block), blocks.high[place].take(block)
        return box | dict(zip(self.system.kept, zip(low, high, strict=True), strict=True))

    def _possible(self, points: Points, blocks: _Blocks, cases: _Cases) -> tuple[np.ndarray, np.ndarray]:
        """The cases that may hold a root in the domain, and the width of each equation's range in all of them."""
        box = self._box(points, blocks, cases.block, _states(cases.low), _states(cases.high))
        ranges, excluded = self._values.over(box)[0], np.zeros(len(cases.block), bool)
        for low, high in ranges[: self.n]:
            excluded |= (low > 0) | (high < 0)
        for _, high in ranges[self.n :] if self.nonnegative else ():
            excluded |= high < 0
        excluded &= ~self._may_divide_by_zero(box)
        return np.flatnonzero(~excluded), 2 * _middle_and_radius(ranges[: self.n], len(excluded))[1]

    def _possible_by_slopes(
        self, points: Points, blocks: _Blocks, cases: _Cases, spans: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cases that the mean value theorem leaves; and for each, if its inputs matter much, and if it may jump.

        Near a fold, the terms of an equation nearly cancel, and its plain range is far too wide. That of the value at
        the centre, plus slopes times distances, is not.
        """
        count, n = len(cases.block), self.n
        low, centre, high = _states(cases.low), cases.centre, _states(cases.high)
        box, reach = self._box(points, blocks, cases.block, low, high), np.maximum(high - centre, centre - low)
        ranges, rough = self._slopes.over(box)
        slope, slope_radius = (each[: n * n].reshape(n, n, count) for each in _middle_and_radius(ranges, count))
        ranges = self._equations.over(self._box(points, blocks, cases.block, centre, centre))[0]
        value, radius = _middle_and_radius(ranges, count)
        inputs_matter, excluded = (2 * radius > INPUTS_SHARE * spans).any(axis=0), np.zeros(count, bool)
        # Two equations are also summed so that either state drops out, which parts nullclines that run side by side.
        weights = [np.ones((1, 1))] if n == 1 else [np.array([slope[1, j], -slope[0, j]]) for j in range(n)]
        with np.errstate(all="ignore"):
            for weight in weights:
                steepest = abs((weight[:, None] * slope).sum(axis=0)) + (abs(weight)[:, None] * slope_radius).sum(
                    axis=0
                )
                from_inputs, from_states = (abs(weight) * radius).sum(axis=0), (steepest * reach).sum(axis=0)
                excluded |= abs((weight * value).sum(axis=0)) > SAFETY * (from_inputs + from_states)
                inputs_matter |= from_inputs > INPUTS_SHARE * (from_inputs + from_states)
        rough = np.broadcast_to(rough | self._may_divide_by_zero(box), count)
        return np.flatnonzero(~excluded | rough), inputs_matter, rough

    def _may_divide_by_zero(self, box: dict[Expr, Range]) -> np.ndarray:
        return reduce(
            np.logical_or, ((low <= 0) & (high >= 0) for low, high in self._divisors.over(box)[0]), np.array(False)
        )

    def _holds_known_root_only(self, points: Points, blocks: _Blocks, cases: _Cases) -> np.ndarray:
        count, first = len(cases.block), len(points.varied)
        if len(blocks.low) == first or count == 0:
            return np.zeros(count, bool)
        # The box that takes in the case and the nearest branch. It is NaN if no branch reaches every cell.
        low, high = (
            ends[first:].take(cases.block, axis=1).reshape(-1, self.n, count) for ends in (blocks.low, blocks.high)
        )
        low, high = np.minimum(low, _states(cases.low)), np.maximum(high, _states(cases.high))
        extent = np.fmin((np.arcsinh(high / SMALL) - np.arcsinh(low / SMALL)).max(axis=1), np.inf)
        nearest, each = extent.argmin(axis=0), np.arange(count)
        box = self._box(points, blocks, cases.block, low[nearest, :, each].T, high[nearest, :, each].T)
        ((least, most), *_), rough = self._determinant.over(box)
        return (extent[nearest, each] < np.inf) & ((least > 0) | (most < 0)) & ~rough & ~self._may_divide_by_zero(box)


def _middle_and_radius(ranges: list[Range], count: int) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.empty((2, len(ranges), count))
    for place, ends in enumerate(ranges):
        low[place], high[place] = ends
    with np.errstate(all="ignore"):
        return (low + high) / 2, (high - low) / 2


def exclusion_for(equations: Vector, x: Vector, nonnegative: bool) -> Exclusion | None:
    """None if too many states are left after substitution."""
    system = reduced(equations, x)
    return Exclusion(system, x, nonnegative) if len(system.kept) <= MOST_KEPT else None
