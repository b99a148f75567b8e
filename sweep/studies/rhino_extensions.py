"""What Saikia, Maiti and Devi's model does beyond the paper: cycles, Hopf curves, and where the park is balanced."""

import numpy as np

import sweep
from sweep.plotting.style import GREEN, INK, ORANGE, SKY
from sweep.plotting.text import describe
from sweep.studies.claims import Claim, finding
from sweep.studies.figures import panels
from sweep.studies.readings import located, meanings
from sweep.studies.report import Report

MODEL = "rhino-tiger"
# Figures are named in words, because some file systems cannot tell a from A.
HOPF_CURVES = {"attack": ("a=1:60", ""), "food": ("A=0:0.1", "a=25 mu=10"), "habitat": ("c=0:0.6", "a=25 mu=10 A=0.01")}
BALANCE_MAPS = (("I", "1", "a=1:40:401"), ("III", "3", "A=0:2:401"), ("III", "3", "c=0:0.9:401"))
CLASSES = {"all extinct": "#4d4d4d", "no tigers": GREEN, "imbalanced, x2 ≤ y": ORANGE, "balanced, x2 > y": SKY}


def cycles(report: Report) -> None:
    report.section(
        "Beyond the paper: the whole branch of cycles",
        "The paper stops at the first Hopf point in P. Continuation follows the cycles born there to their end.",
    )
    diagram = sweep.bifurcations(MODEL, "P=0:40", cycles=True, output=report.folder / "cycles.png")
    report.show("cycles", "Equilibria and cycles of Model I along P.")
    second = max((point for point in diagram.points if point.type == "hopf"), key=lambda point: point.parameters["P"])
    claims = [
        finding("Second Hopf point in P", second.parameters["P"], str(second.criticality)),
        finding("Angular frequency at the second Hopf point", second.frequency),
        finding("Model I: P at which tigers, and then all, are lost", located(diagram, "branch")),
        finding("Model I: a at which tigers invade", located(sweep.bifurcations(MODEL, "a=1:40"), "branch")),
    ]
    for branch in diagram.cycles:
        along, unstable = branch.parameters["P"], np.count_nonzero(~branch.stable[1:-1])
        remark = "partly unstable" if unstable else "stable throughout"
        claims.append(finding("Cycles exist for P between", (along.min(), along.max()), remark, 6))
        claims.append(finding("Their period runs between", (branch.period.min(), branch.period.max()), "years", 5))
    report.claims(claims)


def hopf_curves(report: Report) -> None:
    report.section(
        "Beyond the paper: Hopf curves and their subcritical parts",
        "At a generalized Hopf point the onset of oscillation changes from gradual to abrupt. On the subcritical "
        "side, a stable cycle exists beside the stable equilibrium, so there local stability does not imply global.",
    )
    claims: list[Claim] = []
    for word, (span, values) in HOPF_CURVES.items():
        name, held = span.split("=")[0], f" with {values}" if values else ""
        diagram = sweep.bifurcations(MODEL, "P=0:40", span, values, output=report.folder / f"hopf-{word}.png")
        report.show(f"hopf-{word}", f"Bifurcation curves over P and {name}{held}.")
        claims += [
            finding(f"Generalized Hopf point (P, {name}){held}", [point.parameters[each] for each in ("P", name)])
            for point in diagram.points
            if point.type == "generalized_hopf"
        ]
    abrupt = sweep.bifurcations(MODEL, "a=50", "P=4.5:6", cycles=True, output=report.folder / "subcritical.png")
    report.show("subcritical", "With a = 50, the cycles reach back past the Hopf point to a fold.")
    overlap = located(abrupt, "cycle_fold") + located(abrupt, "hopf")
    report.claims([*claims, finding("With a=50, the fold of cycles and the Hopf point in P", overlap, digits=8)])


def portrait(report: Report) -> None:
    report.section(
        "Beyond the paper: the complete portrait over P and a",
        "The curves cut the plane into regions, in each of which the model behaves in one way. A curve of folds of "
        "cycles leaves the generalized Hopf point. Between it and the Hopf curve the park is bistable: a large enough "
        "shock turns steady coexistence into lasting oscillation.",
    )
    output = report.folder / "portrait.png"
    diagram = sweep.bifurcations(MODEL, "P=0:40", "a=1:65", cycles=True, output=output, jobs=report.jobs)
    report.show("portrait", "Model I over P and a, with a phase portrait for each region.")
    report.table(
        ("Region", "P", "a", "Stable equilibria", "Unstable equilibria", "Stable cycles", "Unstable cycles"),
        [
            (
                each.number,
                *(f"{value:.3g}" for value in each.parameters.values()),
                *each.equilibria.values(),
                *each.cycles.values(),
            )
            for each in diagram.regions
        ],
    )
    bistable = sum(each.share for each in diagram.regions if each.equilibria["stable"] and each.cycles["stable"])
    claims = [finding("Share of the box over P and a that is bistable", 100 * bistable, "per cent", 2)]
    for curve in (each for each in diagram.curves if each.type == "cycle_fold"):
        claims.append(
            finding(
                "With a=65, the fold of cycles in P", curve.parameters["P"][curve.parameters["a"].argmax()], digits=6
            )
        )
    report.claims(claims)


def balance_maps(report: Report) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    report.section(
        "Beyond the paper: where the park is balanced",
        "The paper tries a dozen settings. These maps apply the same test, x2 > y, to the equilibrium everywhere.",
    )
    claims, colours = [], ListedColormap(list(CLASSES.values()))
    caption = "Where hatched, the populations cycle around the equilibrium that is judged."
    with report.figure("balance-maps", caption, 10, 3.6) as figure:
        for axes, (numeral, number, axis) in zip(panels(figure, 3, 3), BALANCE_MAPS, strict=True):
            scan = report.scan(f"{MODEL}-{number}", "P=0:40:401", axis)
            name, (_, x2, y) = scan.axes[1].name, scan["equilibrium"].T
            classes = np.select([x2 == 0, y == 0, x2 <= y], [0, 1, 2], 3)
            axes.pcolormesh(scan["P"], scan[name], classes, cmap=colours, vmin=-0.5, vmax=3.5)
            if (cycling := meanings(scan, "regime").T == "oscillatory").any():
                axes.contourf(scan["P"], scan[name], cycling, [0.5, 1.5], colors="none", hatches=["///"])
                axes.contour(scan["P"], scan[name], cycling, [0.5], colors=INK, linewidths=0.8)
            axes.set(title=f"Model {numeral}", xlabel=describe(scan.model, "P"), ylabel=describe(scan.model, name))
            statement = f"Model {numeral}: share of the map over P and {name} that is balanced, with tigers"
            claims.append(finding(statement, 100 * (classes == 3).mean(), "per cent", 3))
        keys = [Patch(color=colour, label=label) for label, colour in CLASSES.items()]
        keys.append(Patch(facecolor="white", edgecolor=INK, hatch="///", label="oscillating"))
        figure.legend(handles=keys, loc="outside lower center", ncols=5)
    report.claims(claims)
