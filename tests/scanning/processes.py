"""Real `sweep` processes for the tests that signal or kill them."""

import subprocess
import sys
import time
from contextlib import contextmanager

import sweep

# Marking tiles sooner than usual lets a test catch a short scan midway, however fast the machine is.
EAGER_SWEEP = "from sweep.scanning import runner; runner.COMMIT_SECONDS = 0; from sweep.cli.app import main; main()"
# A second or more of work, in many tiles.
SLOW_SCAN = ["rhino-tiger", "P=0:40:128", "a=5:30:96", "--measure=final", "--method=rk4", "--dt=0.005", "--t-end=200"]


@contextmanager
def started(*arguments, program=("-c", EAGER_SWEEP), **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([sys.executable, *program, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()


def wait_until(condition, *alive):
    """The limit only keeps a broken test from hanging."""
    limit = time.monotonic() + 180
    while not (value := condition()):
        assert all(process.poll() is None for process in alive), "a process ended too early"
        assert time.monotonic() < limit
        time.sleep(0.02)
    return value


def saved_points(path):
    return sweep.status(path).done if path.exists() else 0
