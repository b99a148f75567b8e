import json
import signal
import sys

import pytest

import sweep
from sweep.cli.app import execute
from tests.scanning.processes import SLOW_SCAN, saved_points, started, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")


def test_a_scan_that_is_killed_interrupted_and_terminated_ends_with_the_same_bytes(tmp_path, uninterrupted):
    path, saved = tmp_path / "my map.h5", 0
    for sent in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
        command = ["resume", path] if saved else ["scan", *SLOW_SCAN, "-o", path]
        with started(*command, "--jobs=1", "--no-plot") as process:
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


def test_a_time_limit_stops_cleanly(tmp_path, uninterrupted, capsys):
    path = tmp_path / "map.h5"
    assert execute(["scan", *SLOW_SCAN, "-o", str(path), "--time-limit", "0.01s"]) == 1
    output = capsys.readouterr()
    assert "Unfinished" in output.out and f"sweep resume {path}" in output.err
    assert list(tmp_path.iterdir()) == [path]


def test_a_limit_on_file_size_refuses_the_scan_before_it_starts(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with started("scan", *SLOW_SCAN, "-o", tmp_path / "map.h5", preexec_fn=limit) as process:
        assert "there is room for 100 kB" in process.communicate()[1]
    assert process.returncode == 2 and not list(tmp_path.iterdir())
