"""What follows from a scan of attractors: basins, the map of periods, orbit diagrams and amplitudes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sweep.measures.registry import declared
from sweep.plotting.categories import Categories, distinct
from sweep.scanning.basins import Attractor, find_basins, has_basins
from sweep.scanning.pictures.panel import Panel, numbers
from sweep.scanning.view import View
from sweep_kernels.status import OK

_NAMED_PERIODS = (1, 2, 3, 4, 5, 6, 8)  # the others are thin strips, and would only use up the colours
_COUNTS = ("subharmonic", "loops", "maxima")  # what counts a cycle's period, the best first


def attractor_panels(view: View) -> Iterator[Panel]:
    model = view.scan.model
    labels = [model.label(state) or state for state in model.states]
    if has_basins(view.scan):
        yield Panel(("basins",), "basins of attraction", "", "coded", partial(_basins, view))
    if view.holds("attractor") and any(map(view.stores, _COUNTS)):
        title = "period, in forcing periods" if view.stores("subharmonic") else "period, in loops"
        yield Panel(("periods",), title, "", "coded", partial(_periods, view))
    if len(view.sides) == 1:
        with_peaks = model.states if view.holds("state_peaks") else model.states[:1] if view.holds("peaks") else ()
        for place, state in enumerate(with_peaks):
            yield Panel(("orbit", state), "orbit diagram", f"maxima of {state}", "orbit", partial(_orbit, view, place))
    if view.holds("minimum", "maximum") and declared(view.scan.settings.measure).roles.extremes:
        for place, state in enumerate(model.states):
            read = partial(_amplitude, view, place)
            yield Panel(("amplitude", state), labels[place], f"amplitude of {state} (max − min)", "sequential", read)


def period_names(view: View) -> tuple[np.ndarray, list[str]]:
    """Each attractor as a place in a list of names: its period if it is a cycle, and otherwise its kind."""
    kinds, flags = view.read("attractor").astype(np.int64), view.scan.output("attractor").flags
    count = next((view.read(name) for name in _COUNTS if view.stores(name)), np.zeros_like(kinds))
    cyclic = (kinds == flags.index("periodic")) & (count > 0)
    codes, places = distinct(np.where(cyclic, len(flags) + count, kinds))
    names = [flags[code] if code < len(flags) else _period_name(code - len(flags)) for code in codes.tolist()]
    if view.stores("subharmonic"):
        names = ["cycle with no forcing" if name == "periodic" else name for name in names]
    return places.reshape(kinds.shape), names


def _period_name(count: int) -> str:
    return f"period {count}" if count in _NAMED_PERIODS else "period 7, or above 8"


def _periods(view: View) -> Categories:
    codes, names = period_names(view)
    return Categories.of(np.where(view.read("status") == OK, codes, -1), names)


def _amplitude(view: View, state: int) -> np.ndarray:
    return numbers(view, "maximum", state) - numbers(view, "minimum", state)


def _orbit(view: View, state: int) -> np.ndarray:
    """The last maxima at each point. A state that is at rest has none, and its value stands for them."""
    peaks = numbers(view, "state_peaks", state) if view.holds("state_peaks") else numbers(view, "peaks")
    if view.holds("attractor", "maximum"):
        kinds, flags = view.read("attractor"), view.scan.output("attractor").flags
        resting = kinds == flags.index("equilibrium")
        resting |= np.isnan(peaks).all(axis=1) & (kinds != flags.index("undecided"))
        peaks[resting] = np.nan
        peaks[resting, 0] = numbers(view, "maximum", state)[resting]
    return peaks


def _basins(view: View) -> Categories:
    basins = find_basins(view.scan, view.index)
    moving = any(side.axis.name not in view.scan.model.states for side in view.sides)
    names = [
        f"{number}: {attractor.kind}" + ("" if moving else _whereabouts(attractor))
        for number, attractor in enumerate(basins.attractors, start=1)
    ]
    return Categories.of(view.arrange(basins.labels), names)


def _whereabouts(attractor: Attractor) -> str:
    if attractor.kind == "unbounded":
        return ""
    size = max(map(abs, [*attractor.minimum.values(), *attractor.maximum.values()]))
    means = [f"{name}\xa0=\xa0{mean * (abs(mean) > 1e-7 * size) + 0:.3g}" for name, mean in attractor.mean.items()]
    place = ", ".join(means[:3]) + (", …" if means[3:] else "")
    if attractor.kind == "equilibrium":
        return f" at {place}"
    return (f", period {attractor.period:.4g}" if np.isfinite(attractor.period) else "") + f", mean {place}"
