"""Checking and writing output files so that a failure leaves what was there."""

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.errors import InputError, RunError

PathLike = str | os.PathLike[str]


def check_output(output: PathLike, suffixes: Collection[str], *, overwrite: bool) -> Path:
    """Refuse, before any work starts, an output that could not be written. Missing folders are made on writing."""
    path = Path(output).expanduser()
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
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces `path` only if the block succeeds."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".draft-{os.urandom(6).hex()}{path.suffix}")
        try:
            yield draft
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"Could not write '{path}': {error.strerror or error}.") from error
