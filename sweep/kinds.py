"""The kinds of stored result, and `plot` and `export`, which take any result or its file."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Unpack

from sweep.errors import InputError
from sweep.files import PathLike, check_output, replacing
from sweep.plotting.options import PICTURE_SUFFIXES, PlotKeywords
from sweep.result import Result, check_quantity
from sweep.store.format import kind_of
from sweep.store.reader import ScanFile
from sweep.tables import write_csv

if TYPE_CHECKING:
    from sweep.model.values import ValueLike

TABLE_SUFFIXES = (".csv", ".tex")


@dataclass(frozen=True)
class Kind:
    """Functions are named as "module:function", and imported when a file of this kind turns up."""

    read: str  # (path) gives the Result
    finish: str | None = None  # (scan): what is added to a resumed file once all its points are computed


KINDS = {
    "scan": Kind("sweep.scanning.result:Scan"),
    "sensitivity": Kind("sweep.sensitivities.storage:read_sensitivity", "sweep.sensitivities.storage:add_indices"),
    "trajectory": Kind("sweep.simulation.storage:read_hdf5"),
    "bifurcations": Kind("sweep.bifurcation.storage:read_diagram"),
}


def finish_file(scan: ScanFile) -> None:
    """Add what the file's kind works out from a complete scan."""
    kind = KINDS.get(scan.kind)
    if kind and kind.finish:
        resolve_name(kind.finish)(scan)


def load(file: PathLike) -> Any:
    """The result in any file that sweep wrote: a scan, a simulation, a diagram or a sensitivity study."""
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"Give a result of sweep, or the path of its file, not {type(file).__name__}.")
    source = Path(file).expanduser()
    kind = kind_of(source)
    if kind not in KINDS:
        raise InputError(f"'{source}' holds a result of the kind '{kind}', which needs a newer sweep-engine.")
    return resolve_name(KINDS[kind].read)(source)


def _opened(file: PathLike | Result) -> tuple[Result, Path | None]:
    """The result, and the file that it is read from."""
    if isinstance(file, ScanFile):
        return file if isinstance(file, Result) and file.kind == "scan" else load(file.path), file.path
    return (file, None) if isinstance(file, Result) else (load(file), Path(file).expanduser())


def _beside(source: Path, quantity: str | None, suffix: str) -> Path:
    ending = "" if quantity is None else "-" + re.sub(r"[^\w.]+", "-", quantity)[:60]
    return source.with_name(f"{source.stem}{ending}{suffix}")


def _checked(output: PathLike, suffixes: Sequence[str], source: Path | None, *, overwrite: bool) -> Path:
    path = check_output(output, suffixes, overwrite=overwrite)
    if source and path.exists() and path.samefile(source):
        raise InputError(f"That would replace '{source}' itself. Name another file with -o.")
    return path


def plot(
    file: PathLike | Result,
    quantity: str | None = None,
    *,
    output: PathLike | None = None,
    at: "ValueLike | Sequence[ValueLike]" = (),
    curves: bool = False,
    ax: Any = None,
    **options: Unpack[PlotKeywords],
) -> Any:
    """Draw `quantity` of a result or of its file, or an overview. The options are those of a result's `.plot`.

    Returns the path of the picture, which for a file or a scan is by default a PNG beside it. When nothing is written,
    as with `ax` or with a result that has no file, returns the figure.
    """
    check_quantity(quantity)
    result, source = _opened(file)
    if quantity is not None and Path(quantity).suffix.lower() in PICTURE_SUFFIXES:
        raise InputError(f"'{quantity}' is not a quantity. Put -o before it.")
    if quantity is not None and "=" in quantity and isinstance(result, ScanFile):
        raise InputError(f"'{quantity}' is not a quantity. Put --at before it.")
    if not output and source and ax is None:
        output = _beside(source, quantity, ".png")
    path = _checked(output, PICTURE_SUFFIXES, source, overwrite=True) if output else None
    figure = result.plot(quantity, ax, output=path, at=at, curves=curves, **options)
    return path or figure


def export(
    file: PathLike | Result, quantity: str | None = None, *, output: PathLike | None = None, overwrite: bool = False
) -> Path:
    """Write the table of a result or of its file, and return its path. By default that is a CSV beside the file.

    An `output` that ends in .tex gets a LaTeX table, of special points or of sensitivity indices.
    """
    check_quantity(quantity)
    result, source = _opened(file)
    if quantity is not None and Path(quantity).suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"'{quantity}' is not a quantity. Put -o before it.")
    if output is None:
        if source is None:
            raise InputError("This result has no file to put the table beside. Name one, as in output='table.csv'.")
        output = _beside(source, quantity, ".csv")
    path = _checked(output, TABLE_SUFFIXES, source, overwrite=overwrite)
    if path.suffix.lower() == ".csv":
        write_csv(result._table(quantity), path)
    elif hasattr(result, "to_latex"):
        text = result.to_latex(*([] if quantity is None else [quantity]))
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
    else:
        raise InputError("LaTeX tables are for special points and sensitivity indices. Write this result as .csv.")
    return path
