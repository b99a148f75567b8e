"""A whole diagram from a model and its ranges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.bifurcation import seeds
from sweep.bifurcation.branches import Diagram, describe
from sweep.bifurcation.cycle_curves.search import CurveSearch
from sweep.bifurcation.cycles import records
from sweep.bifurcation.cycles.diagram import CycleDiagram
from sweep.bifurcation.cycles.line import Line
from sweep.bifurcation.equations import Equations
from sweep.bifurcation.equilibrium_curves.search import Plane
from sweep.bifurcation.equilibrium_curves.slices import slices
from sweep.bifurcation.field import Field
from sweep.bifurcation.results import ENDINGS, UNFINISHED, Bifurcations, Branch, Curve, CycleBranch, SpecialPoint, place
from sweep.bifurcation.workers import Workers
from sweep.errors import InputError
from sweep.model.model import Model
from sweep.model.values import Values
from sweep.solvers.stability import UNDECIDED
from sweep_kernels.symbolic.expression import nodes

SEARCHES = 24  # global searches spread along one range


def compute(
    model: Model,
    values: Values,
    domain: str,
    cycles: bool = False,
    period: float | str | None = None,
    workers: Workers | None = None,
) -> Bifurcations:
    """The diagram over the one or two ranges in `values`. Its warnings are recorded in it, not issued."""
    model.require_no_resets("continuation")
    model = model.holding(values.inputs, [each.index for each in values.ranges])
    if model.reduced.n == 0:
        raise InputError(f"No state of {model.name} ever changes, so every point is an equilibrium.")
    with np.errstate(all="ignore"):
        field = Field(model, values, domain, period)
        cycles = cycles or field.drive is not None
        return _along_one(field, cycles) if len(field.ranges) == 1 else _across_two(field, cycles, workers or Workers())


def _along_one(field: Field, cycles: bool) -> Bifurcations:
    low, high = field.low[0], field.high[0]
    if field.drive is None:
        first, *inner, last = seeds.search(
            field, np.r_[low, seeds.sample_values(low, high, seeds.thinned(field, SEARCHES)), high][:, None]
        )
        found = np.vstack([*inner, first, last])
        field.calibrate(np.vstack(inner) if any(map(len, inner)) else found)
    else:
        found = seeds.on_every_face(field, ())
        field.calibrate(found)
    diagram = Diagram(Equations(field, field.rhs, field.size))
    diagram.grow(found, roaming=32)
    points, branches, warnings = [], [], []
    if field.drive is None:
        points, branches = [describe(field, event) for event in diagram.events], diagram.branches()
        warnings = diagram.warnings + _coverage(field, bool(diagram.paths), diagram.singular)
        warnings += _undecided(field, diagram.undecided())
    if not cycles:
        return _assemble(field, points, warnings, branches)
    orbits = CycleDiagram(Line(field, 0, field.low), diagram)
    orbits.search()
    points += [*map(records.point_record, orbits.points), *map(records.connection_record, orbits.connections)]
    warnings += orbits.warnings + _without_attractor(orbits)
    if not orbits.complete:
        warnings.append(f"Only the first {len(orbits.followed)} branches of cycles are followed.")
    return _assemble(field, points, warnings, branches, (), records.branch_records(orbits))


def _without_attractor(orbits: CycleDiagram) -> list[str]:
    """A warning if trajectories stay bounded on stretches where nothing in the diagram attracts them."""
    gaps = [
        (low, high)
        for low, high in sorted(orbits.gaps())
        if any(low < value < high and "wander" in fates for value, fates in orbits.fates.items())
    ]
    if not gaps:
        return []
    stretches = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in gaps)
    return [
        f"No equilibrium or cycle in the diagram is stable for {orbits.field.ranges[0].name} from {stretches}, yet "
        "trajectories there stay bounded. They are chaotic or on a torus, or on a cycle that was not found: "
        "'sweep outcomes' tells which."
    ]


def _across_two(field: Field, cycles: bool, workers: Workers) -> Bifurcations:
    plane, points, curves, warnings = None, [], [], []
    if field.drive is None:
        diagrams = slices(field)
        plane = Plane(field, diagrams)
        singular = [u for diagram, edge in diagrams if not edge for u in diagram.singular]
        warnings = plane.warnings + _coverage(field, any(diagram.paths for diagram, _ in diagrams), singular)
        warnings += _undecided(field, np.vstack([diagram.undecided() for diagram, edge in diagrams if not edge]))
        points, curves = plane.records(), [curve.record() for curve in plane.curves]
    else:
        field.calibrate(seeds.on_every_face(field, ((field.n + 1, (field.low[1] + field.high[1]) / 2),)))
    if not cycles:
        return _assemble(field, points, warnings, curves=curves)
    from sweep.bifurcation.regions.census import Census  # which loads shapely

    search = CurveSearch(field, plane, workers)
    census = Census(search)
    workers.finish()
    curves += [curve.record() for curve in search.curves]
    result = _assemble(field, points, warnings + search.warnings() + census.warnings, curves=curves)
    return replace(result, regions=tuple(census.regions))


def _undecided(field: Field, points: np.ndarray) -> list[str]:
    if not len(points):
        return []
    spans = [f"{name} from {values.min():.6g} to {values.max():.6g}" for name, values in field.named(points)[0].items()]
    return [f"For {' and '.join(spans)}, bifurcations may be missing or misplaced. {UNDECIDED}"]


def _coverage(field: Field, any_found: bool, singular: list[np.ndarray]) -> list[str]:
    if singular:
        return [
            f"No branch could be followed from an equilibrium at {place(field.named(singular[0])[0])}: the Jacobian "
            "is singular or not finite there, as when equilibria are not isolated. Such equilibria are left out."
        ]
    hint = " Try --domain real." if field.domain == "nonnegative" else ""
    return [] if any_found else [f"No equilibrium was found in the {field.domain} domain.{hint}"]


def _assemble(
    field: Field,
    points: list[SpecialPoint],
    warnings: list[str],
    branches: Sequence[Branch] = (),
    curves: Sequence[Curve] = (),
    cycles: Sequence[CycleBranch] = (),
) -> Bifurcations:
    for title, lines in (("Equilibrium branch", branches), ("Curve", curves), ("Cycle branch", cycles)):
        for number, line in enumerate(lines, 1):
            warnings += [
                f"{title} {number} is incomplete: it ends in {ENDINGS[end]} at {place(line.parameters, index)}."
                for index, end in zip((0, -1), line.ends, strict=True)
                if end in UNFINISHED
            ]
    used = set(nodes([*field.rhs, *field.states]))
    warnings += [
        f"{each.name} is an initial value in no conservation law, so no equilibrium depends on it."
        for each, variable in zip(field.ranges, field.u[field.n :], strict=True)
        if each.name in field.model.states and variable not in used
    ]
    ranges = {each.name: (each.low, each.high) for each in field.ranges}
    inputs = zip(field.model.input_names, field.values.inputs.tolist(), strict=True)
    return Bifurcations(
        field.model,
        ranges,
        {name: value for name, value in inputs if name not in ranges},
        field.domain,
        tuple(sorted(points, key=lambda point: (*point.parameters.values(), *point.state.values()))),
        tuple(branches),
        tuple(curves),
        tuple(cycles),
        tuple(dict.fromkeys(warnings)),
    )
