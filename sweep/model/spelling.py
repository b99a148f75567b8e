"""Undoing what editors, PDF viewers and keyboards do to plain text."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import lru_cache

_SIGNS = {
    "-": "−–—‐‑‒",
    "*": "×·⋅∙•∗",
    "/": "÷∕⁄",
    "'": "′’‘´ʹʼ`",
    "''": "″",
    '"': "“”„",
    "^": "ˆ",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
}
_PLAIN = {fancy: plain for plain, group in _SIGNS.items() for fancy in group}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵝᵞᵟᶿ"
LOWERED_SIGNS = "₊₋"  # kept as they are: k₊₁ is not k+1
_PIECE = re.compile(f"[{_RAISED}]+|.[\u0300-\u036f]*", re.DOTALL)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else from Windows-1252 or Latin-1."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data.count(0) > len(data) / 4:  # mostly ASCII in UTF-16: every other byte is zero
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be", errors="replace")
    for encoding in ("utf-8-sig", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def plain_pieces(text: str) -> Iterator[tuple[int, str]]:
    """The plain spelling of each character, with its offset: − becomes -, x² becomes x^(2) and x₁ becomes x1."""
    for match in _PIECE.finditer(text):
        piece = match[0]
        if piece[0] in _RAISED:
            piece = "^(" + unicodedata.normalize("NFKC", piece).replace("−", "-") + ")"
        elif piece in _PLAIN:
            piece = _PLAIN[piece]
        elif piece.isspace():
            piece = " "
        elif unicodedata.category(piece[0]) == "Cf":  # byte-order marks, soft hyphens and the like, all invisible
            piece = ""
        elif unicodedata.category(piece[0]) == "No" and "⁄" in (fraction := unicodedata.normalize("NFKC", piece)):
            piece = "(" + fraction.replace("⁄", "/") + ")"
        elif piece not in LOWERED_SIGNS:
            piece = unicodedata.normalize("NFKC", piece)
        yield match.start(), piece


def plain(text: str) -> str:
    return "".join(piece for _, piece in plain_pieces(text))


def printable(text: str) -> str:
    """A comment as it looks: single spaces, and no control characters, which pictures and reports cannot hold."""
    return " ".join(
        re.sub("[\x00-\x1f\x7f-\x9f\u200b\ufeff\ufffe\uffff]", " ", unicodedata.normalize("NFC", text)).split()
    )


def spellings(word: str, names: Collection[str]) -> list[str]:
    """The names that `word` can mean: itself if it is declared, and otherwise those that differ only in case."""
    return [word] if word in names else list(by_case(tuple(names)).get(word.casefold(), ()))


@lru_cache(maxsize=8)
def by_case(names: tuple[str, ...]) -> dict[str, list[str]]:
    """The names, grouped by their spelling without case."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.casefold(), []).append(name)
    return groups
