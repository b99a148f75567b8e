"""`reproduce`: the list of studies, and writing their reports."""

import itertools
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.errors import InputError, RunError, near_miss
from sweep.files import PathLike, as_path, check_output
from sweep.result import Result, choose_table
from sweep.running import Progress, check_jobs, choose_progress
from sweep.studies import (
    classical,
    migration,
    rhino_conditions,
    rhino_equilibria,
    rhino_extensions,
    rhino_simulations,
    tiger_deer,
    tiger_deer_rhino,
)
from sweep.studies.claims import Claim
from sweep.studies.report import Report
from sweep.tables import Columns, columns_of


@dataclass(frozen=True)
class Study:
    title: str
    source: str
    sections: tuple[Callable[[Report], None], ...]


STUDIES = {
    "rhino-tiger": Study(
        "Rhinos and tigers with poaching, additional food and habitat complexity",
        'M. Saikia, A. P. Maiti and A. Devi (2020), "Effect of habitat complexity on rhinoceros and tiger population '
        'model with additional food and poaching in Kaziranga National Park, Assam". The states are immature rhinos '
        "x1, mature rhinos x2 and tigers y; `sweep models rhino-tiger` shows the equations.",
        (
            rhino_simulations.balance,
            rhino_simulations.dynamics,
            rhino_equilibria.curves,
            rhino_equilibria.distributions,
            rhino_conditions.conditions,
            rhino_extensions.cycles,
            rhino_extensions.hopf_curves,
            rhino_extensions.portrait,
            rhino_extensions.balance_maps,
        ),
    ),
    "lotka-volterra": Study(
        "The Lotka–Volterra and Gause models",
        'M. Saikia, "An approach to construct mathematical model through system of ordinary differential equation", a '
        "talk at the Online Seminar of Assamese Mathematicians. It states these two models without values or results, "
        "so the Published column holds the standard results for them. Its main example is the `rhino-tiger` study.",
        (classical.lotka_volterra, classical.gause),
    ),
    "migration": Study(
        "Prey and predators with migration and immigration",
        'Ch. Soma Shekar, V. Anand, S. Srivastava and B. Hari Prasad (2024), "A mathematical study on two species '
        'ecology prey-predator with migration and immigration". N1 is the prey and N2 the predator; '
        "`sweep models migration` shows the equations.",
        (migration.equilibria, migration.lyapunov_function, migration.cases, migration.reversal_map),
    ),
    "tiger-deer-rhino": Study(
        "Tigers, swamp deer and rhinos in Kaziranga",
        "S. Das and R. Bhardwaj's three-species model of Kaziranga National Park; the copy consulted shows no title "
        "or year. `sweep models tiger-deer-rhino` shows the equations.",
        (tiger_deer_rhino.fixed_points, tiger_deer_rhino.forecast, tiger_deer_rhino.spectrum),
    ),
    "tiger-deer": Study(
        "Tigers and deer with logistic growth",
        'M. A. Islam and T. Ahmed (2024), "Modeling and stability analysis of the dynamics of prey-predator '
        'population". `sweep models tiger-deer` shows the equations.',
        (tiger_deer.equilibria, tiger_deer.variants),
    ),
}
OTHER_NAMES = {
    "gause": "lotka-volterra",
    "talk": "lotka-volterra",
    **{f"rhino-tiger-{k}": "rhino-tiger" for k in "123"},
}


@dataclass(frozen=True)
class StudyResult:
    name: str
    report: Path
    files: tuple[Path, ...]  # figures and scans
    claims: tuple[Claim, ...]

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(claim.verdict for claim in self.claims)

    def to_json(self) -> dict[str, Any]:
        claims = [claim.to_json() for claim in self.claims]
        return {"name": self.name, "report": str(self.report), "files": list(map(str, self.files)), "claims": claims}


@dataclass(frozen=True)
class Reproduction(Result):
    studies: tuple[StudyResult, ...]

    def _summary(self) -> list[str]:
        tallies = [", ".join(f"{verdict} {n}" for verdict, n in sorted(each.verdicts.items())) for each in self.studies]
        return ["Reproduction", *(f"{each.report}: {tally}" for each, tally in zip(self.studies, tallies, strict=True))]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        choose_table(quantity, ["claims"])
        words = ("statement", "published", "computed", "verdict")
        claims = [(study.name, claim) for study in self.studies for claim in study.claims]
        yield columns_of([{"study": name} | {word: getattr(claim, word) for word in words} for name, claim in claims])

    def to_json(self) -> dict[str, Any]:
        return {"studies": [study.to_json() for study in self.studies]}


def reproduce(
    study: str | None = None,
    *,
    output: PathLike = "results",
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Redo one published study, or all. Each gets `output`/NAME.md, with its figures and scans in `output`/NAME/."""
    check_jobs(jobs)
    progress = choose_progress(progress)
    names, folder = _chosen(study), as_path(output)
    for name in names:
        check_output(folder / f"{name}.md", (".md",), overwrite=overwrite)
        check_output(folder / name / "figure.png", (".png",), overwrite=True)
        if not overwrite and any((folder / name).glob("*")):
            raise InputError(f"'{folder / name}' holds files. Choose another folder, or replace them with --overwrite.")
    total, started = sum(len(STUDIES[name].sections) for name in names), itertools.count()

    def advance() -> None:
        if progress is not None:
            progress(next(started), total, "reproduce")

    try:
        results = tuple(_write(name, folder, jobs, advance) for name in names)
    except OSError as error:
        raise RunError(f"Could not write in '{folder}': {error.strerror or error}.") from error
    advance()
    return Reproduction(results)


def _chosen(study: str | None) -> list[str]:
    if study is None:
        return list(STUDIES)
    name = str(study).strip().lower().replace("_", "-")
    if OTHER_NAMES.get(name, name) not in STUDIES:
        raise InputError(f"There is no study '{study}'.{near_miss(name, STUDIES)}")
    return [OTHER_NAMES.get(name, name)]


def _write(name: str, folder: Path, jobs: int | None, advance: Callable[[], None]) -> StudyResult:
    """A study is drafted whole before any of it is moved in, so that a failure leaves the old report as it was."""
    study = STUDIES[name]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as draft:
        report = Report(Path(draft) / name, jobs)
        for section in study.sections:
            advance()
            section(report)
        text = Path(draft) / f"{name}.md"
        text.write_text(report.markdown(study.title, study.source), encoding="utf-8")
        (folder / name).mkdir(exist_ok=True)
        moves = {file: folder / file.relative_to(draft) for file in [*sorted(report.folder.iterdir()), text]}
        for file, place in moves.items():
            os.replace(file, place)
    *files, markdown = moves.values()
    return StudyResult(name, markdown, tuple(files), tuple(report.found))
