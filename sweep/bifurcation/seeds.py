"""Equilibria from which to start: global searches at fixed parameter values, and searches with one of them free."""

import itertools

import numpy as np

from sweep.bifurcation.equations import Equations
from sweep.bifurcation.field import Face, Field, Held
from sweep.bifurcation.spectra import solve
from sweep.solvers.points import Points

MOST_FACES = 16
_OFFSET = 0.381966  # of a spacing: users put bifurcations at round numbers, where a seed would be singular


def thinned(field: Field, count: int) -> int:
    """Fewer global searches for a large model, in which each costs far more than following a branch does."""
    return max(min(count, count * 64 // field.n**2), 2)


def evenly(low: float, high: float, count: int) -> np.ndarray:
    return low + (high - low) * (np.arange(count) + _OFFSET) / count


def sample_values(low: float, high: float, count: int) -> np.ndarray:
    """Values inside a range: evenly spread, and a third as many closing in on zero or on the end nearest it."""
    even = evenly(low, high, count)
    anchor = min(max(0.0, low), high)
    if abs(anchor) > (high - low) / count:
        return even
    least = max(abs(anchor), 1e-9 * (high - low)) if anchor else 1e-3 * (high - low) / count
    sizes = np.geomspace(_OFFSET * least, _OFFSET * (high - low) / count, count // 3, endpoint=False)
    near = np.r_[anchor - sizes, anchor + sizes]
    return np.sort(np.r_[even, near[(near > low) & (near < high)]])


def search(field: Field, parameters: np.ndarray) -> list[np.ndarray]:
    """For each row of parameter values, every equilibrium that the global search finds, as rows u."""
    from sweep.solvers.roots import find_equilibria

    varied = tuple(each.index for each in field.ranges)
    points = Points(field.values.inputs, varied, np.ascontiguousarray(parameters.T))
    found = find_equilibria(field.model, points, field.domain)
    counts = [len(states) for states in found]
    u = field.wrap(np.hstack([np.vstack(found) @ field.mixing.T, np.repeat(parameters, counts, axis=0)]))
    # A state that is no larger than its own error is zero, and must not pass for a scale.
    slopes, x = field.jacobian(u)[..., : field.n], u[:, : field.n]
    reach = field.rounding_scale(u)
    errors = 10 * abs(solve(slopes, field.rates(u))) + 1e-13 * reach
    for row, doubtful in zip(u, abs(x) <= errors, strict=True):
        if row[: field.n][doubtful].any():
            tidy = np.where(np.r_[doubtful, [False] * len(varied)], 0, row)
            if (abs(field.rates(tidy)) <= 1e-11 * abs(field.jacobian(tidy)) @ abs(tidy)).all():
                row[:] = tidy
    # Where a term such as exp(x) is vast, rounding hides the other terms and any point can pass for a root.
    sizes = np.nan_to_num(abs(np.einsum("kii->ki", slopes)).max(axis=1))
    sharp = (reach.max(axis=1) <= 1e10 * abs(x).max(axis=1)) & (sizes > 0)  # rounding leaves the point six digits
    sample = sizes[sharp] if sharp.any() else sizes[sizes > 0]
    usual = np.quantile(sample, 0.25) if sample.size else 0
    trusted = (sizes <= np.where(sharp, 1e13, 1e8) * usual) | ~field.rates(u).any(axis=1)
    # At the end of a range a rate is often zero, which leaves a continuum of equilibria and no branch to follow.
    at_end = ((u[:, field.n :] == field.low) | (u[:, field.n :] == field.high)).any(axis=1)
    trusted &= ~at_end | np.isfinite(reach).all(axis=1)
    return [
        rows[keep]
        for rows, keep in zip(*(np.split(each, np.cumsum(counts)[:-1]) for each in (u, trusted)), strict=True)
    ]


def roam(equations: Equations, held: Held, faces: list[Face], count: int) -> np.ndarray:
    """Equilibria reached by least-norm Newton steps from scattered starts, with the parameter among the unknowns.

    These steps home in on an isola however short its range of parameter values is.
    """
    field, random = equations.field, np.random.default_rng(0)
    found = []
    for face in dict.fromkeys([(), *faces]):
        spread = np.exp(random.normal(size=(count, field.n)) * random.choice([0.3, 1, 2], (count, 1)))
        signs = random.choice([-1, 1], spread.shape) if field.domain == "real" else 1
        fractions = (np.arange(count)[:, None] + _OFFSET) / count
        starts = np.hstack([field.typical * spread * signs, field.low + (field.high - field.low) * fractions])
        starts[:, list(face)] = 0
        for index, value in held:
            starts[:, index] = value
        points = field.wrap(equations.restricted(face, held).settle(starts)[0])
        wanted = (equations.bounds(points).min(axis=1) > 0) & (abs(points) < 1e-4 * field.far).all(axis=1)
        found += [field.snap(point, 1e-13, held) for point in points[wanted]]
    return np.reshape(found, (-1, field.size))


def on_every_face(field: Field, held: Held) -> np.ndarray:
    """Equilibria from scattered starts alone. The mean equations of a forced model have no global search."""
    species = [i for i in range(field.n) if field.face(np.arange(field.n) == i)]
    subsets = (subset for size in range(len(species) + 1) for subset in itertools.combinations(species, size))
    marks = [np.isin(np.arange(field.n), subset) for subset in itertools.islice(subsets, MOST_FACES)]
    # States that feed each other, as the classes of infected do, vanish only together.
    marks += [np.arange(field.n) != i for i in range(field.n)] + [np.ones(field.n, bool)]
    faces = list(dict.fromkeys(field.face(mark) for mark in marks))
    return roam(Equations(field, field.rhs, field.size), held, faces, 32)
