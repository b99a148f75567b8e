"""The page of an atlas: one HTML file that holds its maps as data, and needs no network and no other file."""

import base64
import json
import math
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, ticker

from sweep.files import replacing
from sweep.plotting.categories import OTHER, Categories, palette
from sweep.plotting.style import DIVERGING, SEQUENTIAL
from sweep.plotting.text import describe
from sweep.scanning.hopf import hopf_boundary
from sweep.scanning.pictures.maps import colour_scale
from sweep.scanning.pictures.panel import Panel
from sweep.scanning.pictures.panels import all_panels
from sweep.scanning.view import Side, View, choose_view
from sweep.store.reader import ScanFile
from sweep_kernels.status import STATUS_NAMES

MOST_VALUES = 5_000_000  # about 30 MB; larger atlases are thinned
FEWEST_CELLS, MOST_CELLS = 16, 600  # along a map's side
MOST_TICKS = 8
_LEFT_OUT = ("status", "peaks", "state_peaks", "basins")


def write_page(scans: Sequence[ScanFile], path: Path) -> None:
    maps = len(scans) * len(_panels(choose_view(scans[0])))
    cells = min(max(math.isqrt(MOST_VALUES // maps), FEWEST_CELLS), MOST_CELLS)
    views = [choose_view(scan, cells=cells) for scan in scans]
    classes = [{panel.name: panel.read() for panel in _panels(view) if panel.scale == "coded"} for view in views]
    colours = palette(*(each for found in classes for each in found.values()))  # type: ignore[arg-type]
    data = {
        "model": scans[0].model.name,
        "statuses": [name.replace("_", " ") for name in STATUS_NAMES],
        "ramps": {name: colormaps[name](np.arange(256), bytes=True).tolist() for name in (SEQUENTIAL, DIVERGING)},
        "pairs": [_pair(view, found, colours) for view, found in zip(views, classes, strict=True)],
    }
    # With no "<" left in it, nothing in a label can end the script element that holds the data.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    with replacing(path) as draft:
        draft.write_text(template.replace("ATLAS_DATA", text), encoding="utf-8")


def _panels(view: View) -> list[Panel]:
    panels = [panel for panel in all_panels(view) if panel.path[0] not in _LEFT_OUT]
    return sorted(panels, key=lambda panel: panel.scale != "coded")


def _packed(cells: np.ndarray, dtype: str) -> str:
    """As Base64, which the page reads into a typed array."""
    with np.errstate(over="ignore"):
        return base64.b64encode(cells.astype(dtype).tobytes()).decode()


def _pair(view: View, classes: dict[str, Any], colours: dict[str, str]) -> dict[str, Any]:
    """All that the page shows of one scan. `classes` holds its coded quantities, which have been read already."""
    hopf, model = hopf_boundary(view), view.scan.model
    for place, side in enumerate(view.sides):
        hopf[..., place] = _fractions(side, hopf[..., place])
    quantities = []
    for panel in _panels(view):
        found = classes.get(panel.name) or panel.read()
        content = (
            _classes(found, colours) if isinstance(found, Categories) else _numbers(found, panel.scale, view.noise)
        )
        quantities.append({"name": panel.name, "label": _label(panel), **content})
    return {
        "file": view.scan.path.name,
        "axes": [_axis(view, side) for side in view.sides],
        "held": ", ".join(f"{name} = {value:g}" for name, value in view.scan.fixed.items() if name in model.parameters),
        "thinned": any(side.stride > 1 for side in view.sides),
        "status": _packed(view.read("status"), "u1"),
        "hopf": hopf.reshape(-1, 4).round(4).tolist(),
        "quantities": quantities,
    }


def _label(panel: Panel) -> str:
    if len(panel.path) == 1:  # a whole dataset, and not one state of it
        return panel.title
    return panel.unit if panel.title == panel.path[-1] else f"{panel.unit} ({panel.title})"


def _fractions(side: Side, values: np.ndarray) -> np.ndarray:
    """How far across the map these values lie."""
    return (np.interp(values, side.values, np.arange(len(side.values))) + 0.5) / len(side.values)


def _ticks(low: float, high: float, *, log: bool) -> np.ndarray:
    locator = (
        ticker.LogLocator(numticks=MOST_TICKS)
        if log and high > 100 * low
        else ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    )
    ticks = np.asarray(locator.tick_values(low, high))
    return ticks[(ticks >= low - 1e-9 * abs(low)) & (ticks <= high + 1e-9 * abs(high))]


def _axis(view: View, side: Side) -> dict[str, Any]:
    values = side.values
    listed = side.spacing == "listed"
    ticks = (
        values[:: math.ceil(len(values) / MOST_TICKS)]
        if listed
        else _ticks(values[0], values[-1], log=side.spacing == "log")
    )
    return {
        "name": side.axis.name,
        "label": describe(view.scan.model, side.axis.name),
        "values": values.tolist(),
        "ticks": np.column_stack([_fractions(side, ticks), ticks]).tolist(),
    }


def _classes(found: Categories, colours: dict[str, str]) -> dict[str, Any]:
    key = [[name, colours.get(name) or colours[OTHER]] for name in found.names]
    return {"values": _packed(np.where(found.codes < 0, np.nan, found.codes), "<f4"), "classes": key}


def _numbers(values: np.ndarray, scale: str, noise: float) -> dict[str, Any]:
    norm, ramp, _ = colour_scale(values, scale, noise)
    low, high = float(norm.vmin), float(norm.vmax)  # type: ignore[arg-type]
    spans = [(low, 0.0), (0.0, high)] if isinstance(norm, colors.TwoSlopeNorm) else [(low, high)]
    ticks = np.unique(np.concatenate([_ticks(*span, log=isinstance(norm, colors.LogNorm)) for span in spans]))
    shades = np.clip(np.nan_to_num(np.ma.filled(norm(values), 0)), 0, 1) * 256
    return {
        "values": _packed(values, "<f4"),
        "shades": _packed(np.minimum(shades, 255), "u1"),
        "ramp": ramp,
        "ticks": np.column_stack([np.clip(np.asarray(norm(ticks)), 0, 1), ticks]).tolist(),
    }
