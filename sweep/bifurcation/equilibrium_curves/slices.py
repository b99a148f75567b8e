"""One-parameter diagrams of equilibria along lines through a box of two parameters."""

import numpy as np

from sweep.bifurcation import seeds
from sweep.bifurcation.branches import Diagram
from sweep.bifurcation.equations import Equations
from sweep.bifurcation.field import Field

LINES, SEARCHES = 7, 9  # inner lines in each direction, and global searches along each
INSET = 6.18e-4  # of a range. The equations are often singular on an edge, so each has a line just inside it.


def slices(field: Field) -> list[tuple[Diagram, bool]]:
    """One-parameter diagrams across the box, and whether each lies on an edge. Calibrates the field."""
    lines, rows = [], []
    for k in (0, 1):
        low, high, inset = field.low[k], field.high[k], INSET * (field.high[k] - field.low[k])
        along = np.r_[
            seeds.sample_values(field.low[1 - k], field.high[1 - k], seeds.thinned(field, SEARCHES)),
            field.low[1 - k],
            field.high[1 - k],
        ]
        for value in (
            *seeds.sample_values(low, high, seeds.thinned(field, LINES)),
            low + inset,
            high - inset,
            low,
            high,
        ):
            lines.append((((field.n + k, float(value)),), value in (low, high), len(along)))
            rows.append(np.insert(along[:, None], k, value, axis=1))
    found = seeds.search(field, np.vstack(rows))
    everything = np.vstack(found)
    inner = ((everything[:, field.n :] > field.low) & (everything[:, field.n :] < field.high)).all(axis=1)
    field.calibrate(everything[inner] if inner.any() else everything)
    equations, diagrams = Equations(field, field.rhs, field.size), []
    for held, edge, count in lines:
        diagram = Diagram(equations, held)
        diagram.grow(np.vstack(found[:count]), roaming=8)
        diagrams.append((diagram, edge))
        del found[:count]
    return diagrams


def equilibria_along(field: Field, free: int, through: np.ndarray) -> Diagram:
    """The diagram in one parameter, with the other as it is in `through`. The field is calibrated already."""
    held = ((field.n + 1 - free, float(through[1 - free])),)
    if field.drive is None:
        values = seeds.sample_values(field.low[free], field.high[free], seeds.thinned(field, SEARCHES))
        rows = np.insert(np.append(values, through[free])[:, None], 1 - free, through[1 - free], axis=1)
        found = np.vstack(seeds.search(field, rows))
    else:
        found = seeds.on_every_face(field, held)
    diagram = Diagram(Equations(field, field.rhs, field.size), held)
    diagram.grow(found, roaming=8)
    return diagram
