"""`sweep equilibria`."""

from sweep.cli import options
from sweep.cli.output import show, show_json, show_table


def _complex(value: complex) -> str:
    return f"{value.real:.7g} ± {value.imag:.7g}i" if value.imag else f"{value.real:.7g}"


def command(
    model: options.Model,
    values: options.Values = None,
    domain: options.Domain = None,
    as_json: options.Json = False,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
) -> None:
    """List every equilibrium, with its eigenvalues and stability."""
    from sweep.solvers.equilibria import equilibria

    result = equilibria(model, *(values or ()), domain=domain)
    if as_json:
        show_json(result.to_json())
        return
    count = len(result.equilibria)
    show(f"{result.model.name}: {count or 'no'} equilibri{'a' if count > 1 else 'um'} in the {result.domain} domain")
    rows = [
        [*each.state.values(), each.stability, ", ".join(_complex(z) for z in each.eigenvalues if not z.imag < 0)]
        for each in result.equilibria
    ]
    if rows:
        show_table([*result.model.states, "stability", "eigenvalues"], rows)
