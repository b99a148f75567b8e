"""The two classical models of Saikia's talk. It gives no numbers, so the standard results stand in for them."""

from typing import Any

import numpy as np

import sweep
from sweep.studies.claims import formula, holds, words
from sweep.studies.figures import panels, portrait, shared_legend, time_series
from sweep.studies.readings import by_presence, located, meanings, parameters, vector
from sweep.studies.report import Report

CONSERVED = "H = d*x - c*ln(x) + b*y - a*ln(y)"
PREY_STARTS = (4, 5.5, 7.5, 10)
GAUSE_CASES = (
    ("Holling I", "h=0 K=3", "equilibrium"),
    ("Holling II", "K=2", "equilibrium"),
    ("Holling II", "K=3", "periodic"),
)


def lotka_volterra(report: Report) -> None:
    model = "lotka-volterra"
    p, centre = parameters(model), by_presence(model)["11"]
    report.section(
        "Lotka–Volterra",
        f"`x' = a*x - b*x*y` and `y' = -c*y + d*x*y`, with the chosen values a = {p.a:g}, b = {p.b:g}, c = {p.c:g} "
        f"and d = {p.d:g}. The quantity `{CONSERVED}` is constant along every orbit.",
    )
    level = centre.state["y"]
    options: dict[str, Any] = {
        "t_end": 50,
        "points": 4000,
        "rtol": 1e-11,
        "atol": 1e-13,
        "observe": [CONSERVED],
        "when": f"y = {level}",
    }
    runs = [sweep.simulate(model, {"x": x, "y": level}, **options) for x in PREY_STARTS]
    with report.figure("lotka-volterra", "Closed orbits, one time course, and the drift of H.", 10, 3.3) as figure:
        orbits, course, drift = panels(figure, 3, 3)
        portrait(orbits, runs, "Four starts", list(vector(centre)))
        time_series(course, runs[1], f"From x = {PREY_STARTS[1]}")
        for run, line in zip(runs, orbits.lines[::2], strict=False):
            drift.plot(run.t, run.observables["H"] - run.observables["H"][0], linewidth=0.7, color=line.get_color())
        drift.set(title="Numerical drift", xlabel="time", ylabel="H(t) − H(0)")
        shared_legend(figure)

    # An orbit meets the line y = y* twice a turn; to the right of the centre it must be back at its start.
    returns = [[event.state["x"] for event in run.events if event.state["x"] > centre.state["x"]] for run in runs]
    gap = max(
        max((abs(x - start) for x in each), default=np.inf) for each, start in zip(returns, PREY_STARTS, strict=True)
    )
    wander = max(np.ptp(run.observables["H"]) for run in runs)
    hopf = located(sweep.bifurcations(model, "a=0.5:2"), "hopf")
    report.claims(
        [
            formula("Coexistence at (c/d, a/b)", (p.c / p.d, p.a / p.b), vector(centre)),
            formula(
                "Eigenvalue i √(a c)", (0, np.sqrt(p.a * p.c)), (centre.eigenvalues[0].real, centre.eigenvalues[0].imag)
            ),
            words("The centre is neither stable nor unstable", "nonhyperbolic", centre.stability),
            holds("The centre is no Hopf point, for a from 0.5 to 2", not hopf),
            holds("Orbits close, to within 1e-7", gap < 1e-7),
            holds("H is conserved, to within 1e-7", wander < 1e-7),
        ]
    )


def gause(report: Report) -> None:
    model = "gause"
    p = parameters(model)
    report.section(
        "Gause's form, with Holling I and II",
        "The talk's general model, with logistic prey: `x' = r*x*(1 - x/K) - p*y` and `y' = e*p*y - m*y`, where "
        f"`p = a*x/(1 + a*h*x)`. The chosen values are r = {p.r:g}, a = {p.a:g}, e = {p.e:g} and m = {p.m:g}; "
        f"h = 0 is Holling I, and h = {p.h:g} is Holling II.",
    )
    claims = []
    with report.figure("gause", "Time courses and phase portraits.", 10, 5.6) as figure:
        axes = panels(figure, 6, 3)
        for k, (response, values, said) in enumerate(GAUSE_CASES):
            run = sweep.simulate(model, values, t_end=250, points=4000)
            time_series(axes[k], run, f"{response}: {values}")
            portrait(axes[k + 3], [run], "", list(vector(by_presence(model, values)["11"])))
            scan = report.scan(model, values, {"x": [1.0]}, measure="attractor")
            claims.append(words(f"{response}, the attractor: {values}", said, str(meanings(scan, "attractor")[0])))
        shared_legend(figure)
    diagram = sweep.bifurcations(model, "K=0.1:5", cycles=True, output=report.folder / "enrichment.png")
    report.show("enrichment", "With Holling II, a larger carrying capacity makes the populations cycle.")
    onset = (p.e + p.m * p.h) / (p.a * p.h * (p.e - p.m * p.h))
    kinds = [str(point.criticality) for point in diagram.points if point.type == "hopf"]
    linear = sweep.bifurcations(model, "h=0", "K=0.1:50")
    report.claims(
        [
            *claims,
            formula("Holling I: predators invade at K = m/(a e)", [p.m / (p.a * p.e)], located(linear, "branch")),
            holds("Holling I: no Hopf point, for K up to 50", not located(linear, "hopf")),
            formula("Holling II: Hopf point at K = (e + m h)/(a h (e − m h))", [onset], located(diagram, "hopf")),
            words("Holling II: the kind of Hopf point", "supercritical", ", ".join(kinds)),
        ]
    )
