"""`sweep.bifurcations`."""

from sweep.bifurcation.diagrams import compute
from sweep.bifurcation.results import Bifurcations
from sweep.bifurcation.workers import Workers
from sweep.errors import InputError, warn
from sweep.files import PathLike, check_output
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.domain import choose_domain
from sweep.model.values import ValueLike, read_values, warn_idle_axes
from sweep.running import Progress, choose_jobs, choose_progress


def bifurcations(
    model: ModelLike,
    *values: ValueLike,
    cycles: bool = False,
    domain: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    period: float | str | None = None,
    progress: Progress | None = None,
) -> Bifurcations:
    """The bifurcation diagram over one range, such as "P=0:40", or the bifurcation curves over two.

    `cycles` adds the periodic orbits and their bifurcations; over two ranges, their curves and the numbered regions,
    on `jobs` cores. A periodically forced model always gets them, and `period` gives its forcing period if the
    equations do not show it. `output` names a picture or an HDF5 file.
    """
    loaded = load_model(model)
    given = read_values(loaded, values)
    given.allow("bifurcations", ranges=True)
    if not 1 <= len(given.ranges) <= 2:
        example = loaded.input_names[0]
        raise InputError(f"'bifurcations' needs one or two ranges, such as {example}=0:10, not {len(given.ranges)}.")
    for each in given.ranges:
        if each.high - each.low < 1e-7 * max(abs(each.low), abs(each.high)):
            raise InputError(f"The range of {each.name} is too narrow: its ends must differ by a part in ten million.")
    cores = choose_jobs(jobs) if jobs is not None or len(given.ranges) == 2 else 1
    chosen = choose_domain(loaded, given, domain)
    path = None
    if output is not None:
        from sweep.plotting.style import PICTURE_SUFFIXES
        from sweep.store.format import SUFFIXES

        path = check_output(output, (*PICTURE_SUFFIXES, *SUFFIXES), overwrite=overwrite)
    warn_idle_axes(loaded, given)
    result = compute(loaded, given, chosen, cycles, period, Workers(cores, choose_progress(progress)))
    for message in result.warnings:
        warn(message)
    if path is not None:
        from sweep.bifurcation.storage import write_diagram

        if path.suffix.lower() in SUFFIXES:
            write_diagram(result, path)
        else:
            result.plot(output=path)
    return result
