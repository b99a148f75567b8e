"""Compressing a finished scan into a new file, which replaces the old one only after it has been read back."""

import itertools
import math
from collections.abc import Callable, Iterator

import h5py

from sweep.errors import InputError, RunError
from sweep.files import replacing
from sweep.store.format import describe, open_for_reading
from sweep.store.reader import ScanFile, pieces
from sweep.store.writing import writing_in_place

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
    # The original is closed before it is replaced, as Windows requires.
    with replacing(scan.path, locked=True, keep_mode=True) as draft, open_for_reading(scan.path) as source:
        with writing_in_place(draft, "w") as (target, checkpoint):
            _copy_structure(source, target, results)
            total = sum(source[name].nbytes for name in results)
            for done in itertools.accumulate(_copy_results(source, target, results)):
                checkpoint()
                report(done, total)
        with open_for_reading(draft) as copy:
            for name in results:
                for index in _chunks(copy[name]):
                    if copy[name][index].tobytes() != source[name][index].tobytes():
                        raise RunError(f"The compressed copy of '{scan.path}' read back wrong; the original is kept.")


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
