"""Whether the bifurcation at R0 = 1 is forward or backward, from the flow on the centre manifold.

With w and v the right and left null vectors of the Jacobian, a small infection z w follows z' = a z² + b z (p − p*),
where a = v·D²f(w, w) / 2. It is forward if a < 0, and backward if a > 0 (van den Driessche and Watmough, 2002).
"""

from dataclasses import replace

import numpy as np

from sweep.analysis.findings import Onset
from sweep.model.conservation import find_laws
from sweep.model.infection import indices_in
from sweep.solvers.disease_free import feeding, subsystem
from sweep.solvers.reproduction import Generations, ReproductionNumber
from sweep_kernels.symbolic.derivatives import directional, jacobian
from sweep_kernels.symbolic.expression import evaluate, variable, variables
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

SEARCHED_FACTORS = 10.0 ** np.linspace(-12, 12, 97)  # of a parameter's value, between which R0 = 1 is looked for
ON_THRESHOLD = 1e-9  # of R0 − 1: more is left where R0 jumps across 1
CANCELLED = 1e-8  # a coefficient this small a share of its terms has no sign that can be trusted
SINGULAR = 1e-12  # of the largest singular value


def find_onset(number: ReproductionNumber, inputs: np.ndarray) -> Onset | str:
    """The onset as a rate of transmission changes, or else why there is none to give."""
    threshold = _threshold(number, inputs)
    if threshold is None:
        return "no single parameter takes R0 to 1"
    index, p = threshold
    # Laws that need this parameter's old value no longer hold.
    held = {at: value for at, value in number.disease_free.held.items() if at != index}
    number = ReproductionNumber(number.model, [number.model.states[i] for i in number.split.infected], held)
    found = number.at(p, 1)
    infected_part = _null_vectors(number, found)
    if infected_part is None:
        return "two kinds of infection reach their threshold together"
    model, infected = number.model, list(number.split.infected)
    places = feeding(model.written.rhs, set(infected))
    system = subsystem(model, model.written.rhs, model.system.start, places)
    whole = replace(number.disease_free, needed=frozenset(places) - set(infected))
    rest = whole.find(p, 1)[0]
    x = evaluate(whole.put_in([variable("x", place) for place in places]), x=rest, p=p)
    carriers = [places.index(state) for state in infected]
    right, left = infected_part
    w = _response(system, x, p, carriers, right, held)
    if w is None:
        return "the uninfected states have no rest beside a small lasting infection, as in an outbreak with no births"
    along = dict(zip(system.x, variables("w", system.n), strict=True))
    curvatures = directional(directional([system.rhs[k] for k in carriers], along), along)
    a, size = (left @ evaluate(each, x=x, p=p, w=w) / 2 for each in (curvatures, magnitudes(curvatures)))
    if not abs(a) > CANCELLED * size:
        return "the quadratic term on the centre manifold is zero, or has no value"
    return Onset("forward" if a < 0 else "backward", model.input_names[index], float(p[index]), float(a))


def _threshold(number: ReproductionNumber, inputs: np.ndarray) -> tuple[int, np.ndarray] | None:
    """A parameter, and inputs at which it gives R0 = 1. Those that scale new infections, and no more, come first."""
    from scipy.optimize import brentq

    count = len(number.model.parameters)
    elsewhere = indices_in([*number.split.transitions, *number.disease_free.rates], "p")
    candidates = [index for index in range(count) if inputs[index]]
    effects = number.derivatives(number.at(inputs, 1), inputs, candidates)[0] * inputs[candidates]
    rank = {
        index: (index in elsewhere, not effect > 0, not _sounds_like_transmission(number, index), -np.round(effect, 9))
        for index, effect in zip(candidates, np.nan_to_num(effects, nan=-1), strict=True)
        if effect
    }

    def with_value(index: int, value: float | np.ndarray) -> list[float | np.ndarray]:
        return [value if at == index else each for at, each in enumerate(inputs)]

    for index in sorted(rank, key=lambda index: rank[index]):

        def excess(value: float, index: int = index) -> float:
            return float(np.nan_to_num(number.at(with_value(index, value), 1).value[0], nan=-1)) - 1

        values = inputs[index] * SEARCHED_FACTORS
        above = number.at(with_value(index, values), len(values)).value - 1
        crossings = np.flatnonzero(above[:-1] * above[1:] <= 0)
        for k in sorted(crossings, key=lambda k: abs(k + 0.5 - len(values) // 2))[:1]:
            value = brentq(excess, values[k], values[k + 1], xtol=np.finfo(float).tiny)
            if abs(excess(value)) < ON_THRESHOLD:
                return index, np.array(with_value(index, value))
    return None


def _sounds_like_transmission(number: ReproductionNumber, index: int) -> bool:
    return number.model.input_names[index].casefold().startswith(("beta", "β"))


def _null_vectors(number: ReproductionNumber, found: Generations) -> tuple[np.ndarray, np.ndarray] | None:
    """Those of F − V = (K − I) V, both nonnegative and with a product of 1. None if they are not unique."""
    matrix = found.new_infections[0] @ found.residence[0]
    if (
        not np.isfinite(matrix).all()
        or np.count_nonzero(abs(np.linalg.eigvals(matrix) - 1) < np.sqrt(ON_THRESHOLD)) != 1
    ):
        return None
    left, _, right = np.linalg.svd(matrix - np.eye(len(matrix)))
    w, v = found.residence[0] @ abs(right[-1]), abs(left[:, -1])
    w = w / w.sum()
    return w, v / (v @ w)


def _response(
    system: System, x: np.ndarray, p: np.ndarray, carriers: list[int], infection: np.ndarray, held: dict[int, float]
) -> np.ndarray | None:
    """The whole null vector: how the uninfected states shift to rest beside a small infection, at the same totals."""
    w = np.zeros(system.n)
    w[carriers] = infection
    others = [k for k in range(system.n) if k not in carriers]
    if not others:
        return w
    matrix = evaluate([entry for row in jacobian(system.rhs, system.x) for entry in row], x=x, p=p)
    rows = matrix.reshape(system.n, system.n)[others]
    for law in find_laws(system, p.tolist(), x.tolist(), held):
        rows = np.vstack([rows, evaluate(law.weights, p=p)])
    if not np.isfinite(rows).all():
        return None
    # Each unknown and each equation is brought to a size of 1, so that their units do not decide the rank.
    units = np.where(x[others] != 0, abs(x[others]), abs(x).max() or 1)
    unknown, known = rows[:, others] * units, rows @ w
    sizes = abs(unknown).max(axis=1)
    sizes[sizes == 0] = 1
    shift, _, rank, _ = np.linalg.lstsq(unknown / sizes[:, None], -known / sizes, rcond=SINGULAR)
    w[others] = shift * units
    consistent = abs(rows @ w / sizes).max() <= CANCELLED * (abs(rows) @ abs(w) / sizes).max()
    return w if rank == len(others) and consistent else None
