"""`sweep.analyse`."""

import json
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from sweep.analysis.invariance import examine_orthant
from sweep.analysis.lyapunov_functions import beside_rivals
from sweep.analysis.reproduction import at_values, examine_reproduction
from sweep.analysis.result import Analysis
from sweep.analysis.stability import examine
from sweep.analysis.symbolic import Epidemic, Working, work_out
from sweep.errors import InputError
from sweep.files import PathLike, check_output, replacing
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.counters import counters_notice, kept_states, steady_laws, steady_system
from sweep.model.model import Model
from sweep.model.ode.printing import law_text
from sweep.model.starts import with_plain_starts
from sweep.model.values import ValueLike, read_values
from sweep.solvers.equilibria import equilibria
from sweep.solvers.reproduction import choose_infected
from sweep_kernels.symbolic.expression import nodes

TIME_LIMIT = 20.0
LONGEST_TIME_LIMIT = 86_400
MOST_EQUILIBRIA = 64
# A closed form is a known root within these shares of a state and of the largest. A triple root has five digits.
SAME_POINT, SAME_ZERO = 1e-5, 1e-7


def analyse(
    model: ModelLike,
    *values: ValueLike,
    domain: str | None = None,
    symbols: str | Sequence[str] | None = None,
    infected: str | Sequence[str] | None = None,
    time_limit: float = TIME_LIMIT,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Analysis:
    """Work out the equilibria and their stability, in closed form where there is one.

    `symbols` names the parameters that stay symbols, or is "all"; by default those that are not zero do.
    `infected` names the states that carry an infection, and adds its basic reproduction number R0.
    Symbolic work stops after `time_limit` seconds, and the numbers are given regardless.
    `output` is a .txt, .tex or .json file.
    """
    model = load_model(model)
    given = read_values(model, values)
    given.allow("analyse")
    model = with_plain_starts(model)
    model.require_autonomous()
    if not isinstance(time_limit, Real) or not 0 <= float(time_limit) <= LONGEST_TIME_LIMIT:
        raise InputError(f"The time limit must be from 0 to {LONGEST_TIME_LIMIT:,} seconds, not {time_limit}.")
    path = None if output is None else check_output(output, (".txt", ".tex", ".json"), overwrite=overwrite)
    p = given.inputs
    kept = _choose_symbols(model, p, symbols)
    carriers = () if infected is None else choose_infected(model, p, infected)
    epidemic = Epidemic(carriers, kept) if carriers else None
    found = equilibria(model, dict(zip(model.input_names, p.tolist(), strict=True)), domain=domain)
    general, model = model, model.holding(p)
    if len(model.holding(p, kept).laws) < len(model.laws):  # a law that needs these very values leaves no symbols
        kept = ()
    totals = {
        each.value[1] for each in nodes(steady_system(model).states) if each.vectors == {"p"} and each.op == "var"
    }
    starts = tuple(i for i in sorted(totals) if i >= len(model.parameters) and p[i] and symbols is None)
    points = found.states[:MOST_EQUILIBRIA]
    working = work_out(model, p, kept + starts, points, float(time_limit), epidemic)
    reproduction = examine_reproduction(at_values(model, carriers, p), p, working.next_generation) if carriers else None

    examined = [examine(model, p, x, working.matches.get(k)) for k, x in enumerate(points)]
    notes = counters_notice(model) + _notes(general, p, kept, working, time_limit)
    if len(found.equilibria) > MOST_EQUILIBRIA:
        notes.append(f"Only the first {MOST_EQUILIBRIA} of {len(found.equilibria)} equilibria are analysed.")
    else:
        examined += [examine(model, p, x, index) for index, x in _missed(model, working, points, found.domain)]
    result = Analysis(
        model=model,
        parameters=found.parameters,
        domain=found.domain,
        variables=tuple(model.states[i] for i in kept_states(model)),
        symbols=tuple(model.parameters[i] for i in kept),
        conserved=tuple(law_text(model, law) for law in steady_laws(model)),
        invariance=examine_orthant(model, p),
        equations=working.equations,
        solutions=tuple(working.solutions),
        complete=working.all_solved,
        equilibria=tuple(beside_rivals(each, examined) for each in examined),
        notes=tuple(notes),
        reproduction_number=reproduction,
    )
    if path is not None:
        writers = {".txt": result.to_text, ".tex": result.to_latex, ".json": lambda: json.dumps(result.to_json())}
        with replacing(path) as draft:
            draft.write_text(writers[path.suffix.lower()]() + "\n", encoding="utf-8")
    return result


def _choose_symbols(model: Model, p: np.ndarray, symbols: str | Sequence[str] | None) -> tuple[int, ...]:
    count = len(model.parameters)
    if symbols is None:
        return tuple(i for i in range(count) if p[i])
    names = (
        ",".join(map(str, symbols if isinstance(symbols, Iterable) and not isinstance(symbols, str) else [symbols]))
        .replace(",", " ")
        .split()
    )
    if names in (["all"], ["none"]) and names[0] not in model.parameters:
        return tuple(range(count)) if names == ["all"] else ()
    for name in names:
        if model.index(name) >= count:
            raise InputError(f"'{name}' is a state. Only parameters can be chosen as symbols.")
    return tuple(sorted(set(map(model.index, names))))


def _missed(model: Model, working: Working, points: np.ndarray, domain: str) -> list[tuple[int, np.ndarray]]:
    """Closed forms that lie in the domain, but that the numerical search did not find."""
    known, missed = list(points), []
    for index, solution in enumerate(working.solutions):
        if solution.value is not None:
            x = np.array([solution.value.get(state, np.nan) for state in model.states])
            seen = any(np.allclose(x, each, SAME_POINT, SAME_ZERO * np.nanmax(abs(each)), True) for each in known)
            if not seen and index not in working.matches.values() and (domain == "real" or not (x < 0).any()):
                known.append(x)
                missed.append((index, x))
    return missed


def _notes(model: Model, p: np.ndarray, kept: tuple[int, ...], working: Working, seconds: float) -> list[str]:
    notes = []
    if working.equations is None:
        return [
            f"No symbolic work was finished, so all results are numbers. The time limit of {seconds:g} s ran out, or "
            "the equations hold something with no formula, such as a table."
        ]
    if zeros := [name for i, name in enumerate(model.parameters) if not p[i] and i not in kept]:
        notes.append(f"Left out of the formulas for being 0: {', '.join(zeros)}. The option --symbols all keeps them.")
    if not working.all_solved:
        notes.append("Not every equilibrium has a formula: there is none, it is too long, or time ran out.")
    elif not working.all_linearised:
        notes.append("Not every Jacobian was worked out in symbols.")
    if not (working.all_solved and working.all_linearised):
        notes.append(f"Fewer symbols (--symbols) or a time limit above {seconds:g} s (--time-limit) may give more.")
    return notes
