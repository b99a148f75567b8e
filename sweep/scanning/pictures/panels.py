"""What can be drawn from a scan: each stored quantity, and those that follow from them."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.measures.measure import Output
from sweep.plotting.categories import Categories
from sweep.scanning.basins import Attractor, find_basins, has_basins
from sweep.scanning.regimes import name_regimes
from sweep.scanning.view import View
from sweep_kernels.status import OK

MOST_PANELS = 64
_OVERVIEW_PANELS = 24  # of one quantity
_STATE_VALUES = ("equilibrium", "final_state", "mean")  # what a state's name alone stands for
_UNITS = {"lyapunov": "exponent", "spectrum": "exponent", "n_stable": "count", "maxima": "count"}
_ON_REQUEST = ("status", "frequency", "n_stable", "minimum", "maximum", "peaks", "spectrum", "trajectory", "elasticity")


@dataclass(frozen=True)
class Panel:
    path: tuple[str, ...]  # the quantity, then the component along each of its own dimensions
    title: str
    unit: str  # the label of the colour bar or the vertical axis
    scale: str  # that of an Output, or "elasticity", or "orbit"
    read: Callable[[], np.ndarray] | Callable[[], Categories]

    @property
    def name(self) -> str:
        return ":".join(self.path)


def all_panels(view: View) -> list[Panel]:
    stored = [panel for output in view.scan.outputs for panel in _stored(view, output)]
    return [panel for panel in _derived(view) if not view.stores(panel.path[0])] + stored


def choose_panels(view: View, quantity: str) -> list[Panel]:
    """The panels of `quantity`: a name, then any of its components, as in "y", "mean", "maximum:y", "elasticity:P"."""
    panels = all_panels(view)
    name, *components = (part.strip() for part in quantity.split(":"))
    names = list(dict.fromkeys(panel.path[0] for panel in panels))
    main = next((each for each in _STATE_VALUES if view.holds(each)), None)
    states = [state for state in view.scan.model.states if main and state not in names]
    name = _spelled(name, names + states, f"'{view.scan.path}' has no quantity '{name}' to draw.{_hint(view, name)}")
    if main and name in states:
        name, components = main, [name, *components]
    chosen = [panel for panel in panels if panel.path[0] == name]
    free = list(range(1, len(chosen[0].path)))
    for component in components:
        known = list(dict.fromkeys(panel.path[place] for place in free for panel in chosen))
        component = _spelled(component, known, f"'{name}' has no component '{component}'.")
        place = next(place for place in free if any(panel.path[place] == component for panel in chosen))
        chosen = [panel for panel in chosen if panel.path[place] == component]
        free.remove(place)
    if len(chosen) > MOST_PANELS:
        raise InputError(
            f"'{quantity}' has {len(chosen)} components, and a picture holds {MOST_PANELS}. "
            f"Choose some, as in '{quantity}:{chosen[0].path[free[0]]}'."
        )
    return chosen


def _spelled(word: str, known: list[str], refusal: str) -> str:
    """As in model files: the exact spelling first, and otherwise the one name that differs only in case."""
    matches = [word] if word in known else [each for each in known if each.casefold() == word.casefold()]
    if len(matches) != 1:
        raise InputError(refusal + near_miss(word, known))
    return matches[0]


def _hint(view: View, name: str) -> str:
    needs = {
        "orbit": "an attractor scan and one free axis (fix the others with --at)",
        "basins": "an attractor scan with an axis over an initial value",
        "amplitude": "an attractor scan that stores minimum and maximum",
        "dominant": "a scan that stores elasticities",
    }
    return f" That needs {needs[name]}." if name in needs else ""


def overview_panels(view: View) -> tuple[list[Panel], list[str]]:
    """The panels drawn when no quantity is named, and the quantities of which only the first components fit."""
    groups = {name: list(group) for name, group in itertools.groupby(all_panels(view), lambda panel: panel.path[0])}
    curves = len(view.sides) == 1
    if "basins" in groups and not curves and all(side.axis.name in view.scan.model.states for side in view.sides):
        return groups["basins"], []  # every other map would only repeat its outline
    left_out = {*_ON_REQUEST, *(f"{name}_{end}" for name in groups for end in ("minimum", "maximum"))}
    left_out |= {"amplitude", "maxima"} if curves else {"growth_rate"}
    if view.holds("attractor"):
        moving = [view.scan.output("attractor").flags.index(kind) for kind in ("periodic", "quasiperiodic", "chaotic")]
        if not np.isin(view.read("attractor"), moving).any():
            left_out |= {"amplitude", "period", "maxima"}
        elif "amplitude" in groups and not curves:
            left_out.add("mean")
    left_out -= {
        name for name in view.scan.model.observables(view.scan.settings.observe) if not view.stores(f"{name}_")
    }
    # One map of classes leads the picture, so that a colour has one meaning.
    leads = [name for name in ("dominant", "basins", "regime", "attractor") if name in groups]
    leads = [name for name in leads if groups[name][0].scale == "coded"]
    if curves and "dominant" in leads[:-1]:
        leads.remove("dominant")
        left_out.add("dominant")
    names = leads[:1] + [name for name in groups if name not in left_out and name not in leads]
    names = names or [name for name in groups if name != "status"] or ["status"]
    panels = [panel for name in names for panel in groups[name][:_OVERVIEW_PANELS]]
    shown = panels[:MOST_PANELS]
    return shown, [name for name in names if sum(panel.path[0] == name for panel in shown) < len(groups[name])]


def _stored(view: View, output: Output) -> Iterator[Panel]:
    scan, model = view.scan, view.scan.model
    name, label = output.name, output.label or output.name
    if name in ("regime", "attractor") and output.flags:
        yield Panel((name,), name, "", "coded", partial(name_regimes, scan, view.read))
    elif output.flags:
        words = [flag.replace("_", " ") for flag in output.flags]
        yield Panel((name,), label, "", "coded", lambda: Categories.of(view.read(name).astype(int), words))
    else:
        coordinates = [[_text(value) for value in scan.coordinates[each]] for each in output.dimensions]
        for index in np.ndindex(*map(len, coordinates)):
            parts = [values[at] for values, at in zip(coordinates, index, strict=True)]
            title, unit, scale = label, _UNITS.get(name, name.replace("_", " ")), str(output.scale)
            if output.dimensions == ("parameter", "state"):
                title, unit, scale = f"{parts[1]} to {parts[0]}", f"{name} of {parts[1]} to {parts[0]}", "elasticity"
            elif output.dimensions == ("state",):
                title, unit = model.label(parts[0]) or parts[0], f"{unit} of {parts[0]}"
                unit = {"equilibrium": f"{parts[0]} at equilibrium", "final_state": f"final {parts[0]}"}.get(name, unit)
            elif parts:
                title += "".join(f", {each} {part}" for each, part in zip(output.dimensions, parts, strict=True))
            yield Panel((name, *parts), title, unit, scale, partial(_numbers, view, name, *index))


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _numbers(view: View, name: str, *components: int) -> np.ndarray:
    values = view.read(name, *components).astype(float)
    values[view.read("status") != OK] = np.nan  # counts have no NaN of their own
    return np.where(np.isfinite(values), values, np.nan)


def _derived(view: View) -> Iterator[Panel]:
    model = view.scan.model
    labels = [model.label(state) or state for state in model.states]
    if has_basins(view.scan):
        yield Panel(("basins",), "basins of attraction", "", "coded", partial(_basins, view))
    if view.holds("peaks") and len(view.sides) == 1:
        yield Panel(("orbit",), "orbit diagram", f"maxima of {model.states[0]}", "orbit", partial(_orbit, view))
    if view.holds("minimum", "maximum"):
        for place, state in enumerate(model.states):
            read = partial(_amplitude, view, place)
            yield Panel(("amplitude", state), labels[place], f"amplitude of {state} (max − min)", "sequential", read)
    if view.holds("elasticity") and view.scan.output("elasticity").dimensions == ("parameter", "state"):
        for place, state in enumerate(model.states):
            title = f"{labels[place]}: dominant parameter"
            yield Panel(("dominant", state), title, "", "coded", partial(_dominant, view, place))


def _amplitude(view: View, state: int) -> np.ndarray:
    return _numbers(view, "maximum", state) - _numbers(view, "minimum", state)


def _orbit(view: View) -> np.ndarray:
    """The last maxima at each point. An equilibrium has none, and stands for itself."""
    peaks = _numbers(view, "peaks")
    if view.holds("attractor", "maximum"):
        resting = view.read("attractor") == view.scan.output("attractor").flags.index("equilibrium")
        peaks[resting] = np.nan
        peaks[resting, 0] = view.read("maximum", 0)[resting]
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


def _dominant(view: View, state: int) -> Categories:
    """The parameter with the largest absolute elasticity. Ties are common (a ratio a/b), and are named as such."""
    parameters = [str(name) for name in view.scan.coordinates["parameter"]]
    sizes = np.array([np.abs(view.read("elasticity", at, state), dtype=np.float32) for at in range(len(parameters))])
    largest = np.fmax.reduce(sizes)
    known = np.isfinite(largest) & (largest > 0)
    tied = np.ascontiguousarray(np.packbits(sizes[:, known] >= (1 - 1e-5) * largest[known], axis=0).T)
    sets, place = np.unique(tied.view(f"V{tied.shape[1]}").ravel(), return_inverse=True)
    members = [list(itertools.compress(parameters, np.unpackbits(np.frombuffer(each, np.uint8)))) for each in sets]
    codes = np.full(view.shape, -1)
    codes[known] = place
    return Categories.of(codes, [", ".join(names) + (" (tied)" if names[1:] else "") for names in members])
