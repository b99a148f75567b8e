"""`sweep.bifurcations`."""

from sweep.bifurcation.diagrams import compute
from sweep.bifurcation.results import Bifurcations
from sweep.errors import InputError, warn
from sweep.files import PathLike, check_output
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.domain import choose_domain
from sweep.model.values import ValueLike, read_values, warn_idle_axes


def bifurcations(
    model: ModelLike,
    *values: ValueLike,
    cycles: bool = False,
    domain: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
) -> Bifurcations:
    """The bifurcation diagram over one range, such as "P=0:40", or the bifurcation curves over two.

    With one range, `cycles` adds the periodic orbits born at Hopf points. `output` names a picture or an HDF5 file.
    The work is done on one core, whatever `jobs` allows.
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
    if cycles and len(given.ranges) == 2:
        raise InputError(f"--cycles needs exactly one range. Give {given.ranges[1].name} one value, or drop --cycles.")
    if jobs is not None:
        from sweep.running import choose_jobs

        choose_jobs(jobs)
    chosen = choose_domain(loaded, given, domain)
    path = None
    if output is not None:
        from sweep.plotting.style import PICTURE_SUFFIXES
        from sweep.store.format import SUFFIXES

        path = check_output(output, (*PICTURE_SUFFIXES, *SUFFIXES), overwrite=overwrite)
    warn_idle_axes(loaded, given)
    result = compute(loaded, given, chosen, cycles)
    for message in result.warnings:
        warn(message)
    if path is not None:
        from sweep.bifurcation.storage import write_diagram

        if path.suffix.lower() in SUFFIXES:
            write_diagram(result, path)
        else:
            result.plot(output=path)
    return result
