"""Warning of a run that outlasts the data of a table."""

import numpy as np

from sweep.errors import warn
from sweep.model.domain import sample_inputs
from sweep.model.model import Model
from sweep.model.tables import table_call
from sweep.model.values import Values
from sweep_kernels.symbolic.expression import evaluate, nodes

_TIMES = 257  # at which a table's argument is tried, for each sample of the inputs
_ROUNDING = 1e-9  # of the table's span


def warn_beyond_tables(model: Model, values: Values, t_end: float | None) -> None:
    """With no end time, the run is taken to be long."""
    graphs = nodes([*model.written.formulas, *model.auxiliaries.values()])
    for table, argument in filter(None, map(table_call, graphs)):
        if "x" in argument.vectors:
            continue
        low, high = table.knots[0], table.knots[-1]
        times = np.linspace(0, t_end, _TIMES) if t_end else np.geomspace(1e-3, 1e3, _TIMES) * abs(high - low)
        reached = evaluate([argument], t=[times[:, None]], p=sample_inputs(values))[0]
        if max(low - reached.min(), reached.max() - high) > _ROUNDING * (high - low):
            outside = "extended as a straight line" if table.extended else "held at its end value"
            warn(
                f"The table {table.name} covers {low:g} to {high:g}, but this run reads it from {reached.min():.4g} to "
                f"{reached.max():.4g}. Outside its data it is {outside}. To repeat it, write "
                f"{table.name}(mod(t, period))."
            )
