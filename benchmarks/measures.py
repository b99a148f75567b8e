"""What the richer measures cost beside the plain ones: `transient` against `final`, `outcomes` against `attractor`."""

from functools import partial
from typing import Any

import sweep
from benchmarks.timing import in_turns, one_core, row
from sweep.model.ode.reader import read_model

SEIR = """
S' = -beta*S*I
E' = beta*S*I - sig*E
I' = sig*E - gam*I
R' = gam*I
par beta=0.5, sig=0.2, gam=0.1
init S=0.999, E=0, I=0.001, R=0
"""
# Extinction is always stable, so nearly every point has two outcomes and gets all its starts.
ALLEE = "x' = x*(x - l)*(1 - x) - x*y\ny' = (x - m)*y\npar l=0.06, m=0.48\ninit x=0.8, y=0.05"
ROSSLER = "x' = -y - z\ny' = x + a*y\nz' = 0.2 + z*(x - c)\npar a=0.2, c=5.7\ninit x=1, y=1, z=0"


def _against(
    plain: str, rich: str, title: str, scan: Any, points: int, rounds: int, target: str
) -> list[dict[str, Any]]:
    times = in_turns({measure: partial(scan, measure=measure, jobs=1) for measure in (plain, rich)}, rounds)
    return [
        row(f"--measure {rich}, {title}", 1e6 * times[rich] / points, "µs a point"),
        row(f"--measure {rich}, {title}", times[rich] / times[plain], f"× the time of {plain}", target),
    ]


def _transients(side: int, rounds: int) -> list[dict[str, Any]]:
    scans = {
        "rhino model to t = 100": partial(sweep.scan, "rhino-tiger", f"P=0:30:{side}", f"a=5:30:{side}", t_end=100),
        "Rössler to t = 200": partial(sweep.scan, ROSSLER, f"a=0.1:0.3:{side}", f"c=2:8:{side}", t_end=200),
        "SEIR to t = 365": partial(
            sweep.scan, read_model(SEIR, "seir"), f"beta=0.2:2:{3 * side}", f"gam=0.05:0.3:{3 * side}", t_end=365
        ),
    }
    return [
        line
        for (title, scan), points in zip(scans.items(), (side**2, side**2, 9 * side**2), strict=True)
        for line in _against("final", "transient", title, scan, points, rounds, "≤ 2")
    ]


def _outcomes(side: int, rounds: int) -> list[dict[str, Any]]:
    """The choice of the box is included. Rössler's chosen box has starts that spiral out to infinity."""
    maps = {
        "rhino model": ("rhino-tiger", "P=0:40", "a=1:30", side),
        "strong Allee effect": (ALLEE, "m=0.4:0.9", "l=0.02:0.2", side),
        "Rössler": (ROSSLER, "a=0.1:0.35", "c=2:12", side // 4),
    }
    rows = []
    for title, (model, first, second, length) in maps.items():
        scan = partial(sweep.scan, model, f"{first}:{length}", f"{second}:{length}")
        rows += _against("attractor", "outcomes", title, scan, length**2, rounds, "< 10")
    return rows


def run(quick: bool) -> list[dict[str, Any]]:
    with one_core():
        return _transients(48 if quick else 128, 2 if quick else 5) + _outcomes(32 if quick else 80, 1 if quick else 2)
