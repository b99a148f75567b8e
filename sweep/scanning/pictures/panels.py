"""What can be drawn from a scan: each stored quantity, and those that follow from them."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.measures.measure import Output
from sweep.measures.registry import declared
from sweep.plotting.categories import Categories
from sweep.scanning.pictures.attractor_panels import attractor_panels
from sweep.scanning.pictures.outcome_panels import outcome_overview, outcome_panels
from sweep.scanning.pictures.panel import Panel, numbers
from sweep.scanning.regimes import name_regimes
from sweep.scanning.view import View

MOST_PANELS = 64
_OVERVIEW_PANELS = 24  # of one quantity
_UNITS = {"lyapunov": "exponent", "spectrum": "exponent", "n_stable": "count", "maxima": "count"}
_ON_REQUEST = (
    *(
        "status",
        "frequency",
        "n_stable",
        "n_oscillatory",
        "minimum",
        "maximum",
        "peaks",
        "state_peaks",
        "spectrum",
        "trajectory",
    ),
    *("elasticity", "present", "multiplier", "loops", "subharmonic"),
)
_TRANSIENT = ("maximum", "time_of_maximum", "minimum", "integral", "crossing_time")  # what its overview shows


def all_panels(view: View) -> list[Panel]:
    """An observable hides a derived quantity of the same name. The shares are shown by name, not by their places."""
    derived = [panel for panel in _derived(view) if panel.path[0] == "share" or not view.stores(panel.path[0])]
    replaced = {panel.path[0] for panel in derived}
    stored = [output for output in view.scan.outputs if output.name not in replaced]
    return derived + [panel for output in stored for panel in _stored(view, output)]


def choose_panels(view: View, quantity: str) -> list[Panel]:
    """The panels of `quantity`: a name, then any of its components, as in "y", "mean", "maximum:y", "elasticity:P"."""
    panels = all_panels(view)
    name, *components = (part.strip() for part in quantity.split(":"))
    names = list(dict.fromkeys(panel.path[0] for panel in panels))
    main = declared(view.scan.settings.measure).roles.states
    main = main if main and view.holds(main) else None
    states = [state for state in view.scan.model.states if main and state not in names]
    name = _spelled(name, names + states, f"'{view.scan.path}' has no quantity '{name}' to draw.{_hint(view, name)}")
    if main and name in states:
        name, components = main, [name, *components]
    chosen = [panel for panel in panels if panel.path[0] == name]
    if name == "orbit" and not components:
        return chosen[:1]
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
        "periods": "an attractor scan",
        "branches": "a scan of outcomes and one free axis (fix the others with --at)",
        "basins": "an attractor scan with an axis over an initial value",
        "amplitude": "an attractor scan that stores minimum and maximum",
        "dominant": "a scan that stores elasticities",
    }
    return f" That needs {needs[name]}." if name in needs else ""


def overview_panels(view: View) -> tuple[list[Panel], list[str]]:
    """The panels drawn when no quantity is named, and the quantities of which only the first components fit."""
    every, curves = all_panels(view), len(view.sides) == 1
    chosen = outcome_overview(every) if "outcome" in view.scan.coordinates else _transient_overview(view, every)
    if chosen:
        return chosen[:_OVERVIEW_PANELS], ["the overview"] if chosen[_OVERVIEW_PANELS:] else []
    groups = {name: list(group) for name, group in itertools.groupby(every, lambda panel: panel.path[0])}
    if "orbit" in groups:
        del groups["orbit"][1:]
    if "basins" in groups and not curves and all(side.axis.name in view.scan.model.states for side in view.sides):
        return groups["basins"], []  # every other map would only repeat its outline
    left_out = {*_ON_REQUEST, *(f"{name}_{end}" for name in groups for end in ("minimum", "maximum"))}
    left_out |= {"amplitude", "maxima", "periods"} if curves else {"growth_rate"}
    if "periods" in groups and groups["periods"][0].scale == "coded":  # worth a map once some period is not the first
        names = groups["periods"][0].read().names  # type: ignore[union-attr]
        longer = any(name.startswith("period ") and name != "period 1" for name in names)
        left_out |= {"maxima"} if longer else {"maxima", "periods"}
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


def _transient_overview(view: View, panels: list[Panel]) -> list[Panel]:
    """Peaks with their times, troughs and totals, but for those that are the same everywhere, such as a start."""
    if not view.holds("time_of_maximum"):
        return []
    chosen = []
    for panel in panels:
        name = panel.path[0]
        if name in _TRANSIENT or (not panel.path[1:] and name.endswith(("_maximum", "_integral"))):
            values = np.asarray(panel.read())
            values = values[np.isfinite(values)]
            if values.size and np.ptp(values) > view.noise * abs(values).max():
                chosen.append(panel)
    return chosen


def _stored(view: View, output: Output) -> Iterator[Panel]:
    scan, model = view.scan, view.scan.model
    name, label = output.name, output.label or output.name
    if name == declared(scan.settings.measure).roles.regime and not output.dimensions:
        yield Panel((name,), name, "", "coded", partial(name_regimes, scan, view.read))
        return
    coordinates = [_components(view, dimension) for dimension in output.dimensions]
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
        if output.flags:
            yield Panel((name, *parts), title, "", "coded", partial(_classes, view, output, *index))
        else:
            yield Panel((name, *parts), title, unit, scale, partial(numbers, view, name, *index))


def _components(view: View, dimension: str) -> list[str]:
    """Along the outcomes, only the places that some point uses."""
    labels = [_text(value) for value in view.scan.coordinates[dimension]]
    if dimension == "outcome" and view.stores("n_outcomes"):
        return labels[: max(int(view.read("n_outcomes").max()), 1)]
    return labels


def _classes(view: View, output: Output, *components: int) -> Categories:
    codes = view.read(output.name, *components).astype(int)
    if output.dimensions == ("outcome",) and view.holds("share"):
        codes[~(view.read("share", *components) > 0)] = -1
    return Categories.of(codes, [flag.replace("_", " ") for flag in output.flags])


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _derived(view: View) -> Iterator[Panel]:
    yield from outcome_panels(view) if "outcome" in view.scan.coordinates else attractor_panels(view)
    if view.holds("elasticity") and view.scan.output("elasticity").dimensions == ("parameter", "state"):
        for place, state in enumerate(view.scan.model.states):
            title = f"{view.scan.model.label(state) or state}: dominant parameter"
            yield Panel(("dominant", state), title, "", "coded", partial(_dominant, view, place))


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
