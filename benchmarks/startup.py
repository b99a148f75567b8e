"""The wait for a first result, as whole commands in new processes, with Python's bytecode cached."""

import itertools
import os
import subprocess
import sys
import tempfile
import uuid
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.cases import food_web
from benchmarks.timing import in_turns, row

TRIVIAL = """
import h5py, numba

@numba.njit(cache=True)
def double(x):
    return 2 * x

double(1.0)
"""

CHAIN = """
x' = x*(1 - x/K) - 5*x*y/(1 + b*x)
y' = 5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - {death}*y
z' = 0.1*y*z/(1 + 2*y) - 0.01*z
par K=1, b=3
init x=0.8, y=0.2, z=8
"""


def run(quick: bool) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trivial.py").write_text(TRIVIAL)
        (folder / "web.ode").write_text(food_web())
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        environment["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")

        def python(*words: str, cold: bool = False) -> None:
            cache = {"SWEEP_CACHE_DIR": str(folder / (uuid.uuid4().hex if cold else "warm"))}
            subprocess.run(
                [sys.executable, *words], cwd=folder, env=environment | cache, check=True, capture_output=True
            )

        scan = partial(python, "-m", "sweep", "scan", "-o", "map.h5", "--overwrite")
        rhino = partial(scan, "rhino-tiger", "P=0:40:32", "a=1:30:32")
        web = partial(scan, "web.ode", "K=1:4:8", "attack=0.3:1:8", "--no-plot", cold=True)

        def other_model() -> None:
            """Three states, like the rhino model whose loops the cache holds, and equations that are new each time."""
            (folder / "new.ode").write_text(CHAIN.format(death=0.4 + 1e-3 * next(serial)))
            scan("new.ode", "K=0.5:2:32", "b=2:4:32", "--no-plot")

        serial = itertools.count()
        contenders = {
            "trivial": partial(python, "trivial.py"),
            "warm": partial(rhino, "--no-plot"),
            "other": other_model,
            "other again": partial(scan, "new.ode", "K=0.5:2:32", "b=2:4:32", "--no-plot"),
            "Cached model, with its picture": rhino,
            "New three-state model, empty cache, equilibria": partial(rhino, "--no-plot", cold=True),
            "New three-state model, empty cache, final states": partial(
                rhino, "--no-plot", "--measure", "final", cold=True
            ),
            "New three-state model, empty cache, attractors": partial(
                rhino, "--no-plot", "--measure", "attractor", cold=True
            ),
            "New 20-state model, equilibria": web,
            "New 20-state model, final states": partial(web, "--measure", "final"),
        }
        times = in_turns(dict(list(contenders.items())[: 6 if quick else None]), 1 if quick else 2)
    ratio = times.pop("warm") / times.pop("trivial")
    rows = [
        row(
            "Cached model, against importing numba and h5py and loading a cached function",
            ratio,
            "× that time",
            "≤ 1.5",
        ),
        row(
            "New three-state model, once another has been compiled, against its own cached run",
            times.pop("other") / times.pop("other again"),
            "× that time",
            "≤ 4",
        ),
    ]
    targets = {"Cached": "≤ 2", "New three": "≤ 5", "New 20": "≤ 30"}
    return rows + [
        row(work, each, "s", next(targets[key] for key in targets if work.startswith(key)))
        for work, each in times.items()
    ]
