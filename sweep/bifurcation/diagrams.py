"""A whole diagram from a model and its ranges."""

from collections.abc import Sequence

import numpy as np

from sweep.bifurcation import seeds
from sweep.bifurcation.branches import Diagram, describe
from sweep.bifurcation.curves import Plane, slices
from sweep.bifurcation.cycles import Cycles
from sweep.bifurcation.field import Field
from sweep.bifurcation.paths import Equations
from sweep.bifurcation.results import ENDINGS, UNFINISHED, Bifurcations, Branch, Curve, CycleBranch, SpecialPoint, place
from sweep.errors import InputError
from sweep.model.model import Model
from sweep.model.values import Values
from sweep_kernels.symbolic.expression import nodes

STATIONS = 24  # global searches spread along one range


def compute(model: Model, values: Values, domain: str, cycles: bool = False) -> Bifurcations:
    """The diagram over the one or two ranges in `values`. Its warnings are recorded in it, not issued."""
    model.require_autonomous()
    model = model.holding(values.inputs, [each.index for each in values.ranges])
    if model.reduced.n == 0:
        raise InputError(f"No state of {model.name} ever changes, so every point is an equilibrium.")
    with np.errstate(all="ignore"):
        field = Field(model, values, domain)
        return _along_one(field, cycles) if len(field.ranges) == 1 else _across_two(field)


def _along_one(field: Field, cycles: bool) -> Bifurcations:
    low, high = field.low[0], field.high[0]
    first, *inner, last = seeds.search(
        field, np.r_[low, seeds.stations(low, high, seeds.thinned(field, STATIONS)), high][:, None]
    )
    found = np.vstack([*inner, first, last])
    field.calibrate(np.vstack(inner) if any(map(len, inner)) else found)
    diagram = Diagram(Equations(field, field.rhs, field.size))
    diagram.grow(found, roaming=32)
    points = [describe(field, event) for event in diagram.events]
    warnings = diagram.warnings + _coverage(field, bool(diagram.paths), diagram.singular)
    if not cycles:
        return _assemble(field, points, warnings, diagram.branches())
    orbits = Cycles(field, diagram.events, points)
    return _assemble(field, points + orbits.points, warnings + orbits.warnings, diagram.branches(), (), orbits.branches)


def _across_two(field: Field) -> Bifurcations:
    diagrams = slices(field)
    plane = Plane(field, diagrams)
    singular = [u for diagram, edge in diagrams if not edge for u in diagram.singular]
    warnings = plane.warnings + _coverage(field, any(diagram.paths for diagram, _ in diagrams), singular)
    return _assemble(field, plane.points(), warnings, curves=[track.curve() for track in plane.tracks])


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
