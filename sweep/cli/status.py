"""`sweep status`."""

from sweep.cli import options
from sweep.cli.output import show
from sweep.cli.summary import show_scan
from sweep.scanning.api import status
from sweep.scanning.runner import resume_command


def command(
    file: options.File, as_json: options.Json = False, jobs: options.Jobs = None, quiet: options.Quiet = False
) -> None:
    """Show how far a scan has come. The file may still be being written."""
    result = status(file)
    show_scan(result, as_json=as_json)
    if not (as_json or result.complete or result.running):
        show(f"To carry on: {resume_command(file)}")
