"""Writing graphs as `.ode` text that reads back to the same graphs."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import count

from sweep.errors import InputError
from sweep.model.conservation import Law
from sweep.model.ode.table_lines import table_line
from sweep.model.outline import Outline
from sweep.model.remainders import modulo_operands
from sweep.model.tables import table_call
from sweep_kernels.symbolic.expression import ZERO, Expr, fold, node, nodes, variables
from sweep_kernels.symbolic.system import Reset

SUM, PRODUCT, POWER, ATOM = range(4)  # how tightly a piece of text binds
_INFIX = {"add": (" + ", SUM), "sub": (" - ", SUM), "mul": ("*", PRODUCT), "div": ("/", PRODUCT), "pow": ("^", POWER)}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_CALLS = {"floor": "flr", "log": "ln", "jn": "besselj", "yn": "bessely"}
_LONGEST = 100  # characters in a piece before it is given a name, which bounds both line length and nesting
_LONGEST_REPEATED = 24

Piece = tuple[str, int]


def number_text(value: float) -> str:
    if not math.isfinite(value):
        raise InputError(f"The model holds the value {value}, and only finite numbers can be written in its text.")
    return repr(float(value)).removesuffix(".0")


def formula_texts(
    model: Outline, roots: Sequence[Expr], named: Collection[Expr] = ()
) -> tuple[list[str], dict[str, str]]:
    """Each root as text, and the definitions that these use, each after those that it needs.

    Long or repeated parts and those `named` become fixed quantities. The name of a derived parameter starts with !.
    """
    own = dict(zip(model.quantities, _with_calls(list(model.quantities.values())), strict=True))
    roots, named = _with_calls(roots), set(_with_calls(list(named)))
    name_of = {graph: name for name, graph in reversed(own.items()) if graph.args}
    uses = Counter([*roots, *(arg for each in nodes([*roots, *own.values()]) for arg in each.args)])
    taken = {name.casefold() for name in (*model.input_names, *model.auxiliaries, *own)}
    names = (name for name in map("part{}".format, count(1)) if name not in taken)
    parts: dict[str, str] = {}

    def visit(each: Expr, args: list[Piece]) -> Piece:
        text, level = _piece(model, each, args)
        is_start = each.op == "var" and each.value[0] == "p" and each.value[1] >= len(model.parameters)
        is_long = each.args and len(text) > (_LONGEST if uses[each] == 1 else _LONGEST_REPEATED)
        if each in name_of or each in named or is_start or is_long:
            name = name_of.get(each) or next(names)
            parts["!" * is_start + name] = text
            return name, ATOM
        return text, level

    texts = [text for text, _ in fold([*roots, *own.values()], visit)]
    parts |= {name: text for name, text in zip(own, texts[len(roots) :], strict=True) if name not in parts}
    return texts[: len(roots)], parts


def whole_text(model: Outline, graph: Expr, longest: int) -> str | None:
    """The formula in one piece, or None if that passes `longest` characters."""
    ((text, _),) = fold(_with_calls([graph]), lambda each, args: _cut(_piece(model, each, args), longest))
    return text if len(text) <= longest else None


def _with_calls(roots: Sequence[Expr]) -> list[Expr]:
    """The graphs with each remainder and each table's value as one node, for printing alone."""
    done: dict[Expr, Expr] = {}
    for each in nodes(roots):
        op, operands, value = each.op, each.args, each.value
        if remainder := modulo_operands(each):
            op, operands = "mod", remainder
        elif call := table_call(each):
            op, operands, value = "table", (call[1],), call[0]
        done[each] = node(op, tuple(done[arg] for arg in operands), value)
    return [done[root] for root in roots]


def _piece(model: Outline, each: Expr, args: list[Piece]) -> Piece:
    def bound(index: int, level: int) -> str:
        text, own = args[index]
        signed = text.startswith("-") and (index > 0 or each.op == "neg")  # XPPAUT takes no sign after an operator
        return text if own >= level and not signed else f"({text})"

    if each.op == "const":
        return number_text(each.value), PRODUCT if each.value < 0 else ATOM
    if each.op == "var":
        vector, index = each.value
        return {"x": model.states, "p": model.input_names, "t": ("t",)}[vector][index], ATOM
    if each.op in _INFIX:
        sign, level = _INFIX[each.op]
        return bound(0, ATOM if each.op == "pow" else level) + sign + bound(1, level + 1), level
    if each.op in _COMPARISONS:
        return f"({bound(0, ATOM)}{_COMPARISONS[each.op]}{bound(1, ATOM)})", ATOM
    if each.op == "neg":
        return "-" + bound(0, POWER), PRODUCT
    if each.op == "where":
        return "if({})then({})else({})".format(*(text for text, _ in args)), ATOM
    function = each.value.name if each.op == "table" else _CALLS.get(each.op, each.op)
    return f"{function}({', '.join(text for text, _ in args)})", ATOM


def short_text(model: Outline, graph: Expr) -> str:
    """A formula for a message, cut short if it is long."""
    ((text, _),) = fold(_with_calls([graph]), lambda each, args: _cut(_piece(model, each, args), _LONGEST))
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."


def _cut(piece: Piece, longest: int) -> Piece:
    return piece[0][: longest + 1], piece[1]


def law_text(model: Outline, law: Law) -> str:
    """The conserved quantity."""
    terms = [weight * x for weight, x in zip(law.weights, variables("x", len(model.states)), strict=True)]
    texts, parts = formula_texts(model, [term for term in terms if term is not ZERO])
    text = " + ".join(text.replace("-1*", "-", 1) if text.startswith("-1*") else text for text in texts)
    return text.replace(" + -", " - ") + "".join(f", {name} = {part}" for name, part in parts.items())


def model_text(model: Outline) -> str:
    """The model with one equation for each state, and with indices, functions and sums written out."""

    def labelled(line: str, name: str) -> str:
        return f"{line}  # {model.labels[name]}" if name in model.labels else line

    values = dict(zip(model.input_names, model.defaults, strict=True))
    jumps = [_jumps(reset) for reset in model.resets]
    roots = [*model.equations, *model.auxiliaries.values(), *model.starts.values()]
    roots += [*(reset.condition for reset in model.resets), *(each for jump in jumps for each in jump.values())]
    texts, parts = formula_texts(model, roots, [each for jump in jumps for each in _overtaken(jump)])
    text_of = dict(zip(roots, texts, strict=True))

    rows = ["# " + row.rstrip("\\ ") for row in model.description.split("\n")] if model.description else []
    rows += [f"{name} = {text}" for name, text in parts.items()]
    rows += [labelled(f"{name}' = {text}", name) for name, text in zip(model.states, texts, strict=False)]
    rows += [labelled(f"aux {name}={text_of[graph]}", name) for name, graph in model.auxiliaries.items()]
    for reset, jump in zip(model.resets, jumps, strict=True):
        assignments = "; ".join(f"{model.states[i]}={text_of[value]}" for i, value in jump.items())
        ending = " repeat" if reset.repeats else ""
        rows.append(f"global {reset.direction} {{{text_of[reset.condition]}}} {{{assignments}}}{ending}")
    rows += [labelled(f"par {name}={number_text(values[name])}", name) for name in model.parameters]
    for i, name in enumerate(model.states):
        formula = model.starts.get(i)
        rows.append(f"{name}(0)={text_of[formula]}" if formula else f"init {name}={number_text(values[name])}")
    tables = {call[0].name: call[0] for each in nodes(roots) if (call := table_call(each))}
    rows += [table_line(table, name) for name, table in tables.items()]
    for name, each in model.sets.items():
        if not each.fault:
            rows.append(f"set {name} {{{_settings({'total': each.t_end, 'dt': each.dt, **each.values})}}}")
    if options := _settings({"total": model.t_end, "dt": model.dt}):
        rows.append(f"@ {options}")
    return "\n".join([*rows, "done", ""])


def _jumps(reset: Reset) -> dict[int, Expr]:
    """The new value of each state that changes."""
    pairs = zip(reset.assignments, variables("x", len(reset.assignments)), strict=True)
    return {i: after for i, (after, before) in enumerate(pairs) if after is not before}


def _overtaken(jumps: Mapping[int, Expr]) -> list[Expr]:
    """The new values that use a state assigned to their left. As fixed quantities, they see its old value."""
    x = variables("x", max(jumps, default=0) + 1)
    return [value for i, value in jumps.items() if {x[j] for j in jumps if j < i} & set(nodes([value]))]


def _settings(values: Mapping[str, float | None]) -> str:
    return ", ".join(f"{name}={number_text(value)}" for name, value in values.items() if value is not None)
