"""Compressing a finished scan into a new file, which replaces the old one only after it has been read back."""

import math
import shutil
from collections.abc import Callable

import h5py

from sweep.errors import InputError, RunError
from sweep.store.creation import drafting
from sweep.store.format import create_file, describe
from sweep.store.reader import ScanFile, pieces

CHUNK_BYTES = 1 << 20
_SCALE_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")  # these point into the old file, and are made again


def compress_scan(scan: ScanFile, report: Callable[[int, int], None]) -> None:
    """The caller holds the writer's lock. `report` is given the bytes done and their total."""
    if not scan.complete:
        raise InputError(f"'{scan.path}' is unfinished, and could not be resumed once compressed. Resume it first.")
    results = list(scan.names.outputs.values())
    with scan.open() as source:
        if all(source[name].compression or not source[name].size for name in results):
            return
    # h5py reports a full disk through a Python file as an ordinary OSError, and can still close the file.
    with drafting(scan.path) as draft, h5py.File(scan.path, "r") as source:
        with draft.open("w+b") as raw, create_file(raw) as target:
            _copy_structure(source, target, results)
            _copy_results(source, target, results, report)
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


def _copy_results(source: h5py.File, target: h5py.File, names: list[str], report: Callable[[int, int], None]) -> None:
    done, total = 0, sum(source[name].nbytes for name in names)
    for name in names:
        for index in _chunks(target[name]):
            values = source[name][index]
            target[name][index] = values
            done += values.nbytes
            report(done, total)


def _chunk_shape(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    *leading, cut = next(pieces(shape, most))
    return (*[1] * len(leading), min(cut.stop, shape[len(leading)]), *shape[len(leading) + 1 :])


def _chunks(dataset: h5py.Dataset) -> list[tuple]:
    return list(pieces(dataset.shape, math.prod(dataset.chunks))) if dataset.size else []
