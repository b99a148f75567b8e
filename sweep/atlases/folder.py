"""The folder of an atlas: what its files are called, and whether a run may write there."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sweep.errors import InputError
from sweep.files import check_output
from sweep.scanning.result import Scan
from sweep.store.creation import require_room
from sweep.store.format import SUFFIXES
from sweep.store.lock import sole_writer
from sweep.store.plan import Plan

OVERVIEW, PAGE = "overview.png", "index.html"

Names = tuple[str, ...]  # one parameter, or a pair


def scan_paths(folder: Path, parameters: Names, scans: Sequence[Names]) -> dict[Names, Path]:
    """Many file systems ignore case, so of two parameters `a` and `A` the second gets an underscore."""
    tags: dict[str, str] = {}
    for name in parameters:
        tag = name
        while tag.casefold() in map(str.casefold, tags.values()):
            tag += "_"
        tags[name] = tag
    paths = {}
    for names in scans:
        parent = folder if len(names) == 2 else folder / "single"
        paths[names] = parent / f"{'-'.join(tags[name] for name in names)}.h5"
    return paths


def prepare(folder: Path, plans: Mapping[Names, Plan], paths: Mapping[Names, Path], *, overwrite: bool) -> None:
    """Check the whole folder before anything in it changes."""
    if folder.suffix.lower() in (*SUFFIXES, ".png", ".pdf", ".svg", ".html") or folder.is_file():
        raise InputError(f"An atlas is a folder, and '{folder}' is a file's name. Write, for instance, -o atlas/.")
    begun = [names for names, path in paths.items() if path.exists()]
    for names in begun:
        if not overwrite and (differences := plans[names].differences(Scan(paths[names]).plan)):
            raise InputError(
                f"'{paths[names]}' belongs to another atlas. It differs in {'; '.join(differences)}. "
                "Choose another folder, or replace it with --overwrite."
            )
    pictures = [path.with_suffix(".png") for names, path in paths.items() if len(names) == 2]
    drawn = [folder / OVERVIEW, folder / PAGE, *pictures]
    for path in (*paths.values(), *drawn):
        check_output(path, (path.suffix,), overwrite=overwrite or bool(begun))
    require_room(sum(plan.file_bytes for names, plan in plans.items() if names not in begun), folder / PAGE)
    if overwrite:  # all at once, so that an interrupted run is not left mixed with the old one
        for names in begun:
            with sole_writer(paths[names]):
                paths[names].unlink()
        for path in drawn:
            path.unlink(missing_ok=True)
