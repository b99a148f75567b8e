"""Cycles found by following trajectories until they repeat. No Hopf point need lead to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.bifurcation.cycles import endings, mesh
from sweep.bifurcation.cycles.collocation import Cycle, solve_in_place
from sweep.bifurcation.cycles.coordinates import DEEPEST, Coordinates
from sweep.bifurcation.cycles.orbit import SAME_ORBIT, PeriodicOrbit
from sweep.bifurcation.field import Field
from sweep_kernels.continuation.codes import interval_matrix
from sweep_kernels.lanes.kernel import Kernel

_MARCH = Kernel("sweep_kernels.continuation.marching:build", 1)
FIRST_STRETCH = 80  # steps, each about a tenth of a loop. Each later stretch is twice as long.
RETURN = 0.03  # of a lap's size: a return this close is worth trying Newton's method on
MOST_LOOPS = 24  # in one period, or forcing periods in one
SHORT_SUBHARMONIC = 3
DWINDLED = 1e-3  # of the states' scales: smaller motion that still shrinks ends at an equilibrium
DIED_OUT = 25.0  # how far the logarithm of a species stays below its usual level, and falls, when it is dropped
FAR = 1e-3  # of the size at which an equilibrium counts as infinite
NUDGE = 0.02  # of the states' scales: the distance of a start from an equilibrium or a cycle
LINGERING_STEPS = range(8, 80, 5)  # after which a lap is tried: the more unstable, the sooner it is left
FORCED_STOPS = 6  # steps in a forcing period, at least


@dataclass(frozen=True, eq=False)
class Fate:
    kind: str  # cycle, rest, escape, or wander if it stays bounded and never repeats
    cycle: Cycle | None = None  # None if it is one of those that were known
    laps: tuple[PeriodicOrbit, ...] = ()  # where a forced trajectory that wanders all but repeats, after few periods


def fate(
    field: Field,
    p: np.ndarray,
    x: np.ndarray,
    known: Sequence[Cycle],
    steps: int,
    backward: bool = False,
    phase: float = 0.0,
) -> Fate:
    """Where the trajectory from x, at a phase of the forcing, goes within a number of steps."""
    coordinates = Coordinates.suiting(field, x, x, deep=1.0)
    y, h, length = coordinates.working(x), -np.inf if backward else np.inf, FIRST_STRETCH
    if phase:  # All later stretches begin with a forcing period.
        closed, lengths, _ = _march(coordinates, p, y, h, steps // 10, phase)
        y = closed[-1, -1] if len(lengths) else y
    while steps > 0:
        closed, lengths, stopped = _march(coordinates, p, y, h, length)
        steps, length = steps - length, 2 * length
        if len(lengths) == 0:
            if stopped:
                return Fate("escape")
            continue
        y, h, lengths = closed[-1, -1], lengths[-1], abs(lengths)
        late = closed[len(closed) // 2 :, -1]
        level = np.log(field.typical) - DIED_OUT
        dying = coordinates.logarithmic & ((y < DEEPEST) | (late.max(axis=0) < level)) & (y < late[0])
        gone = list(field.face(dying | (coordinates.real(y) == 0))) if dying.any() else []
        if set(gone) - set(coordinates.absent):
            x = coordinates.real(y)
            x[gone] = 0
            coordinates = Coordinates.suiting(field, x, x, deep=1.0)
            y = coordinates.working(x)
            continue
        swings = [(np.ptp(part, axis=0) / coordinates.typical).max() for part in np.array_split(late, 2) if len(part)]
        if field.drive is None and swings[-1] <= min(DWINDLED, swings[0]):
            return Fate("rest")
        if stopped:
            return Fate("escape")
        lap = _last_lap(coordinates, p, closed, lengths, backward)
        if lap is not None and (found := _closed_up(lap, known, backward)):
            return found
    return Fate("wander", laps=_near_repeats(coordinates, p, closed, lengths) if field.drive and len(lengths) else ())


def _near_repeats(
    coordinates: Coordinates, p: np.ndarray, closed: np.ndarray, lengths: np.ndarray
) -> tuple[PeriodicOrbit, ...]:
    """Chaos shadows unstable subharmonics, whose branches lead to the windows where they are stable."""
    ends, laps = _whole_periods(lengths) + 1, []
    points = closed[ends - 1, -1]
    sizes = np.ptp(closed[:, -1], axis=0) + 1e-300
    for periods in range(1, min(SHORT_SUBHARMONIC + 1, len(ends))):
        distances = abs((points[periods:] - points[:-periods]) / sizes).max(axis=1)
        if distances[k := np.argmin(distances)] < 3 * RETURN:
            part = slice(ends[k], ends[k + periods])
            laps.append(PeriodicOrbit(coordinates, closed[part, 1:].copy(), lengths[part], p, np.zeros(len(sizes))))
    return tuple(laps)


def _march(
    coordinates: Coordinates, p: np.ndarray, y: np.ndarray, h: float, steps: int, phase: float = 0.0
) -> tuple[np.ndarray, np.ndarray, bool]:
    """A stretch of trajectory: its intervals, their lengths, and whether it stopped. An infinite h is only a sign."""
    field, logarithmic = coordinates.field, coordinates.logarithmic
    n, scheme = field.n, mesh.scheme_for(field.n)
    if np.isinf(h):
        slopes = coordinates.jacobians(y[None], p, np.zeros(1))[0] * coordinates.typical / coordinates.typical[:, None]
        h = np.sign(h) / np.nan_to_num(abs(slopes).max() or 1.0, nan=1.0)
    far = np.where(np.isin(np.arange(n), list(field.turns)), np.inf, FAR * field.far[:n])
    limits = np.where(
        logarithmic,
        [np.ones(n), np.ones(n), np.full(n, DEEPEST), np.log(far)],
        [0.3 * field.typical, np.where(np.isinf(far), field.typical, np.inf), -far, far],
    )
    stops = np.empty(0)
    if field.drive is not None:
        even = np.arange(1, FORCED_STOPS) / FORCED_STOPS
        stops = np.union1d(field.drive.stops, even[abs(even[:, None] - field.drive.stops).min(axis=1) > 1e-3])
    nodes, lengths = np.empty((steps + 1, scheme.degree, n)), np.full(steps + 1, float(h))
    nodes[0], size = y, scheme.degree * n
    work = np.ones(field.size), interval_matrix(size, field.size + 2), np.empty((size, field.size + 2))
    count = _MARCH(*coordinates.tape.arrays, nodes, lengths, p, stops, scheme.table, limits, *work, phase)
    nodes[..., list(coordinates.absent)] = 0
    closed, lengths = mesh.close(nodes[:count])[1:], lengths[1:count]
    if field.drive is not None and (count > steps or phase):
        kept = np.max(_whole_periods(lengths, phase) + 1, initial=0)
        closed, lengths = closed[:kept], lengths[:kept]
    return closed, lengths, count <= steps


def _whole_periods(lengths: np.ndarray, phase: float = 0.0) -> np.ndarray:
    """The intervals that end with a forcing period."""
    times = phase + np.cumsum(lengths)
    return np.flatnonzero(abs(times - np.round(times)) < 1e-10)


def _last_lap(
    coordinates: Coordinates, p: np.ndarray, closed: np.ndarray, lengths: np.ndarray, backward: bool
) -> PeriodicOrbit | None:
    """The part of the trajectory since it was last close to where it ends, as a guess for a periodic orbit."""
    field, scheme = coordinates.field, mesh.scheme_for(coordinates.field.n)
    points, times = closed[::-1, :0:-1].reshape(-1, field.n), mesh.node_times(scheme, lengths).ravel()[::-1]
    offsets, turns = points - points[0], np.zeros_like(points)
    for i, (_, length) in field.turns.items():
        turns[:, i] = length * np.round(offsets[:, i] / length)
    offsets -= turns
    sizes = np.maximum.accumulate(offsets) - np.minimum.accumulate(offsets)  # of the lap that begins at each point
    relative = np.maximum((sizes / coordinates.typical).max(axis=1, keepdims=True), 0.5 * (field.drive is not None))
    sizes = np.maximum(sizes, 0.02 * coordinates.typical * relative) + 1e-300
    if field.drive is None:
        heights = offsets @ (offsets[1] / sizes[len(sizes) // 4] ** 2)  # above the plane across the end
        returns = np.flatnonzero((heights[1:-1] <= 0) & (heights[2:] > 0)) + 1
        shares = heights[returns] / (heights[returns] - heights[returns + 1])
    else:
        returns = (len(lengths) - 1 - _whole_periods(lengths)[-2::-1]) * scheme.degree
        shares = np.zeros(len(returns))
    returns, shares = returns[:MOST_LOOPS], shares[:MOST_LOOPS]
    misses = offsets[returns] + shares[:, None] * (offsets[returns + 1] - offsets[returns])
    distances = abs(misses / sizes[returns]).max(axis=1)
    if not (distances < RETURN).any():
        return None
    best = np.argmax(distances <= min(max(3 * distances.min(), RETURN / 10), RETURN))  # the shortest that is as good
    k = returns[best]
    begin, ends = times[k] + shares[best] * (times[k + 1] - times[k]), np.cumsum(lengths)
    new = np.diff(np.append(begin, ends[ends > begin + 1e-6 * (ends[-1] - begin)]))
    new = new[::-1] if backward else new
    elapsed = mesh.node_times(scheme, new)
    nodes = mesh.values_at(scheme, closed, lengths, ends[-1] - elapsed if backward else begin + elapsed)
    return PeriodicOrbit(coordinates, nodes, new.copy(), p, turns[k] if backward else -turns[k] + 0.0)


def _closed_up(lap: PeriodicOrbit, known: Sequence[Cycle], backward: bool) -> Fate | None:
    def attracts(cycle: Cycle) -> bool:
        # A multiplier within rounding of 1 belongs to a continuum of cycles, as around a centre.
        sizes = abs(cycle.multipliers)
        return bool((sizes > 1 + 1e-6).all() if backward else (sizes < 1 - 1e-6).all())

    if any(attracts(each) and each.orbit.difference(lap) < RETURN / 3 for each in known):
        return Fate("cycle")
    cycle = _solved(lap)
    if cycle is None or not attracts(cycle):
        return None
    if endings.leaves_domain(cycle.orbit):
        return Fate("escape")
    return Fate("cycle", None if any(each.orbit.difference(cycle.orbit) < SAME_ORBIT for each in known) else cycle)


def _solved(lap: PeriodicOrbit) -> Cycle | None:
    """The cycle that Newton's method reaches from a lap, unless that is only an equilibrium."""
    low, high = lap.coordinates.real(lap.bounds)
    cycle = solve_in_place(lap.in_coordinates(Coordinates.suiting(lap.field, low, high))[0])
    if cycle is None or (lap.field.drive is None and endings.relative_size(cycle.orbit) < 0.1 * DWINDLED):
        return None
    return least_period(cycle)


def cycle_near(field: Field, p: np.ndarray, x: np.ndarray) -> Cycle | None:
    """An unstable cycle that the trajectory from x lingers by, before it leaves for an attractor."""
    coordinates = Coordinates.suiting(field, x, x, deep=1.0)
    closed, lengths, _ = _march(coordinates, p, coordinates.working(x), np.inf, FIRST_STRETCH)
    for steps in (steps for steps in LINGERING_STEPS if steps <= len(lengths)):
        lap = _last_lap(coordinates, p, closed[:steps], lengths[:steps], backward=False)
        cycle = None if lap is None else _solved(lap)
        if cycle is not None and (abs(cycle.multipliers) > 1 + 1e-6).any() and not endings.leaves_domain(cycle.orbit):
            return cycle
    return None


def least_period(cycle: Cycle) -> Cycle:
    """The same cycle taken once, if it was solved for over several laps."""
    orbit = cycle.orbit
    for parts in (2, 3, 5, 7, 11, 13, 17, 19, 23):
        if (orbit.subharmonic or 0) % parts == 0 and (abs(orbit.shifted_by(1 / parts)) < 1e-5 * orbit.sizes).all():
            single = solve_in_place(orbit.first_part(parts))
            return cycle if single is None else least_period(single)
    return cycle


def _starts(
    field: Field, p: np.ndarray, equilibria: np.ndarray, scattered: int, seed: int, backward: bool
) -> Iterator[np.ndarray]:
    """The user's initial state; points beside each equilibrium, on the way out of it; and points far and wide."""
    n, random = field.n, np.random.default_rng(seed)
    if not backward:
        yield field.start
    for u in equilibria:
        slopes = field.balanced(u)
        if np.isfinite(slopes).all():
            values, vectors = np.linalg.eig(-slopes if backward else slopes)
            k = np.argmax(values.real)
            nudge = vectors[:, k].real * field.typical
            nudge *= NUDGE / abs(nudge / field.scale(u)[:n]).max()
            for side in () if values[k].real < 0 else (1,) if values[k].imag else (1, -1):
                yield u[:n] + side * nudge
    for _ in range(scattered):
        if field.domain == "nonnegative":
            yield field.typical * np.exp(random.normal(size=n) * random.choice([0.5, 1.5]))
        else:
            centre = equilibria[random.integers(len(equilibria)), :n] if len(equilibria) else field.start
            yield centre + field.typical * random.normal(size=n) * random.choice([0.5, 1, 3])


def explore(
    field: Field,
    p: np.ndarray,
    equilibria: np.ndarray,
    known: Sequence[Cycle],
    scattered: int,
    steps: int,
    seed: int = 0,
    in_chaos: bool = False,
) -> tuple[list[Cycle], set[str]]:
    """The cycles that trajectories find at one point besides the `known` ones, and the fates of those trajectories.

    In the plane, trajectories that run backwards find the unstable cycles too. `in_chaos` adds the short
    unstable subharmonics that a forced trajectory passes.
    """
    cycles, fates = list(known), set()
    reversible = field.drive is None and field.n == 2
    for backward in (False, True) if reversible else (False,):
        starts = list(_starts(field, p, equilibria, scattered // 2 if backward else scattered, seed, backward))
        for x in starts + (_beside(cycles) if reversible else []):
            inside = field.domain != "nonnegative" or (field.model_states(np.append(x, p)) >= 0).all()
            if inside and np.isfinite(x).all():
                # One long run shows that something other than a cycle attracts. The rest look for other basins.
                found = fate(field, p, x, cycles, steps // 3 if "wander" in fates else steps, backward)
                cycles += [found.cycle] if found.cycle else []
                for cycle in map(solve_in_place, found.laps if in_chaos and "wander" not in fates else ()):
                    if cycle is not None and all(each.orbit.difference(cycle.orbit) > SAME_ORBIT for each in cycles):
                        cycles.append(cycle)
                fates |= set() if backward else {found.kind}
    return cycles[len(known) :], fates


def _beside(cycles: Sequence[Cycle]) -> list[np.ndarray]:
    """Points just inside and just outside each plane cycle."""
    starts = []
    for orbit in (cycle.orbit for cycle in cycles):
        points = orbit.nodes.reshape(-1, 2)
        top, nudge = points[np.argmax(points[:, 1])], np.array([0, NUDGE * orbit.sizes[1]])
        starts += [orbit.coordinates.real(top + side * nudge) for side in (1, -1)]
    return starts
