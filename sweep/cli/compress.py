"""`sweep compress`."""

from sweep.cli import options
from sweep.cli.output import show, show_json
from sweep.cli.progress import progress_display
from sweep.scanning.api import compress, open_scan
from sweep.store.creation import in_bytes


def command(
    file: options.File, as_json: options.Json = False, jobs: options.Jobs = None, quiet: options.Quiet = False
) -> None:
    """Compress a finished scan in place, without loss. The original stays until its copy has been checked."""
    before = open_scan(file).path.stat().st_size
    with progress_display(quiet, "bytes") as progress:
        after = compress(file, progress=progress).path.stat().st_size
    if as_json:
        show_json({"file": file, "bytes_before": before, "bytes": after})
    else:
        show(f"{file}: {in_bytes(before)} before, {in_bytes(after)} now")
