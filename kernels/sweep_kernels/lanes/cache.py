"""Compiled kernels on disk: one immutable file for each hash of all that went into it.

numba's own cache is not used: it runs stale code when a callee in another file changes, and it has no lock.
A cache that is missing, damaged or unwritable costs a compilation and nothing else.
Its entries are machine code, and are run. So nothing is taken from a place where another user could have put it.
"""

import hashlib
import importlib.util
import os
import re
import stat
import sys
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import platformdirs

from sweep_kernels.errors import CacheWarning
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
        if not _folder_is_private():
            return None
        with (folder() / f"{name}.kernel").open("rb") as entry:
            if _others_can_write(os.fstat(entry.fileno())):
                return None
            stored = entry.read()
    except OSError:
        return None
    checksum, content = stored[:32], stored[32:]
    return content if checksum == _checksum(name, content) else None


def write(name: str, content: bytes) -> None:
    draft = folder() / f"{name}.{os.urandom(6).hex()}.kernel"
    with suppress(OSError):
        folder().mkdir(0o700, parents=True, exist_ok=True)
        if not _folder_is_private():
            return
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as entry:
            entry.write(_checksum(name, content) + content)
        draft.replace(folder() / f"{name}.kernel")
        entries = sorted(folder().glob("*.kernel"), key=lambda path: path.stat().st_mtime)
        for oldest in entries[:-KEPT_ENTRIES]:
            oldest.unlink()


def _folder_is_private() -> bool:
    if not _others_can_write(folder().stat()):
        return True
    warnings.warn(
        f"Other users can write to the cache folder '{folder()}', which holds code that sweep runs. It is not used, "
        "so every run compiles afresh. Set SWEEP_CACHE_DIR to a folder of your own, or empty it and use 'chmod go-w'.",
        CacheWarning,
        stacklevel=1,
    )
    return False


def _others_can_write(status: os.stat_result) -> bool:
    if sys.platform == "win32":  # its modes say nothing of other users, and the usual folder is in the user's profile
        return False
    if status.st_uid not in (os.geteuid(), 0) or status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_own_group(status.st_gid)


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of the same name, and let that group write by default."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(os.geteuid()).pw_name, grp.getgrgid(number)
    except KeyError:
        return False
    return group.gr_name == user and set(group.gr_mem) <= {user}


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
