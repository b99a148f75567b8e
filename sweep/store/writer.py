"""Writing tiles so that a crash at any moment loses only unmarked ones.

The HDF5 library takes no part: results go straight to the places reserved for them, so the file's structure never
changes. A tile is marked as done only after a sync has put its results on the disk.
"""

import os
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Self

import numpy as np

import sweep_kernels
from sweep.errors import InputError, RunError, warn
from sweep.measures.measure import STATUS, Output
from sweep.store.layout import MARKS
from sweep.store.reader import ScanFile

# A disk slower than the kernels holds them back here, which bounds the work at risk and the time to stop.
MOST_UNSYNCED_BYTES = 96 << 20


class TileWriter:
    """Any thread may `write`; one thread calls `commit`. The caller holds the writer's lock."""

    def __init__(self, scan: ScanFile, *, durable: bool = True) -> None:
        self._plan, self._path, self._durable = scan.plan, scan.path, durable
        # The status goes last: a reader who knows nothing of marks never sees `ok` before the values.
        outputs = sorted(scan.outputs, key=lambda output: output.name == STATUS.name)
        with scan.open() as file:
            datasets = [file[scan.names.outputs[output.name]] for output in outputs]
            offsets = [dataset.id.get_offset() if dataset.size else 0 for dataset in datasets]
            self._marks_offset = file[MARKS].id.get_offset()
        if None in offsets or self._marks_offset is None:
            raise InputError(f"'{scan.path}' has been compressed or repacked, so results cannot be added to it.")
        self._places = list(zip(outputs, offsets, map(scan.plan.cell_bytes, outputs), strict=True))
        self._point_bytes = scan.plan.point_bytes
        self._marks = scan.marks.copy()
        self._written: list[int] = []
        self._turn = threading.Condition()
        self.unsynced_bytes = 0
        self.done = scan.done  # points written, whether marked yet or not
        try:
            self._file = scan.path.open("r+b", buffering=0)
        except OSError as error:
            raise InputError(f"Cannot write '{scan.path}': {error.strerror}.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """Keep what has been written, however the run ended. Later writes are dropped."""
        try:
            with suppress(*([RunError] if failure else [])):
                self.commit()
                self._sync()
        finally:
            with self._turn:
                self._file.close()
                self._turn.notify_all()

    def write(self, tiles: range, results: Mapping[str, np.ndarray]) -> None:
        start, stop = self._plan.tiling.span(tiles)
        parts = [
            (offset + start * size, as_stored(output, results[output.name])) for output, offset, size in self._places
        ]
        for (output, _, size), (_, values) in zip(self._places, parts, strict=True):
            if values.nbytes != (stop - start) * size:
                raise RunError(f"The measure gave '{output.name}' in a shape that '{self._path}' has no place for.")
        with self._turn:
            self._turn.wait_for(lambda: self.unsynced_bytes < MOST_UNSYNCED_BYTES or self._file.closed)
            if self._file.closed:
                return
            for offset, values in parts:
                self._put(offset, values)
            self._written.extend(tiles)
            self.unsynced_bytes += (stop - start) * self._point_bytes
            self.done += stop - start

    def commit(self) -> None:
        """Put the tiles written so far on the disk, and then mark them."""
        with self._turn:
            tiles, size = self._written[:], self.unsynced_bytes
        if not tiles:
            return
        self._sync()
        with self._turn:
            self._mark(tiles, sweep_kernels.NUMERICS_VERSION)
            del self._written[: len(tiles)]
            self.unsynced_bytes -= size
            self._turn.notify_all()

    def forget(self, stretches: Sequence[range]) -> None:
        """Unmark finished tiles, before they are computed again."""
        self._mark([tile for tiles in stretches for tile in tiles], 0)
        self._sync()
        self.done -= sum(stop - start for start, stop in map(self._plan.tiling.span, stretches))

    def _mark(self, tiles: Sequence[int], mark: int) -> None:
        self._marks[list(tiles)] = mark
        first = min(tiles)
        self._put(self._marks_offset + first * self._marks.itemsize, self._marks[first : max(tiles) + 1])

    def _put(self, offset: int, values: np.ndarray) -> None:
        rest = values.reshape(-1).view(np.uint8).data
        try:
            self._file.seek(offset)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise self._failure(error) from error

    def _sync(self) -> None:
        if not self._durable:
            return
        try:
            getattr(os, "fdatasync", os.fsync)(self._file.fileno())
        except OSError as error:
            # Linux drops the pages of a failed sync and lets the next one succeed, so nothing may be marked now.
            with self._turn:
                self._written.clear()
                self._file.close()
                self._durable = False
                self._turn.notify_all()
            raise self._failure(error) from error

    def _failure(self, error: OSError) -> RunError:
        return RunError(f"Could not write '{self._path}': {error.strerror}.")


def as_stored(output: Output, values: np.ndarray) -> np.ndarray:
    """The values with the type that they have in the file; no copy if they have it already."""
    if values.dtype == output.dtype:
        return np.ascontiguousarray(values)
    with np.errstate(over="ignore", under="ignore"):
        stored = np.ascontiguousarray(values, output.dtype)
    if np.isinf(stored).any() and (np.isinf(stored) != np.isinf(values)).any():
        warn(f"Some values of '{output.name}' are too large for single precision, and are stored as infinite.")
    return stored
