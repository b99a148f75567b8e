"""Every writer under a limit on the size of files, which stands in for a full disk, and under a signal."""

import signal
import sys

import pytest

import sweep
from sweep.cli.app import execute
from sweep.store import writing
from tests.scanning.processes import started
from tests.store.sample_scans import sample_file, sample_plan

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX limits and signals")


@pytest.mark.parametrize(
    "command",
    [
        "simulate gause -o u.h5",
        "simulate gause -o u.csv",
        "simulate gause -o u.png",
        "bifurcations gause K=1:9 -o u.h5",
        "sensitivity gause -o u.h5",
    ],
)
def test_a_full_disk_gives_one_line_and_leaves_nothing(command, tmp_path, monkeypatch):
    import resource

    monkeypatch.chdir(tmp_path)
    assert execute(command.split()) == 0  # so that kernels and fonts are cached
    for path in tmp_path.iterdir():
        path.unlink()
    old = tmp_path / command.split()[-1]
    old.write_text("old")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    with started(*command.split(), "--overwrite", "--quiet", preexec_fn=limit) as process:
        _, errors = process.communicate()
    assert (process.returncode, errors) == (1, f"Error: Could not write '{old.name}': File too large.\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_signal_in_any_of_hdf5s_writes_leaves_the_original(tmp_path, monkeypatch, capsys):
    path = sample_file(tmp_path / "s.h5", sample_plan("a=0:1:50", "b=1:8:40", tile_points=500)).path
    original, write, left = path.read_bytes(), writing._ForgivingFile.write, 0

    def signalling(file, data):
        nonlocal left
        left -= 1
        if left == 0:
            signal.raise_signal(signal.SIGTERM)
        return write(file, data)

    monkeypatch.setattr(writing._ForgivingFile, "write", signalling)
    for count in range(1, 100):
        left = count
        status = execute(["compress", str(path), "--quiet"], stop_on=[signal.SIGTERM])
        if left > 0:
            break
        assert (status, capsys.readouterr().err) == (130, "Interrupted.\n")
        assert [each.read_bytes() for each in tmp_path.iterdir()] == [original]
    assert count > 5 and status == 0 and sweep.open_scan(path).complete
