"""The public surface as plain data: commands and flags, function arguments, result attributes and JSON keys.

`python -m tests.release.surface > tests/release/surface-COMMIT.json`, run at a release, records it.
"""

import contextlib
import inspect
import io
import json
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import typer

import sweep
from sweep.cli.app import COMMANDS, execute

LIST = '[[scan]]\nmodel = "rhino-tiger"\nvalues = ["P=0:40:4"]\noutput = "listed.h5"\nplot = false\n'
COMMAND_LINES = (
    "models",
    "models rhino-tiger",
    "equilibria rhino-tiger",
    "scan rhino-tiger P=0:40:4 -o scan.h5 --no-plot",
    "scan rhino-tiger P=0:40:4 -o dry.h5 --dry-run",
    "status scan.h5",
    "resume scan.h5 --no-plot",
    "compress scan.h5",
    "plot scan.h5",
    "run list.toml",
    "simulate rhino-tiger P=12,45.0 --when y>2 --observe total=x1+x2 --t-end 5",
    "bifurcations rhino-tiger P=0:40 --cycles",
    "bifurcations rhino-tiger P=0:40 a=1:30",
    "sensitivity rhino-tiger P=0:40",
    "sensitivity rhino-tiger P=0:5 a=5:10 --method sobol --samples 64",
    "atlas rhino-tiger P=0:40 a=1:30 --points 4 --no-plot",
    "analyse lotka-volterra",
    "reproduce lotka-volterra -o studies",
)


def commands():
    found = {}
    for name in COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command()(import_module(f"sweep.cli.{name}").command)
        options = typer.main.get_command(app).params
        arguments = [each for each in options if each.param_type_name == "argument"]
        found[name] = {f"argument {place}": {"required": each.required} for place, each in enumerate(arguments)}
        for each in options:
            if each not in arguments:
                default = None if each.default is None else str(each.default)
                facts = {"switch": each.is_flag, "repeats": each.multiple, "default": default}
                found[name] |= dict.fromkeys(each.opts, facts)
    return found


def functions():
    found = {}
    for name in sweep.__all__:
        member = getattr(sweep, name)
        found[name] = {}
        if isinstance(member, type):
            found[name] = {base.__name__: "base" for base in member.__mro__}
        elif callable(member):
            for place, each in enumerate(inspect.signature(member).parameters.values()):
                facts = {"kind": each.kind.name}
                if each.default is not each.empty:
                    facts["default"] = repr(each.default)
                if each.kind != each.KEYWORD_ONLY:
                    facts["place"] = place
                found[name][each.name] = facts
    return found


def results():
    """Run in a folder that holds list.toml."""
    scan = sweep.scan("rhino-tiger", "x2=0.5:2:4", measure="attractor")
    simulation = sweep.simulate("rhino-tiger", t_end=5, when="y > 0")
    diagram = sweep.bifurcations("rhino-tiger", "P=0:40", cycles=True)
    local = sweep.sensitivity("rhino-tiger", "P=0:40")
    sampled = sweep.sensitivity("rhino-tiger", "P=0:5", "a=5:10", method="sobol", samples=64)
    equilibria, listed = sweep.equilibria("rhino-tiger"), sweep.run("list.toml")
    examples = {
        "model": sweep.models("rhino-tiger"),
        "scan": scan,
        "basins": scan.basins(),
        "basins.attractors": scan.basins().attractors[0],
        "estimate": sweep.scan("rhino-tiger", "P=0:40:4", dry_run=True),
        "equilibria": equilibria,
        "equilibria.equilibria": equilibria.equilibria[0],
        "simulation": simulation,
        "simulation.runs": simulation.runs[0],
        "simulation.events": simulation.events[0],
        "bifurcations": diagram,
        "bifurcations.points": diagram.points[0],
        "bifurcations.branches": diagram.branches[0],
        "bifurcations.cycles": diagram.cycles[0],
        "bifurcations.curves": sweep.bifurcations("rhino-tiger", "P=0:40", "a=1:30").curves[0],
        "sensitivity": local,
        "sensitivity.thresholds": local.thresholds[0],
        "sensitivity.sampling": sampled.sampling,
        "run": listed,
        "run.scans": listed.scans[0],
        "atlas": sweep.atlas("rhino-tiger", "P=0:40", "a=1:30", points=4, plot=False),
        "analysis": sweep.analyse("lotka-volterra"),
    }
    found = {}
    for name, result in examples.items():
        found[name] = {key: {} for key in sorted(dir(result)) if not key.startswith("_")}
    return found


def _keys(value):
    """The tree of keys, with those of a list's items merged. Counts are keyed by what a run happened to find."""
    if isinstance(value, dict):
        return {key: {} if key in ("counts", "regimes") else _keys(item) for key, item in value.items()}
    merged = {}
    for item in value if isinstance(value, list) else ():
        for key, below in _keys(item).items():
            merged[key] = merged.get(key, {}) | below
    return merged


def json_keys():
    found = {}
    for line in COMMAND_LINES:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert execute([*line.split(), "--json", "--quiet"]) == 0, line
        found[line] = _keys(json.loads(printed.getvalue()))
    return found


def surface(part):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        Path("list.toml").write_text(LIST)
        return PARTS[part]()


PARTS = {"commands": commands, "functions": functions, "results": results, "json": json_keys}

if __name__ == "__main__":
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in surface(part).items())
        + "\n }"
        for part in PARTS
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
