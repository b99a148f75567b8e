"""One study's report as it is put together: Markdown, its claims, and the files in the folder beside it."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import RunError
from sweep.kinds import plot
from sweep.plotting.figure import picture
from sweep.scanning.api import scan
from sweep.scanning.result import Scan
from sweep.studies.claims import LEGEND, Claim

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDEST_PIXELS = 1500


class Report:
    def __init__(self, folder: Path, jobs: int | None) -> None:
        self.folder, self.jobs = folder, jobs
        self.found: list[Claim] = []
        self._blocks: list[str] = []
        folder.mkdir()

    def section(self, title: str, *paragraphs: str) -> None:
        self._blocks.append(f"## {title}")
        self.say(*paragraphs)

    def say(self, *paragraphs: str) -> None:
        self._blocks += map(_wrapped, paragraphs)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self._blocks.append("\n".join("| " + " | ".join(map(_escaped, line)) + " |" for line in lines))

    def claims(self, claims: Iterable[Claim]) -> None:
        listed = list(claims)
        self.found += listed
        rows = [(claim.statement, claim.published, claim.computed, claim.verdict) for claim in listed]
        self.table(("Claim", "Published", "Computed", "Verdict"), rows)

    def scan(self, model: str, *values: Any, keep: str | None = None, **options: Any) -> Scan:
        """A scan, kept as KEEP.h5 if that is given. No verdict may rest on points that failed."""
        output = keep and self.folder / f"{keep}.h5"
        result = scan(model, *values, output=output, plot=False, jobs=self.jobs, **options)
        if result.failed:
            raise RunError(f"{result.failed} points failed in a scan of {model}: {dict(result.counts['status'])}.")
        return result

    @contextmanager
    def figure(self, name: str, caption: str, width: float, height: float) -> Iterator["Figure"]:
        with picture(self.folder / f"{name}.png", width, height) as figure:
            yield figure
        self.show(name, caption)

    def plot(self, result: Scan, name: str, caption: str, quantity: str | None = None, **options: Any) -> None:
        """The engine's own picture of a scan."""
        plot(result.path, quantity, output=self.folder / f"{name}.png", **options)
        kept = result.path.parent == self.folder
        self.show(name, caption + (f" The data are in `{self.folder.name}/{result.path.name}`." if kept else ""))

    def show(self, name: str, caption: str) -> None:
        """Include NAME.png, made small enough for a page and for version control."""
        from PIL import Image

        path = self.folder / f"{name}.png"
        with Image.open(path) as drawn:
            image = drawn.convert("RGB")
        image.thumbnail((WIDEST_PIXELS, 2 * WIDEST_PIXELS), Image.Resampling.LANCZOS)
        image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(path, optimize=True)
        self._blocks += [f"![{name.replace('-', ' ')}]({self.folder.name}/{path.name})", _wrapped(caption)]

    def markdown(self, title: str, source: str) -> str:
        tally = Counter(claim.verdict for claim in self.found)
        summary = (
            f"`sweep reproduce {self.folder.name}` computes everything here. Verdicts: "
            + ", ".join(f"{verdict} {count}" for verdict, count in sorted(tally.items()))
            + f". {LEGEND}"
        )
        return "\n\n".join([f"# {title}", _wrapped(source), _wrapped(summary), *self._blocks]) + "\n"


def _wrapped(text: str) -> str:
    # A line that began with an operator would be read as a list or a quotation.
    glued = text
    for sign in "+->":
        glued = glued.replace(f" {sign} ", f"\0{sign} ")
    return textwrap.fill(glued, 120, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def _escaped(cell: object) -> str:
    return str(cell).replace("|", r"\|").replace("*", r"\*")
