"""Making a scan's file: whole, with its space reserved, or not at all. The caller holds the writer's lock."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep.errors import InputError, RunError
from sweep.store.format import create_file
from sweep.store.layout import write_layout
from sweep.store.plan import Plan

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
SMALLER = "Use fewer points, --store for fewer quantities, --precision single, or another disk."


def create_scan(plan: Plan, path: Path, *, durable: bool = True) -> None:
    draft_of(path).unlink(missing_ok=True)
    require_room(plan.file_bytes, path)
    with drafting(path, durable=durable) as draft:
        with create_file(draft) as file:
            write_layout(file, plan)
        if hasattr(os, "posix_fallocate"):  # HDF5 leaves a sparse file, which a full disk could stop halfway
            with draft.open("r+b") as raw:
                try:
                    os.posix_fallocate(raw.fileno(), 0, draft.stat().st_size)
                except OSError as error:
                    if error.errno in NO_ROOM:
                        needed = in_bytes(plan.file_bytes)
                        raise InputError(f"Cannot reserve {needed} for '{path}': {error.strerror}. {SMALLER}") from None
                    if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                        raise


def draft_of(path: Path) -> Path:
    """Always the same name, so that a large draft left by a killed process is replaced and not kept for ever."""
    real = path.resolve()
    return real.with_name(f".{real.name}.draft")


@contextmanager
def drafting(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is whole and on the disk."""
    draft = draft_of(path)
    try:
        yield draft
        if durable:
            _sync(draft, os.O_RDWR)
        os.replace(draft, path.resolve())
        if durable:
            with suppress(OSError):  # not every system can sync a folder
                _sync(draft.parent, os.O_RDONLY)
    except OSError as error:
        raise RunError(f"Could not write '{path}': {os.strerror(error.errno) if error.errno else error}.") from error
    finally:
        draft.unlink(missing_ok=True)


def _sync(path: Path, mode: int) -> None:
    handle = os.open(path, mode)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def nearest_folder(path: Path) -> Path:
    return next(parent for parent in path.resolve().parents if parent.exists())


def room_for(path: Path) -> int:
    """The most bytes that a new file here may have."""
    room = shutil.disk_usage(nearest_folder(path)).free
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if limit != resource.RLIM_INFINITY:
            room = min(room, limit)
    return room


def require_room(needed: int, path: Path) -> None:
    if needed > (room := room_for(path)):
        raise InputError(
            f"Not enough disk space for '{path}': the scan needs {in_bytes(needed)}, and there is room for "
            f"{in_bytes(room)}. {SMALLER}"
        )


def in_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"
