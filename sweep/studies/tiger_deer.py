"""Islam and Ahmed: tigers, and deer with logistic growth."""

from typing import Any

import numpy as np

import sweep
from sweep.studies.claims import finding, formula, holds, words, written
from sweep.studies.figures import panels, portrait, shared_legend, time_series
from sweep.studies.readings import by_presence, parameters, vector
from sweep.studies.report import Report

MODEL = "tiger-deer"
# What each figure changes from Fig. 2. Where the paper gives only a direction, the value is chosen here.
VARIANTS = {
    "Fig. 2": "",
    "Fig. 3": "alpha=0.1",
    "Fig. 4": "beta=0.2",
    "Fig. 5": "delta=500",
    "Fig. 6": "rho=0.25",
    "Fig. 7": "alpha=0.001",
    "Fig. 8": "delta=10000",
    "Fig. 9": "N1=10",
    "Fig. 10": "N2=1000",
    "Faster deer": "mu=0.02",
}
CHOSEN = ("Fig. 6", "Fig. 7", "Faster deer")
# Deer fall by dozens of orders of magnitude in some runs, and their return depends on how far.
RELATIVE: dict[str, Any] = {"rtol": 1e-10, "atol": 1e-100}


def equilibria(report: Report) -> None:
    report.section(
        "The equilibria and their stability",
        "States are listed as tigers, deer. At coexistence the Jacobian has trace −mu rho/alpha and determinant "
        "mu rho (alpha delta − rho)/alpha, so that point is stable whenever it is positive. The proof of Proposition 3 "
        "has the opposite sign in the trace.",
    )
    p, found = parameters(MODEL), by_presence(MODEL)
    leading = found["11"].eigenvalues[0]
    root = complex(p.rho * p.mu * (4 * p.rho * p.alpha + p.rho * p.mu - 4 * p.delta * p.alpha**2)) ** 0.5
    printed = (root - p.rho * p.mu) / (2 * p.alpha)
    scan = report.scan(
        MODEL, "alpha=0.0001:1:40:log", "delta=10:100000:40:log", "rho=0.01:9:20:log", "mu=0.0001:1:20:log"
    )
    together = scan["equilibrium"][..., 0] > 0
    decaying = np.count_nonzero(scan["growth_rate"][together] < 0)
    weak = by_presence(MODEL, "alpha=0.0004")["01"].stability
    report.claims(
        [
            words("Proposition 1: the origin", "unstable", found["00"].stability),
            formula("The tiger-free point (0, delta)", (0, p.delta), vector(found["01"])),
            words("Proposition 2: the tiger-free point", "unstable", found["01"].stability),
            holds("Proposition 2 holds for all positive values", weak == "unstable", f"{weak} at alpha = 0.0004"),
            formula(
                "The coexistence point",
                (p.mu * (p.delta * p.alpha - p.rho) / (p.beta * p.alpha), p.rho / p.alpha),
                vector(found["11"]),
            ),
            formula("Its leading eigenvalue", (printed.real, printed.imag), (leading.real, leading.imag)),
            words("Proposition 3: coexistence", "unstable", found["11"].stability),
            finding(
                "Sampled values with coexistence, and those where it is stable",
                (together.sum(), decaying),
                "over alpha, delta, rho and mu",
            ),
        ]
    )


def variants(report: Report) -> None:
    report.section(
        "The parameter variants and starts",
        "Each run lasts 90 days, from 50 tigers and 500 deer unless it says otherwise. For three runs the paper gives "
        "only the direction of the change, and the values are chosen here: "
        + "; ".join(f"{VARIANTS[name]} ({name})" for name in CHOSEN)
        + ". Verdicts on those runs hold for these values only. Less oscillation is read as a larger damping ratio, "
        "−Re λ/|λ|, at the equilibrium.",
    )
    runs = {
        name: sweep.simulate(MODEL, values, t_end=90, points=45001, **RELATIVE) for name, values in VARIANTS.items()
    }
    points = {name: by_presence(MODEL, values)["11"] for name, values in VARIANTS.items()}
    rest = {name: vector(point) for name, point in points.items()}
    damping = {name: -point.eigenvalues[0].real / abs(point.eigenvalues[0]) for name, point in points.items()}
    for part, names in enumerate((list(VARIANTS)[:5], list(VARIANTS)[5:]), 1):
        with report.figure(
            f"variants-{part}", f"{names[0]} to {names[-1]}, with phase portraits.", 8.4, 10.5
        ) as figure:
            axes = panels(figure, 2 * len(names), 2)
            for k, name in enumerate(names):
                time_series(axes[2 * k], runs[name], f"{name}: {VARIANTS[name] or 'the defaults'}", "days")
                portrait(axes[2 * k + 1], [runs[name]], "", list(rest[name]))
            shared_legend(figure)
    report.table(
        ("Run", "Equilibrium", "Day 90", "Fewest deer", "Damping ratio"),
        [
            (
                name,
                written(rest[name], 5),
                written(run.states[-1], 5),
                f"{run.states[:, 1].min():.3g}",
                f"{damping[name]:.3g}",
            )
            for name, run in runs.items()
        ],
    )

    peak = {name: run.states[:, 0].max() for name, run in runs.items()}
    deer = {name: state[1] for name, state in rest.items()}
    kept = {name: run.states[run.states[:, 0].argmax() :, 0].min() / peak[name] for name, run in runs.items()}
    # The statement, the run, the quantity, and whether that is said to rise (1) or fall (-1) from Fig. 2.
    comparisons = (
        ("Faster deer growth lessens the oscillation (damping ratio)", "Faster deer", damping, 1),
        ("Fig. 3: more tigers (their peak)", "Fig. 3", peak, 1),
        ("Fig. 3: fewer deer (at equilibrium)", "Fig. 3", deer, -1),
        ("Fig. 4: fewer deer (at equilibrium)", "Fig. 4", deer, -1),
        ("Fig. 5: less oscillation (damping ratio)", "Fig. 5", damping, 1),
        ("Fig. 6: tigers fall less (lowest share of their peak)", "Fig. 6", kept, 1),
        ("Fig. 7: a quick approach to the steady state (damping ratio)", "Fig. 7", damping, 1),
        ("Fig. 8: more oscillation (damping ratio)", "Fig. 8", damping, -1),
    )
    claims = [
        holds(statement, sign * (of[name] / of["Fig. 2"] - 1) > 1e-6, "{} against {}", (of[name], of["Fig. 2"]))
        for statement, name, of, sign in comparisons
    ]
    claims.append(holds("Fig. 7: deer increase at first", runs["Fig. 7"].states[1, 1] > runs["Fig. 7"].states[0, 1]))
    for name in ("Fig. 9", "Fig. 10"):
        same = np.allclose(runs[name].states[-1], runs["Fig. 2"].states[-1], 0.01)
        claims.append(holds(f"{name}: the other start ends within 1% of Fig. 2", same))
    late = [sweep.simulate(MODEL, values, t_end=3000, **RELATIVE).states[-1] for values in VARIANTS.values()]
    settled = np.isclose(late, list(rest.values()), 1e-4).all(axis=1)
    claims.append(holds("Every run approaches its steady state", settled.all(), "{} of 10 by day 3000", settled.sum()))
    claims.append(holds("Section 4: the orbits end on a limit cycle", not settled.all()))
    claims.append(finding("Fig. 3: the state on day 90", runs["Fig. 3"].states[-1], digits=5))
    report.claims(claims)
