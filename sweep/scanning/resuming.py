"""Whether this program computes what the one that started a file did."""

import numpy as np

import sweep_kernels
from sweep.errors import InputError, warn
from sweep.measures.measure import STATUS, Measure, Output
from sweep.scanning.work import Results
from sweep.store.creation import in_bytes, room_for
from sweep.store.design import stretches
from sweep.store.layout import extend_codes
from sweep.store.plan import name_stem
from sweep.store.reader import PIECE_BYTES, ScanFile
from sweep.store.writer import as_stored
from sweep.store.writing import amending
from sweep.version import __version__
from sweep_kernels.status import WORKER_LOST


def require_same_numerics(scan: ScanFile, *, mix: bool) -> None:
    now = sweep_kernels.NUMERICS_VERSION
    started = int(scan.header["numerics_version"])
    others = sorted({started, *scan.numerics_versions} - {now})
    if others:
        difference = (
            f"'{scan.path}' was started by sweep {scan.header['sweep_version']} and holds numerics version "
            f"{' and '.join(map(str, others))}; this sweep {__version__} has numerics version {now}."
        )
        if not mix:
            raise InputError(
                f"{difference} Their results may differ. Resume with that release, scan afresh, or add "
                "--mix-numerics to carry on; the file then records which version computed each point."
            )
        warn(f"{difference} The file records which version computed each point: see Scan.numerics().")
    elif scan.header["sweep_version"] != __version__:
        warn(
            f"'{scan.path}' was started by sweep {scan.header['sweep_version']}, and this is {__version__}. "
            "Their numerics have the same version, so the scan carries on."
        )


def require_unedited(scan: ScanFile) -> None:
    if scan.edited:
        raise InputError(
            f"'{scan.path}' is not resumed, since its edited or damaged header would mix two scans in one file. "
            "Undo the edit, or scan afresh."
        )


def match_outputs(scan: ScanFile, measure: Measure) -> dict[str, Output]:
    """For each output in the file, the one of today's measure that means the same.

    The measure may have gained outputs and codes since the file was made, but not changed any. An observable whose
    name it has taken since then has an underscore today, and is known by its label.
    """
    matched = {}
    for stored in scan.outputs:
        namesakes = [output for output in measure.outputs if name_stem(output.name) == name_stem(stored.name)]
        alike = [output for output in namesakes if output.dimensions == stored.dimensions]
        if len(alike) > 1:
            alike = [output for output in alike if output.label == stored.label]
        if len(alike) > 1:
            alike = [output for output in alike if output.name == stored.name]
        if (
            not alike
            or alike[0].flags[: len(stored.flags)] != stored.flags
            or any(tuple(measure.coordinates[name]) != scan.coordinates[name] for name in stored.dimensions)
        ):
            raise InputError(f"'{scan.path}' holds a quantity '{stored.name}' that its settings do not give.")
        matched[stored.name] = alike[0]
    return matched


def bring_up_to_date(scan: ScanFile, measure: Measure) -> ScanFile:
    """Give the file the meanings of any new codes, and name the outputs that it has no place for.

    The caller holds the writer's lock.
    """
    matched = match_outputs(scan, measure)
    known = {*scan.plan.left_out, *(output.name for output in matched.values())}
    if absent := [output.name for output in measure.outputs if output.name not in known]:
        warn(f"'{scan.path}' was started before scans stored {', '.join(absent)}. Only a fresh scan will hold those.")
    longer = {each.name: matched[each.name].flags for each in scan.outputs if matched[each.name].flags != each.flags}
    if not longer:
        return scan
    if (size := scan.path.stat().st_size) > room_for(scan.path):
        raise InputError(
            f"This release has more codes for {', '.join(longer)} than '{scan.path}' lists. They are added in a copy, "
            f"which needs {in_bytes(size)} for a moment. Make room, or move the file to another disk."
        )
    with amending(scan.path, locked=True) as file:
        extend_codes(file, longer)
    return ScanFile(scan.path)


def choose_witness(scan: ScanFile) -> range:
    """At most one finished tile to compute again: a version number cannot tell of another CPU or library."""
    alike = np.flatnonzero(scan.marks == sweep_kernels.NUMERICS_VERSION)
    if len(alike) == 0:
        return range(0)
    last = range(alike[-1], alike[-1] + 1)
    return range(0) if _are_lost(scan, last)[0] else last


def compare(scan: ScanFile, tiles: range, results: Results) -> None:
    start, stop = scan.plan.tiling.span(tiles)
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


def lost_tiles(scan: ScanFile) -> list[range]:
    every, step = range(len(scan.marks)), max(PIECE_BYTES // scan.plan.tile_points, 1)
    lost = np.concatenate([_are_lost(scan, every[first : first + step]) for first in every[::step]])
    return stretches(lost & (scan.marks != 0))


def _are_lost(scan: ScanFile, tiles: range) -> np.ndarray:
    """A tile is lost as a whole, so its first point tells."""
    start, stop = scan.plan.tiling.span(tiles)
    firsts = scan.plan.tiling.starts(np.array(tiles)) - start
    return scan.read_run(STATUS.name, start, stop)[firsts] == WORKER_LOST
