"""Whether this program computes what the one that started a file did."""

from collections.abc import Iterator

import numpy as np

import sweep_kernels
from sweep.errors import InputError, warn
from sweep.measures.measure import STATUS, Measure
from sweep.scanning.work import Results
from sweep.store.reader import ScanFile
from sweep.store.writer import as_stored
from sweep.version import __version__
from sweep_kernels.status import WORKER_LOST


def require_same_numerics(scan: ScanFile, *, mix: bool) -> None:
    now = sweep_kernels.NUMERICS_VERSION
    started = int(scan.header["numerics_version"])
    others = sorted({started, *np.unique(scan.marks).tolist()} - {0, now})
    if others:
        difference = (
            f"'{scan.path}' was started by sweep {scan.header['sweep_version']} and holds numerics version "
            f"{' and '.join(map(str, others))}; this sweep {__version__} has numerics version {now}."
        )
        if not mix:
            raise InputError(
                f"{difference} Their results may differ. Resume with that release, scan afresh, or add "
                "--mix-numerics to carry on; the file then records which version computed each tile."
            )
        warn(f"{difference} The file records which version computed each tile.")
    elif scan.header["sweep_version"] != __version__:
        warn(
            f"'{scan.path}' was started by sweep {scan.header['sweep_version']}, and this is {__version__}. "
            "Their numerics have the same version, so the scan carries on."
        )


def measure_for(scan: ScanFile) -> Measure:
    """Today's measure, which may have gained outputs or codes since the file was made, but not changed any."""
    from sweep.measures.registry import make_measure

    measure = make_measure(scan.model, scan.settings)
    today = {output.name: output for output in measure.outputs}
    for stored in scan.outputs:
        output = today.get(stored.name)
        if (
            output is None
            or output.flags[: len(stored.flags)] != stored.flags
            or output.dimensions != stored.dimensions
            or any(tuple(measure.coordinates[name]) != scan.coordinates[name] for name in output.dimensions)
        ):
            raise InputError(f"'{scan.path}' holds a quantity '{stored.name}' that its settings do not give.")
    return measure


def choose_witness(scan: ScanFile) -> list[int]:
    """At most one finished tile to compute again: a version number cannot tell of another CPU or library."""
    alike = np.flatnonzero(scan.marks == sweep_kernels.NUMERICS_VERSION)
    return [int(tile) for tile in alike[-1:] if not any(_lost_among(scan, alike[-1:]))]


def compare(scan: ScanFile, tile: int, results: Results) -> None:
    start, stop = scan.plan.tiling.span(tile)
    differing = np.zeros(stop - start, bool)
    for output in scan.outputs:
        old, new = scan.read_run(output.name, start, stop), as_stored(output, results[output.name])
        same = (old == new) | (np.isnan(old) & np.isnan(new))
        differing |= ~same.all(axis=tuple(range(1, same.ndim)))
    if differing.any():
        warn(
            f"A finished tile of '{scan.path}', computed again here, differs at {differing.sum():,} of "
            f"{differing.size:,} points. Another CPU or build rounds differently, so the finished file will not "
            "equal an uninterrupted run bit for bit."
        )


def lost_tiles(scan: ScanFile) -> list[int]:
    return list(_lost_among(scan, np.flatnonzero(scan.marks)))


def _lost_among(scan: ScanFile, tiles: np.ndarray) -> Iterator[int]:
    with scan.open() as file:
        status = file[STATUS.name]
        for tile, start in zip(tiles, scan.plan.tiling.starts(tiles), strict=True):
            if status[np.unravel_index(start, scan.shape)] == WORKER_LOST:
                yield int(tile)
