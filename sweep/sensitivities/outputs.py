"""Which numbers of a global study's runs get indices, and what they are called."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.measures.registry import declared
from sweep.scanning.outcome_sets import distinct_outcomes
from sweep.scanning.view import noise_of
from sweep.store.format import free_name
from sweep.store.reader import ScanFile

ROUNDING = 1e-14  # of a state's typical size
EIGENVALUE_ROUNDING = 1e-12  # of the imaginary part, in the real part
LEAST_SHARE = 1e-9  # below it, no start reached the outcome


class Studied(NamedTuple):
    name: str
    values: np.ndarray  # at each run
    floor: float = 0.0  # the size below which it is zero but for the solver's error


def studied_outputs(scan: ScanFile) -> Iterator[Studied]:
    if "outcome" in scan.coordinates:
        yield from _over_outcomes(scan)
    states, roles = scan.model.states, declared(scan.settings.measure).roles
    growth_rate, frequency = roles.eigenvalue or ("", "")
    for output in scan.outputs:
        if output.dimensions == ("state",) and output.name == roles.states:
            yield from _states(scan, output.name, roles.extremes)
        elif output.dimensions == ("state",) and not roles.extremes:  # such as each state's peak, and its time
            values = scan.read(output.name)
            yield from map(
                Studied, (f"{output.name}:{state}" for state in states), values.T, noise_floors(scan, values)
            )
        elif not output.dimensions and output.scale in ("sequential", "diverging") and output.name != frequency:
            floor = EIGENVALUE_ROUNDING * _typical(scan.read(frequency)) if output.name == growth_rate else 0.0
            yield Studied(free_name(output.name, states), scan.read(output.name), floor)


def _states(scan: ScanFile, dataset: str, extremes: tuple[str, str] | None) -> Iterator[Studied]:
    """Each state under its own name, and then any amplitudes."""
    states, values = scan.model.states, scan.read(dataset)
    floors = noise_floors(scan, values)
    if extremes is None:
        yield from map(Studied, states, values.T, floors)
        return
    amplitudes = scan.read(extremes[1]) - scan.read(extremes[0])
    floors += noise_of(scan) * np.array([_typical(each) for each in amplitudes.T])
    yield from map(Studied, states, values.T, floors)
    yield from map(Studied, (f"amplitude:{state}" for state in states), amplitudes.T, floors)


def _over_outcomes(scan: ScanFile) -> Iterator[Studied]:
    """Each outcome's share, and the time means that a random start can expect."""
    model, outcomes = scan.model, distinct_outcomes(scan, scan.read)
    yield from (Studied(f"share:{name}", outcomes.share_of(name), LEAST_SHARE) for name in outcomes.names)
    yield Studied(free_name("n_outcomes", model.states), scan.read("n_outcomes").astype(float))

    def expected(values: np.ndarray) -> np.ndarray:
        return np.where(outcomes.shares > LEAST_SHARE, outcomes.shares * values, 0).sum(axis=1)

    low, mean, high = (scan.read(name) for name in ("minimum", "mean", "maximum"))
    for place, state in enumerate(model.states):
        size = _typical(np.maximum(abs(low), abs(high))[..., place])
        yield Studied(state, expected(mean[..., place]), noise_of(scan) * size * (scan.settings.domain == "real"))
    for output in scan.outputs:
        if output.dimensions == ("outcome",) and output.label.startswith("time mean of"):
            yield Studied(free_name(output.name, model.states), expected(scan.read(output.name)))


def noise_floors(scan: ScanFile, values: np.ndarray) -> np.ndarray:
    """For each state, the error in a value that is truly zero. Populations are computed to relative accuracy."""
    if scan.settings.domain == "nonnegative":
        return np.zeros(values.shape[1])
    starts = np.abs(scan.inputs[len(scan.model.parameters) :])
    solver = scan.settings.atol or (scan.settings.rtol or 0) * starts
    return np.zeros(values.shape[1]) + solver + ROUNDING * _typical(values)


def _typical(values: np.ndarray) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, 0.9)) if sizes.size else 0.0
