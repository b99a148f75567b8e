"""A scan over rows of samples: each quantity against each input, with a dot for each sample."""

from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.measures.registry import declared
from sweep.plotting.categories import OTHER, Categories, palette
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import BLUE, INK, lightness
from sweep.plotting.text import changed_values, plain, with_symbols
from sweep.scanning.table import scan_table
from sweep.store.reader import ScanFile

MOST_DOTS, MOST_INPUTS, MOST_QUANTITIES = 20_000, 6, 6
_MARKERS = "os^Dv<>ph"


def draw_samples(sheet: Sheet, scan: ScanFile, quantity: str | None) -> None:
    """By default the states, or else the first stored quantity. Dots are marked by their regime."""
    model, options = scan.model, sheet.options
    if options.at or options.curves or options.contour or options.surface:
        raise InputError("--at, --curves, --contour and --surface need a grid, and this scan is over rows of samples.")
    roles, stored = declared(scan.settings.measure).roles, scan.names.outputs
    wanted = quantity or stored.get(roles.states or "", next(iter(stored.values())))
    table = _thinned(scan, f"{wanted},{stored[roles.regime]}" if roles.regime and roles.regime in stored else wanted)
    varied = {name: column for name, column in scan.names.varied.items() if np.ptp(scan.samples[name])}
    varied = varied or dict(scan.names.varied)
    numbers = [name for name, values in table.items() if values.dtype.kind == "f"]
    numbers = [name for name in numbers if name not in scan.names.varied.values() and name not in scan.coordinates]
    # A coded quantity has no axis, so its classes are shown in the plane of two inputs.
    ups = (
        numbers[: 1 if sheet.room and quantity is None else MOST_QUANTITIES]
        or list(varied.values())[1:2]
        or ["regime_name"]
    )
    if ups[0] not in table:
        raise InputError(f"'{wanted}' is no number to draw against the samples. Choose a state or another quantity.")
    across = list(varied)[: min(MOST_INPUTS if numbers else 1, max(1, (sheet.room or 99) // len(ups)))]

    classes = _classes(table)
    colours = palette(classes) if "regime_name" in table else {"": BLUE}
    size = float(np.clip(80 / len(classes.codes) ** 0.5, 1.2, 4))
    grid = sheet.panels(len(ups) * len(across), len(across), (2.6, 2.1) if len(across) > 1 else (4.6, 2.4))
    for axes, (up, name) in zip(grid, ((up, name) for up in ups for name in across), strict=True):
        for code, words in enumerate(classes.names):
            colour, chosen = colours.get(words) or colours[OTHER], classes.codes == code
            style: dict[str, Any] = {"linestyle": "", "marker": _MARKERS[code % len(_MARKERS)], "color": colour}
            style |= {"markeredgecolor": INK, "markeredgewidth": 0.25 * (lightness(colour) > 75)}
            axes.plot(table[varied[name]][chosen], table[up][chosen], markersize=size, rasterized=size < 2, **style)
            sheet.key[words] = line(markersize=4, **style)
        sheet.label(axes, "x", model, name, "initial " if name in model.states else "")
        if up in model.input_names:
            sheet.label(axes, "y", model, up)
        else:
            axes.set_ylabel(plain(sheet.words(with_symbols(up.replace(":", " of "), model), up), sheet.letters_up))
    notes = [f"{scan.points:,} samples" + (f", one in {step} shown" if (step := _step(scan)) > 1 else "")]
    notes += [f"{missing:,} without a result"] if (missing := np.count_nonzero(table["status"] != "ok")) else []
    notes += [f"only the first {len(across)} of {len(varied)} inputs"] if numbers and len(across) < len(varied) else []
    notes += [f"only the first {len(ups)} of {len(numbers)} quantities"] if len(ups) < len(numbers) else []
    sheet.heading = ", ".join([model.name, *changed_values(model, scan.fixed)]) + ": " + "; ".join(notes)


def _step(scan: ScanFile) -> int:
    return -(-scan.points // MOST_DOTS)


def _thinned(scan: ScanFile, quantity: str) -> dict[str, np.ndarray]:
    step = _step(scan)
    pieces = [
        {name: each[::step].copy() for name, each in piece.items()}
        for piece in scan_table(scan, quantity, all_ok=False)
    ]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _classes(table: dict[str, np.ndarray]) -> Categories:
    ok = table["status"] == "ok"
    names, codes = np.unique(table.get("regime_name", np.full(len(ok), "")).astype(str), return_inverse=True)
    return Categories.of(np.where(ok, codes, -1), names.tolist())
