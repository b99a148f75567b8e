"""The file of a scan that was given no `output`."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any


class TemporaryHome:
    """A place for a file that lasts as long as this object. A pickle or a deep copy takes the file's bytes along."""

    def __init__(self, content: bytes | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="sweep-")) / "scan.h5"
        self.remove = weakref.finalize(self, _remove, self.path.parent, os.getpid())
        if content is not None:
            self.path.write_bytes(content)

    def __reduce__(self) -> tuple[Any, ...]:
        return TemporaryHome, (self.path.read_bytes(),)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child has a copy of the object, but the file is its parent's
        shutil.rmtree(folder, ignore_errors=True)
