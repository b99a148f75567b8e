"""One thing that can be drawn from a scan."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.plotting.categories import Categories
from sweep.scanning.view import View
from sweep_kernels.status import OK


@dataclass(frozen=True)
class Panel:
    path: tuple[str, ...]  # the quantity, then the component along each of its own dimensions
    title: str
    unit: str  # the label of the colour bar or the vertical axis
    scale: str  # that of an Output, or "elasticity", or "orbit" for several dots at each point
    read: Callable[[], np.ndarray] | Callable[[], Categories]

    @property
    def name(self) -> str:
        return ":".join(self.path)


def numbers(view: View, name: str, *components: int) -> np.ndarray:
    """A dataset as floats, with NaN wherever there is no finite result."""
    values = view.read(name, *components).astype(float)
    values[view.read("status") != OK] = np.nan  # counts have no NaN of their own
    return np.where(np.isfinite(values), values, np.nan)
