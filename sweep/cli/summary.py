"""What `scan`, `resume`, `status` and `run` print about a scan."""

from sweep.cli.output import note_warning, show, show_json, show_table
from sweep.measures.measure import STATUS
from sweep.measures.registry import declared
from sweep.model.box import box_in_words, read_box
from sweep.running import in_time
from sweep.scanning.api import time_limit_notice
from sweep.scanning.estimate import Estimate
from sweep.scanning.result import MOST_NAMED_POINTS, Scan
from sweep.store.creation import SMALLER, in_bytes


def show_ending(scan: Scan, scheduler: str | None, *, as_json: bool) -> int:
    """Sum up a scan that has just run, and give the exit status."""
    show_scan(scan, as_json=as_json)
    if not scan.complete:
        # Said here too: numba catches all threads' warnings while it compiles, as it may still be doing.
        note_warning(time_limit_notice(scan, scheduler))
    return 0 if scan.complete else 1


def show_scan(scan: Scan, *, as_json: bool = False) -> None:
    if as_json:
        show_json(scan.to_json())
        return
    grid = " x ".join(f"{axis.name} ({len(axis.values):,})" for axis in scan.axes) or "samples"
    show(f"{scan.model.name}: {scan.settings.measure} over {grid}, in the {scan.settings.domain} domain")
    if scan.complete:
        show(f"Complete: {scan.points:,} points, {scan.failed:,} failed")
    else:
        state = "Running" if scan.running else "Unfinished"
        share = _share(scan.done, scan.points)
        show(f"{state}: {scan.done:,} of {scan.points:,} points ({share}), {scan.failed:,} failed")
    counts = dict(scan.counts)
    advice = []
    if (coded := declared(scan.settings.measure).roles.regime or "") in scan.names.outputs:
        from sweep.scanning.regimes import count_regimes, regime_advice

        counts[coded] = count_regimes(scan, by_community=scan.points <= MOST_NAMED_POINTS)
        advice = regime_advice(counts[coded])
    rows = [
        (f"failed: {meaning}" if name == STATUS.name else meaning, _share(count, scan.done).rjust(6), f"{count:,}")
        for name, tally in sorted(counts.items(), key=lambda item: item[0] == STATUS.name)
        for meaning, count in tally.items()
        if (name, meaning) != (STATUS.name, "ok")
    ]
    show_table((), rows, indent=2)
    if scan.settings.box:
        show(f"Box of starts: {box_in_words(read_box(scan.settings.box))}")
    for line in advice:
        show(line)
    if len(scan.numerics_versions) > 1:
        show(f"Mixed numerics: versions {' and '.join(map(str, scan.numerics_versions))}")
    show(f"File: {scan.path} ({in_bytes(scan.path.stat().st_size)})")
    if scan.picture is not None:
        show(f"Picture: {scan.picture}")


def show_estimate(estimate: Estimate, *, as_json: bool = False) -> None:
    if as_json:
        show_json(estimate.to_json())
        return
    cores = f"on {estimate.jobs} core{'s' * (estimate.jobs > 1)} of this machine"
    if estimate.sampled_points:
        time = f"about {in_time(estimate.seconds)} {cores}, from a sample of {estimate.sampled_points:,} points"
    else:
        time = f"more than {in_time(estimate.seconds)} {cores}: the first sampled tile did not end in time"
    disk = f"{in_bytes(estimate.bytes)}, of {in_bytes(estimate.free_bytes)} free"
    show_table((), [("Points", f"{estimate.points:,}"), ("Disk", disk), ("Time", time)])
    if not estimate.fits:
        show(f"The scan would not fit on the disk. {SMALLER}")


def _share(part: int, whole: int) -> str:
    """A percentage that is 0 or 100 only when it is exactly so."""
    text = f"{100 * part / whole:.1f}%"
    return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text) if 0 < part < whole else text
