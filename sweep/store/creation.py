"""Making a scan's file: whole, with its space reserved, or not at all. The caller holds the writer's lock."""

import errno
import os
import shutil
import sys
from pathlib import Path

from sweep.errors import InputError
from sweep.files import locked_draft, replacing
from sweep.store.layout import write_layout
from sweep.store.plan import Plan
from sweep.store.writing import writing_in_place

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
SMALLER = "Use fewer points, --store for fewer quantities, --precision single, or another disk."


def create_scan(plan: Plan, path: Path, *, durable: bool = True) -> None:
    locked_draft(path).unlink(missing_ok=True)
    require_room(plan.file_bytes, path)
    with replacing(path, locked=True, durable=durable) as draft:
        with writing_in_place(draft, "w") as (file, _):
            write_layout(file, plan)
        _reserve_space(draft, path)


def _reserve_space(draft: Path, path: Path) -> None:
    """HDF5 leaves a sparse file, which a full disk could stop halfway."""
    if not hasattr(os, "posix_fallocate"):
        return
    size = draft.stat().st_size
    with draft.open("r+b") as raw:
        try:
            os.posix_fallocate(raw.fileno(), 0, size)
        except OSError as error:
            if error.errno in NO_ROOM:
                raise InputError(f"Cannot reserve {in_bytes(size)} for '{path}': {error.strerror}. {SMALLER}") from None
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise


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
