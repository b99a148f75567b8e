import json
import signal
import sys

import h5py
import pytest

import sweep
from sweep.cli.app import execute
from tests.scanning.processes import SLOW_SCAN, saved_points, started, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")


def heed_ctrl_c():
    """A test suite that a shell started in the background would pass on its deafness."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_scan_that_is_killed_interrupted_and_terminated_ends_with_the_same_bytes(tmp_path, uninterrupted):
    path, saved = tmp_path / "my map.h5", 0
    for sent in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
        command = ["resume", path] if saved else ["scan", *SLOW_SCAN, "-o", path]
        with started(*command, "--jobs=1", "--no-plot", preexec_fn=heed_ctrl_c) as process:
            wait_until(lambda: saved_points(path) > saved, process)  # noqa: B023
            process.send_signal(sent)
            _, errors = process.communicate()
        scan = sweep.status(path)
        assert saved < scan.done < scan.points and not scan.running
        saved = scan.done
        if sent != signal.SIGKILL:
            assert process.returncode == 130
            assert f"{saved:,} of 12,288 points are saved. To carry on: sweep resume '{path}'" in errors
            assert "Traceback" not in errors and "Warning" not in errors
    assert sweep.resume(path, jobs=3, plot=False).complete
    assert path.read_bytes() == uninterrupted
    assert list(tmp_path.iterdir()) == [path]


def test_a_running_scan_can_be_read_and_drawn_but_not_written(tmp_path, uninterrupted, capsys):
    path = tmp_path / "map.h5"
    with started("scan", *SLOW_SCAN, "-o", path, "--jobs=1") as process:
        wait_until(lambda: saved_points(path), process)
        process.send_signal(signal.SIGSTOP)
        try:
            assert execute(["status", str(path), "--json"]) == 0
            status = json.loads(capsys.readouterr().out)
            assert 0 < status["done"] < status["points"] and status["running"] and not status["complete"]
            assert execute(["plot", str(path), "-o", str(tmp_path / "so-far.png")]) == 0
            for second in (["resume"], ["compress"], ["scan", *SLOW_SCAN, "--overwrite", "-o"]):
                assert execute([*second, str(path)]) == 2
                assert "being written by another process" in capsys.readouterr().err
        finally:
            process.kill()


def test_a_signal_stops_a_kernel_in_the_middle_of_an_endless_tile(tmp_path, uninterrupted):
    path = tmp_path / "map.h5"
    with started("scan", *SLOW_SCAN[:-1], "--t-end=1e6", "--max-steps=1000000000", "-o", path) as process:
        assert "0 of 12,288 points" in process.stderr.readline()  # the first line of progress
        process.terminate()
        assert process.wait(60) == 130
    assert saved_points(path) == 0


@pytest.mark.parametrize("swallowed", [False, True])
def test_a_time_limit_stops_cleanly_and_says_so_once(tmp_path, uninterrupted, capsys, monkeypatch, swallowed):
    if swallowed:  # as while numba compiles in another thread
        monkeypatch.setattr("sweep.scanning.api.warn", lambda message: None)
    path = tmp_path / "map.h5"
    assert execute(["scan", *SLOW_SCAN, "-o", str(path), "--time-limit", "0.01s"]) == 1
    output = capsys.readouterr()
    assert "Unfinished" in output.out and output.err.count(f"sweep resume {path}") == 1
    assert list(tmp_path.iterdir()) == [path]


def test_writes_that_the_system_refuses_cost_no_results(tmp_path, uninterrupted):
    """A limit on the size of files stands in for a full disk: before a scan, during one, and while compressing."""
    import resource

    def limited(*arguments):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

        with started(*arguments, "--quiet", preexec_fn=limit) as process:
            _, errors = process.communicate()
        assert errors.count("\n") == 1, errors
        return process.returncode, errors

    path = tmp_path / "map.h5"
    status, errors = limited("scan", *SLOW_SCAN, "-o", path)
    assert status == 2 and "there is room for 100 kB" in errors and not list(tmp_path.iterdir())

    path.write_bytes(uninterrupted)
    status, errors = limited("compress", path)
    assert status == 1 and "File too large" in errors
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [uninterrupted]

    tiles_in_a_row = sweep.open_scan(path).plan.tiling.parts
    with h5py.File(path, "r+") as file:
        file["bookkeeping/tiles"][-tiles_in_a_row:] = file["final_state"][-1] = 0
    status, errors = limited("resume", path)
    assert status == 1 and "File too large" in errors and "sweep resume" in errors
    assert sweep.resume(path, plot=False).path.read_bytes() == uninterrupted
