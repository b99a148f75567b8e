"""Compiled kernels on disk: one immutable file for each hash of all that went into it.

numba's own cache is not used: it runs stale code when a callee in another file changes, and it has no lock.
A cache that is missing, damaged or unwritable costs a compilation and nothing else.
"""

import hashlib
import importlib.util
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import platformdirs

from sweep_kernels.lanes.machine import processor

KEPT_ENTRIES = 5000


def folder() -> Path:
    return Path(os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("sweep-engine"))


def _source(module: str) -> Path:
    spec = importlib.util.find_spec(module)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin)


@cache
def _toolchain() -> bytes:
    """The compilers' versions and the processor."""
    numba_version = _source("numba").with_name("_version.py").read_bytes()  # importing numba would take 0.2 s
    return numba_version + repr((llvmlite.__version__, sys.version, sys.platform, processor())).encode()


@cache
def _sources(module: str) -> bytes:
    """A hash of a builder's module, of the compiler, and of every kernel folder that they name, directly or not."""
    root = Path(__file__).parents[1]
    texts = [_source(module).read_bytes()]
    wanted = {"lanes"}
    seen: set[str] = set()
    for text in texts:  # the list grows as folders are found
        wanted |= {name.decode() for name in re.findall(rb"sweep_kernels(?:\.| import )(\w+)", text)}
        for name in sorted(wanted - seen):
            texts += [path.read_bytes() for path in sorted((root / name).rglob("*.py"))]
        seen |= wanted
    texts.append((root / "status.py").read_bytes())
    return hashlib.sha256(b"\0".join(texts)).digest()


def key(module: str, description: str) -> str:
    """The name of the entry for a kernel that `module` builds."""
    return hashlib.sha256(_toolchain() + _sources(module) + description.encode()).hexdigest()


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
