"""What is refused before compiled code is run."""

import ctypes
import ctypes.util
import sys
from types import SimpleNamespace

import llvmlite.binding as llvm
import pytest

from sweep_kernels.errors import CacheWarning, KernelError
from sweep_kernels.lanes import cache, symbols

posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions and libraries")


@posix
def test_a_cache_that_others_can_write_is_neither_read_nor_written(tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(folder := tmp_path / "cache"))
    cache.write("first", b"code")
    assert cache.read("first") == b"code" and folder.stat().st_mode & 0o077 == 0
    folder.chmod(0o1777)
    with pytest.warns(CacheWarning, match="Other users can write"):
        cache.write("second", b"code")
        assert cache.read("first") is None
    (entry,) = folder.iterdir()
    folder.chmod(0o755)
    assert cache.read("first") == b"code"
    entry.chmod(0o666)
    assert cache.read("first") is None


def test_an_unresolved_symbol_is_an_error():
    with pytest.raises(KernelError, match="lacks no_such_function,"):
        symbols.resolve(["no_such_function"])


@posix
def test_windows_names_have_an_underscore(monkeypatch):
    library = SimpleNamespace(_sample_jn=ctypes.CDLL(ctypes.util.find_library("m")).jn)
    monkeypatch.setattr(symbols, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "CDLL", {"ucrtbase": library}.get)
    symbols.resolve(["sample_jn"])
    bessel = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.c_double)(llvm.address_of_symbol("sample_jn"))
    assert bessel(0, 1.0) == pytest.approx(0.7651976865579666)  # J0(1), from scipy.special.j0
