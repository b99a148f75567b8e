"""Bringing the files that a model names into its text, which then travels alone to result files and workers.

Only files in the model's own folder, or below it, are read.
"""

import re
from pathlib import Path

from sweep.errors import InputError, near_miss
from sweep.model.limits import MAX_CHARACTERS, MAX_TABLE_CHARACTERS
from sweep.model.ode.indexing import written_out
from sweep.model.ode.lines import Line, Source, logical_lines, normalised
from sweep.model.ode.table_lines import INTERPOLATION, TABLE_LINE, table_line, without_data
from sweep.model.spelling import decode, printable
from sweep.model.table_files import read_table_file

_INCLUDE = re.compile(r"^#include[ \t]+(\S+)[ \t]*$", re.MULTILINE)
_END = re.compile(r"^[ \t]*#?done\b(?! *['=(/\[])", re.MULTILINE | re.IGNORECASE)
_MOST_INCLUDES = 50  # which also ends a file that includes itself


def with_files(text: str, folder: Path, origin: str) -> str:
    """The text with each `#include` replaced by its file, and each `table NAME FILE` by its data."""
    if not re.search(r"(?im)^[^\w\n]*(tab\w*\s|include\s)", text.replace("\r", "\n")):
        return text
    text = _with_includes(normalised(text, origin), folder, origin)
    bare, data = without_data(text)
    if len(bare) > MAX_CHARACTERS:
        return text  # which the reader refuses
    source, rows, size = Source(origin, tuple(bare.split("\n")), data=data), text.split("\n"), len(text)
    replaced: dict[int, list[str]] = {}
    for line in written_out(logical_lines(source)):
        found = TABLE_LINE.match(line.text)
        if found and line.text[found.end()] not in "%@" and "{" not in line.text:
            row = _table_row(line.cut(found.end()), found[1], folder)
            replaced |= {place[0]: [] for place in line.places if place[0] not in replaced}
            replaced[line.number - 1].append(row)
            if (size := size + len(row)) > MAX_TABLE_CHARACTERS:
                raise line.error(f"The tables' data pass the limit of {MAX_TABLE_CHARACTERS:,} characters.")
    return "\n".join("\n".join(replaced.get(number, [row])) for number, row in enumerate(rows))


def _with_includes(text: str, folder: Path, origin: str) -> str:
    for _ in range(_MOST_INCLUDES):
        found, end = _INCLUDE.search(text), _END.search(text)
        if found is None or (end and end.start() < found.start()) or len(text) > MAX_TABLE_CHARACTERS:
            return text
        try:
            with _within(folder, found[1].strip('"<>')).open("rb") as file:
                included = normalised(decode(file.read(4 * MAX_CHARACTERS + 4)), found[1])
        except (InputError, OSError) as error:
            raise InputError(f"{origin}, {found[0].strip()}: {getattr(error, 'strerror', error)}") from None
        text = text[: found.start()] + _END.split(included)[0].rstrip("\n") + text[found.end() :]
    raise InputError(f"{origin} includes more than {_MOST_INCLUDES} files, or a file includes itself.")


def _table_row(line: Line, name: str, folder: Path) -> str:
    kind = INTERPOLATION.match(line.text)
    rest = line.cut(kind.end() if kind else 0)
    (row, first), (last_row, last) = rest.places[0], rest.places[-1]
    # A file's name is taken as typed: its dashes and accents are not to be made plain.
    typed = rest.text if line.indexed or row != last_row else line.source.rows[row][first:last].strip()
    words = re.fullmatch(r"""(?:["“]([^"”]+)["”]|(.+?\.\w+)(?!\S)|(\S+))\s*(.*)""", typed)
    assert words is not None  # as the text is not blank
    file_name = words[1] or words[2] or words[3]
    try:
        table = read_table_file(_within(folder, file_name), name, kind and kind[1].lower(), words[4].strip('"') or None)
    except (InputError, OSError) as error:
        raise rest.error(str(getattr(error, "strerror", error))) from None
    return f"{table_line(table, name)}  # from " + printable(file_name.replace("\\", "/"))


def _within(folder: Path, name: str) -> Path:
    """Links are followed first, so that one cannot lead out of the folder either."""
    try:
        home = folder.resolve()
        path = (home / name.replace("\\", "/")).resolve()
    except (RuntimeError, ValueError):
        raise InputError(f"'{name}' is not a usable path.") from None
    if not path.is_relative_to(home):
        raise InputError(f"'{name}' lies outside the model's folder. Put the file in '{folder}' or below it.")
    if not path.is_file():
        hint = near_miss(path.name, [each.name for each in path.parent.glob("*")][:1000]) if path != home else ""
        raise InputError(f"There is no file '{name}' in '{folder}'.{hint if 'Did you' in hint else ''}")
    return path
