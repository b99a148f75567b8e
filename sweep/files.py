"""Checking and writing output files so that a failure leaves what was there."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep.errors import InputError, RunError

PathLike = str | os.PathLike[str]


def as_path(given: object) -> Path:
    """A path as a user gave it, which may start with ~."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"A file is named by text or a path, not by {type(given).__name__}.")
    return Path(given).expanduser()


def check_output(output: PathLike, suffixes: Collection[str], *, overwrite: bool) -> Path:
    """Refuse, before any work starts, an output that could not be written. Missing folders are made on writing."""
    path = as_path(output)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write '{path}': the name must end in {' or '.join(suffixes)}.")
    try:
        if path.is_dir():
            raise InputError(f"Cannot write '{path}': it is a folder.")
        if path.exists() and not overwrite:
            raise InputError(f"'{path}' exists. Choose another name, or replace it with --overwrite.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write '{path}' in the folder '{path.parent}': {error.strerror}.") from None
    return path


@contextmanager
def replacing(path: Path, *, locked: bool = False, durable: bool = True, keep_mode: bool = False) -> Iterator[Path]:
    """Give a draft with the same suffix, which takes the place of `path` once it is whole and on the disk.

    A caller that is `locked` as the file's only writer always gets the same draft, so that a large one left by a
    killed process is replaced, and not kept for ever. `keep_mode` gives the new file the old one's permissions.
    """
    real = Path(os.path.realpath(path))  # a link stays a link
    draft = locked_draft(path) if locked else real.with_name(f".draft-{os.urandom(6).hex()}{path.suffix}")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            if durable:
                _sync(draft, os.O_RDWR)
            if keep_mode:
                shutil.copymode(real, draft)
            os.replace(draft, real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"Could not write '{path}': {os.strerror(error.errno) if error.errno else error}.") from error
    if durable:
        with suppress(OSError):  # not every system can sync a folder
            _sync(real.parent, os.O_RDONLY)


def locked_draft(path: Path) -> Path:
    real = Path(os.path.realpath(path))
    return real.with_name(f".{real.name}.draft")


def _sync(path: Path, mode: int) -> None:
    handle = os.open(path, mode)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
