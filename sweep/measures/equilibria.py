"""`sweep.equilibria`: every equilibrium at one point, with its eigenvalues."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import RunError, warn
from sweep.measures.equilibrium import PARTIAL_SEARCH, TOO_MANY
from sweep.measures.equilibrium_search import MOST_ROOTS, find_equilibria, root_search
from sweep.measures.measure import Points
from sweep.measures.resting import eigenvalues, jacobians
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.domain import choose_domain
from sweep.model.model import Model
from sweep.model.values import ValueLike, read_values
from sweep_kernels.equilibria.choice import NEUTRAL_SHARE, clean_states, diagonal_size
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    eigenvalues: np.ndarray  # complex, the leading one first; one fewer for each conservation law
    stability: str  # "stable", "unstable", "nonhyperbolic", or "undefined" where the equations have no derivative


@dataclass(frozen=True)
class Equilibria:
    """Stable ones first, then those with more states present, then those nearer to the initial state."""

    model: Model
    parameters: dict[str, float]
    domain: str
    equilibria: tuple[Equilibrium, ...]

    @property
    def states(self) -> np.ndarray:
        """(equilibrium, state)"""
        return np.array([list(each.state.values()) for each in self.equilibria]).reshape(-1, len(self.model.states))

    def to_json(self) -> dict[str, Any]:
        listed = [
            {
                "state": e.state,
                "eigenvalues": [[z.real, z.imag] for z in e.eigenvalues.tolist()],
                "stability": e.stability,
            }
            for e in self.equilibria
        ]
        return {"model": self.model.name, "parameters": self.parameters, "domain": self.domain, "equilibria": listed}

    def to_xarray(self) -> "xarray.Dataset":
        import xarray

        spectra = np.array([each.eigenvalues for each in self.equilibria]).reshape(-1, self.model.reduced.n)
        data = {
            "equilibrium": (("index", "state"), self.states),
            "eigenvalues": (("index", "mode"), spectra),
            "stability": ("index", [each.stability for each in self.equilibria]),
        }
        return xarray.Dataset(data, coords={"state": list(self.model.states)})


def _spectra(system: System, x: np.ndarray, p: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and stability of each row of x."""
    jacobian = jacobians(system, x, p)
    values = eigenvalues(jacobian)
    zero = NEUTRAL_SHARE * (abs(values).max(axis=1) + evaluate([diagonal_size(system)], x=x.T, p=p)[0])[:, None]
    # At a fold the root is known to half the digits only, and so is the eigenvalue that should be zero.
    regular = np.flatnonzero((abs(values) > zero).all(axis=1))
    doubts = np.linalg.inv(jacobian[regular]) * 4e-15 * evaluate(magnitudes(system.rhs), x=x[regular].T, p=p).T[:, None]
    worst = doubts[np.arange(len(regular)), :, abs(doubts).sum(axis=1).argmax(axis=1)]
    zero = np.repeat(zero, system.n, axis=1)
    moved = eigenvalues(jacobians(system, x[regular] + worst, p))
    zero[regular] += np.nan_to_num(abs(moved.real - values[regular].real))
    tests = [np.isnan(values).any(axis=1), (values.real > zero).any(axis=1), (values.real < -zero).all(axis=1)]
    return values, np.select(tests, ["undefined", "unstable", "stable"], "nonhyperbolic")


def _on_a_line(system: System, x: np.ndarray, p: list[np.ndarray]) -> bool:
    """Whether at some row of x the equations stay at rest along the direction in which the Jacobian is weakest."""
    size = abs(x).max(axis=1, keepdims=True)
    moved = (x + 0.01 * (size + (size == 0)) * np.linalg.svd(jacobians(system, x, p))[2][:, -1]).T
    rates, sizes = (evaluate(each, x=moved, p=p) for each in (system.rhs, magnitudes(system.rhs)))
    return bool((abs(rates) <= 1e-12 * sizes).all(axis=0).any())


def _thinned(found: list[Equilibrium]) -> list[Equilibrium]:
    """Of many equilibria with the same species present, the first few; of a continuum, the first one."""
    faces: dict[tuple[bool, ...], list[Equilibrium]] = {}
    for each in found:
        faces.setdefault(tuple(value == 0 for value in each.state.values()), []).append(each)
    dropped: set[int] = set()
    for group in (group for group in faces.values() if len(group) >= MOST_ROOTS):
        singular = [each for each in group if abs(each.eigenvalues).min() <= 1e-9 * abs(each.eigenvalues).max()]
        dropped.update(map(id, singular[1:]), map(id, group[MOST_ROOTS:]))
    if dropped:
        warn(TOO_MANY)
    return [each for each in found if id(each) not in dropped]


def equilibria(model: ModelLike, *values: ValueLike, domain: str | None = None) -> Equilibria:
    """Find every equilibrium in the domain, with no starting guess."""
    model = load_model(model)
    given = read_values(model, values)
    given.allow("equilibria")
    model = model.holding(given.inputs, ())
    domain, system, p = choose_domain(model, given, domain), model.reduced, given.inputs
    (roots,) = find_equilibria(model, Points.single(p), domain)
    if len(roots) == 0 and np.isnan(evaluate(system.rhs, x=evaluate(system.start, p=p), p=p)).any():
        raise RunError(f"The equations of {model.name} give NaN with these values, so no equilibrium could be sought.")
    if not root_search(system, model.system, domain).exhaustive:
        warn(PARTIAL_SEARCH)
    states = evaluate(clean_states(system), x=roots.T, p=p).T
    distances = np.linalg.norm(states - p[len(model.parameters) :], axis=1)
    spectra, stability = _spectra(system, roots, list(p))
    found = _thinned(
        [
            Equilibrium(dict(zip(model.states, states[k].tolist(), strict=True)), spectra[k], str(stability[k]))
            for k in np.argsort(distances, kind="stable")
        ]
    )
    if _on_a_line(system, roots[stability != "undefined"], list(p)):
        warn("The equilibria form a continuum. Only some points of it are listed.")
    found.sort(key=lambda each: (each.stability != "stable", -np.count_nonzero(list(each.state.values()))))
    return Equilibria(model, dict(zip(model.parameters, p.tolist(), strict=False)), domain, tuple(found))
