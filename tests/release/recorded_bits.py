"""Digests of a few scans of each measure, for each numerics version.

After a change that moves them, see that `NUMERICS_VERSION` is above `RELEASED_VERSION`, and run
`python -m tests.release.recorded_bits MEASURE`.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np

import sweep
from sweep_kernels import NUMERICS_VERSION
from sweep_kernels.lanes.machine import processor

RELEASED_VERSION = 1  # the digests up to this version are never recorded again
FOLDER = Path(__file__).with_name("bits")

ROSSLER = "x' = -y - z\ny' = x + a*y\nz' = b + z*(x - c)\npar a=0.2, b=0.2, c=5.7\ninit x=1, y=1, z=0\n"
RHINO = ("rhino-tiger", "P=0:40:7", "a=1:30:6")
SCANS = {
    "equilibrium": {
        "rhino": (RHINO, {}),
        "rhino with elasticities": (RHINO, {"sensitivities": "P,a"}),
        "migration": (("migration", "M=0:1:3"), {}),
    },
    "final": {
        "rhino": (RHINO, {}),
        "rhino, loose": (RHINO, {"rtol": 1e-6}),
        "rhino by rk4": (RHINO, {"dt": 0.002, "t_end": 10}),
        "rhino by rosenbrock": (RHINO, {"method": "rosenbrock", "t_end": 10}),
        "rhino by taylor": (RHINO, {"method": "taylor", "t_end": 10}),
        "rhino by dopri5, with a condition": (RHINO, {"method": "dopri5", "when": "y < 2", "t_end": 10}),
    },
    "attractor": {
        "rhino": (RHINO, {}),
        "rossler": ((ROSSLER, "c=2.5,3.5,4,5.7"), {}),
    },
    "outcomes": {"rhino": (RHINO, {})},
    "transient": {"rhino": (RHINO, {})},
}


def digest(measure, name):
    arguments, options = SCANS[measure][name]
    scan = sweep.scan(*arguments, measure=measure, **options)
    return {each.name: hashlib.sha256(scan.read(each.name).tobytes()).hexdigest()[:12] for each in scan.outputs}


def arithmetic():
    """A digest of how this machine rounds. NumPy's functions and LAPACK differ from one processor to the next."""
    matrices = np.random.default_rng(0).normal(size=(200, 4, 4))
    results = [np.exp(matrices), np.log(abs(matrices)), np.linalg.eigvals(matrices), np.linalg.inv(matrices)]
    results.append(matrices[:, ::-1, ::2] @ matrices[:, :2, ::-1])  # versions of NumPy differ on arrays with gaps
    fused = "+fma" in processor()[1].split(",")
    return hashlib.sha256(b"".join(each.tobytes() for each in results) + bytes([fused])).hexdigest()[:12]


def recorded(measure):
    path = FOLDER / f"{measure}.json"
    return json.loads(path.read_text()) if path.exists() else {}


if __name__ == "__main__":
    for measure in sys.argv[1:] or SCANS:
        versions = recorded(measure)
        if NUMERICS_VERSION <= RELEASED_VERSION and str(NUMERICS_VERSION) in versions:
            sys.exit(f"Numerics version {NUMERICS_VERSION} is released. Raise NUMERICS_VERSION first.")
        scans = {name: digest(measure, name) for name in SCANS[measure]}
        versions[str(NUMERICS_VERSION)] = {"arithmetic": arithmetic(), "scans": scans}
        (FOLDER / f"{measure}.json").write_text(json.dumps(versions, indent=1) + "\n")
