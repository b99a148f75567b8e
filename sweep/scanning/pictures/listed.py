"""Results whose picture is that of a scan: a list of scans, and a scan's basins."""

from sweep.errors import InputError, near_miss
from sweep.plotting.sheet import Sheet
from sweep.scanning.basins import Basins
from sweep.scanning.pictures.figure import draw_scan
from sweep.scanning.run import Run


def draw_listed_scan(sheet: Sheet, run: Run, name: str | None) -> None:
    """`name` is a scan's file without its suffix. By default, the first scan."""
    scans = {each.file.stem: each.scan for each in run.scans if each.scan is not None}
    if not scans or (name is not None and name not in scans):
        raise InputError(f"The run has no scan {f'{name!r} ' if name else ''}to draw.{near_miss(name or '', scans)}")
    draw_scan(sheet, scans[name or next(iter(scans))], None)


def draw_basins(sheet: Sheet, basins: Basins, quantity: str | None) -> None:
    draw_scan(sheet, basins._scan, quantity or "basins")
