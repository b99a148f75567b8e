"""`sweep analyse`."""

from typing import Annotated

from typer import Option

from sweep.analysis.analyse import TIME_LIMIT, analyse
from sweep.cli import options
from sweep.cli.output import show, show_json
from sweep.errors import InputError

Symbols = Annotated[
    str | None,
    Option(
        "--symbols",
        metavar="NAMES|all|none",
        help="The parameters that stay symbols, such as P,a. Default: those that are not zero.",
    ),
]
TimeLimit = Annotated[float, Option("--time-limit", metavar="SECONDS", help="The most time for symbolic work.")]


def command(
    model: options.Model,
    values: options.Values = None,
    symbols: Symbols = None,
    infected: options.Infected = None,
    time_limit: TimeLimit = TIME_LIMIT,
    domain: options.Domain = None,
    latex: Annotated[bool, Option("--latex", help="Print a LaTeX document.")] = False,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
) -> None:
    """Work out equilibria, stability conditions and Lyapunov functions. -o writes a .txt, .tex or .json file."""
    if latex and as_json:
        raise InputError("Choose one of --latex and --json. To have both, add -o with a .tex file to --json.")
    result = analyse(
        model,
        *values or (),
        domain=domain,
        symbols=symbols,
        infected=infected,
        time_limit=time_limit,
        output=output,
        overwrite=overwrite,
    )
    if as_json:
        show_json(result.to_json())
    elif latex:
        show(result.to_latex())
    else:
        show(result.to_text() if output is None else f"Wrote {output}")
