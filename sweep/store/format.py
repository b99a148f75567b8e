"""What all of sweep's HDF5 files share: the root attributes, names, coordinates, and the checks on opening."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

import sweep_kernels
from sweep.errors import InputError, SweepError, near_miss
from sweep.files import PathLike, as_path
from sweep.names import unused_name
from sweep.store.damage import DamageError, inspect_structure
from sweep.store.lock import is_locked
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep.model.model import Model

FORMAT_VERSION = 1
SUFFIXES = (".h5", ".hdf5", ".nc")
# HDF5's oldest layout has no "open for writing" flag for a crash to leave set.
OLDEST_LAYOUT = ("earliest", "v108")
RESTORE = "Copy it again from its source, or compute it afresh."
# What h5py, json and NumPy raise on records that are not as they were written.
_UNREADABLE = (DamageError, OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError, ArithmeticError)


@contextmanager
def create_file(path: Path) -> Iterator[h5py.File]:
    """A new file that is built in memory, since HDF5 may crash after a failed write. Its bytes are written last."""
    name = os.urandom(8).hex()  # HDF5 tells files in memory apart by their names
    with h5py.File(name, "w", driver="core", backing_store=False, libver=OLDEST_LAYOUT) as file:
        yield file
        file.flush()
        image = file.id.get_file_image()
    path.write_bytes(image)


def header(kind: str, model: "Model", fixed: Mapping[str, float], settings: Mapping[str, Any]) -> dict[str, Any]:
    """`fixed` is every parameter and initial value that does not vary. The two mappings are stored as JSON."""
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "sweep_version": __version__,
        "numerics_version": sweep_kernels.NUMERICS_VERSION,
        "model_name": model.name,
        "model_text": model.text,
        "fixed_values": json.dumps({name: float(value) for name, value in fixed.items()}),
        "settings": json.dumps(dict(settings)),
    }


def write_header(
    file: h5py.File, kind: str, model: "Model", fixed: Mapping[str, float], settings: Mapping[str, Any]
) -> None:
    file.attrs.update(header(kind, model, fixed, settings))


def read_header(file: h5py.File) -> tuple["Model", dict[str, float], dict[str, Any]]:
    """The model, fixed values and settings that `write_header` stored."""
    from sweep.model.ode.reader import read_stored_model

    try:
        model = read_stored_model(
            file.attrs["model_text"], file.attrs["model_name"], int(file.attrs["numerics_version"])
        )
    except InputError as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"'{file.filename}' is damaged, or needs a newer sweep-engine: its model cannot be read. {cause}"
        ) from None
    return model, json.loads(file.attrs["fixed_values"]), json.loads(file.attrs["settings"])


def free_name(name: str, taken: Collection[str]) -> str:
    """The dataset name for a user's name: itself, with underscores added while it is one of `taken`."""
    acceptable = re.sub(r"^\W|[/\x00-\x1f]", "_", name)  # HDF5 or netCDF would refuse these characters
    return unused_name(acceptable, taken)


def write_coordinate(group: h5py.Group, name: str, values: Sequence[Any] | np.ndarray, label: str = "") -> None:
    """A dimension scale of numbers or strings, which xarray shows as a coordinate."""
    data = np.asarray(values)
    if data.dtype.kind == "U":
        data = data.astype(h5py.string_dtype())
    scale = group.create_dataset(name, data=data)
    scale.make_scale(name)
    if label:
        scale.attrs["long_name"] = label


def describe(dataset: h5py.Dataset, dimensions: Sequence[str], label: str = "", flags: Sequence[str] = ()) -> None:
    """Attach the coordinates (xarray needs one on every axis), the label and the meanings of codes 0, 1, 2, ..."""
    for axis, name in zip(dataset.dims, dimensions, strict=True):
        axis.attach_scale(dataset.parent[name])
    if label:
        dataset.attrs["long_name"] = label
    if flags:
        describe_codes(dataset, flags)


def describe_codes(dataset: h5py.Dataset, flags: Sequence[str]) -> None:
    dataset.attrs["flag_values"] = np.arange(len(flags), dtype=dataset.dtype)
    dataset.attrs["flag_meanings"] = " ".join(flags)


@contextmanager
def open_file(source: PathLike, kind: str | None = None, *, trusted: bool = False) -> Iterator[h5py.File]:
    """Open one of sweep's files for reading, or say what it is instead.

    A part that the block finds missing, or cannot make sense of, counts as damage. A `trusted` file is one that this
    process has just made or inspected, and whose structure nobody else can have changed since.
    """
    path = as_path(source)
    with _open_hdf5(path) as file, _reporting_damage(path, _UNREADABLE):
        if not trusted and ("sweep_version" in file.attrs or "model_text" in file.attrs):
            status = path.stat()
            _inspect_once(path.absolute(), (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        _check_header(file, path, kind)
        yield file


@contextmanager
def reopen_file(path: Path) -> Iterator[h5py.File]:
    """Open a file that `open_file` has accepted, to read its results."""
    with _open_hdf5(path) as file, _reporting_damage(path, (KeyError, OSError)):
        yield file


@lru_cache(maxsize=64)
def _inspect_once(path: Path, _version_on_disk: tuple[int, ...]) -> None:
    inspect_structure(path)


@contextmanager
def _reporting_damage(path: Path, signs: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except SweepError:
        raise
    except signs as error:
        raise InputError(f"'{path}' is damaged: {_one_line(error)}. {RESTORE}") from error


def _one_line(error: Exception) -> str:
    text = str(error.args[0] if isinstance(error, KeyError) and error.args else error)
    return "".join(letter if letter.isprintable() else " " for letter in text[:200]).rstrip(". ")


def kind_of(source: PathLike) -> str:
    with open_file(source) as file:
        return str(file.attrs["kind"])


def open_for_reading(path: Path) -> h5py.File:
    """Without HDF5's own lock, which fails where the file system has none, and on Windows stops a scan's writer."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has the file open already, and HDF5 wants the same flags again


def _open_hdf5(path: Path) -> h5py.File:
    try:
        with path.open("rb") as raw:
            if is_locked(raw):
                raise InputError(f"'{path}' is held open for writing by another program. Close it there first.")
            start = raw.read(8)
    except FileNotFoundError:
        others = [str(other) for other in path.parent.glob("[!.]*") if other.suffix in SUFFIXES]
        raise InputError(f"There is no file '{path}'.{near_miss(str(path), others)}") from None
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}.") from None
    try:
        return open_for_reading(path)
    except _UNREADABLE as error:
        if not start:
            cause = "is empty: it was truncated, or never written"
        elif not b"\x89HDF\r\n\x1a\n".startswith(start):
            cause = "is not an HDF5 file, so sweep did not write it"
        elif "truncated" in str(error) or path.stat().st_size < 2048:
            cause = "is truncated: it is shorter than when it was written. Copy it again from its source"
        else:
            cause = f"is damaged: {_one_line(error)}"
        raise InputError(f"'{path}' {cause}.") from None


def _check_header(file: h5py.File, path: Path, kind: str | None) -> None:
    version, found = file.attrs.get("format_version"), file.attrs.get("kind")
    if not isinstance(version, np.integer) or "sweep_version" not in file.attrs:
        raise InputError(f"'{path}' is an HDF5 file, but not one that sweep wrote.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"'{path}' has format version {version}, newer than version {FORMAT_VERSION} that sweep {__version__} "
            "reads. Upgrade sweep-engine."
        )
    if kind is not None and found != kind:
        raise InputError(f"'{path}' holds a result of the kind '{found}', not a {kind}.")
