"""Das and Bhardwaj: tigers, swamp deer and rhinos in Kaziranga."""

import numpy as np

import sweep
from sweep.plotting.style import INK, line_style
from sweep.plotting.text import describe
from sweep.studies.claims import finding, holds, numbers, words, written
from sweep.studies.figures import panels, portrait, shared_legend
from sweep.studies.readings import by_presence, parameters, vector
from sweep.studies.report import Report

MODEL = "tiger-deer-rhino"
FIRST_YEAR, LAST_YEAR = 1999, 2016
CENSUS = (111, 1148, 2401)  # of 2016
FP3 = "126, 808, 2153"
EXPONENTS = "-15.888, -24.262, -43.368"


def fixed_points(report: Report) -> None:
    report.section(
        "Fixed points and their stability",
        "States are listed as tigers, swamp deer, rhinos. The paper's third point sets the tigers' growth to zero but "
        "keeps deer and rhinos at their tiger-free levels, so it does not solve the other two equations.",
    )
    every = sweep.equilibria(MODEL).equilibria
    rows = [(written(vector(each)), written(each.eigenvalues.real), each.stability) for each in every]
    report.table(("Equilibrium", "Real parts of its eigenvalues", "Stability"), rows)
    p, found = parameters(MODEL), by_presence(MODEL)
    tigers = (p.a + p.b * p.e / p.h - p.f * (p.i - p.g) / p.j - p.c) / p.d
    report.claims(
        [
            words("FP1, the origin", "unstable", found["000"].stability),
            numbers("FP2, without tigers", "0, 808, 2153", vector(found["011"]), 10),
            words("The stability of FP2", "unstable", found["011"].stability),
            numbers("FP3, coexistence", FP3, vector(found["111"]), 10),
            numbers("Tigers by the paper's own formula for FP3", FP3.split(",")[0], tigers),
            words("The stability of coexistence", "stable", found["111"].stability),
        ]
    )


def forecast(report: Report) -> None:
    report.section(
        "The forecast for 2016",
        "The run starts from the 1999 census, (80, 398, 1552). The equations are stiff, and the automatic method "
        "deals with that.",
    )
    run = sweep.simulate(MODEL, t_end=LAST_YEAR - FIRST_YEAR, points=17001)
    rest = vector(by_presence(MODEL)["111"])
    start = sweep.simulate(MODEL, t_end=0.5, points=50001)
    caption = "The forecast against the census, on a logarithmic time axis, and the phase portrait of Figure 2(a)."
    with report.figure("forecast", caption, 10, 4) as figure:
        course, orbit = panels(figure, 2, 2, solid=[1])
        times = np.concatenate([start.t, run.t[run.t > 0.5]])
        states = np.concatenate([start.states, run.states[run.t > 0.5]])
        for k, name in enumerate(run.model.states):
            course.semilogx(times[1:], states[1:, k], label=describe(run.model, name), **line_style(k))
            course.plot(times[-1], CENSUS[k], "s", markeredgecolor=INK, color=line_style(k)["color"])
        course.plot([], [], "s", markeredgecolor=INK, color="white", label="2016 census")
        course.set(xlabel=f"years after {FIRST_YEAR}", ylabel="animals")
        portrait(orbit, [start], "", list(rest))
        shared_legend(figure)
    end = run.states[-1]
    settled = times[np.flatnonzero((abs(states / rest - 1) > 0.01).any(axis=1))[-1]]
    report.claims(
        [
            numbers("The forecast for 2016", "133, 741, 2220", end, 10),
            numbers("Rhinos in the forecast, as Table 4 prints them", "2200", end[2]),
            holds("All three populations grow", (end > run.states[0]).all()),
            finding("The forecast's error against the census", 100 * (end / CENSUS - 1), "per cent", 3),
            words(
                "The forecast nearest to the census, in animals",
                "tigers",
                run.model.label(run.model.states[abs(end - CENSUS).argmin()]),
            ),
            finding("Fewest tigers on the way", states[:, 0].min(), digits=2),
            finding("Days until all are within 1% of the equilibrium", 365.25 * settled, digits=2),
        ]
    )


def spectrum(report: Report) -> None:
    report.section(
        "The Lyapunov spectrum",
        "On an orbit that ends at an equilibrium, the Lyapunov exponents are the real parts of the eigenvalues there. "
        "They are also computed independently of that, from the variational equations along the run from 1999 to 2016.",
    )
    limits = by_presence(MODEL)["111"].eigenvalues.real
    estimates = np.array(sweep.simulate(MODEL, t_end=LAST_YEAR - FIRST_YEAR, spectrum=True).spectrum)
    bars = {"published": np.array(EXPONENTS.split(","), float), "eigenvalues": limits, "variational": estimates}
    with report.figure("spectrum", "The exponents of Figure 2(b), as published and as computed.", 7, 3.6) as figure:
        axes = figure.add_subplot()
        for k, (label, values) in enumerate(bars.items()):
            drawn = axes.bar(np.arange(3) + 0.28 * (k - 1), -values, 0.26, label=label, color=line_style(k)["color"])
            axes.bar_label(drawn, fmt="%.5g", fontsize=8)
        axes.set(yscale="log", ylim=(1, 2e4), ylabel="−λ, per year", xticks=range(3), xticklabels=["λ1", "λ2", "λ3"])
        shared_legend(figure)
    report.claims(
        [
            numbers("Lyapunov exponents, from the eigenvalues", EXPONENTS, limits, 10),
            finding("Lyapunov exponents, from the run to 2016", estimates, digits=5),
            holds("All exponents are negative", (estimates < 0).all()),
        ]
    )
