"""`plot`: the picture of any stored result, from its file alone."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import InputError
from sweep.files import PathLike, check_output
from sweep.plotting.style import PICTURE_SUFFIXES
from sweep.store.format import kind_of
from sweep.store.reader import ScanFile

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations
    from sweep.model.values import ValueLike


def plot(
    file: PathLike,
    quantity: str | None = None,
    *,
    output: PathLike | None = None,
    at: "ValueLike | Sequence[ValueLike]" = (),
    curves: bool = False,
) -> Path:
    """Draw `quantity`, or an overview, and return the picture's path. By default that is a PNG beside the file.

    For a scan, `at` cuts further axes ("c=0.5"), and `curves` draws the bifurcation curves over the maps.
    """
    source = file.path if isinstance(file, ScanFile) else Path(file).expanduser()
    kind = kind_of(source)
    cuts = [at] if isinstance(at, str | Mapping) else list(at or ())
    if quantity is not None and (Path(quantity).suffix.lower() in PICTURE_SUFFIXES or "=" in quantity):
        raise InputError(f"'{quantity}' is not a quantity. Put {'--at' if '=' in quantity else '-o'} before it.")
    if kind != "scan" and (cuts or curves):
        raise InputError(f"--at and --curves are for scans, and '{source}' holds a result of the kind '{kind}'.")
    ending = "" if quantity is None else "-" + re.sub(r"[^\w.]+", "-", quantity)[:60]
    path = check_output(output or source.with_name(f"{source.stem}{ending}.png"), PICTURE_SUFFIXES, overwrite=True)
    if path.exists() and path.samefile(source):
        raise InputError(f"The picture would replace '{source}' itself. Name another with -o.")

    if kind == "scan":
        from sweep.plotting.scan import draw_scan

        scan = ScanFile(source)
        draw_scan(scan, path, quantity, cuts, _curves_over(scan, quantity, cuts) if curves else None)
    elif kind == "sensitivity":
        from sweep.sensitivities.pictures import draw_sensitivity
        from sweep.sensitivities.storage import read_sensitivity

        draw_sensitivity(read_sensitivity(source), path, quantity)
    elif kind == "trajectory":
        from sweep.plotting.trajectory import redraw_trajectory

        redraw_trajectory(source, path, quantity)
    elif kind == "bifurcations":
        from sweep.plotting.diagram import redraw_diagram

        redraw_diagram(source, path, quantity)
    else:
        raise InputError(f"'{source}' holds a result of the kind '{kind}', which needs a newer sweep-engine.")
    return path


def _curves_over(scan: ScanFile, quantity: str | None, at: Sequence["ValueLike"]) -> "Bifurcations":
    """The curves in the box that the maps show, at the values of the cut."""
    from sweep.commands.bifurcations import bifurcations
    from sweep.plotting.panels import choose_panels
    from sweep.plotting.view import choose_view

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
