"""The kinds of stored result, and `plot`, which draws any of them from its file alone."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.files import PathLike, check_output
from sweep.plotting.style import PICTURE_SUFFIXES
from sweep.store.format import kind_of
from sweep.store.reader import ScanFile

if TYPE_CHECKING:
    from sweep.model.values import ValueLike


@dataclass(frozen=True)
class Kind:
    """Functions are named as "module:function", and imported when a file of this kind turns up."""

    redraw: str  # (source, picture, quantity)
    finish: str | None = None  # (scan): what is added to a resumed file once all its points are computed


KINDS = {
    "scan": Kind("sweep.scanning.pictures.stored:redraw_scan"),
    "sensitivity": Kind("sweep.sensitivities.pictures:redraw_sensitivity", "sweep.sensitivities.storage:add_indices"),
    "trajectory": Kind("sweep.simulation.pictures:redraw_trajectory"),
    "bifurcations": Kind("sweep.bifurcation.pictures:redraw_diagram"),
}


def finish_file(scan: ScanFile) -> None:
    """Add what the file's kind works out from a complete scan."""
    kind = KINDS.get(scan.kind)
    if kind and kind.finish:
        resolve_name(kind.finish)(scan)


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

    if kind not in KINDS:
        raise InputError(f"'{source}' holds a result of the kind '{kind}', which needs a newer sweep-engine.")
    redraw: Callable[..., Any] = resolve_name(KINDS[kind].redraw)
    redraw(source, path, quantity, **({"at": cuts, "curves": curves} if cuts or curves else {}))
    return path
