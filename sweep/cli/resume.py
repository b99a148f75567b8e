"""`sweep resume`."""

from typing import Annotated

from typer import Option

from sweep.cli import options
from sweep.cli.progress import progress_display
from sweep.cli.summary import show_ending
from sweep.scanning.api import resume


def command(
    file: options.File,
    no_plot: options.NoPlot = False,
    mix_numerics: options.MixNumerics = False,
    retry_lost: Annotated[bool, Option("--retry-lost", help="Compute again the points marked worker_lost.")] = False,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> int:
    """Finish an interrupted scan from its file alone, and draw its picture."""
    with progress_display(quiet) as progress:
        result = resume(
            file,
            plot=not no_plot,
            mix_numerics=mix_numerics,
            retry_lost=retry_lost,
            jobs=jobs,
            scheduler=scheduler,
            time_limit=time_limit,
            progress=progress,
        )
    return show_ending(result, scheduler, as_json=as_json)
