"""The `sweep` command: finds the subcommand, and turns errors into exit statuses."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module

from sweep.cli.output import note, note_warning, show, show_table, warned
from sweep.errors import InputError, SweepError, SweepWarning, near_miss
from sweep.interrupts import interruptible
from sweep.version import __version__
from sweep_kernels.errors import KernelError

# Command NAME is the function `command` in sweep/cli/NAME.py. Only the one asked for is imported.
COMMANDS = {
    "models": "List the built-in models, or show one",
    "scan": "Compute a measure at every point of a grid",
    "plot": "Draw a stored result",
    "export": "Write a stored result as a CSV or LaTeX table",
    "simulate": "Integrate one trajectory",
    "equilibria": "Find all equilibria and their stability",
    "outcomes": "Find every attractor, and the share of starts that ends on each",
    "portrait": "Draw the phase portrait at one set of values",
    "bifurcations": "Find Hopf, fold and branch points, curves and cycles",
    "sensitivity": "Rank parameters by their effect",
    "atlas": "Scan every pair of several parameters",
    "run": "Run, or carry on with, a TOML list of scans",
    "status": "Show how far a scan has come",
    "resume": "Finish an interrupted scan",
    "compress": "Shrink a finished scan",
    "analyse": "Work out equilibria and stability conditions symbolically",
    "reproduce": "Redo the published studies of the built-in models",
}

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main() -> None:
    # A launcher may have closed either stream.
    sys.stdout, sys.stderr = (stream or open(os.devnull, "w") for stream in (sys.stdout, sys.stderr))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # labels may hold letters that the terminal lacks
    try:
        # A batch system's SIGTERM unwinds like Ctrl-C, so drafts are removed and finished work is saved.
        status = execute(sys.argv[1:], stop_on=[signal.SIGTERM])
    except BrokenPipeError:
        status = FAILED
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or the flush at exit fails again
    if any(thread.name == "sweep-tiles" for thread in threading.enumerate()):
        os._exit(status)  # a stopped scan is still inside LLVM, which may crash if Python shuts down around it
    sys.exit(status)


def execute(arguments: Sequence[str], stop_on: Sequence[signal.Signals] = ()) -> int:
    """Run one command line in this process, and return its exit status."""
    warned.clear()
    try:
        with interruptible(stop_on), warnings.catch_warnings():
            warnings.simplefilter("always", SweepWarning)
            warnings.showwarning = note_warning
            return _dispatch(list(arguments))
    except (SweepError, KernelError) as error:
        note(" ".join([f"Error: {error}", *getattr(error, "__notes__", ())]))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        note("Error: There is not enough memory for this request.")
        return FAILED
    except KeyboardInterrupt as interrupt:
        note(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]))
        return INTERRUPTED


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments in (["--help"], ["-h"], ["help"]):
        _show_overview()
        return 0
    name, *rest = arguments
    if name == "--version":
        show(f"sweep {__version__}")
        return 0
    if name in ("help", "--help", "-h"):
        name, rest = rest[0], ["--help"]
    if name.startswith("-"):
        raise InputError(f"Give the command before the option '{name}'. 'sweep --help' lists the commands.")
    if name not in COMMANDS:
        meant = " Did you mean 'analyse'?" if name == "analyze" else near_miss(name, COMMANDS)
        raise InputError(f"There is no command '{name}'.{meant}")

    import typer

    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
    app.command(context_settings=settings)(import_module(f"sweep.cli.{name}").command)
    command = typer.main.get_command(app)
    try:
        with command.make_context(f"sweep {name}", rest) as context:
            return command.invoke(context) or 0
    except typer.Exit as finished:
        return finished.exit_code
    except typer.TyperException as error:
        meant = near_miss(error.option_name, error.possibilities) if getattr(error, "possibilities", None) else ""  # type: ignore[attr-defined]
        cause = (error.message if meant else error.format_message()).rstrip(".")
        raise InputError(f"{cause}.{meant} See 'sweep {name} --help'.") from None


def _show_overview() -> None:
    show("Usage: sweep COMMAND [MODEL] [NAME=VALUE]... [OPTIONS]\n")
    show("Bifurcations and parameter sweeps of small ODE models.\n")
    show_table((), COMMANDS.items(), indent=2)
    show("\nMODEL is a built-in name, or an .ode or SBML file. Values take these forms:\n")
    forms = {
        "P=12.45": "set a parameter, or the initial value of a state",
        "P=0:40": "a range",
        "P=0:40:400": "an axis of 400 points, both ends included",
        "mu=0.1:100:50:log": "a logarithmic axis",
        "c=0,0.2,0.5": "an axis of listed values",
    }
    show_table((), forms.items(), indent=2)
    show("\nExample: sweep scan rhino-tiger P=0:40:400 a=1:30:400 -o map.h5")
    show("'sweep COMMAND --help' gives a command's options, and 'sweep --version' the version.")
