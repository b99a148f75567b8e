"""Branches of cycles and their points, as the records that users get."""

import itertools

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.connections import Connection
from sweep.bifurcation.cycles.diagram import CycleDiagram, Followed
from sweep.bifurcation.cycles.line import Junction, Line
from sweep.bifurcation.cycles.orbit import PeriodicOrbit
from sweep.bifurcation.cycles.special_points import CyclePoint
from sweep.bifurcation.field import Field
from sweep.bifurcation.results import CycleBranch, Orbit, SpecialPoint

FEWEST_SAMPLES, MOST_SAMPLES = 101, 401  # of each orbit on a branch; a lone orbit has ten times as many


def _with_trivial(field: Field, multipliers: np.ndarray) -> np.ndarray:
    return multipliers if field.drive else np.insert(multipliers, 0, 1, axis=-1)


def orbit_record(cycle: Cycle) -> Orbit:
    orbit = cycle.orbit
    times, states = orbit.samples(min(max(8 * len(orbit.lengths), 2 * FEWEST_SAMPLES), 10 * MOST_SAMPLES))
    return Orbit(times, orbit.field.by_state(states), cycle.stable)


def point_record(point: CyclePoint) -> SpecialPoint:
    orbit, field = point.cycle.orbit, point.cycle.orbit.field
    return SpecialPoint(
        point.type,
        *field.named(field.wrap(orbit.coordinates.variables(orbit.nodes[-1, -1], orbit.p))),
        period=orbit.period,
        multipliers=_with_trivial(field, point.cycle.multipliers),
        minimum=field.by_state(orbit.extremes[0]),
        maximum=field.by_state(orbit.extremes[1]),
        precision=point.precision,
        subharmonic=orbit.subharmonic,
    )


def connection_record(connection: Connection) -> SpecialPoint:
    orbit, field = connection.cycle.orbit, connection.cycle.orbit.field
    saddles = tuple(field.named(u)[1] for u in connection.equilibria)
    return SpecialPoint(
        connection.type,
        *field.named(connection.equilibria[0]),
        eigenvalues=spectra.at(field, connection.equilibria[0]).values,
        minimum=field.by_state(orbit.extremes[0]),
        maximum=field.by_state(orbit.extremes[1]),
        precision=connection.precision,
        saddles=None if connection.type == "saddle_node_on_cycle" else saddles,
        saddle_quantity=connection.saddle_quantity,
    )


def branch_records(diagram: CycleDiagram) -> list[CycleBranch]:
    """Each stretch of a branch that lies within the range."""
    line, records = diagram.line, []
    for followed in diagram.followed:
        rows = list(followed.rows)
        rows += [(s, cycle, "range") for end in (line.low, line.high) for s, cycle in followed.cross(line, end)]
        rows.sort(key=lambda row: row[0])
        for inside, run in itertools.groupby(
            rows, lambda row: row[2] == "range" or line.within(line.value(row[1].orbit))
        ):
            piece = list(run)
            if inside and len(piece) > 1:
                records.append(_branch(line, followed, piece, piece[0] is rows[0], piece[-1] is rows[-1]))
    return records


def _branch(
    line: Line, followed: Followed, rows: list[tuple[float, Cycle, str]], first: bool, last: bool
) -> CycleBranch:
    """`first` and `last` say whether the stretch has the branch's own ends, to which their junctions are added."""
    field, path = line.field, followed.path
    stable: list[bool] = []
    for _, cycle, name in rows:
        lost = np.isnan(cycle.multipliers).any() and stable  # very near a saddle
        stable.append(stable[-1] if lost else cycle.stable and name in ("", "range"))
    table: list[Cycle | Junction] = [cycle for _, cycle, _ in rows]
    origin = followed.families[0].target if path.behind else followed.origin
    for junction, at in (
        (origin if first else None, 0),
        (followed.families[-1].target if last else None, len(rows) + 1),
    ):
        if junction is not None:
            table.insert(at, junction)
            stable.insert(at, stable[-1 if at else 0])
    orbits: list[PeriodicOrbit] = [each.orbit for each in table]
    values, extremes = np.array([line.value(each) for each in orbits]), np.array([each.extremes for each in orbits])
    for end in (line.low, line.high):
        values[abs(values - end) < 2e-9 * line.width] = end
    count = min(max(2 * max(len(each.lengths) for each in orbits), FEWEST_SAMPLES), MOST_SAMPLES)
    times, states = map(np.array, zip(*(each.samples(count) for each in orbits), strict=True))
    return CycleBranch(
        {field.ranges[line.free].name: values},
        (path.ends[0] if first else "range", path.ends[1] if last else "range"),
        np.array([each.period for each in orbits]),
        np.array(stable),
        field.by_state(extremes[:, 0]),
        field.by_state(extremes[:, 1]),
        _with_trivial(field, np.array([each.multipliers for each in table])),
        followed.doublings,
        orbits[0].subharmonic,
        times,
        field.by_state(states),
    )
