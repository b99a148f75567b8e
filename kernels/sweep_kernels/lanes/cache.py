"""Compiled kernels on disk: one immutable file for each hash of all that went into it.

numba's own cache is not used: it runs stale code when a callee in another file changes, and it has no lock.
A cache that is missing, damaged or unwritable costs a compilation and nothing else.
"""

import hashlib
import importlib.util
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import platformdirs

from sweep_kernels.lanes.machine import processor

KEPT_ENTRIES = 2000


def folder() -> Path:
    return Path(os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("sweep-engine"))


def _source(module: str) -> Path:
    spec = importlib.util.find_spec(module)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin)


@cache
def _toolchain() -> bytes:
    """A hash of every kernel source, the compilers' versions and the processor."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    sources.append(_source("numba").with_name("_version.py"))  # read, since importing numba takes 0.2 s
    versions = repr((llvmlite.__version__, sys.version, sys.platform, processor())).encode()
    return hashlib.sha256(b"\0".join([versions, *(path.read_bytes() for path in sources)])).digest()


def key(module: str, description: str) -> str:
    """The name of the entry for a kernel that `module` builds."""
    outside = b"" if module.startswith("sweep_kernels.") else _source(module).read_bytes()
    return hashlib.sha256(_toolchain() + outside + description.encode()).hexdigest()


def read(name: str) -> bytes | None:
    try:
        stored = (folder() / f"{name}.kernel").read_bytes()
    except OSError:
        return None
    checksum, content = stored[:32], stored[32:]
    return content if checksum == _checksum(name, content) else None


def write(name: str, content: bytes) -> None:
    draft = folder() / f"{name}.{os.urandom(6).hex()}.kernel"
    with suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(name, content) + content)
        draft.replace(folder() / f"{name}.kernel")
        entries = sorted(folder().glob("*.kernel"), key=lambda path: path.stat().st_mtime)
        for oldest in entries[:-KEPT_ENTRIES]:
            oldest.unlink()


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
