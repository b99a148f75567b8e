"""Compressing a finished scan into a new file, which replaces the old one only after it has been read back."""

import io
import itertools
import math
import shutil
from collections.abc import Callable, Iterator
from typing import Any

import h5py

from sweep.errors import InputError, RunError
from sweep.store.creation import drafting
from sweep.store.format import create_file, describe
from sweep.store.reader import ScanFile, pieces

CHUNK_BYTES = 1 << 20
_SCALE_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")  # these point into the old file, and are made again


class _DeferringFile(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file cleanly after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        return 0 if self.failure else super().truncate(size)

    def raise_failure(self) -> None:
        if self.failure:
            raise self.failure


def compress_scan(scan: ScanFile, report: Callable[[int, int], None]) -> None:
    """The caller holds the writer's lock. `report` is given the bytes done and their total."""
    if not scan.complete:
        raise InputError(f"'{scan.path}' is unfinished, and could not be resumed once compressed. Resume it first.")
    results = list(scan.names.outputs.values())
    with scan.open() as source:
        if all(source[name].compression or not source[name].size for name in results):
            return
    with drafting(scan.path) as draft, h5py.File(scan.path, "r") as source:
        with _DeferringFile(draft, "w+") as raw, create_file(raw) as target:
            _copy_structure(source, target, results)
            total = sum(source[name].nbytes for name in results)
            for done in itertools.accumulate(_copy_results(source, target, results)):
                raw.raise_failure()
                report(done, total)
        raw.raise_failure()
        with h5py.File(draft, "r") as copy:
            for name in results:
                for index in _chunks(copy[name]):
                    if copy[name][index].tobytes() != source[name][index].tobytes():
                        raise RunError(f"The compressed copy of '{scan.path}' read back wrong; the original is kept.")
        shutil.copymode(scan.path, draft)
        source.close()  # Windows does not replace an open file


def _copy_structure(source: h5py.File, target: h5py.File, results: list[str]) -> None:
    target.attrs.update(source.attrs)
    datasets = {name: item for name, item in source.items() if isinstance(item, h5py.Dataset)}
    for name in source.keys() - datasets.keys():
        source.copy(name, target)
    for name, old in datasets.items():
        if name in results and old.size:
            chunks = _chunk_shape(old.shape, CHUNK_BYTES // old.dtype.itemsize)
            target.create_dataset(name, old.shape, old.dtype, chunks=chunks, shuffle=True, compression="gzip")
        else:
            source.copy(name, target, without_attrs=True)
        if old.is_scale:
            target[name].make_scale(name)
        kept = old.attrs.keys() - {*_SCALE_LINKS, *target[name].attrs}
        target[name].attrs.update({key: old.attrs[key] for key in sorted(kept)})
    for name, old in datasets.items():
        if "DIMENSION_LIST" in old.attrs:
            describe(target[name], [axis[0].name for axis in old.dims])


def _copy_results(source: h5py.File, target: h5py.File, names: list[str]) -> Iterator[int]:
    """Copy chunk by chunk, and give the size of each."""
    for name in names:
        for index in _chunks(target[name]):
            target[name][index] = values = source[name][index]
            yield values.nbytes


def _chunk_shape(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    *leading, cut = next(pieces(shape, most))
    return (*[1] * len(leading), min(cut.stop, shape[len(leading)]), *shape[len(leading) + 1 :])


def _chunks(dataset: h5py.Dataset) -> list[tuple]:
    return list(pieces(dataset.shape, math.prod(dataset.chunks))) if dataset.size else []
