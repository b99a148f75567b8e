"""Names as papers set them, and users' text as they typed it."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep.model.model import Model

# Stands for a dollar sign that opens or closes mathematics, so that `plain` can escape all the others.
MATH = "\ue000"

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_SHORT_FORMS = {"eps": "ε", "lam": "λ"}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NAME = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_([A-Za-z0-9]{1,4}))?")

_LATEX = {letter: f"$\\{name}$" for name, letter in _GREEK.items()} | {sign: "\\" + sign for sign in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\xa0": "~", "–": "--"}
_LATEX |= {sign: f"${sign}$" for sign in "<>|"} | {"[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {"−": "$-$", "′": "$'$", "…": r"\dots{}", "×": r"$\times$"}


def symbol(name: str, *, math: bool = True) -> str:
    """α for alpha, x₁ for x1, and a lowered H for beta_H. That last needs `math`, and `plain` to draw it."""
    match = _NAME.fullmatch(name)
    if match is None:
        return name
    stem, digits, letters = match.groups()
    stem = _GREEK.get(stem) or _SHORT_FORMS.get(stem, stem)
    if digits:
        return stem + digits.translate(_LOWERED)
    if letters and len(stem) == 1 and math:
        return f"{stem}{MATH}_{{\\mathrm{{{letters}}}}}{MATH}"
    return f"{stem}_{letters}" if letters else stem


def with_symbols(text: str, model: Model) -> str:
    """Our own words about a model, such as "final x1", with its names as symbols."""
    names = {*model.input_names, *model.auxiliaries, "R0"}
    return re.sub(r"[^\W\d]\w*", lambda word: symbol(word[0]) if word[0] in names else word[0], text)


def describe(model: Model, name: str, *, math: bool = True) -> str:
    """A parameter or state in words and by name, such as "poaching rate, P". Pass it through `plain` to draw it."""
    label = model.label(name).replace(MATH, " ")
    return symbol(name, math=math) if label in ("", name) else f"{label}, {symbol(name, math=math)}"


def changed_values(model: Model, values: Mapping[str, float]) -> list[str]:
    """Each of `values` that is not the model's own, as "P = 12" or "x(0) = 2"."""
    defaults = dict(zip(model.input_names, model.defaults, strict=True))
    return [setting(model, name, value) for name, value in values.items() if value != defaults[name]]


def setting(model: Model, name: str, value: float) -> str:
    return f"{symbol(name)}{'(0)' if name in model.states else ''}\xa0=\xa0{value:.6g}"


def with_math(text: str) -> str:
    """Text that the user gave for this picture, in which $...$ is mathematics and \\$ is a dollar."""
    parts = re.split(r"(?<!\\)\$", text)
    if len(parts) % 2 == 0:  # a dollar with no partner is money
        return text.replace(r"\$", "$")
    return MATH.join(part if place % 2 else part.replace(r"\$", "$") for place, part in enumerate(parts))


def plain(text: str, width: int | None = None, lines: int = 3) -> str:
    """Text as Matplotlib must be given it to print it as typed, in at most `lines` lines of `width`."""
    from matplotlib import rcParams

    text = "".join(letter if letter.isprintable() or letter in "\n\xa0" + MATH else " " for letter in text)
    words, formulas = _apart(text)
    if width is not None:
        words = "\n".join(textwrap.wrap(words, max(width, 4), max_lines=lines, placeholder=" …"))
    return _together(_escaped(words) if rcParams["text.usetex"] else words.replace("$", r"\$"), formulas)


def latex(text: str) -> str:
    """Text as LaTeX must be given it to print it as typed."""
    words, formulas = _apart(text)
    return _together(_escaped(words), formulas)


def _apart(text: str) -> tuple[str, list[str]]:
    """The text with one MATH in place of each formula, which wrapping then cannot break, and the formulas."""
    parts = text.split(MATH)
    if len(parts) % 2 == 0:
        return " ".join(parts), []
    return MATH.join(parts[::2]), parts[1::2]


def _together(words: str, formulas: list[str]) -> str:
    remaining = iter(formulas)
    return re.sub(MATH, lambda _: f"${next(remaining)}$", words)


def _escaped(words: str) -> str:
    words = "".join(_LATEX.get(letter, letter) for letter in words)
    return re.sub("[₀-₉]+", lambda digits: "$_{" + unicodedata.normalize("NFKC", digits[0]) + "}$", words)
