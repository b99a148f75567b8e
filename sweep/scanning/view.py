"""The part of a scan that one picture shows: one or two axes, thinned to what a page can resolve."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.measures.registry import declared
from sweep.model.values import Axis, ValueLike, read_values
from sweep.store.reader import ScanFile
from sweep_kernels.status import NOT_COMPUTED, OK, STATUS_NAMES

MAP_CELLS = 1000  # along each side of a map
CURVE_POINTS = 4000
_MAP_VALUES = 6_000_000  # over all states, so that models with many states get smaller maps
_PIECE = 4_000_000  # points read at once


@dataclass(frozen=True)
class Side:
    """An axis as it is shown: every `stride`-th value, in increasing order."""

    axis: Axis
    position: int  # among the scan's axes
    stride: int

    @cached_property
    def order(self) -> np.ndarray:
        return np.argsort(self.axis.values[:: self.stride], kind="stable")

    @cached_property
    def values(self) -> np.ndarray:
        return self.axis.values[:: self.stride][self.order]

    @cached_property
    def spacing(self) -> str:
        """Whether the values are evenly spaced ("linear"), so in their logarithm ("log"), or neither ("listed")."""
        if len(self.values) > 2 and not self.axis.log and _even(self.values):
            return "linear"
        if len(self.values) > 2 and self.values[0] > 0 and _even(np.log(self.values)):
            return "log"
        return "listed"


def _even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(steps) < 1e-3 * steps.mean())


@dataclass(frozen=True)
class Gaps:
    """The points of a view that have no result."""

    failed: np.ndarray  # for each cell, whether any point that it stands for failed
    unfinished: np.ndarray
    counts: Mapping[str, int]  # points by status, "ok" left out


@dataclass(frozen=True)
class View:
    scan: ScanFile
    sides: tuple[Side, ...]
    held: Mapping[int, int]  # for the position of each other axis, the index at which it is cut

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(side.values) for side in self.sides)

    @property
    def index(self) -> tuple[int | slice, ...]:
        parts: dict[int, int | slice] = {side.position: slice(None, None, side.stride) for side in self.sides}
        parts.update(self.held)
        return tuple(parts[position] for position in range(len(parts)))

    @cached_property
    def inputs(self) -> np.ndarray:
        """The input vector at the cut. The entries of the shown axes are still to be set."""
        inputs = np.array(self.scan.inputs, dtype=float)
        for position, index in self.held.items():
            inputs[self.scan.axes[position].index] = self.scan.axes[position].values[index]
        return inputs

    @property
    def noise(self) -> float:
        return noise_of(self.scan)

    @cached_property
    def rivals(self) -> np.ndarray:
        """Where the equilibrium shown is not the only stable one."""
        count = declared(self.scan.settings.measure).roles.rivals
        return self.read(count) > 1 if count and self.stores(count) else np.zeros(self.shape, bool)

    def stores(self, *names: str) -> bool:
        return set(names) <= {output.name for output in self.scan.outputs}

    def holds(self, *names: str) -> bool:
        """As `stores`, for the measure's coded and per-state datasets, whose names an observable may have instead."""
        return set(names) <= {output.name for output in self.scan.outputs if output.dimensions or output.flags}

    def read(self, name: str, *components: int) -> np.ndarray:
        """A dataset, or one component of it, with a leading dimension for each side."""
        return self.arrange(self.scan.read(name, (*self.index, *components)))

    def arrange(self, cells: np.ndarray) -> np.ndarray:
        """Cells in the file's order, put in the order shown."""
        return cells[np.ix_(*(side.order for side in self.sides))]

    @cached_property
    def gaps(self) -> Gaps:
        """Reads the status of every point, in pieces, so that thinning cannot hide a failure."""
        failed, unfinished = np.zeros(self.shape, bool), np.zeros(self.shape, bool)
        counts: Counter[str] = Counter()
        lengths = [len(side.axis.values) for side in self.sides]
        steps = [max(1, _PIECE // math.prod(lengths[1:])), _PIECE][: len(lengths)]
        for piece in np.ndindex(*(-(-length // step) for length, step in zip(lengths, steps, strict=True))):
            starts = [number * step for number, step in zip(piece, steps, strict=True)]
            index = list(self.index)
            for side, start, step in zip(self.sides, starts, steps, strict=True):
                index[side.position] = slice(start, start + step)
            status = self.scan.read("status", tuple(index))
            for code in np.unique(status[status != OK]):
                found = status == code
                counts[STATUS_NAMES[code]] += int(np.count_nonzero(found))
                self._mark(unfinished if code == NOT_COMPUTED else failed, found, starts)
        return Gaps(self.arrange(failed), self.arrange(unfinished), dict(counts))

    def _mark(self, cells: np.ndarray, found: np.ndarray, starts: Sequence[int]) -> None:
        covered = []
        for dimension, (side, start) in enumerate(zip(self.sides, starts, strict=True)):
            numbers = np.arange(start // side.stride, (start + found.shape[dimension] - 1) // side.stride + 1)
            found = np.logical_or.reduceat(found, np.maximum(numbers * side.stride - start, 0), axis=dimension)
            covered.append(numbers)
        cells[np.ix_(*covered)] |= found


def noise_of(scan: ScanFile) -> float:
    """The relative difference between results below which it is the solver's error, and no effect of the inputs."""
    least = declared(scan.settings.measure).noise
    single = any(output.dtype == "float32" and output.name != "peaks" for output in scan.outputs)
    return max(least, 10 * (scan.settings.rtol or 0), 3e-7 * single)


def choose_view(scan: ScanFile, at: Sequence[ValueLike] = (), cells: int | None = None) -> View:
    """Show the first two axes that `at` leaves free. Any further axis is cut nearest to the model's default."""
    if not scan.axes:
        raise InputError(f"'{scan.path}' has no axes, so there is nothing to draw.")
    held = _cuts(scan, at)
    free = [position for position in range(len(scan.axes)) if position not in held]
    if not free:
        raise InputError("--at fixes every axis. Leave one free for curves, or two for maps.")
    shown = [position for position in free if scan.shape[position] > 1][:2] or free[:1]
    for position in set(free) - set(shown):
        axis = scan.axes[position]
        held[position] = _nearest(axis, scan.model.defaults[axis.index])
    if cells is None:
        cells = min(MAP_CELLS, math.isqrt(_MAP_VALUES // len(scan.model.states))) if shown[1:] else CURVE_POINTS
    sides = tuple(Side(scan.axes[position], position, -(-scan.shape[position] // cells)) for position in shown)
    return View(scan, sides, held)


def _cuts(scan: ScanFile, at: Sequence[ValueLike]) -> dict[int, int]:
    values = read_values(scan.model, at)
    if values.axes or values.ranges:
        raise InputError(f"--at takes one value for an axis, such as --at {scan.axes[-1].name}=0.5.")
    names = [axis.name for axis in scan.axes]
    cuts = {}
    for name, value in values.fixed.items():
        if name not in names:
            raise InputError(f"'{name}' is not an axis of '{scan.path}'.{near_miss(name, names)}")
        axis = scan.axes[names.index(name)]
        low, high = axis.values.min(), axis.values.max()
        if not low <= value <= high and not np.isclose(value, [low, high], rtol=1e-6, atol=0).any():
            raise InputError(f"--at {name}={value:g} is outside the scan, where {name} runs from {low:g} to {high:g}.")
        cuts[names.index(name)] = _nearest(axis, value)
    return cuts


def _nearest(axis: Axis, value: float) -> int:
    if axis.log and value > 0 and axis.values.min() > 0:
        return int(np.argmin(np.abs(np.log(axis.values / value))))
    return int(np.argmin(np.abs(axis.values - value)))
