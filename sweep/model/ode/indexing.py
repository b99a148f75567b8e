"""Writing out indexed statements: `x[1..3]'=-x[j]`, and blocks from `%[1..3]` to `%`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from sweep.model.limits import MAX_CHARACTERS, MAX_INDICES
from sweep.model.ode.lines import Line

_RANGE = re.compile(r"\[ *(-?\d+) *\.\.+ *(-?\d+) *\]")
_MOST_DIGITS = 9  # of an index
_BRACKET = re.compile(r"\[([^\[\]]*)\]")
_INDEX = re.compile(r"j(?:([-+*])(\d{1,9}))?|(-?\d{1,9})", re.IGNORECASE)
_WITH_J = re.compile(r"[-+*/.\d]*j(?:[-+*/][-+*/\w.]*)?")  # arithmetic that XPPAUT takes, but does not work out
_DONE = re.compile(r"(d|do|don)$|done\b(?! *['=(/\[])", re.IGNORECASE)
_PROSE_WITH_D = re.compile(r"d[^ =/'(\[]*(?: +[^ ='/(][^=]*)?$", re.IGNORECASE)  # XPPAUT takes any such word for done
INTEGRAL = re.compile(r"\bint *(\[[^\]]{0,40}\] *)?\{", re.IGNORECASE)


def written_out(lines: Iterable[Line]) -> Iterator[Line]:
    """The statements up to `done`, with every index replaced by its value."""
    size = 0
    for line, j in _repeated(lines):
        size += len(line.text) or 1
        if size > MAX_CHARACTERS:
            raise line.error(f"With its index ranges written out, the model passes {MAX_CHARACTERS:,} characters.")
        yield line if "[" not in line.text or INTEGRAL.search(line.text) else _substitute(line, j)


def with_rising_ranges(text: str) -> str:
    """The text with x[3..1] as x[1..3], which is how the first release took it."""

    def rising(found: re.Match[str]) -> str:
        falls = max(map(len, found.groups())) <= _MOST_DIGITS and int(found[1]) > int(found[2])
        return f"[{found[2]}..{found[1]}]" if falls else found[0]

    return _RANGE.sub(rising, text)


def _repeated(lines: Iterable[Line]) -> Iterator[tuple[Line, int | None]]:
    opening: Line | None = None
    block: list[Line] = []
    indices = range(0)
    for line in lines:
        if _DONE.match(line.text):
            break
        if _PROSE_WITH_D.match(line.text):
            line.note("As in XPPAUT, a word that starts with d ends the model. A comment starts with #.")
            break
        found = _RANGE.search(line.text)
        if line.text.startswith("%"):  # any other row that starts with % is a comment
            if opening:
                yield from ((each, j) for j in indices for each in block)
            opening, block = None, []
            if found := _RANGE.match(line.text, len(line.text) - len(line.text[1:].lstrip())):
                opening, indices = line, _indices(line, found)
        elif opening:
            if found:
                raise line.error("Index ranges cannot be nested.", found.start())
            block.append(line)
        elif found:
            for other in _RANGE.finditer(line.text):
                if other.groups() != found.groups():
                    raise line.error("A line can have only one index range.", other.start())
            yield from ((line, j) for j in _indices(line, found))
        else:
            yield line, None
    if opening:
        opening.note("This block is never closed, so it runs to the end. Close it with a line that holds only %.")
        yield from ((each, j) for j in indices for each in block if "[" in each.text)
        yield from ((each, None) for each in block if "[" not in each.text)


def _indices(line: Line, found: re.Match[str]) -> range:
    if max(map(len, found.groups())) > _MOST_DIGITS or abs(int(found[2]) - int(found[1])) >= MAX_INDICES:
        raise line.error(f"An index range can hold at most {MAX_INDICES:,} values.", found.start())
    first, last = map(int, found.groups())
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _substitute(line: Line, j: int | None) -> Line:
    label = line.comment
    if label and j is not None:
        label = label.replace("[j]", str(j)) if "[j]" in label else f"{label} {j}"
    written = line.rewritten(_BRACKET, lambda found: _index_text(line, found, j))
    return replace(written, comment=label, indexed=j is not None)


def _index_text(line: Line, found: re.Match[str], j: int | None) -> str:
    """Brackets that hold no index stay: they are a fault in a formula, but not in prose or around a unit."""
    inside = "j" if _RANGE.fullmatch(found[0]) else found[1].replace(" ", "")
    if form := _INDEX.fullmatch(inside):
        if "J" in inside or (inside[0] == "j" and found[1][0] == " " and ".." not in found[1]):
            line.note(
                "This index is read as j. XPPAUT needs a small j straight after the [, and takes 0.", found.start()
            )
        return str(_index(line, found, form, j))
    if j is None or not _WITH_J.fullmatch(inside):
        return found[0]
    value = _as_xppaut_reads(inside, j)
    message = f"As in XPPAUT, {found[0]} is NOT worked out: it is {_as_xppaut_reads(inside, 4)} when j is 4."
    line.alert(message + " An index is [j], [j+1], [j-1] or [j*2]; put other arithmetic outside it.", found.start())
    return str(value)


def _as_xppaut_reads(inside: str, j: int) -> int:
    """After the j it keeps the last sign, drops all signs, and takes the leading digits of what is left."""

    def leading(text: str) -> int:
        digits = re.match(rf"[-+]?\d{{1,{_MOST_DIGITS}}}", text)
        return int(digits[0]) if digits else 0

    if inside[0] != "j":
        return leading(inside)
    step, signs = leading(re.sub("[-+*]", "", inside[1:])), re.findall("[-+*]", inside)
    return j * step if "*" in signs else j - step if signs[-1:] == ["-"] else j + step


def _index(line: Line, found: re.Match[str], form: re.Match[str], j: int | None) -> int:
    if form[3]:
        return int(form[3])
    if j is None:
        raise line.error("The index j needs a range on the same line, as in x[1..5]'=-x[j].", found.start())
    step = int(form[2] or 0)
    value = j * step if form[1] == "*" else j - step if form[1] == "-" else j + step
    if value < 0 and re.match(r"\w", line.text[found.start() - 1 : found.start()]):
        raise line.error(f"This index is {value} when j is {j}, and a name cannot hold a minus sign.", found.start())
    if value < 0 and line.text[found.end() :].lstrip().startswith(("^", "**")):
        line.note("As in XPPAUT, a negative [j]^2 is -(j^2). Write ([j])^2 for the square.", found.start())
    return value
