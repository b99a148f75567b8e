"""The curves in a plane on which one rate is zero."""

from collections.abc import Sequence

import numpy as np

from sweep_kernels.symbolic.expression import Expr, evaluate

_CELLS = 400  # along each side of the box
_HALVINGS = 40  # of a cell's edge, which leaves a simple zero's rate at 1e-12 of that at the edge's ends
_ZERO = 1e-3  # of the rate at the edge's ends: a cube root gets this small, and a pole or a jump never does
_INSET = 1e-9  # of the box, since an invariant axis at its edge would hide the signs beside it


def nullcline(rate: Expr, inputs: Sequence[float], low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    """The pieces of rate = 0 in the box, each as (point, variable).

    Marching squares finds where the sign changes. That also happens across a pole or a jump, so each crossing is
    closed in on, and kept only if the rate really vanishes there. A zero with no change of sign is found only if it
    is an axis.
    """
    from contourpy import contour_generator

    def rate_at(cells: np.ndarray) -> np.ndarray:
        return evaluate([rate], x=np.moveaxis(place(cells), -1, 0), p=inputs)[0]

    def place(cells: np.ndarray) -> np.ndarray:
        return low + (high - low) * (_INSET + cells / _CELLS * (1 - 2 * _INSET))

    steps = np.arange(_CELLS + 1.0)
    values = np.ma.masked_invalid(rate_at(np.stack(np.meshgrid(steps, steps), axis=-1)))
    pieces = _axes_at_rest(rate, inputs, low, high)
    lines = contour_generator(z=values, corner_mask=False, line_type="Separate").lines(0.0)
    if not lines:
        return pieces
    crossings = np.concatenate([np.vstack([line, [np.nan, np.nan]]) for line in lines]).round(9)  # type: ignore[list-item]
    near, far = np.floor(crossings), np.ceil(crossings)  # the ends of the cell's edge that each lies on
    at_near, at_far = rate_at(near), rate_at(far)
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        beyond = ((rate_at(middle) > 0) == (at_near > 0))[:, None]
        near, far = np.where(beyond, middle, near), np.where(beyond, far, middle)
    left = np.maximum(abs(rate_at(near)), abs(rate_at(far)))
    # A crossing on a corner of the grid has no edge to halve. There the rate is nearly zero, or else the next is huge.
    on_corner = (crossings % 1 == 0).all(axis=1)
    around = np.median([abs(rate_at(crossings + shift)) for shift in ((1, 0), (0, 1), (-1, 0), (0, -1))], axis=0)
    zero = left <= _ZERO * np.where(on_corner, around, np.maximum(abs(at_near), abs(at_far)))
    runs = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    return pieces + [place(near[start:stop]) for start, stop in runs if stop - start > 1]


def _axes_at_rest(rate: Expr, inputs: Sequence[float], low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    """The axes along which the rate is zero, such as x = 0 for a population x."""
    pieces = []
    for variable in (0, 1):
        axis = np.linspace(low, high, _CELLS + 1)
        axis[:, variable] = 0
        values = evaluate([rate], x=axis.T, p=inputs)[0]
        if low[variable] <= 0 <= high[variable] and (values == 0).any() and not np.nan_to_num(values).any():
            pieces.append(axis[[0, -1]])
    return pieces
