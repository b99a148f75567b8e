"""A report's blocks, and their layout as plain text or LaTeX."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sweep.analysis.findings import Formula
from sweep.analysis.notation import latex_text

_WIDTH = 110
_WIDEST_MATRIX = 90  # characters in a row; a wider matrix is listed entry by entry

Part = str | Formula


@dataclass(frozen=True)
class Heading:
    text: str
    is_title: bool = False


@dataclass(frozen=True)
class Line:
    """Words and formulas: a paragraph, or if `displayed` an indented line of its own."""

    parts: tuple[Part, ...]
    displayed: bool = False


@dataclass(frozen=True)
class Grid:
    name: str
    rows: Sequence[Sequence[Formula]]

    def widths(self) -> list[int]:
        return [max(len(entry.text) for entry in column) for column in zip(*self.rows, strict=True)]


Block = Heading | Line | Grid


def say(*parts: Part) -> Line:
    return Line(parts)


def display(*parts: Part) -> Line:
    return Line(parts, displayed=True)


def _fitted(blocks: Iterable[Block]) -> Iterable[Block]:
    for block in blocks:
        if not isinstance(block, Grid) or (sum(block.widths()) <= _WIDEST_MATRIX and len(block.rows) <= 8):
            yield block
            continue
        yield display(f"(the entries of {block.name} that are not zero)")
        for i, row in enumerate(block.rows, 1):
            for j, entry in enumerate(row, 1):
                if entry.text != "0":
                    yield display(
                        Formula(f"{block.name}[{i},{j}] = {entry}", f"{block.name}_{{{i},{j}}} = {entry.latex}")
                    )


def as_text(blocks: Iterable[Block]) -> str:
    lines = []
    for block in _fitted(blocks):
        if isinstance(block, Heading):
            lines += ["", block.text, "-="[block.is_title] * min(len(block.text), _WIDTH)]
        elif isinstance(block, Grid):
            widths = block.widths()
            for i, row in enumerate(block.rows):
                start = f"{block.name} =" if i == 0 else " " * (len(block.name) + 2)
                lines.append(f"    {start} [ {'   '.join(map(str.rjust, map(str, row), widths))} ]")
        else:
            first, rest = ("    ", "        ") if block.displayed else ("", "")
            text = "".join(map(str, block.parts))
            lines += textwrap.wrap(
                text,
                _WIDTH,
                initial_indent=first,
                subsequent_indent=rest,
                break_long_words=False,
                break_on_hyphens=False,
            )
    return "\n".join(lines).lstrip()


_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{amsmath}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\newcommand{\shown}[1]{{\leftskip=2em\hangindent=2em\lineskiplimit=1ex\lineskip=1ex #1\par}}
\begin{document}
\raggedright"""


def as_latex(blocks: Iterable[Block]) -> str:
    paragraphs = [_PREAMBLE]
    for block in _fitted(blocks):
        if isinstance(block, Heading):
            paragraphs.append(rf"\{'' if block.is_title else 'sub'}section*{{{latex_text(block.text)}}}")
        elif isinstance(block, Grid):
            rows = r" \\[1ex] ".join(" & ".join(entry.latex for entry in row) for row in block.rows)
            paragraphs.append(rf"\shown{{${block.name} = \begin{{pmatrix}} {rows} \end{{pmatrix}}$}}")
        else:
            text = "".join(_latex_part(part, block.displayed) for part in block.parts)
            paragraphs.append(rf"\shown{{{text}}}" if block.displayed else text)
    return "\n\n".join([*paragraphs, r"\end{document}"])


def _latex_part(part: Part, displayed: bool) -> str:
    if isinstance(part, str):
        return latex_text(part)
    # TeX breaks a long formula at its operators, but not inside \left and \right, nor inside a fraction.
    latex = part.latex.replace(r"\left(", "(").replace(r"\right)", ")") if len(part.text) > _WIDTH else part.latex
    return rf"$\displaystyle {latex}$" if displayed else f"${latex}$"
