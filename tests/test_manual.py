"""The manual is held to the code: the Python reference, the gallery's commands, and every link."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
import typer

import sweep
from docs.draw_gallery import GALLERY, commands
from sweep.plotting.options import PlotKeywords
from sweep.scanning.api import ScanKeywords
from sweep.solvers.options import SolverKeywords

DOCS = Path(__file__).parents[1] / "docs"
REFERENCE = (DOCS / "python.md").read_text(encoding="utf-8")
PUBLIC = {name: getattr(sweep, name) for name in sweep.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
RESULTS = {name: each for name, each in PUBLIC.items() if sweep.Result in getattr(each, "__mro__", ())[1:]}
GROUPS = {"the solver's": list(SolverKeywords.__annotations__), "the picture's": list(PlotKeywords.__annotations__)}
FOR_THE_ENGINE = {"open", "pieces", "read_run"}  # a scan's, as the reader of its file


def table(heading):
    """The rows of the reference's table whose first column has this heading."""
    rows = re.search(rf"^\| {heading} \|.*\n\|-.*\n((?:\|.*\n)+)", REFERENCE, re.MULTILINE)[1].splitlines()
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def as_written(function):
    """Its arguments as the reference lists them, with the groups spelled out."""
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.VAR_KEYWORD:
            yield from GROUPS["the picture's"]
        elif each.default in (None, False, (), each.empty):
            yield "*" * (each.kind == each.VAR_POSITIONAL) + each.name
        else:
            yield f"{each.name}={each.default!r}".replace("'", '"')


def test_every_function_is_listed_with_its_arguments_and_defaults():
    groups = {group: quoted(names) for group, names, _ in table("Group")}
    assert groups == GROUPS
    listed = {
        quoted(name)[0]: sorted(
            quoted(arguments) + [each for group in groups if group in arguments for each in groups[group]]
        )
        for name, _, _, arguments in table("Function")
    }
    assert listed == {name: sorted(as_written(function)) for name, function in FUNCTIONS.items()}


def test_the_overloads_of_scan_offer_all_its_keywords():
    keywords = list(inspect.signature(sweep.scan).parameters.values())[2:]
    assert ScanKeywords.__annotations__ == {each.name: each.annotation for each in keywords if each.name != "dry_run"}


def test_every_argument_is_explained():
    taken = {re.match(r"\*?(\w+)", each)[1] for function in FUNCTIONS.values() for each in as_written(function)}
    explained = {name for names, _ in table("Argument") for name in quoted(names)}
    assert explained.union(*GROUPS.values()) == taken


def test_every_result_is_listed_with_what_it_holds():
    listed = {
        quoted(name)[0]: {each.partition("(")[0] for each in quoted(holds + offers)}
        for name, holds, offers in table("Type")
    }
    shared = {quoted(method)[0].partition("(")[0] for method, _ in table("Method")}
    assert listed.keys() == RESULTS.keys()
    scan = sweep.scan("gause", "K=1:2:2")  # no dataclass, so only an instance shows what it holds
    for name, kind in RESULTS.items():
        fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        declared = {each for each in (*fields, *dir(kind)) if not each.startswith("_")} - FOR_THE_ENGINE
        held = set(vars(scan)) if kind is sweep.Scan else set()
        assert declared - held == (listed[name] | shared) - held, name
    assert [name for name in PUBLIC if f"`{name}`" not in REFERENCE] == ["__version__"]


@pytest.mark.parametrize("page", ["python.md", "figures.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(*re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL), {})
    assert [path.suffix for path in tmp_path.iterdir()] == [".pdf"]


def test_the_gallerys_commands_parse_and_have_their_pictures():
    for name, *arguments in commands():
        app = typer.Typer(add_completion=False)
        app.command()(import_module(f"sweep.cli.{name}").command)
        typer.main.get_command(app).make_context(name, arguments)
    assert {each[-1] for each in commands() if each[-1].endswith(".png")} == {path.name for path in GALLERY.iterdir()}


@pytest.mark.parametrize("page", sorted(DOCS.glob("*.md")), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if section:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target
