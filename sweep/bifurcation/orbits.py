"""One periodic orbit at a time: predicting it from a neighbour, and correcting it by collocation.

A state that cannot change sign is worked with as its logarithm. A population that falls to 1e-50 then keeps
its relative accuracy, on which the period depends.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from sweep.bifurcation import floquet, mesh, spectra
from sweep.bifurcation.field import Field
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import apply, substitute, variables
from sweep_kernels.tapes.tape import Tape

# A logarithm below this counts as this, against underflow. That changes no rate, unless other states feed the state.
DEEPEST = -300
_COLLOCATION = Kernel("sweep_kernels.continuation.collocation:build", 1)


@dataclass(frozen=True, eq=False)
class Ray:
    """An orbit and a direction away from it: the rates of change of its nodes, log period and parameter."""

    nodes: np.ndarray
    lengths: np.ndarray
    p: float
    d_nodes: np.ndarray
    d_period: float
    d_p: float

    @property
    def period(self) -> float:
        return float(self.lengths.sum())


@dataclass(frozen=True, eq=False)
class Metric:
    """The units in which a step along a branch is measured."""

    states: np.ndarray
    period: float
    p: float

    def product(self, a: Ray, b: Ray) -> float:
        shape = (a.d_nodes[:, -1] * b.d_nodes[:, -1] / self.states**2).mean()
        return float(shape + a.d_period * b.d_period / self.period**2 + a.d_p * b.d_p / self.p**2)

    def unit(self, ray: Ray) -> Ray:
        length = np.sqrt(self.product(ray, ray))
        return replace(ray, d_nodes=ray.d_nodes / length, d_period=ray.d_period / length, d_p=ray.d_p / length)


@dataclass(frozen=True, eq=False)
class Cycle:
    ray: Ray  # with a tangent of unit length
    turn: float  # the parameter's share of that tangent
    multipliers: np.ndarray  # without the trivial one
    noise: float  # in the multipliers
    extremes: np.ndarray  # (minimum or maximum, model's state)
    strain: float  # the larger of the turn from the prediction and the miss of it, in units of what is allowed


def stretches(nodes: np.ndarray, lengths: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Each interval's share in a change of period. Slow passages take it, so that spikes keep their length."""
    arcs = np.linalg.norm(np.diff(mesh.closed(nodes), axis=1) / scale, axis=2).sum(axis=1) + 1e-300
    weights = 1 / (1 + (arcs / lengths * lengths.sum() / arcs.sum()) ** 2)
    return weights * lengths.sum() / (weights @ lengths)


class Orbits:
    """Collocation for cycles with the signs and the absent states of the point u.

    A positive state that others feed is a logarithm only if `deep`, since that steepens a stiff orbit's fronts.
    """

    def __init__(self, field: Field, u: np.ndarray, deep: bool) -> None:
        n, self.field, self.scheme = field.n, field, mesh.scheme_for(field.n)
        self.absent = list(field.face(u == 0))
        alone = np.array([bool(field.face(np.arange(n) == i)) for i in range(n)])  # its equation vanishes with it
        self.fed = ~alone & (u[:n] > 1e-6 * field.floor[:n]) & field.stays_positive
        self.deep, self.signs = deep, np.sign(u[:n]) * (alone | (self.fed & deep))
        self.logarithmic = self.signs != 0
        self.typical = np.where(self.logarithmic, 1, field.typical)
        real = {
            y: sign * apply("exp", apply("max", y, DEEPEST))
            for y, sign in zip(field.u, self.signs.tolist(), strict=False)
            if sign
        }
        rates = [rate / real.get(y, 1) for rate, y in zip(substitute(field.rhs, real), field.u, strict=False)]
        direction = variables("v", n + 1)
        slopes = directional(rates, dict(zip(field.u, direction, strict=True)))
        self._tape = Tape([*rates, *slopes], field.u + direction, max(self.scheme.degree * (n + 1), 64))

    def released(self) -> "Orbits":
        """The same coordinates, with no state held at zero."""
        other = copy.copy(self)
        other.absent = []
        return other

    def working(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.log(abs(x)), x)

    def real(self, y: np.ndarray, p: float) -> np.ndarray:
        """The field's variables u at working coordinates y."""
        u = np.full((*y.shape[:-1], self.field.size), p)
        u[..., :-1] = y
        u[..., :-1][..., self.logarithmic] = self.signs[self.logarithmic] * np.exp(y[..., self.logarithmic])
        return u

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        """The rates and the transposed Jacobian at each row of y."""
        n = self.field.n
        table = np.zeros((len(y), n, 2 * n + 2))
        table[..., :n], table[..., n], table[..., n + 1 : -1] = y[:, None], p, np.eye(n)
        values = self._tape(table)
        return values[:, 0, :n], values[..., n:]

    def flow(self, y: np.ndarray, p: float) -> np.ndarray:
        table = np.zeros((*y.shape[:-1], 2 * self.field.size))
        table[..., : self.field.n], table[..., self.field.n] = y, p
        return self._tape(table)[..., : self.field.n]

    def sizes(self, nodes: np.ndarray) -> np.ndarray:
        """Each state's amplitude, but no less than a small part of what the others' would make it."""
        low, high = nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1))
        least = np.maximum(0.02 * self.typical * ((high - low) / self.typical).max(), 1e-6 * abs(high))
        return np.maximum(high - low, least)

    def errors(self, nodes: np.ndarray) -> np.ndarray:
        sizes = self.sizes(nodes)
        return mesh.roughness(self.scheme, nodes, np.where(self.logarithmic, np.minimum(sizes, 1), sizes))

    def asymmetry(self, ray: Ray) -> np.ndarray:
        """x(t + T/2) - x(t) at the mesh points. It vanishes where a doubled cycle meets its parent."""
        later = mesh.values_at(
            self.scheme, ray.nodes, ray.lengths, (np.cumsum(ray.lengths) + ray.period / 2) % ray.period
        )
        return later - ray.nodes[:, -1]

    def remesh(self, ray: Ray) -> Ray:
        rates = spectra.eigenvalues(self.linearise(ray.nodes[:, -1], ray.p)[1])
        growth = np.where(rates.real > -0.3 * abs(rates.imag), abs(rates), 0).max(axis=1)
        lengths = mesh.adapt(self.scheme, ray.lengths, self.errors(ray.nodes), growth)
        both = mesh.resample(self.scheme, np.concatenate([ray.nodes, ray.d_nodes], axis=2), ray.lengths, lengths)
        return replace(ray, nodes=both[..., : self.field.n], d_nodes=both[..., self.field.n :], lengths=lengths)

    def correct(self, ray: Ray, metric: Metric, h: float) -> tuple[Ray, np.ndarray] | None:
        """The orbit a step h along a unit ray, with its tangent, and each node's response to its interval's start."""
        (count, m, n), scale = ray.nodes.shape, metric.states
        nodes, free = ray.nodes + h * ray.d_nodes, np.array([h * ray.d_period, ray.p + h * ray.d_p])
        nodes = np.ascontiguousarray(nodes)
        stretch = stretches(nodes, ray.lengths, scale)
        borders = np.zeros((2, count * n + 2))
        borders[0, :-2] = (
            self.scheme.slopes[-1] @ mesh.closed(nodes) / scale
        ).ravel()  # the phase: integral of x' . dx
        borders[1, :-2] = (ray.d_nodes[:, -1] / scale).ravel() / (count * n)
        borders[1, -2:] = ray.d_period / metric.period**2, ray.d_p / metric.p
        solved, last, tangent = np.empty((count, m * n, n + 3)), np.empty((n + 2, n + 4)), np.empty_like(nodes)
        local, chain = np.empty((m * n, m * n + n + 3)), np.empty((2 * n + 2, 3 * n + 4))
        problem = (nodes, free, ray.lengths, stretch, self.scheme.slopes, np.r_[scale, metric.p], borders)
        if not _COLLOCATION(
            *self._tape.arrays, *problem, local, solved, chain, np.empty((count, n, 3 * n + 4)), last, tangent
        ):
            return None
        nodes[..., self.absent] = tangent[..., self.absent] = 0
        lengths = ray.lengths * np.exp(stretch * free[0])
        d_period = last[n, -1] * (stretch @ lengths) / lengths.sum()
        found = Ray(nodes, lengths, float(free[1]), tangent * scale, d_period, last[n + 1, -1] * metric.p)
        return metric.unit(found), solved[..., :n].reshape(count, m, n, n)

    def advance(self, ray: Ray, metric: Metric, h: float) -> Cycle | None:
        corrected = self.correct(ray, metric, h)
        if corrected is None:
            return None
        found, responses = corrected
        if self.field.n == 2:  # Liouville's formula is exact however stiff the orbit is
            traces = np.trace(self.linearise(found.nodes.reshape(-1, 2), found.p)[1], axis1=1, axis2=2)
            exponent = found.lengths @ traces.reshape(len(found.lengths), -1) @ self.scheme.weights
            values, noise = np.array([np.exp(min(exponent, 700)) + 0j]), 0.0
        else:
            values, noise = floquet.multipliers(
                responses[:, -1], self.flow(found.nodes[:, -1], found.p) / metric.states
            )
        samples = self.field.model_states(self.real(self.scheme.dense @ mesh.closed(found.nodes), found.p))
        miss = replace(
            ray,
            d_nodes=found.nodes - ray.nodes - h * ray.d_nodes,
            d_period=np.log(found.period / ray.period) - h * ray.d_period,
            d_p=found.p - ray.p - h * ray.d_p,
        )
        bend = np.arccos(min(metric.product(ray, found), 1))
        strain = max(bend / 0.25, np.sqrt(metric.product(miss, miss)) / (0.3 * h + 1e-4))
        extremes = np.array([-mesh.greatest(-samples), mesh.greatest(samples)])
        return Cycle(found, found.d_p / metric.p, values, noise, extremes, float(strain))

    def branch_off(self, ray: Ray, metric: Metric, h: float, multiplier: int) -> Ray | None:
        """The ray along the other branch through the cycle at step h, whose critical multiplier is 1 or -1."""
        corrected = self.correct(ray, metric, h)
        if corrected is None:
            return None
        found, responses = corrected
        flow = self.flow(found.nodes, found.p)
        shape, shift = floquet.eigenfunction(responses, flow[:, -1] / metric.states, multiplier)
        shape *= metric.states
        if multiplier == -1:
            shape -= shift / 2 * flow
            nodes, lengths = np.concatenate([found.nodes] * 2), np.tile(found.lengths, 2)
            return Ray(nodes, lengths, found.p, np.concatenate([shape, -shape]), 0.0, 0.0)
        shares = stretches(found.nodes, found.lengths, metric.states) * found.lengths / found.period
        elapsed = (np.cumsum(shares) - shares)[:, None] + shares[:, None] * self.scheme.places[1:]
        shape -= shift * elapsed[..., None] * flow
        return replace(found, d_nodes=shape, d_period=-shift / found.period, d_p=0.0)
