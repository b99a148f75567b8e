"""A periodic orbit on its mesh, directions in which it can change, and the length of such a change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.cycles import mesh
from sweep.bifurcation.cycles.coordinates import Coordinates
from sweep.bifurcation.field import Field

# Two computations of one orbit agree far more closely than this, and distinct ones differ by more, except within
# about its square of the bifurcation that parts them.
SAME_ORBIT = 2e-4

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Direction:
    nodes: np.ndarray
    scalars: np.ndarray  # the rates of change of the period's logarithm and of each parameter

    @property
    def period(self) -> float:
        return float(self.scalars[0])

    @property
    def p(self) -> np.ndarray:
        return self.scalars[1:]

    def __mul__(self, factor: float) -> "Direction":
        return Direction(self.nodes * factor, self.scalars * factor)

    def __add__(self, other: "Direction") -> "Direction":
        return Direction(self.nodes + other.nodes, self.scalars + other.scalars)


@dataclass(frozen=True, eq=False)
class Metric:
    """The units in which a step along a branch is measured."""

    states: np.ndarray
    scalars: np.ndarray

    def dual(self, direction: Direction) -> np.ndarray:
        """The row that takes the product with `direction`, over the intervals' ends and the scalars, in units."""
        ends = direction.nodes[:, -1] / self.states
        return np.concatenate([ends.ravel() / ends.size, direction.scalars / self.scalars])

    def product(self, a: Direction, b: Direction) -> float:
        ends = a.nodes[:, -1] * b.nodes[:, -1]
        return float(ends.sum(axis=0) @ self.states**-2 / ends.size + (a.scalars * b.scalars) @ self.scalars**-2)

    def length(self, direction: Direction) -> float:
        return self.product(direction, direction) ** 0.5

    def unit(self, direction: Direction) -> Direction:
        return direction * (1 / np.float64(self.length(direction)))


@dataclass(frozen=True, eq=False)
class PeriodicOrbit:
    coordinates: Coordinates
    nodes: np.ndarray  # (interval, node, state)
    lengths: np.ndarray  # of the intervals; for a forced model, in forcing periods
    p: np.ndarray  # the free parameters
    winding: np.ndarray  # what each state gains in one period: whole turns of an angle that rotates

    @property
    def field(self) -> Field:
        return self.coordinates.field

    @property
    def scheme(self) -> mesh.Scheme:
        return mesh.scheme_for(self.field.n)

    @cached_property
    def duration(self) -> float:
        """The period in the mesh's own unit of time."""
        return float(self.lengths.sum())

    @cached_property
    def period(self) -> float:
        drive = self.field.drive
        return self.duration if drive is None else round(self.duration) * drive.period(self.p)

    @property
    def subharmonic(self) -> int | None:
        return None if self.field.drive is None else round(self.duration)

    @property
    def closed(self) -> np.ndarray:
        return mesh.close(self.nodes, self.winding)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The least and the greatest value of each working coordinate at the nodes."""
        by_state = np.ascontiguousarray(self.nodes.reshape(-1, self.field.n).T)
        return np.array([by_state.min(axis=1), by_state.max(axis=1)])

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each state's amplitude, but no less than a small part of what the others' would make it."""
        (low, high), typical = self.bounds, self.coordinates.typical
        # A forced orbit has a meaning at any amplitude, including none.
        relative = max(((high - low) / typical).max(), 0.0 if self.field.drive is None else 0.5)
        return np.maximum(high - low, np.maximum(0.02 * typical * relative, 1e-6 * abs(high)))

    @cached_property
    def errors(self) -> np.ndarray:
        """Each interval's error estimate, in units of the tolerance."""
        scale = np.where(self.coordinates.logarithmic, np.minimum(self.sizes, 1), self.sizes)
        return abs(self.scheme.series[-1] @ self.closed / scale).max(axis=1) / self.scheme.tolerance

    @property
    def velocities(self) -> np.ndarray:
        """At each interval's end. The polynomial's slope is the rate there, free of a stiff equation's rounding."""
        return self.scheme.slopes[-1, 1:] @ (self.nodes - self.closed[:, :1]) / self.lengths[:, None]

    def clock(self, times: np.ndarray) -> np.ndarray:
        """The model's own time at times on the mesh."""
        return times if self.field.drive is None else self.field.drive.time(times, self.p)

    def model_states(self, y: np.ndarray, times: np.ndarray) -> np.ndarray:
        u = self.coordinates.variables(y, self.p)
        if self.field.drive is None:
            return self.field.model_states(u)
        return self.field.states_in_time(np.concatenate([u, self.clock(times)[..., None]], axis=-1))

    @cached_property
    def extremes(self) -> np.ndarray:
        """(minimum or maximum, model's state). An angle that rotates has the ends of its turn."""
        dense = self.scheme.dense
        times = np.cumsum(self.lengths)[:, None] - self.lengths[:, None] * (
            1 - np.arange(len(dense)) / (len(dense) - 1)
        )
        samples = self.model_states(dense @ self.closed, times)
        extremes = mesh.extremes(samples)
        for i, (first, length) in self.field.turns.items():
            column = extremes[:, self.field.states.index(self.field.u[i])]
            turns = np.floor((column.mean() - first) / length)
            column[:] = (first, first + length) if self.winding[i] else column - turns * length
        return extremes

    @property
    def amplitudes(self) -> np.ndarray:
        return self.extremes[1] - self.extremes[0]

    def samples(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Times and the model's states, with as many samples in each interval, so most where the orbit bends."""
        points = np.append(0, np.cumsum(self.lengths))
        times = np.interp(np.linspace(0, len(self.lengths), count), np.arange(len(points)), points)
        states = self.model_states(mesh.values_at(self.scheme, self.closed, self.lengths, times), times)
        return self.clock(times), states

    def difference(self, other: "PeriodicOrbit") -> float:
        """How far the periods and extremes are apart, relatively. It does not depend on mesh or phase."""
        if self.subharmonic != other.subharmonic or (self.winding * other.winding < 0).any():
            return np.inf
        gaps = abs(self.extremes - other.extremes) / self.reach
        return max(float(gaps.max()), abs(np.log(self.period / other.period)))

    @property
    def reach(self) -> np.ndarray:
        """The unit for a change in each of the model's states: its amplitude, unless that is all but zero."""
        levels = abs(self.extremes).max(axis=0)
        return self.amplitudes + 1e-3 * levels + 1e-6 * levels.max() + 1e-300

    def shifted_by(self, share: float) -> np.ndarray:
        """x(t + share x T) - x(t) at the mesh points. It vanishes on an orbit that repeats within its period."""
        laps, times = np.divmod(np.cumsum(self.lengths) + share * self.duration, self.duration)
        later = mesh.values_at(self.scheme, self.closed, self.lengths, times)
        return later + (laps[:, None] - share) * self.winding - self.nodes[:, -1]

    def on_mesh(self, lengths: np.ndarray, *directions: Direction) -> tuple["PeriodicOrbit", list[Direction]]:
        n, times = self.field.n, mesh.node_times(self.scheme, lengths)
        closed = np.concatenate([self.closed, *(mesh.close(each.nodes) for each in directions)], axis=2)
        values = mesh.values_at(self.scheme, closed, self.lengths, times)
        moved = [replace(each, nodes=values[..., k * n : (k + 1) * n]) for k, each in enumerate(directions, 1)]
        return replace(self, nodes=values[..., :n].copy(), lengths=lengths), moved

    def fitted_mesh(self) -> np.ndarray:
        times = np.cumsum(self.lengths)
        rates = spectra.eigenvalues(self.field, self.coordinates.jacobians(self.nodes[:, -1], self.p, times % 1))
        # A mode that decays within a turn or so need not be resolved: the method damps it.
        growth = np.where(rates.real > -0.3 * abs(rates.imag), abs(rates), 0).max(axis=1)
        drive = self.field.drive
        stops = times[-1:] if drive is None else (np.arange(round(self.duration))[:, None] + drive.stops).ravel()
        return mesh.adapt(self.scheme, self.lengths, self.errors, growth, stops)

    def halved_mesh(self) -> np.ndarray:
        return np.repeat(self.lengths / 2, 2)

    def repeated(self) -> "PeriodicOrbit":
        """The same orbit, taken twice."""
        nodes = np.concatenate([self.nodes, self.nodes + self.winding])
        return replace(self, nodes=nodes, lengths=np.tile(self.lengths, 2), winding=2 * self.winding)

    def first_part(self, parts: int) -> "PeriodicOrbit":
        """One of the equal laps of an orbit that repeats itself."""
        end, times = self.duration / parts, np.cumsum(self.lengths)
        lengths = np.diff(np.r_[0, times[times < end * (1 - 1e-6)], end])
        return replace(self.on_mesh(lengths)[0], winding=self.winding / parts)

    def in_coordinates(self, new: Coordinates, *directions: Direction) -> tuple["PeriodicOrbit", list[Direction]]:
        old, x = self.coordinates, self.coordinates.real(self.nodes)
        changed = old.logarithmic != new.logarithmic
        factors = np.where(changed, np.where(new.logarithmic, 1 / x, x), 1)
        orbit = replace(self, coordinates=new, nodes=np.where(changed, new.working(x), self.nodes))
        return orbit, [replace(each, nodes=each.nodes * factors) for each in directions]

    def without(self, species: np.ndarray) -> "PeriodicOrbit":
        """The orbit with the marked logarithms replaced by states that are held at zero."""
        own = self.coordinates
        signs, absent = np.where(species, 0, own.signs), sorted({*own.absent, *np.flatnonzero(species).tolist()})
        coordinates = replace(own, signs=tuple(signs.tolist()), absent=tuple(absent))
        return replace(self, coordinates=coordinates, nodes=np.where(species, 0, self.nodes))

    def suited_coordinates(self) -> Coordinates:
        """Its own, with logarithms added for any state that has come to need one."""
        own = self.coordinates
        if own.logarithmic.all() or not (self.bounds[0] * self.bounds[1] > 0)[~own.logarithmic].any():
            return own
        low, high = np.where(own.logarithmic, 1, self.bounds)
        signs = np.where(own.logarithmic, own.signs, Coordinates.suiting(self.field, low, high).signs)
        return own if (signs == own.signs).all() else replace(own, signs=tuple(signs.tolist()))

    def remembered(self, function: Callable[["PeriodicOrbit"], Result]) -> Result:
        """`function(self)`, computed once."""
        if function.__name__ not in vars(self):
            vars(self)[function.__name__] = function(self)
        return vars(self)[function.__name__]

    def fixing(self, scalar: int) -> Direction:
        """The direction in which one scalar alone changes: 0 is the period, and the parameters follow."""
        return Direction(np.zeros_like(self.nodes), np.eye(1 + len(self.p))[scalar])

    def metric(self, shortest: float = np.inf, peaks: np.ndarray | None = None) -> Metric:
        """On a branch whose `shortest` period and highest working coordinates so far are given."""
        field, logarithmic, (low, high) = self.field, self.coordinates.logarithmic, self.bounds
        # A state that hardly oscillates may still drift, so its level counts too once the cycle is large.
        levels = np.where(logarithmic, 1, np.maximum(self.coordinates.typical, abs(high)))
        largeness = min(((high - low) / levels).max(), 1) if field.drive is None else 1
        states = np.maximum(self.sizes, 0.3 * levels * largeness)
        # A logarithm that sinks as a whole, and a period that grows for ever, are followed in ever longer steps.
        if peaks is not None:
            states = states + np.where(logarithmic, np.maximum(peaks - high, 0), 0)
        period = min(max(self.period / shortest / 2, 0.5), 4)
        return Metric(states, np.append(period, parameter_scales(field, self.p) / 4))


def parameter_scales(field: Field, p: np.ndarray) -> np.ndarray:
    """Each parameter's own size, within bounds. A cycle costs more than an equilibrium, so the lower one is higher."""
    return np.minimum(np.maximum(abs(p), 3 * field.floor[field.n :]), field.cap[field.n :])
