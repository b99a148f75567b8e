"""The elasticities of a trajectory as heatmaps: a panel for each state, with time across and a row for each input."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import Normalize

from sweep.plotting.sheet import Sheet
from sweep.plotting.style import DIVERGING
from sweep.plotting.text import plain, symbol
from sweep.sensitivities.result import Sensitivity

_ROW_HEIGHT = 0.2  # inches
_BULK = 0.98  # the quantile that the colours reach: an elasticity is huge wherever its state is about to vanish


def draw_time_heatmaps(sheet: Sheet, result: Sensitivity, labels: Sequence[str]) -> None:
    """States with a sign pass through zero, where an elasticity has a pole, so they show p dx/dp instead."""
    model, relative = result.model, result.domain == "nonnegative"
    inputs = np.array([result.fixed[name] for name in result.parameters])
    cells = result.history["elasticity"] if relative else result.history["derivative"] * inputs
    states = model.states[: sheet.room]
    columns = 1 if len(states) <= 3 else math.ceil(math.sqrt(len(states) / 2))
    size = (6.4 if columns == 1 else 4.6, 0.55 + _ROW_HEIGHT * max(len(labels), 4))
    times = np.array(result.times)
    edges = np.r_[0, (times[1:] + times[:-1]) / 2, times[-1]]
    for place, axes in enumerate(sheet.panels(len(states), columns, size, share_x=True)):
        values, name = cells[:, place].T, symbol(states[place])
        sizes = abs(values[np.isfinite(values) & (values != 0)])
        limit = min(sizes.max(), 2 * np.quantile(sizes, _BULK)) if sizes.size else 1.0
        colouring, extend = sheet.colouring(Normalize(-limit, limit), DIVERGING, values)
        rows = np.arange(len(labels) + 1) - 0.5
        axes.pcolormesh(edges, rows, values, norm=colouring.norm, cmap=colouring.cmap, rasterized=True)
        axes.hlines(rows[1:-1], 0, times[-1], color="white", linewidth=0.6)
        axes.set(facecolor="0.85", ylim=(rows[-1], rows[0]))
        axes.set_yticks(range(len(labels)), labels)
        axes.tick_params(axis="y", length=0)
        axes.set_title(plain(model.label(states[place]), sheet.letters, lines=1), loc="left")
        unit = f"elasticity of {name}" if relative else f"p\xa0d{name}/dp"
        axes.figure.colorbar(
            colouring, ax=axes, label=plain(unit, sheet.letters_up, 2), extend=extend, pad=0.02, aspect=12
        )
        if place >= len(states) - sheet.columns:
            axes.set_xlabel("time")
