"""Saikia, Maiti and Devi's simulations: Figs. 6.1 to 6.9, and the Hopf points behind them."""

import numpy as np

import sweep
from sweep.studies.claims import Claim, finding, holds, numbers, words
from sweep.studies.figures import panels, portrait, shared_legend, time_series
from sweep.studies.readings import by_presence, located, meanings, vector
from sweep.studies.report import Report

MODEL = "rhino-tiger"

# Figure, values besides the defaults, and the paper's verdict.
BALANCE = (
    ("6.1(a)", "a=3 P=1", "balanced"),
    ("6.1(b)", "a=5 P=1", "imbalanced"),
    ("6.1(c)", "a=20 P=10", "imbalanced"),
    ("6.2(a)", "mu=10 A=0.2", "imbalanced"),
    ("6.2(b)", "mu=10 A=0.5", "balanced"),
    ("6.3(a)", "mu=0.4 A=3", "imbalanced"),
    ("6.3(b)", "mu=0.4 A=5", "balanced"),
    ("6.4(a)", "mu=10 A=0.2 c=0.2", "imbalanced"),
    ("6.4(b)", "mu=10 A=0.2 c=0.5", "balanced"),
    ("6.5(a)", "mu=0.4 A=3 c=0.2", "imbalanced"),
    ("6.5(b)", "mu=0.4 A=3 c=0.5", "balanced"),
    ("6.9, text", "a=25 P=20 mu=10 A=0.01 c=0.8", "balanced"),
)
DYNAMICS = (
    ("6.6(a)", "P=10", "equilibrium"),
    ("6.6(c)", "P=12.45", "periodic"),
    ("6.7(a)", "a=25", "periodic"),
    ("6.8(a)", "a=25 P=20 mu=10 A=0.01", "periodic"),
    ("6.8(b)", "a=25 P=20 mu=10 A=0.1", "equilibrium"),
    ("6.9(a)", "a=25 P=20 mu=10 A=0.01 c=0.1", "periodic"),
    ("6.9(b)", "a=25 P=20 mu=10 A=0.01 c=0.4", "equilibrium"),
)
STARTS = ("x1=1 x2=1 y=1", "x1=5 x2=4 y=2", "x1=0.5 x2=0.5 y=5", "x1=4 x2=1 y=4")
# The values held, the range searched, and the two values between which the paper sees the change.
BRACKETS = (("a=25 P=20 mu=10", "A=0:1", 0.01, 0.1), ("a=25 P=20 mu=10 A=0.01", "c=0:0.9", 0.1, 0.4))


def balance(report: Report) -> None:
    report.section(
        "Balance of the park (Figs. 6.1 to 6.5)",
        "Values not named are the defaults of `rhino-tiger`, and runs start from (1, 1, 1). The paper calls the park "
        "balanced when rhinos outnumber tigers. Here that is read as x2 > y at t = 200: mature rhinos against tigers.",
    )
    caption = "The runs of Figs. 6.1 to 6.5, and one that the text on Fig. 6.9 mentions."
    with report.figure("balance", caption, 10, 8.4) as figure:
        for axes, (name, values, _) in zip(panels(figure, len(BALANCE), 3), BALANCE, strict=True):
            time_series(axes, sweep.simulate(MODEL, values, t_end=20, points=800), f"{name}: {values}", "years")
        shared_legend(figure)
    ends = np.array([sweep.simulate(MODEL, values, t_end=200).states[-1] for _, values, _ in BALANCE])
    claims = [
        words(f"Fig. {name}: {values}", said, "balanced" if x2 > y else "imbalanced", "x2 = {}, y = {}", (x2, y))
        for (name, values, said), (_, x2, y) in zip(BALANCE, ends, strict=True)
    ]
    fitting = (ends[:, 0] + ends[:, 1] > ends[:, 2]) == [said == "balanced" for *_, said in BALANCE]
    other = finding("Verdicts that the other reading, x1 + x2 > y, fits", fitting.sum(), f"of {len(BALANCE)}")
    report.claims([*claims, other])


def dynamics(report: Report) -> None:
    report.section(
        "Oscillations and Hopf points (Figs. 6.6 to 6.9)",
        "Hopf points come from `sweep bifurcations`, and what each run settles on from the attractor measure. "
        "The paper does not list the starts of Fig. 6.6(b); those here are " + "; ".join(STARTS) + ".",
    )
    rest = by_presence(MODEL)["111"]
    runs = [sweep.simulate(MODEL, start, t_end=120, points=6000) for start in STARTS]
    with report.figure("oscillations", "The time courses of Figs. 6.6 to 6.9.", 10, 6.6) as figure:
        for axes, (name, values, _) in zip(panels(figure, len(DYNAMICS), 3), DYNAMICS, strict=True):
            time_series(axes, sweep.simulate(MODEL, values, t_end=60, points=2400), f"{name}: {values}", "years")
        shared_legend(figure)
    with report.figure("limit-cycles", "The phase portraits of Figs. 6.6 and 6.7.", 10, 3.8) as figure:
        first, *others = panels(figure, 3, 3, solid=range(3))
        portrait(first, runs, "6.6(b): P=10", list(vector(rest)))
        for axes, (name, values) in zip(others, (("6.6(d)", "P=12.45"), ("6.7(b)", "a=25")), strict=True):
            run = sweep.simulate(MODEL, values, t_end=120, points=6000)
            portrait(axes, [run], f"{name}: {values}", list(vector(by_presence(MODEL, values)["111"])))
        shared_legend(figure)

    leading = rest.eigenvalues[0]
    gap = max(abs(run.states[-1] - vector(rest)).max() for run in runs)
    claims = [
        numbers("Coexistence equilibrium at the defaults", "1.6668, 2.4214, 3.1980", vector(rest), 10),
        finding("Its leading eigenvalue", (leading.real, abs(leading.imag)), "real and imaginary part"),
        holds("Fig. 6.6(b): different starts reach it", gap < 1e-6, "to within 1e-6 by t = 120"),
    ]
    for span, said in (("P=0:40", "12.15"), ("a=1:40", "23.5")):
        name, points = span[0], sweep.bifurcations(MODEL, span).points
        hopf = min((point for point in points if point.type == "hopf"), key=lambda point: point.parameters[name])
        claims.append(numbers(f"Hopf point {name}*", said, hopf.parameters[name], 10))
        claims.append(finding(f"Angular frequency at {name}*", hopf.frequency, str(hopf.criticality)))
    claims += [_settling(report, *case) for case in DYNAMICS]
    for values, span, low, high in BRACKETS:
        found = located(sweep.bifurcations(MODEL, values, span), "hopf")
        statement = f"With {values}, oscillation ends between {span[0]} = {low} and {high}"
        claims.append(
            holds(statement, [low < at < high for at in found] == [True], ", ".join(["Hopf at {}"] * len(found)), found)
        )
    report.claims(claims)


def _settling(report: Report, name: str, values: str, said: str) -> Claim:
    scan = report.scan(MODEL, values, {"x1": [1.0]}, measure="attractor")
    kind = str(meanings(scan, "attractor")[0])
    evidence = ("period {}", scan["period"]) if kind == "periodic" else ()
    return words(f"Fig. {name}, the attractor: {values}", said, kind, *evidence)
