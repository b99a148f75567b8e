"""The table of integration methods. It imports none of them, so that a cached kernel runs without numba."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """`module`, in this folder, has `stepper(problem, request)`, which gives a `Stepper`."""

    module: str
    adaptive: bool = True  # it chooses its steps to meet a tolerance
    stiff: bool = False  # fast rates do not shorten its steps
    other_names: tuple[str, ...] = ()  # what other programs call it or its like, for hints


METHODS = {
    "rk4": Method("explicit", adaptive=False),
    "dopri5": Method("explicit", other_names=("rk45", "ode45")),
    "dop853": Method("explicit"),
    "taylor": Method("taylor", other_names=("heyoka",)),
    "rosenbrock": Method("rosenbrock", stiff=True, other_names=("stiff", "radau", "bdf")),
}
