"""Letting HDF5 write a large file, without ever letting it see a write fail.

After a failed write, as on a full disk, HDF5 cannot close the file, and may crash the process. So it writes through a
file object that keeps failures to itself. They are raised afterwards, as an OSError for `sweep.files.replacing`.
"""

import io
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import h5py

from sweep.files import replacing
from sweep.interrupts import heed_signals, uninterrupted
from sweep.store.format import OLDEST_LAYOUT


class _ForgivingFile(io.FileIO):
    """From the first failure on, writes are kept in memory, so that HDF5 still reads back what it wrote."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        start = self.tell()
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        if self.failure:
            self._unwritten.append((start, bytes(whole)))
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self.tell()
        count = super().readinto(target) or 0
        target[count:] = bytes(len(target) - count)
        for offset, data in self._unwritten:
            first, last = max(offset, start), min(offset + len(data), start + len(target))
            if first < last:
                target[first - start : last - start] = data[first - offset : last - offset]
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        try:
            if not self.failure:
                return super().truncate(size)
        except OSError as error:
            self.failure = error
        return 0


@contextmanager
def writing_in_place(draft: Path, mode: Literal["w", "r+"]) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """A file of any size, and a `checkpoint` to call between long writes: it raises a failure or a waiting signal."""

    def checkpoint() -> None:
        if raw.failure:
            raise raw.failure
        heed_signals()

    with uninterrupted(), _ForgivingFile(draft, "w+" if mode == "w" else "r+") as raw:
        with h5py.File(raw, mode, libver=OLDEST_LAYOUT) as file:
            yield file, checkpoint
        checkpoint()


@contextmanager
def amending(path: Path, *, locked: bool = False) -> Iterator[h5py.File]:
    """Change the structure of a file. That is not safe against a crash, so it is done to a copy."""
    with replacing(path, locked=locked, keep_mode=True) as draft:
        shutil.copyfile(path, draft)
        with writing_in_place(draft, "r+") as (file, _):
            yield file
