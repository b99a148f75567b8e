"""One writer for each file.

The lock is on a hidden file beside it, because HDF5 in other programs locks the file itself to read it. The system
releases it when its process dies, so one that is left behind blocks nobody.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sweep.errors import InputError, warn


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    lock = _lock_path(path)
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        handle = _acquire(lock)
    except OSError as error:
        raise InputError(f"Cannot write '{path}' in the folder '{path.parent}': {error.strerror}.") from None
    if handle is None:
        raise InputError(f"'{path}' is being written by another process. 'sweep status' shows its progress.")
    try:
        yield
    finally:
        _release(lock, handle)


def _release(lock: Path, handle: int) -> None:
    """The file is removed while we hold it, lest it be the next writer's. Windows removes only a file that nobody has
    open, which is as safe."""
    if sys.platform == "win32":
        os.close(handle)
    with suppress(OSError):
        lock.unlink()
    if sys.platform != "win32":
        os.close(handle)


def is_being_written(path: Path) -> bool:
    try:
        with _lock_path(path).open("rb") as lock:
            return not _try_lock(lock.fileno(), shared=True)
    except OSError:
        return False


def is_locked(file: BinaryIO) -> bool:
    """Whether HDF5 has this file open for writing somewhere. Where there are no locks, nobody can tell.

    On Windows the question itself would block a scan's writer, and a file that HDF5 has locked cannot be read anyway.
    """
    try:
        return sys.platform != "win32" and not _try_lock(file.fileno(), shared=True)
    except OSError:
        return False


def _lock_path(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f".{real.name}.lock")


def _acquire(lock: Path) -> int | None:
    for _ in range(10):  # `is_being_written` holds the lock for an instant
        handle = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            # The last holder may have removed this lock file between our opening and locking it.
            if _try_lock(handle) and os.path.samestat(os.fstat(handle), lock.stat()):
                return handle
        except FileNotFoundError:
            pass
        except OSError as error:  # such as Lustre mounted without locks
            warn(f"This file system gives no locks ({error.strerror}), so a second writer would not be refused.")
            return handle
        os.close(handle)
        time.sleep(0.02)
    return None


def _try_lock(handle: int, *, shared: bool = False) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
