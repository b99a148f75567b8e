"""Run the commands of gallery.md, and put their pictures in results/gallery."""

import contextlib
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

from sweep.cli.app import execute

DOCS = Path(__file__).resolve().parent
GALLERY = DOCS.parent / "results" / "gallery"
PIXELS = 600  # across, which keeps the repository small


def commands() -> list[list[str]]:
    page = (DOCS / "gallery.md").read_text(encoding="utf-8")
    return [shlex.split(line) for line in re.findall(r"`sweep ([^`]+)`", page)]


def main() -> None:
    GALLERY.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS / "examples", folder, dirs_exist_ok=True)
        for command in commands():
            if execute(command):
                sys.exit(f"This command failed: sweep {shlex.join(command)}")
            if command[-1].endswith(".png"):
                with Image.open(command[-1]) as drawn:
                    image = drawn.convert("RGB")
                image.thumbnail((PIXELS, 4 * PIXELS), Image.Resampling.LANCZOS)
                few_colours = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
                few_colours.save(GALLERY / command[-1], optimize=True)


if __name__ == "__main__":
    main()
