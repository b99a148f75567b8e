"""Soma Shekar, Anand, Srivastava and Hari Prasad: prey that migrate and predators that immigrate."""

from types import SimpleNamespace as Parameters
from typing import Any

import numpy as np

import sweep
from sweep.plotting.style import GREY, INK
from sweep.studies.claims import Claim, finding, holds, numbers, words, written
from sweep.studies.figures import panels, shared_legend, time_series
from sweep.studies.readings import by_presence, parameters, vector
from sweep.studies.report import Report

MODEL = "migration"
# For each row of the paper's table, its t*, and the species that its discussion says leads at first.
ROWS = {
    1: ("5.80", None),
    2: ("none", "predator"),
    3: ("0.90", "prey"),
    4: ("1.00", "predator"),
    5: ("none", "predator"),
    6: ("0.91", "predator"),
    7: ("0.72", "predator"),
    8: ("2.01", None),
}
PRESENT = {"E1": "00", "E2": "01", "E3": "10", "E4": "11"}
RK4: dict[str, Any] = {"method": "rk4", "dt": 0.001}


def _formulas(p: Parameters) -> dict[str, tuple[float, float]]:
    """Section 3."""
    prey, predator, alpha = p.a1 - p.M, p.a2 + p.I, p.a11 * p.a22 + p.a12 * p.a21
    both = ((p.a22 * prey - p.a12 * predator) / alpha, (p.a21 * prey + p.a11 * predator) / alpha)
    return {"E1": (0, 0), "E2": (0, predator / p.a22), "E3": (prey / p.a11, 0), "E4": both}


def equilibria(report: Report) -> None:
    report.section(
        "The four equilibria",
        "The eight rows of the paper's table are the model's sets `row1` to `row8`. An equilibrium with a negative "
        "population is shown as absent. The condition given for E3 to be stable, M < a1 with a2 + I < d, cannot be "
        "met: d = a21 (M − a1)/a11 is then negative.",
    )
    rows = [(parameters(MODEL, f"set=row{row}"), by_presence(MODEL, f"set=row{row}", "real")) for row in ROWS]
    table, matching = [], dict.fromkeys(PRESENT, 0)
    for row, (p, found) in zip(ROWS, rows, strict=True):
        cells = []
        for name, value in _formulas(p).items():
            point = found[PRESENT[name]]
            matching[name] += np.allclose(vector(point), value, 1e-9, 0)
            cells.append(f"({written(vector(point), 5)}), {point.stability}" if min(vector(point)) >= 0 else "absent")
        table.append((row, *cells))
    report.table(("Row", *PRESENT), table)
    stable = {name: np.array([found[key].stability == "stable" for _, found in rows]) for name, key in PRESENT.items()}
    followed = {
        "E1 is unstable": ~stable["E1"],
        "E2 is stable when a1 < b1, and only then": stable["E2"]
        == [p.a1 < p.a12 * (p.a2 + p.I) / p.a22 + p.M for p, _ in rows],
        "E4 is stable where it is positive": stable["E4"] | [min(vector(found["11"])) < 0 for _, found in rows],
    }
    counts = {f"The formula for {name}": count for name, count in matching.items()}
    counts |= {statement: where.sum() for statement, where in followed.items()}
    claims = [holds(statement, count == len(ROWS), "in {} of 8 rows", count) for statement, count in counts.items()]
    report.claims([*claims, finding("Rows in which E3 is stable", stable["E3"].sum())])


def lyapunov_function(report: Report) -> None:
    report.section(
        "The Lyapunov function",
        "Section 5 proposes E = (a u1² + 2 b u1 u2 + c u2²)/2 in the deviations u from E4, with "
        "b = (a11 a21 + a12 a22) N1 N2 / D. Solving the Lyapunov equation gives the same a and c, but a minus sign "
        "in b. Both forms are tested where E4 is positive: by their eigenvalues for the linearized system, and "
        "for the full system at 400 × 400 points up to ten times E4.",
        "Global stability does follow from V = a21 (u1 − N1 ln(1 + u1/N1)) + a12 (u2 − N2 ln(1 + u2/N2)), with "
        "(N1, N2) = E4, because V' = −a11 a21 u1² − a12 a22 u2².",
    )
    tests: dict[str, list[int]] = {}
    rows = [row for row in ROWS if "11" in by_presence(MODEL, f"set=row{row}")]
    for row in rows:
        p, rest = parameters(MODEL, f"set=row{row}"), vector(by_presence(MODEL, f"set=row{row}")["11"])
        for statement, passed in _lyapunov_tests(p, rest).items():
            tests.setdefault(statement, []).extend([] if passed else [row])
    *published, mended, logarithmic = tests.items()
    claims = [
        holds(statement, not failing, f"failing rows: {written(failing)}" if failing else f"in rows {written(rows)}")
        for statement, failing in published
    ]
    claims += [
        finding(f"Rows in which {statement}", sorted(set(rows) - set(failing)))
        for statement, failing in (mended, logarithmic)
    ]
    report.claims(claims)


def _lyapunov_tests(p: Parameters, rest: np.ndarray) -> dict[str, bool]:
    n1, n2 = rest
    jacobian = np.array([[-p.a11 * n1, -p.a12 * n1], [p.a21 * n2, -p.a22 * n2]])
    q = np.linalg.det(jacobian)
    a, c = (p.a21**2 + p.a22**2) * n2**2 + q, (p.a11**2 + p.a12**2) * n1**2 + q
    printed, mended = (
        np.array([[a, b], [b, c]]) / (-np.trace(jacobian) * q)
        for b in ((p.a11 * p.a21 + sign * p.a12 * p.a22) * n1 * n2 for sign in (1, -1))
    )
    x = (np.mgrid[0:400, 0:400].reshape(2, -1).T + 0.5) / 40 * rest
    rates = x * ([p.a1 - p.M, p.a2 + p.I] + x @ np.array([[-p.a11, p.a21], [-p.a12, -p.a22]]))
    return {
        "E, as printed, is positive definite": np.linalg.eigvalsh(printed).min() > 0,
        "E, as printed, decreases in the linearized system": np.linalg.eigvalsh(
            printed @ jacobian + jacobian.T @ printed
        ).max()
        < 0,
        "E, as printed, decreases everywhere in the full system": (((x - rest) @ printed * rates).sum(1) < 0).all(),
        "the minus sign gives E' = −u1² − u2² in the linearized system": np.allclose(
            mended @ jacobian + jacobian.T @ mended, -2 * np.eye(2)
        ),
        "V decreases at every sampled point": (([p.a21, p.a12] * (1 - rest / x) * rates).sum(1) < 0).all(),
    }


def cases(report: Report) -> None:
    report.section(
        "The eight cases",
        "Classical Runge–Kutta, as in the paper, which gives no step; here it is 0.001, up to t = 200. The time t* "
        "is the first after the start at which N1 = N2.",
    )
    claims: list[Claim] = []
    with report.figure("cases", "Figures 1 to 8, up to t = 8.", 10, 5) as figure:
        for axes, (row, (said, leader)) in zip(panels(figure, len(ROWS), 4), ROWS.items(), strict=True):
            early = sweep.simulate(MODEL, f"set=row{row}", t_end=8, points=801, **RK4)
            run = sweep.simulate(MODEL, f"set=row{row}", t_end=200, when="N1 = N2", **RK4)
            reversal = [event.t for event in run.events if event.t > 0][:1]
            time_series(axes, early, f"Row {row}")
            for time in reversal:
                axes.axvline(time, color=INK, linewidth=0.8, label="computed t*")
            if said != "none":
                axes.axvline(float(said), color=GREY, linestyle=":", label="published t*")
            claims.append(numbers(f"Row {row}: t*", said, reversal, 6))
            if leader:
                prey, predator = early.states[1]
                claims.append(words(f"Row {row}: ahead at first", leader, "prey" if prey > predator else "predator"))
            limit = run.states[-1].round(12)
            claims.append(finding(f"Row {row}: the limit", limit, digits=7))
            if row == 8:
                lost = [name for name, value in zip(("prey", "predator"), limit, strict=True) if value == 0]
                claims.append(words("Row 8: the species that dies out", "predator", " and ".join(lost) or "neither"))
        shared_legend(figure)
    report.claims(claims)


def reversal_map(report: Report) -> None:
    report.section(
        "Beyond the paper: t* over migration and immigration",
        "The other values, and the start, are those of row 3.",
    )
    scan = report.scan(MODEL, "M=0:1:201", "I=0:1:201", keep="reversal", measure="final", t_end=5, when="N1 = N2")
    report.plot(scan, "reversal", "The time at which predators overtake prey.", "crossing_time")
    times = scan["crossing_time"]
    report.claims([finding("t* at M = I = 0, and at M = I = 1", (times[0, 0], times[-1, -1]), digits=6)])
