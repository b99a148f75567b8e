import errno
import sys
from pathlib import Path

import h5py
import pytest

import sweep
from sweep import InputError
from sweep.store.lock import is_being_written, sole_writer
from sweep.store.reader import ScanFile
from tests.store.sample_scans import sample_file


def test_a_second_writer_is_refused_under_any_name_but_a_reader_is_not(tmp_path):
    path = sample_file(tmp_path / "s.h5").path
    (link := tmp_path / "link.h5").symlink_to(path)
    with sole_writer(path):
        assert ScanFile(path).complete and is_being_written(link)
        for name in (path, link):
            with pytest.raises(InputError, match="another process"), sole_writer(name):
                pass
    assert not is_being_written(path)
    assert sorted(tmp_path.iterdir()) == [link, path]


def test_a_file_system_without_locks_costs_only_a_warning(tmp_path, monkeypatch):
    """HDF5's own flock cannot be replaced from here, so the test sees that HDF5 is told not to call it."""
    fcntl = pytest.importorskip("fcntl")
    opened = h5py.File.__init__

    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def open_without_locks(file, name, *arguments, **options):
        if isinstance(name, str | Path) and options.get("driver") != "core" and options.get("locking") is not False:
            no_locks()
        opened(file, name, *arguments, **options)

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr(h5py.File, "__init__", open_without_locks)
    with pytest.warns(sweep.SweepWarning, match="gives no locks"):
        scan = sweep.scan("gause", "K=1:9:20", output=tmp_path / "s.h5", plot=False)
        assert sweep.compress(scan.path).complete
    assert list(tmp_path.iterdir()) == [scan.path]


def test_a_file_that_this_process_has_open_can_be_read_unless_it_is_being_changed(tmp_path):
    path = sample_file(tmp_path / "s.h5").path
    with h5py.File(path):
        assert ScanFile(path).read("status").all()
    if sys.platform != "win32":
        with h5py.File(path, "r+"), pytest.raises(InputError, match="held open for writing"):
            ScanFile(path)
