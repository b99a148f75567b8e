"""The writer is cut off after each of its writes, halfway through each, and with unsynced writes lost."""

import errno
import itertools
import os

import numpy as np
import pytest

from sweep import InputError, RunError, SweepWarning
from sweep.measures.measure import Output
from sweep.store.creation import create_scan
from sweep.store.reader import ScanFile
from sweep.store.writer import TileWriter, as_stored
from tests.store.sample_scans import expected, fill, results_of, sample_file, sample_plan, write_tile

PLAN = sample_plan(tile_points=4)


class Watched:
    """The writer's file, with each write passed through `spy(offset, data)`, which may shorten or refuse it."""

    def __init__(self, file, spy):
        self.file, self.spy = file, spy

    def __getattr__(self, name):
        return getattr(self.file, name)

    def write(self, data):
        return self.file.write(self.spy(self.file.tell(), bytes(data)))


def write_all(path, spy):
    with TileWriter(ScanFile(path)) as writer:
        writer._file = Watched(writer._file, spy)
        for tile in (1, 0, 4, 2, 3):
            write_tile(writer, PLAN, tile)
            if tile in (0, 2):
                writer.commit()


def check_survivor(path, whole):
    scan = ScanFile(path)
    finished = scan.read("status") == 1
    assert finished.sum() == scan.done
    for name in ("equilibrium", "regime"):
        np.testing.assert_array_equal(scan.read(name)[finished], expected(PLAN, name)[finished])
    fill(path)
    assert path.read_bytes() == whole
    return scan.done


def test_every_crash_point_leaves_a_file_that_resumes_to_the_same_bytes(tmp_path, monkeypatch):
    path, events = tmp_path / "s.h5", []
    create_scan(PLAN, path)
    empty = path.read_bytes()
    monkeypatch.setattr(os, "fdatasync", lambda handle: events.append(None), raising=False)
    write_all(path, lambda offset, data: events.append((offset, data)) or data)
    whole = path.read_bytes()

    def after(writes):
        image = bytearray(empty)
        for offset, data in filter(None, writes):
            image[offset : offset + len(data)] = data
        path.write_bytes(image)
        return check_survivor(path, whole)

    saved = []
    for count, event in enumerate(events):
        saved.append(after(events[: count + 1]))
        if event is not None:
            offset, data = event
            after([*events[:count], (offset, data[: len(data) // 2])])
            # A power cut keeps what was synced and any of the rest: at worst, this write alone.
            synced = max((k for k in range(count) if events[k] is None), default=0)
            after([*events[:synced], event])
    assert [done for done, _ in itertools.groupby(saved)] == [0, 8, 16, 20]
    assert events[-1] is None


@pytest.mark.parametrize("room", range(18))
def test_a_disk_that_fills_at_any_write_loses_no_marked_tile(tmp_path, room):
    whole = sample_file(tmp_path / "whole.h5", PLAN).path.read_bytes()
    path, writes = tmp_path / "s.h5", itertools.count()
    create_scan(PLAN, path)

    def filling(offset, data):
        if next(writes) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return data

    with pytest.raises(RunError, match="No space left"):
        write_all(path, filling)
    assert check_survivor(path, whole) == (0 if room < 7 else 8 if room < 14 else 16)


def test_short_writes_are_completed(tmp_path):
    create_scan(PLAN, tmp_path / "s.h5")
    write_all(tmp_path / "s.h5", lambda offset, data: data[:3])
    assert (tmp_path / "s.h5").read_bytes() == sample_file(tmp_path / "whole.h5", PLAN).path.read_bytes()


def test_nothing_is_marked_after_a_failed_sync_even_if_the_next_would_succeed(tmp_path, monkeypatch):
    create_scan(PLAN, tmp_path / "s.h5")
    failures = [OSError(errno.EIO, "Input/output error")]

    def sync(handle):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fdatasync", sync, raising=False)
    with pytest.raises(RunError, match="Input/output"):
        write_all(tmp_path / "s.h5", lambda offset, data: data)
    assert ScanFile(tmp_path / "s.h5").done == 0


def test_results_of_the_wrong_shape_are_not_written(tmp_path):
    scan = sample_file(tmp_path / "s.h5", PLAN, [])
    before = scan.path.read_bytes()
    with pytest.raises(RunError, match="shape"), TileWriter(scan) as writer:
        writer.write(range(1), results_of(0, 5))
    assert scan.path.read_bytes() == before


@pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="space is reserved only where the system can")
def test_a_refused_reservation_keeps_the_old_file(tmp_path, monkeypatch):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    (tmp_path / "s.h5").write_text("old")
    monkeypatch.setattr(os, "posix_fallocate", over_quota)
    with pytest.raises(InputError, match="quota"):
        create_scan(PLAN, tmp_path / "s.h5")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("s.h5", "old")]


def test_overflow_in_single_precision_is_reported():
    with pytest.warns(SweepWarning, match="too large for single"):
        assert as_stored(Output("x", "x", "float32"), np.array([1e39, 0.5])).tolist() == [np.inf, 0.5]
