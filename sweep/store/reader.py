"""Reading a scan's file, finished or not, and even while it is being written."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from sweep.errors import InputError, near_miss, warn
from sweep.files import PathLike, as_path
from sweep.measures.measure import Output
from sweep.store.design import Grid, stretches
from sweep.store.format import open_file, reopen_file
from sweep.store.layout import BOOKKEEPING, MARKS, identity_of, read_layout
from sweep.store.temporary import TemporaryHome

PIECE_BYTES = 1 << 22


class ScanFile:
    """A scan as it stood when opened. No file is kept open, and results are read only when asked for."""

    def __init__(self, path: PathLike, home: TemporaryHome | None = None, *, trusted: bool = False) -> None:
        self._home = home
        self.path = as_path(path)
        self._location = self.path.absolute()
        with open_file(self.path, trusted=trusted) as file:
            self.plan, self.names = read_layout(file)
            self.header: dict[str, Any] = dict(file.attrs)
            self.marks: np.ndarray = file[MARKS][()]
            self._identity = file[BOOKKEEPING].attrs["identity"]
            self.edited = self._identity != identity_of(file, self.plan.design.columns.values())
        if self.edited:
            warn(
                f"The model, values, settings or axes in '{self.path}' were edited or damaged after the scan began. "
                "They may not be the ones that gave its results."
            )
        # The versions of the numerics that computed the finished tiles: more than one after a mixed resume.
        self.numerics_versions = tuple(mark for mark in np.flatnonzero(np.bincount(self.marks)).tolist() if mark)
        if len(self.numerics_versions) > 1:
            versions = " and ".join(map(str, self.numerics_versions))
            warn(f"'{self.path}' mixes the results of numerics versions {versions}. Scan.numerics() tells them apart.")
        plan = self.plan
        self.kind, self.attributes = plan.kind, plan.attributes
        self.model, self.settings, self.inputs, self.fixed = plan.model, plan.settings, plan.inputs, plan.fixed
        self.outputs, self.coordinates = plan.outputs, plan.coordinates
        self.axes = plan.design.axes if isinstance(plan.design, Grid) else ()
        self.samples = {} if isinstance(plan.design, Grid) else plan.design.columns
        self.shape, self.points = plan.design.shape, plan.points
        # The start and stop of each stretch of finished points.
        ends = np.array([(tiles.start, tiles.stop) for tiles in stretches(self.marks != 0)], int)
        self.finished_runs = plan.tiling.starts(ends).reshape(-1, 2)
        self.done = int(np.diff(self.finished_runs).sum())
        self.complete = self.done == self.points

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._home = state.get("_home")
        if self._home is not None:  # a temporary file came along in the pickle, and has a new place
            self.path = self._location = self._home.path

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        with reopen_file(self._location) as file:
            if file[BOOKKEEPING].attrs["identity"] != self._identity:
                raise InputError(f"'{self.path}' was replaced by another scan after it was opened. Open it again.")
            yield file

    def output(self, name: str) -> Output:
        known = {output.name: output for output in self.outputs}
        if name not in known:
            raise InputError(f"The scan holds no quantity '{name}'.{near_miss(name, known)}")
        return known[name]

    def read(self, name: str, index: Any = ...) -> np.ndarray:
        """An output at a NumPy index of integers, slices and lists. Unfinished points read as NaN, or as code 0."""
        output = self.output(name)
        with self.open() as file:
            dataset = file[self.names.outputs[name]]
            box, inside = _split_index(index, dataset.shape)
            block = dataset[box]
        if not self.complete:
            block[self._unfinished(box)] = np.nan if np.dtype(output.dtype).kind == "f" else 0
        return block[inside]

    def read_run(self, name: str, start: int, stop: int) -> np.ndarray:
        """The stored values of consecutive points, such as a tile, with shape (points, *dimensions)."""
        with self.open() as file:
            return _read_run(file[self.names.outputs[name]], self.shape, (), start, stop)

    def pieces(self, name: str) -> Iterator[tuple[Any, ...]]:
        """Indices that cover an output in order, each a few megabytes."""
        return pieces(self.shape, PIECE_BYTES // max(self.plan.cell_bytes(self.output(name)), 1))

    def _unfinished(self, box: tuple[Any, ...]) -> np.ndarray:
        chosen = [
            np.arange(*part.indices(size)) if isinstance(part, slice) else part
            for part, size in zip(box, self.shape, strict=False)
        ]
        mask = np.empty(tuple(map(len, chosen)), bool)
        for index in pieces(mask.shape, PIECE_BYTES // 64) if mask.size else ():  # point numbers take 8 bytes each
            sides = [np.atleast_1d(side[part]) for side, part in zip(chosen, index, strict=False)] + chosen[
                len(index) :
            ]
            tiles = self.plan.tiling.containing(np.asarray(np.ravel_multi_index(np.ix_(*sides), self.shape)))
            mask[index] = self.marks[tiles] == 0
        return mask


def pieces(shape: tuple[int, ...], most: int) -> Iterator[tuple[Any, ...]]:
    """Indices that cover an array of this shape in order, each with at most `most` elements (and at least one)."""
    most = max(most, 1)
    cut = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= most)
    step = most // math.prod(shape[cut + 1 :])
    for leading in np.ndindex(shape[:cut]):
        for start in range(0, shape[cut], step):
            yield (*leading, slice(start, start + step))


def _read_run(dataset: h5py.Dataset, shape: tuple[int, ...], at: tuple[int, ...], start: int, stop: int) -> np.ndarray:
    """Points `start` to `stop` of the sub-grid `at`: a ragged head, whole slabs, and a ragged tail."""
    slab = math.prod(shape[len(at) + 1 :])
    first, last = -(-start // slab), stop // slab
    if first > last:
        return _read_run(dataset, shape, (*at, last), start % slab, stop % slab)
    parts = [dataset[(*at, slice(first, last))].reshape((last - first) * slab, *dataset.shape[len(shape) :])]
    if start % slab:
        parts.insert(0, _read_run(dataset, shape, (*at, first - 1), start % slab, slab))
    if stop % slab:
        parts.append(_read_run(dataset, shape, (*at, last), 0, stop % slab))
    return np.concatenate(parts)


def _split_index(index: Any, shape: tuple[int, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """A selection that h5py accepts (ascending, at most one list), and the index into it that NumPy would give."""
    parts = list(index) if isinstance(index, tuple) else [index]
    gap = next((k for k, part in enumerate(parts) if part is Ellipsis), len(parts))
    parts[gap : gap + 1] = [slice(None)] * (len(shape) - sum(part is not Ellipsis for part in parts))
    if len(parts) != len(shape):
        raise IndexError(f"too many indices for a quantity of shape {shape}")
    box: list[Any] = []
    inside: list[Any] = []
    for part, size in zip(parts, shape, strict=True):
        if isinstance(part, slice):
            chosen = range(size)[part]
            direction = 1 if chosen.step > 0 else -1
            rising = chosen[::direction]
            box.append(slice(rising[0], rising[-1] + 1, rising.step) if rising else slice(0, 0))
            inside.append(slice(None, None, direction))
        elif np.ndim(part) == 0:
            place = range(size)[part]
            box.append(slice(place, place + 1))
            inside.append(0)
        else:
            places = np.arange(size)[part]
            if places.size and all(isinstance(earlier, slice) for earlier in box):
                box.append(np.unique(places))
                inside.append(np.searchsorted(box[-1], places))
            else:
                box.append(slice(places.min(), places.max() + 1) if places.size else slice(0, 0))
                inside.append(places - box[-1].start)
    return tuple(box), tuple(inside)
