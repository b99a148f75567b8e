"""Reading all of a file's structure once, with care, before HDF5 is trusted with it.

The oldest HDF5 layout has no checksums, and the library believes what it finds: one flipped bit can send it round a
loop for ever, where no signal reaches it, or point a dataset at its neighbour's bytes.
"""

import io
import itertools
import struct
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5t

from sweep.interrupts import uninterrupted

# A "global heap collection" holds strings and lists of references.
HEAP_SIGNATURE = b"GCOL"
HEAP_HEADER = struct.Struct("<4sB3xQ")  # signature, version, size of the collection
HEAP_OBJECT = struct.Struct("<HH4xQ")  # number, reference count, size; object 0 is the free space
# In an encoded variable-length type, half of this byte says whether it is a sequence or a string.
VLEN_KIND_BYTE, VLEN_SEQUENCE = 3, 0


class DamageError(Exception):
    """What is wrong, in words that follow "is damaged: "."""


class _GuardedFile(io.FileIO):
    """Notes where HDF5 reads, and hides a broken heap from it. It never raises, which could crash HDF5."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r")
        self.size = super().seek(0, io.SEEK_END)
        self.places: set[int] = set()
        self.fault = ""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(min(offset, self.size), whence)

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self.tell()
        self.places.add(start)
        try:
            count = super().readinto(target) or 0
            if target[:4] == HEAP_SIGNATURE and not self._heap_is_sound(start):
                self.fault, count = "its store of text is broken", 0
        except OSError as error:
            self.fault, count = str(error.strerror), 0
        target[count:] = bytes(len(target) - count)
        return len(target)

    def _unpack(self, form: struct.Struct, place: int) -> tuple[Any, ...]:
        self.seek(place)
        return form.unpack(self.read(form.size).ljust(form.size, b"\0"))

    def _heap_is_sound(self, start: int) -> bool:
        """Walk the objects as HDF5 does. Each must lead on to the next, within the collection."""
        end = start + self._unpack(HEAP_HEADER, start)[2]
        if end > self.size:
            return False
        place = start + HEAP_HEADER.size
        while place + HEAP_OBJECT.size <= end:
            number, _, size = self._unpack(HEAP_OBJECT, place)
            length = HEAP_OBJECT.size + size + -size % 8 if number else size
            place += length
            if length == 0 or place > end:
                return False
        return True


def inspect_structure(path: Path) -> None:
    """Raise DamageError, or one of h5py's errors, unless every attribute and dataset's record can be read."""
    with uninterrupted(), _GuardedFile(path) as raw:
        try:
            with h5py.File(raw, "r") as file:
                names: list[str] = []
                file.visit(names.append)
                items = [file[name] for name in ("/", *names)]
                for item in items:
                    _read_attributes(item)
                datasets = [item for item in items if isinstance(item, h5py.Dataset)]
                _check_places(datasets, raw)
                for dataset in datasets:
                    _check_dataset(dataset)
        finally:
            if raw.fault:
                raise DamageError(raw.fault)


def _read_attributes(item: h5py.HLObject) -> None:
    for name in item.attrs:
        _check_type(item.attrs.get_id(name).get_type(), f"the attribute '{name}'")
        item.attrs[name]


def _check_type(stored: Any, owner: str) -> None:
    if not _is_known(stored):
        raise DamageError(f"{owner} has an unknown type")


def _is_known(stored: Any) -> bool:
    """HDF5 quietly misreads a number with a stray bias, and crashes on a list or reference of the wrong kind."""
    match stored.get_class():
        case h5t.INTEGER | h5t.FLOAT:
            return bool(stored == h5t.py_create(stored.dtype) if stored.get_size() > 1 else stored.get_precision() == 8)
        case h5t.VLEN:
            if stored.encode()[VLEN_KIND_BYTE] & 0x0F != VLEN_SEQUENCE:
                return False
            element = stored.get_super()  # a dataset's list of axes refers to whole objects, never to regions
            return bool(element == h5t.STD_REF_OBJ) if element.get_class() == h5t.REFERENCE else _is_known(element)
        case h5t.COMPOUND:
            return all(_is_known(stored.get_member_type(member)) for member in range(stored.get_nmembers()))
    return True


def _check_dataset(dataset: h5py.Dataset) -> None:
    _check_type(dataset.id.get_type(), f"the dataset '{dataset.name}'")
    if dataset.dtype == object:
        dataset[()]
    for size, references in zip(dataset.shape or (), dataset.attrs.get("DIMENSION_LIST", ()), strict=False):
        if any(dataset.file[reference].shape != (size,) for reference in references):
            raise DamageError(f"the dataset '{dataset.name}' has another shape than its axes")


def _check_places(datasets: list[h5py.Dataset], raw: _GuardedFile) -> None:
    """No dataset may lie over another, over one of HDF5's records, or past the end."""
    records = np.array(sorted(raw.places))
    extents = []
    for dataset in datasets:
        start = dataset.id.get_offset()
        if start is not None and dataset.size:  # None for a compressed one
            extents.append((start, start + dataset.size * dataset.id.get_type().get_size(), dataset.name))
    for (start, end, name), (following, *_) in itertools.pairwise([*sorted(extents), (raw.size, 0, "")]):
        if end > following or np.any((start <= records) & (records < end)):
            raise DamageError(f"the dataset '{name}' is out of its place")
