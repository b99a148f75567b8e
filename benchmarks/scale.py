"""Peak memory and time a point at 10^7 and 10^8 points: `python -m benchmarks.scale [--quick]`.

Each figure is of a whole `sweep` process, on all cores, with a warm compile cache. The larger file takes 4.4 GB
in TMPDIR. `--quick` uses 10^6 and 10^7 points: with fewer, the buffers are not yet full.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

# A child's peak memory starts at its parent's, and a whole benchmark run is large. So a bare Python starts it.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
discard = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=discard), 0)
print(time.perf_counter() - began, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""
_RUSAGE_BYTES = 1 if sys.platform == "darwin" else 1024


def _cost(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak resident megabytes of one command."""
    command = [sys.executable, "-m", "sweep", *arguments, "--quiet"]
    seconds, peak = map(float, subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command]).split())
    return seconds, peak * _RUSAGE_BYTES / 1e6


def _costs(side: int) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "map.h5")
        scan = _cost("scan", "rhino-tiger", f"P=0:40:{side}", f"a=1:30:{side}", "-o", path, "--no-plot")
        return {"scan": scan, "status": _cost("status", path), "plot": _cost("plot", path)}


def run(quick: bool) -> list[dict]:
    low = 6 if quick else 7
    sides = {power: round(10 ** (power / 2)) for power in (low, low + 1)}
    _costs(50)  # compiles
    costs = {power: _costs(side) for power, side in sides.items()}
    pace = {power: 1e9 * costs[power]["scan"][0] / side**2 for power, side in sides.items()}
    rows = [(f"Equilibrium map of 10^{power} points, time", pace[power], "ns a point", "") for power in sides]
    rows.append((f"Time a point, 10^{low + 1} against 10^{low}", pace[low + 1] / pace[low], "×", "about 1 or less"))
    for command in costs[low]:
        small, large = (costs[power][command][1] for power in sides)
        rows.append((f"Peak memory of `{command}` at 10^{low + 1} points", large, "MB", ""))
        rows.append((f"Peak memory of `{command}`, 10^{low + 1} against 10^{low}", large / small, "×", "at most 1.3"))
    return [dict(zip(("work", "figure", "unit", "target"), row, strict=True)) for row in rows]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    for row in run(parser.parse_args().quick):
        print(f"{row['work']}: {row['figure']:.4g} {row['unit']}" + (row["target"] and f" (target: {row['target']})"))
