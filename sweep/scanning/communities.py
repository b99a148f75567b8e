"""Naming one behaviour in the model's own words: "coexistence, oscillating", "no tigers"."""

from collections.abc import Mapping, Sequence

from sweep.model.absence import vanishing_states
from sweep.model.counters import counters
from sweep.model.model import Model
from sweep_kernels.symbolic.structure import per_capita

_WITHOUT_STATES = ("no equilibrium", "unbounded", "undecided")
_MOST_LISTED = 3
_CALM = ("stable", "equilibrium")


def regime_name(model: Model, absent: int, behaviour: str, infected: Sequence[str] = ()) -> str:
    """`absent` has bit i set if state i is zero. Counters are neither present nor absent."""
    if behaviour in _WITHOUT_STATES:
        return behaviour
    members = {place: state for place, state in enumerate(model.states) if place not in counters(model)}
    lost = [state for place, state in members.items() if absent >> place & 1]
    kept = [state for state in members.values() if state not in lost]
    if infected and (kept or set(lost) <= set(infected)):
        return _epidemic_name(model, lost, behaviour, infected)
    if not lost:
        if behaviour in ("equilibrium", "periodic", "quasiperiodic", "chaotic"):
            return behaviour
        return f"{'coexistence' if len(kept) > 1 else 'persists'}, {behaviour}"
    if not kept:
        community = "all extinct" if len(lost) > 1 else "extinct"
    elif min(len(kept), len(lost)) > _MOST_LISTED:
        community = f"{len(kept)} of {len(members)} present"
    elif len(kept) < len(lost):
        community = "only " + _listing(model, kept, "and")
    else:
        community = "no " + _listing(model, lost, "or")
    return community if behaviour in _CALM else f"{community}, {behaviour}"


def _epidemic_name(model: Model, lost: list[str], behaviour: str, infected: Sequence[str]) -> str:
    """Such as "disease-free", "endemic, stable" or "endemic, no predators, oscillating"."""
    endemic = not set(infected) <= set(lost)
    if not endemic:
        # A class that starts empty and cannot breed, such as the recovered, goes with the infection unremarked.
        traits = zip(model.states, model.defaults[len(model.parameters) :], per_capita(model.system), strict=True)
        empty = {state for state, start, growth in traits if start == 0 and growth is None}
        lost = [state for state in lost if state not in infected and state not in empty]
    words = ["endemic" if endemic else "disease-free"]
    if lost:
        words.append(f"{len(lost)} states absent" if len(lost) > _MOST_LISTED else "no " + _listing(model, lost, "or"))
    if behaviour not in _CALM or words == ["endemic"]:
        words.append(behaviour)
    return ", ".join(words)


def _listing(model: Model, states: list[str], last: str) -> str:
    """By label, unless the labels are too long for a key or do not tell the states apart."""
    words, everyone = [model.label(state) for state in states], [model.label(state) for state in model.states]
    if sum(map(len, words)) > 48 or any(everyone.count(word) > 1 for word in words):
        words = states
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def can_vanish(model: Model, fixed: Mapping[int, float] | None = None) -> bool:
    """Whether some group of states stays at zero once it is there. If none does, "coexistence" would say nothing."""
    return bool(vanishing_states(model, fixed))
