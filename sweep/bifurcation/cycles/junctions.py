"""Starting a branch of cycles: at a Hopf point, or where it leaves another branch."""

from dataclasses import replace

import numpy as np

from sweep.bifurcation import normal_forms, spectra
from sweep.bifurcation.cycles import floquet, mesh
from sweep.bifurcation.cycles.collocation import Chart, Cycle
from sweep.bifurcation.cycles.coordinates import Coordinates
from sweep.bifurcation.cycles.line import Junction, Line
from sweep.bifurcation.cycles.orbit import Direction, PeriodicOrbit

# The first cycle from a Hopf point is so small that nothing can have happened before it. It is within:
FIRST_SIZE = 0.02  # of the states' scales,
FIRST_LOGARITHM = 0.05  # a change of a logarithm,
FIRST_NONLINEARITY = 4e-4  # the share of the cubic terms in the rates,
FIRST_SHIFT = 1e-5  # and the share of the range by which the normal form says that the parameter moves.
FIRST_STEP_OFF = 2e-3  # from a branch point of cycles, at which Newton's method is singular


def at_hopf(line: Line, u: np.ndarray, frequency: float, transversality: float) -> Junction:
    """The first cycle is u + a Re(q exp(i omega t))."""
    field, x = line.field, u[: line.field.n]
    coordinates = Coordinates.suiting(field, x, x)
    q = normal_forms.eigenvectors(field, u[None], np.array([frequency]))[0][0]
    (l1,), _, (terms,) = normal_forms.first_lyapunov(field, u[None], np.array([frequency]))
    relative = np.where(coordinates.logarithmic, q / x, q)
    coordinates = coordinates.released(abs(relative))
    relative[list(coordinates.absent)] = 0
    amplitudes = [
        FIRST_SIZE * field.typical @ abs(q),
        FIRST_LOGARITHM / abs(relative[coordinates.logarithmic]).max(initial=0),
        np.sqrt(FIRST_NONLINEARITY / terms),
        np.sqrt(FIRST_SHIFT * line.width * abs(transversality or np.inf) / abs(l1 * frequency)),
    ]
    period, count = 2 * np.pi / frequency, 2 * mesh.FEWEST
    lengths = np.full(count, period / count)
    shape = (np.exp(1j * frequency * mesh.node_times(mesh.scheme_for(field.n), lengths))[..., None] * relative).real
    nodes = np.zeros_like(shape) + coordinates.working(x)
    orbit = PeriodicOrbit(coordinates, nodes, lengths, u[field.n : field.size], np.zeros(field.n))
    eigenvalues = spectra.at(field, u).values
    exponents = np.delete(eigenvalues, np.argmin(abs(eigenvalues - 1j * frequency))) * period
    multipliers = np.exp(np.minimum(exponents.real, 700) + 1j * exponents.imag)
    direction = Direction(shape, np.zeros(1 + len(orbit.p)))
    return Junction("hopf", orbit, direction, multipliers[np.argsort(-abs(multipliers))], float(np.nanmin(amplitudes)))


def on_cycle(kind: str, cycle: Cycle, doublings: int) -> Junction:
    """The other branch leaves along the eigenfunction of the critical multiplier."""
    orbit, metric, doubles = cycle.orbit, cycle.orbit.metric(), kind == "period_doubling"
    chart, still = Chart(orbit, metric, ()), np.zeros(1 + len(orbit.p))
    flow = None if chart.forced else orbit.velocities / metric.states
    shape, shift = floquet.eigenfunction(chart.responses(orbit), flow, -1 if doubles else 1)
    shape *= metric.states
    orbit = replace(orbit, coordinates=orbit.coordinates.released(abs(shape).max(axis=(0, 1))))
    shape[..., list(orbit.coordinates.absent)] = 0
    velocities = orbit.scheme.slopes @ orbit.closed / orbit.lengths[:, None, None]
    if doubles:
        shape -= shift / 2 * velocities
        direction = Direction(np.concatenate([shape, -shape]), still)
        return Junction(kind, orbit.repeated(), direction, cycle.multipliers**2, FIRST_STEP_OFF, doublings + 1)
    # The shift in time is a change of period, which the intervals share as they would any other.
    elapsed = mesh.node_times(orbit.scheme, chart.stretch * orbit.lengths / orbit.duration)
    still[0] = -shift / orbit.duration
    direction = Direction(shape - shift * elapsed[..., None] * velocities, still)
    return Junction(kind, orbit, direction, cycle.multipliers, FIRST_STEP_OFF, doublings)
