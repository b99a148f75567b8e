"""The arguments and options that commands share, as annotations: `def command(model: Model, as_json: Json = False)`.

Values are checked by the Python functions behind the commands, so that both ways in give the same messages.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sweep.running import check_jobs
from sweep.solvers.options import OPTIONS, SolverKeywords, flag, spelled_out

Model = Annotated[str, Argument(metavar="MODEL", help="A built-in name (see 'sweep models'), or an .ode or SBML file.")]
Values = Annotated[
    list[str] | None,
    Argument(
        metavar="NAME=VALUE",
        help="A value P=12, a range P=0:40, or an axis P=0:40:400, mu=0.1:100:50:log or c=0,0.2,0.5.",
    ),
]
File = Annotated[Path, Argument(metavar="FILE", help="An HDF5 file written by sweep.")]

Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Jobs = Annotated[
    int | None,
    Option(
        "--jobs", "-j", metavar="N", callback=check_jobs, help="The most cores to use. Default: all that are allowed."
    ),
]
Output = Annotated[Path | None, Option("--output", "-o", metavar="PATH", help="Where to write the result.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an output that exists.")]

Domain = Annotated[
    str | None,
    Option(
        "--domain",
        metavar="real|nonnegative",
        help="Where states may lie. Default: nonnegative if the equations keep them so.",
    ),
]
Method = Annotated[str, Option("--method", metavar="NAME", help=OPTIONS["method"].help)]
When = Annotated[
    str | None, Option("--when", metavar="CONDITION", help="Find when a condition such as 'x = y' or 'x < 1' is met.")
]
Observe = Annotated[
    list[str] | None,
    Option("--observe", metavar="'NAME = FORMULA'", help="Record a derived quantity too. May be repeated."),
]
Infected = Annotated[
    list[str] | None,
    Option("--infected", metavar="STATE,...", help="The states that carry an infection. Adds its reproduction number."),
]
Starts = Annotated[
    int | None, Option("--starts", metavar="N", help="How many starts in the box of states give the outcomes' shares.")
]
Spectrum = Annotated[bool, Option("--spectrum", help="Compute every Lyapunov exponent.")]

NoPlot = Annotated[bool, Option("--no-plot", help="Draw no picture.")]
DryRun = Annotated[bool, Option("--dry-run", help="Print the points, disk space and likely time, and write nothing.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="tcp://HOST:PORT", help="Compute on the workers of this Dask scheduler.")
]
TimeLimit = Annotated[
    str | None, Option("--time-limit", metavar="TIME", help="Stop cleanly after this long, such as 45m or 8h.")
]
MixNumerics = Annotated[
    bool, Option("--mix-numerics", help="Carry on with a file that other numerics started, and record the mix.")
]


def with_solver_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command with `**solver` a flag for each solver option. Numbers stay text, since they may be formulas."""
    flags = {
        name: Annotated[str | None, Option(flag(name), metavar=OPTIONS[name].placeholder, help=OPTIONS[name].help)]
        for name in SolverKeywords.__annotations__
    }
    vars(command)["__signature__"] = spelled_out(command, flags)
    return command
