"""`sweep.equilibria`: every equilibrium at one point, with its eigenvalues."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, RunError, near_miss, warn
from sweep.extras import import_xarray
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.counters import counters_notice, steady_system
from sweep.model.domain import choose_domain
from sweep.model.model import Model
from sweep.model.values import ValueLike, read_values
from sweep.plain_data import plain_data
from sweep.result import Result, choose_table, counted, listed
from sweep.solvers.points import Points
from sweep.solvers.roots import MOST_ROOTS, PARTIAL_SEARCH, TOO_MANY, find_equilibria, root_search
from sweep.solvers.stability import CONTINUUM, UNDECIDED, judged, on_a_line
from sweep.tables import Columns, columns_of, joined
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.symbolic.expression import evaluate

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    eigenvalues: np.ndarray  # complex, the leading one first; one fewer for each conservation law
    # "stable", "unstable" or "nonhyperbolic"; "undefined" where the equations have no derivative, and "undecided"
    # where rounding in fast terms hides the slow rates.
    stability: str


@dataclass(frozen=True)
class Equilibria(Result):
    """Stable ones first, then those with more states present, then those nearer to the initial state."""

    model: Model
    parameters: dict[str, float]
    domain: str
    equilibria: tuple[Equilibrium, ...]

    _drawing = "sweep.analysis.pictures:draw_equilibria"

    def __getitem__(self, name: str) -> np.ndarray:
        """A state's value at each equilibrium."""
        if name not in self.model.states:
            raise InputError(f"{self.model.name} has no state '{name}'.{near_miss(str(name), self.model.states)}")
        return self.states[:, self.model.states.index(name)]

    def _summary(self) -> list[str]:
        lines = [f"{each.stability} at {listed(each.state)}" for each in self.equilibria]
        return [f"{counted(len(lines), 'equilibrium', 'equilibria')} of {self.model.name}", *lines]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        yield equilibrium_table(self.model, self.equilibria, quantity)

    @property
    def states(self) -> np.ndarray:
        """(equilibrium, state)"""
        return np.array([list(each.state.values()) for each in self.equilibria]).reshape(-1, len(self.model.states))

    def to_json(self) -> dict[str, Any]:
        listed = [
            {
                "state": plain_data(e.state),
                "eigenvalues": [[z.real, z.imag] for z in e.eigenvalues.tolist()],
                "stability": e.stability,
            }
            for e in self.equilibria
        ]
        return {"model": self.model.name, "parameters": self.parameters, "domain": self.domain, "equilibria": listed}

    def to_xarray(self) -> "xarray.Dataset":
        spectra = np.array([each.eigenvalues for each in self.equilibria]).reshape(-1, steady_system(self.model).n)
        data = {
            "equilibrium": (("index", "state"), self.states),
            "eigenvalues": (("index", "mode"), spectra),
            "stability": ("index", [each.stability for each in self.equilibria]),
        }
        return import_xarray().Dataset(data, coords={"state": list(self.model.states)})


def equilibrium_table(model: Model, found: Sequence[Any], quantity: str | None) -> Columns:
    """A row for each equilibrium, or with "eigenvalues" for each of those. `found` may also have a `type` each."""
    if choose_table(quantity, ["equilibria", "eigenvalues"]) == "eigenvalues":
        rows = [
            {"equilibrium": number, "real": value.real, "imaginary": value.imag}
            for number, each in enumerate(found, start=1)
            for value in each.eigenvalues.tolist()
        ]
        return columns_of(rows, ["equilibrium", "real", "imaginary"])
    leading = np.array([each.eigenvalues[0] if len(each.eigenvalues) else np.nan for each in found], complex)
    words = ["stability", *(["type"] if found and hasattr(found[0], "type") else [])]
    return joined(
        columns_of([each.state for each in found], model.states),
        {name: [getattr(each, name) for each in found] for name in words},
        {"growth_rate": leading.real, "frequency": np.abs(leading.imag)},
    )


def _thinned(states: np.ndarray, singular: np.ndarray) -> np.ndarray:
    """Of many equilibria with the same species present, keep the first few; of a continuum, the first one."""
    kept = np.ones(len(states), bool)
    _, face, counts = np.unique(states == 0, axis=0, return_inverse=True, return_counts=True)
    for crowded in np.flatnonzero(counts >= MOST_ROOTS):
        group = np.flatnonzero(face == crowded)
        kept[group[singular[group]][1:]] = kept[group[MOST_ROOTS:]] = False
    if not kept.all():
        warn(TOO_MANY)
    return np.flatnonzero(kept)


def equilibria(model: ModelLike, *values: ValueLike, domain: str | None = None) -> Equilibria:
    """Find every equilibrium in the domain, with no starting guess."""
    model = load_model(model)
    given = read_values(model, values)
    given.allow("equilibria")
    model = model.holding(given.inputs, ())
    domain, system, p = choose_domain(model, given, domain), steady_system(model), given.inputs
    (roots,) = find_equilibria(model, Points.single(p), domain)
    if len(roots) == 0 and np.isnan(evaluate(system.rhs, x=evaluate(system.start, p=p), p=p)).any():
        raise RunError(f"The equations of {model.name} give NaN with these values, so no equilibrium could be sought.")
    for message in counters_notice(model):
        warn(message)
    if root_search(model, Points.single(p), domain).bounds(list(p)) is None:
        warn(PARTIAL_SEARCH)
    states = evaluate(clean_states(system), x=roots.T, p=p).T
    nearest_first = np.argsort(np.nansum((states - evaluate(model.system.start, p=p)) ** 2, axis=1), kind="stable")
    roots, states = roots[nearest_first], states[nearest_first]
    spectrum, verdicts = judged(system, roots, p)
    found = [
        Equilibrium(dict(zip(model.states, states[k].tolist(), strict=True)), spectrum.values[k], str(verdicts[k]))
        for k in _thinned(states, (spectrum.cleaned == 0).any(axis=1))
    ]
    if "undecided" in verdicts:
        warn(UNDECIDED)
    elif on_a_line(system, roots, p).any():
        warn(CONTINUUM)
    found.sort(key=lambda each: (each.stability != "stable", -np.count_nonzero(list(each.state.values()))))
    return Equilibria(model, dict(zip(model.parameters, p.tolist(), strict=False)), domain, tuple(found))
