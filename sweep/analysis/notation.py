"""Names and numbers as plain text and as LaTeX. A user's text is always escaped."""

import math
import re
import unicodedata
from dataclasses import dataclass

from sweep.analysis.findings import Formula
from sweep.model.model import Model

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu "
_GREEK += "xi pi rho sigma tau upsilon phi chi psi omega"
_COMMANDS = {*_GREEK.split(), *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


@dataclass(frozen=True)
class Letters:
    """The letters of the working, chosen to differ from the model's names."""

    eigenvalue: str
    coefficient: str
    determinant: str
    form: str = "P"  # the matrix of the quadratic Lyapunov function

    @classmethod
    def of(cls, model: Model) -> "Letters":
        def free(*choices: str, suffix: str = r"\d+") -> str:
            taken = [c for c in choices if any(re.fullmatch(c + suffix, name) for name in model.input_names)]
            return next((choice for choice in choices if choice not in taken), choices[0] + "'")

        eigenvalue = "lambda" if "λ" not in model.input_names else "Lambda"
        return cls(
            free(eigenvalue, "s", "z", suffix=""),
            free("a", "A", "c", "q"),
            free("H", "D", "Delta"),
            free(*"PQMW", suffix=""),
        )


def _greek(letter: str) -> str | None:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    word = match[2].lower().replace("lamda", "lambda") if match else ""
    word = word.capitalize() if match and match[1] == "CAPITAL" else word
    return word if word in _COMMANDS else None


def latex_text(text: str) -> str:
    """Text for any TeX engine. A character beyond Latin-1 and Greek is shown by its code."""

    def escaped(letter: str) -> str:
        if greek := _greek(letter):
            return rf"\ensuremath{{\{greek}}}"
        return _ESCAPES.get(letter, letter) if ord(letter) < 256 and letter.isprintable() else f"[U+{ord(letter):04X}]"

    return "".join(map(escaped, text)).replace("--", "-{}-")


def _latex_word(word: str) -> str:
    if command := word if word in _COMMANDS else _greek(word) if len(word) == 1 else None:
        return "\\" + command
    if re.fullmatch("[A-Za-z]|[0-9]+", word):
        return word
    return rf"\mathit{{{word}}}" if re.fullmatch("[A-Za-z0-9]+", word) else rf"\textit{{{latex_text(word)}}}"


def symbol(name: str) -> Formula:
    """x1 and k_on get subscripts, and the names of Greek letters become the letters."""
    word = name.removesuffix("(0)")
    parts = re.fullmatch(r"([^\d_]+)(\d+)|([^_]+)_([^_]+)", word)
    latex = "_".join(f"{{{_latex_word(part)}}}" for part in parts.groups() if part) if parts else _latex_word(word)
    return Formula(name, f"{{{latex}}}" + name[len(word) :])


def number(value: complex, digits: int = 7) -> Formula:
    if value.imag:
        real, imaginary = number(value.real, digits), number(abs(value.imag), digits)
        sign = "+" if value.imag > 0 else "-"
        return Formula(f"{real} {sign} {imaginary}i", rf"{real.latex} {sign} {imaginary.latex}\,\mathrm{{i}}")
    if not math.isfinite(value.real):
        text = "undefined" if math.isnan(value.real) else "below -1e308" if value.real < 0 else "above 1e308"
        return Formula(text, rf"\text{{{text}}}")
    text = f"{value.real + 0.0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    return Formula(text, rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else text)


def joined(*parts: Formula | str) -> Formula:
    """Formulas run together. A plain part is the same in both notations."""
    return Formula("".join(map(str, parts)), "".join(p.latex if isinstance(p, Formula) else p for p in parts))
