"""`sweep bifurcations`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from sweep.cli import options
from sweep.cli.output import show, show_json, show_table
from sweep.cli.progress import progress_display
from sweep.solvers.options import OPTIONS

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations, Branch, Curve, CycleBranch, SpecialPoint

_SHOWN_STATES = 6


def command(
    model: options.Model,
    values: options.Values = None,
    cycles: Annotated[
        bool, Option("--cycles", help="Follow periodic orbits too; over two ranges, their curves and the regions.")
    ] = False,
    period: Annotated[str | None, Option("--period", metavar="T", help=OPTIONS["period"].help)] = None,
    domain: options.Domain = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
) -> None:
    """Find the branches and bifurcations along one range (P=0:40), or the bifurcation curves over two."""
    from sweep.bifurcation.api import bifurcations

    with progress_display(quiet, "pieces") as progress:
        result = bifurcations(
            model,
            *(values or ()),
            cycles=cycles,
            domain=domain,
            output=output,
            overwrite=overwrite,
            jobs=jobs,
            period=period,
            progress=progress,
        )
    if as_json:
        show_json(result.to_json())
        return
    ranges = ", ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in result.ranges.items())
    show(f"{result.model.name}: {ranges}; {result.domain} domain\n")
    _show_points(result)
    _show_lines("branch", [(each, _stability(each)) for each in result.branches])
    _show_lines("curve", [(each, _curve_type(each)) for each in result.curves])
    _show_lines("cycles", [(each, _periods(each)) for each in result.cycles])
    _show_regions(result)
    if cycles and not result.cycles and len(result.ranges) == 1:
        show("\nNo cycles were found, from Hopf points or among the attractors along the range.")
    if output is not None:
        show(f"\nWrote {output}")


def _show_points(result: Bifurcations) -> None:
    if not result.points:
        show("No bifurcation points." if len(result.ranges) == 1 else "No points of codimension two.")
        return
    states = result.model.states[:_SHOWN_STATES]
    rows = [
        [
            point.type,
            *point.parameters.values(),
            _precision(point),
            *(f"{point.state[name]:.6g}" for name in states),
            _details(point),
        ]
        for point in result.points
    ]
    show_table(["point", *result.ranges, "±", *states, ""], rows, digits=11)
    if len(states) < len(result.model.states):
        show(f"The first {len(states)} of {len(result.model.states)} states are shown; --json gives all.")


def _precision(point: SpecialPoint) -> str:
    return "" if point.precision is None else f"{point.precision:.0e}"


def _show_regions(result: Bifurcations) -> None:
    rows = [
        [
            region.number,
            *region.parameters.values(),
            f"{100 * region.share:.3g}%",
            *(_counts(counts) for counts in (region.equilibria, region.cycles)),
            ", ".join(region.other_attractors + (() if region.uniform else ("not uniform",))),
        ]
        for region in result.regions
    ]
    if rows:
        show()
        show_table(["region", *result.ranges, "area", "equilibria", "cycles", ""], rows, digits=7)


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in counts.items() if count) or "none"


def _details(point: SpecialPoint) -> str:
    numbers = {
        "frequency": point.frequency,
        "l1": point.lyapunov_coefficient,
        "transversality": point.transversality,
        "period": point.period,
        "subharmonic": point.subharmonic,
        "saddle quantity": point.saddle_quantity,
    }
    words = [word for word in (point.kind, point.criticality) if word]
    return ", ".join(words + [f"{name} {value:.7g}" for name, value in numbers.items() if value is not None])


def _show_lines(title: str, lines: list[tuple[Branch | Curve | CycleBranch, str]]) -> None:
    from sweep.bifurcation.results import ENDINGS, place

    rows = [
        [number, text, *(f"{place(line.parameters, k)}: {ENDINGS[line.ends[k]]}" for k in (0, -1))]
        for number, (line, text) in enumerate(lines, 1)
    ]
    if rows:
        show()
        show_table([title, "", "from", "to"], rows)


def _sequence(words: list[str]) -> str:
    """The words without repeats in a row, such as "stable, unstable, stable"."""
    changes = [word for k, word in enumerate(words) if k == 0 or word != words[k - 1]]
    return ", ".join(changes if len(changes) <= 5 else [*changes[:4], "..."])


def _stability(branch: Branch) -> str:
    words = [word for word in branch.stability.tolist() if branch.degenerate or word != "nonhyperbolic"]
    return _sequence(words) + (" (degenerate: a centre or a continuum)" if branch.degenerate else "")


def _curve_type(curve: Curve) -> str:
    if curve.period is not None:
        return f"{curve.type}; period {curve.period.min():.6g} to {curve.period.max():.6g}"
    if curve.criticality is None:
        return curve.type
    return f"hopf: {_sequence([word for word in curve.criticality.tolist() if word != 'degenerate']) or 'degenerate'}"


def _periods(branch: CycleBranch) -> str:
    words = _sequence(["stable" if stable else "not stable" for stable in branch.stable])
    return f"{words}; period {branch.period.min():.6g} to {branch.period.max():.6g}"
