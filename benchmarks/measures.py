"""What the richer measures cost beside the plain ones: `transient` against `final`."""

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
        "SEIR to t = 365": partial(
            sweep.scan, read_model(SEIR, "seir"), f"beta=0.2:2:{3 * side}", f"gam=0.05:0.3:{3 * side}", t_end=365
        ),
    }
    return [
        line
        for (title, scan), points in zip(scans.items(), (side**2, 9 * side**2), strict=True)
        for line in _against("final", "transient", title, scan, points, rounds, "≤ 2")
    ]


def run(quick: bool) -> list[dict[str, Any]]:
    with one_core():
        return _transients(48 if quick else 128, 2 if quick else 5)
