"""The picture of a scan's file, with the bifurcation curves over it on request."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import InputError
from sweep.scanning.pictures.figure import draw_scan
from sweep.scanning.pictures.panels import choose_panels
from sweep.scanning.view import choose_view
from sweep.store.reader import ScanFile

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations
    from sweep.model.values import ValueLike


def redraw_scan(
    source: Path, path: Path, quantity: str | None, at: Sequence["ValueLike"] = (), curves: bool = False
) -> None:
    scan = ScanFile(source)
    draw_scan(scan, path, quantity, at, _curves_over(scan, quantity, at) if curves else None)


def _curves_over(scan: ScanFile, quantity: str | None, at: Sequence["ValueLike"]) -> "Bifurcations":
    """The curves in the box that the maps show, at the values of the cut."""
    from sweep.bifurcation.api import bifurcations

    view = choose_view(scan, at)
    if quantity is not None:
        choose_panels(view, quantity)  # a misspelt name is refused before the long part
    box = {side.axis.name: (side.axis.values.min(), side.axis.values.max()) for side in view.sides}
    if len(box) != 2 or not set(box) <= set(scan.model.parameters):
        raise InputError(
            f"--curves needs a map over two parameters, and this picture is over {' and '.join(box)}. "
            "For one parameter, 'sweep bifurcations' draws the diagram."
        )
    values = dict(zip(scan.model.input_names, view.inputs.tolist(), strict=True))
    fixed = {name: value for name, value in values.items() if name not in box}
    return bifurcations(scan.model, box, fixed, domain=scan.settings.domain)
