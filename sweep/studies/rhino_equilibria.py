"""Saikia, Maiti and Devi's equilibrium curves and distributions: Figs. 6.10 to 6.12."""

from collections.abc import Iterator

import numpy as np

import sweep
from sweep.plotting.style import GREY, line_style
from sweep.plotting.text import describe
from sweep.scanning.result import Scan
from sweep.studies.claims import Claim, finding, holds, numbers
from sweep.studies.figures import panels, shared_legend
from sweep.studies.readings import located
from sweep.studies.report import Report

MODEL = "rhino-tiger-3"

# The panel, the range, other values, and the published thresholds at which tigers, and then all, are lost.
CURVES = (
    ("a", "P=0:40", "", ("26.4", "36.3")),
    ("b", "A=0:20", "mu=0.4", ("14",)),
    ("c", "mu=0:50", "", ()),
    ("d", "c=0:0.95", "", ()),
)
DISTRIBUTIONS = (("6.11", "A", "A=0:2:401"), ("6.12", "c", "c=0:0.9:401"))


def curves(report: Report) -> None:
    report.section(
        "The equilibrium along one parameter (Fig. 6.10)",
        "Model III, with mu = 10, A = 0.2 and c = 0.5. The ranges are chosen here so as to include each threshold.",
    )
    claims: list[Claim] = []
    caption = "Fig. 6.10. Dotted lines mark the branch points, where a species is lost."
    with report.figure("thresholds", caption, 8.6, 5.8) as figure:
        for axes, (letter, span, values, said) in zip(panels(figure, 4, 2), CURVES, strict=True):
            scan = report.scan(MODEL, values, f"{span}:801")
            name, thresholds = scan.axes[0].name, located(sweep.bifurcations(MODEL, values, span), "branch")
            for k, state in enumerate(scan.model.states):
                axes.plot(scan[name], scan["equilibrium"][:, k], label=describe(scan.model, state), **line_style(k))
            for threshold in thresholds:
                axes.axvline(threshold, color=GREY, linestyle=":")
                place = {
                    "xytext": (-3, -3),
                    "textcoords": "offset points",
                    "ha": "right",
                    "va": "top",
                }
                axes.annotate(f"{threshold:.4g}", (threshold, 1), xycoords=axes.get_xaxis_transform(), **place)
            axes.set(title=f"6.10({letter}) {values}", xlabel=describe(scan.model, name), ylabel="equilibrium")
            axes.margins(x=0, y=0.15)
            axes.set_ylim(bottom=-0.5)
            for k, event in enumerate(("tigers are lost", "all are lost")[: len(said) or 1]):
                statement, found = f"Fig. 6.10({letter}): {event} at {name}", thresholds[k : k + 1]
                claims.append(numbers(statement, said[k], found, 10) if said else finding(statement, found))
            if name == "P":
                young = scan["equilibrium"][scan["P"] < thresholds[0], 0]
                level = np.ptp(young) < 1e-9 * young[0]
                claims.append(holds("Fig. 6.10(a): x1 is constant until tigers are lost", level, "x1 = {}", young[0]))
        shared_legend(figure)
    report.claims(claims)


def distributions(report: Report) -> None:
    report.section(
        "The equilibrium over two parameters (Figs. 6.11 and 6.12)",
        "Model III again, over ranges chosen here. The paper describes the trends for both parameters together; "
        "they are checked for each alone, wherever all three populations are present.",
    )
    claims: list[Claim] = []
    for number, name, axis in DISTRIBUTIONS:
        scan = report.scan(MODEL, "P=0:40:401", axis, keep=f"equilibria-P-{name}")
        report.plot(scan, f"surfaces-P-{name}", f"Fig. {number} as surfaces.", "equilibrium", surface=True)
        report.plot(scan, f"equilibria-P-{name}", f"Fig. {number} as heatmaps, with the regimes.")
        claims += _trends(scan, number)
    report.claims(claims)


def _trends(scan: Scan, number: str) -> Iterator[Claim]:
    states = scan["equilibrium"]
    states[states[..., 2] == 0] = np.nan
    for position, axis in enumerate(scan.axes):
        steps = np.diff(states, axis=position).reshape(-1, 3)
        steps = steps[np.isfinite(steps[:, 0])]
        rising, falling = (100 * (sign * steps > 1e-9).mean(axis=0) for sign in (1, -1))
        statement = f"Fig. {number}: as {axis.name} grows,"
        evidence = "x1 in {}% of steps, x2 in {}%"
        yield holds(f"{statement} both rhino classes grow", (rising[:2] == 100).all(), evidence, rising[:2].round(1))
        yield holds(f"{statement} tigers decline", falling[2] == 100, "in {}% of steps", falling[2].round(1))
