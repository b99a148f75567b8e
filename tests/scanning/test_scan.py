import gc
import json
import tracemalloc

import numpy as np
import pytest
import xarray

import sweep
from sweep.cli.app import execute
from sweep.measures import registry

GRID = ("rhino-tiger", "P=0:30:150", "a=5:30:200")
SEVERAL_TILES = ("rhino-tiger", "P=0:30:500", "a=5:30:200")


def test_a_map_holds_the_closed_form_at_the_right_coordinates():
    """The coexistence equilibrium of Saikia, Maiti and Devi (2020), section 3.3."""
    data = sweep.scan("rhino-tiger", {"a": np.linspace(10, 30, 9)}, "rho=1,2.5,3", "P=0:20:700").to_xarray()
    x1 = 1 / (data.a * (0.05 - 0.02))
    x2 = (np.sqrt((0.3 + data.P) ** 2 + 4 * 22 * data.rho * x1) - 0.3 - data.P) / (2 * data.rho)
    assert data.equilibrium.dims == ("a", "rho", "P", "state")
    for name, truth in {"x1": x1, "x2": x2, "y": 0.05 * (45 * x2 - 27 * x1)}.items():
        assert abs(data.equilibrium.sel(state=name) / truth - 1).max(skipna=False) < 1e-10


def test_the_file_has_the_same_bytes_for_any_number_of_jobs(tmp_path):
    scans = [sweep.scan(*SEVERAL_TILES, output=tmp_path / f"{jobs}.h5", jobs=jobs, plot=False) for jobs in (1, 2, 5)]
    assert scans[0].plan.tiling.count > 2
    assert len({scan.path.read_bytes() for scan in scans}) == 1


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_to_xarray_equals_the_file(tmp_path, engine):
    scan = sweep.scan("rhino-tiger", "P=0:40:9", "a=5,10,20", output=tmp_path / "s.h5", plot=False)
    with xarray.open_dataset(scan.path, engine=engine) as stored:
        xarray.testing.assert_identical(scan.to_xarray(), stored)


def test_chosen_quantities_in_single_precision_are_the_rounded_results():
    whole, lean = sweep.scan(*GRID), sweep.scan(*GRID, store="equilibrium, regime", precision="single")
    assert [output.name for output in lean.outputs] == ["equilibrium", "regime", "status"]
    np.testing.assert_array_equal(lean["equilibrium"], whole["equilibrium"].astype(np.float32), strict=True)
    assert lean.path.stat().st_size < whole.path.stat().st_size / 3


def test_a_scan_without_output_leaves_nothing_behind():
    scan = sweep.scan("rhino-tiger", "P=0:40:5")
    folder = scan.path.parent
    del scan
    gc.collect()
    assert not folder.exists()


def test_memory_does_not_grow_with_the_grid(tmp_path):
    def peak(rows):
        tracemalloc.start()
        scan = sweep.scan("rhino-tiger", f"P=0:40:{rows}", "a=5:30:1000", jobs=1)
        assert scan.counts["status"] == {"ok": rows * 1000}
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(2)
    assert peak(4000)[0] < 1.3 * peak(1100)[0]


def test_the_command_writes_a_file_and_a_picture_and_sums_them_up(tmp_path, capsys):
    """The Hopf points, by AUTO-07p, are at P = 12.14 and 26.46; tigers are lost at 34.37, and all at 36.37."""
    path = tmp_path / "new folder" / "p.h5"
    assert execute(["scan", "rhino-tiger", "P=0:40:41", "-o", str(path)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1:6] == [
        "Complete: 41 points, 0 failed",
        "coexistence, stable 51.2% 21",
        "coexistence, oscillating 34.1% 14",
        "all extinct 9.8% 4",
        "no tigers 4.9% 2",
    ]
    assert sorted(each.name for each in path.parent.iterdir()) == ["p.h5", "p.png"]
    assert execute(["compress", str(path), "--quiet"]) == execute(["resume", str(path), "--no-plot"]) == 0
    capsys.readouterr()
    assert execute(["status", str(path), "--json"]) == 0
    status = json.loads(capsys.readouterr().out)
    assert [status[key] for key in ("points", "done", "failed", "complete")] == [41, 41, 0, True]


def test_failed_points_are_counted_and_are_no_error(tmp_path, capsys):
    """x = 1 / (1/x0 - t) blows up before t = 1 when x0 > 1."""
    (model := tmp_path / "runaway.ode").write_text("x' = x^2\n")
    path = str(tmp_path / "s.h5")
    assert execute(["scan", str(model), "x=-1,0.5,2,3,4", "--measure=final", "--t-end=1", "-o", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["failed"] == 3


def test_a_dry_run_writes_nothing(tmp_path, capsys):
    assert execute(["scan", *GRID, "-o", str(tmp_path / "new" / "s.h5"), "--dry-run", "--json"]) == 0
    estimate = json.loads(capsys.readouterr().out)
    assert not list(tmp_path.iterdir())
    size = sweep.scan(*GRID, output=tmp_path / "s.h5", plot=False).path.stat().st_size
    assert estimate["points"] == 30000 and estimate["fits"] and size <= estimate["bytes"] < 1.05 * size
    assert estimate["seconds"] > 0 and estimate["sampled_points"] > 0


def test_an_error_in_one_thread_stops_the_scan_and_keeps_the_other_tiles(tmp_path, monkeypatch):
    whole = sweep.scan(*SEVERAL_TILES)
    real = registry.make_measure

    class Failing:
        def __init__(self, *arguments):
            self.measure = real(*arguments)

        def __getattr__(self, name):
            return getattr(self.measure, name)

        def compute(self, points, stop):
            if points.values[0].max() == 30:
                raise sweep.RunError("The last tile fails.")
            return self.measure.compute(points, stop)

    with monkeypatch.context() as patch:
        patch.setattr("sweep.scanning.runner.make_measure", Failing)
        with pytest.raises(sweep.RunError, match=r"(?s)last tile fails.*sweep resume"):
            sweep.scan(*SEVERAL_TILES, output=tmp_path / "s.h5", jobs=2)
    assert 0 < sweep.status(tmp_path / "s.h5").done < whole.points
    with pytest.raises(sweep.InputError, match="Finish it with 'sweep resume"):
        sweep.scan(*SEVERAL_TILES, output=tmp_path / "s.h5")
    assert sweep.resume(tmp_path / "s.h5", plot=False).path.read_bytes() == whole.path.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rhino-tigre P=0:1:5", "Did you mean 'rhino-tiger'"),
        ("rhino-tiger", "at least one axis"),
        ("rhino-tiger P=0:1", "number of points"),
        ("rhino-tiger P=0:1:5 --mesure final", "Did you mean '--measure'"),
        ("rhino-tiger P=0:1:5 --measure finl", "Did you mean 'final'"),
        ("rhino-tiger P=0:1:5 --store regim", "Did you mean 'regime'"),
        ("rhino-tiger P=0:1:5 --precision singel", "Did you mean 'single'"),
        ("rhino-tiger P=0:1:5 --jobs 0", "--jobs"),
        ("rhino-tiger P=0:1:5 --jobs many", "--jobs"),
        ("rhino-tiger P=0:1:5 --time-limit tomorrow", "time limit"),
        ("rhino-tiger P=0:1:5 -o old.h5", "--overwrite"),
        ("rhino-tiger P=0:1:5 -o drawn.h5", "'drawn.png' exists"),
        ("rhino-tiger P=0:1:5 -o map.csv", "must end in .h5"),
        ("rhino-tiger P=0:1:5 -o old.h5/map.h5", "Cannot write"),
        ("rhino-tiger P=0:1:1000000 a=1:2:1000000 -o old.h5 --overwrite", "Not enough disk space"),
        ("rhino-tiger P=0:1:1000000 a=1:2:1000000 c=0:1:1000000 s=1:2:1000000", "too many"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name in ("old.h5", "drawn.png"):
        (tmp_path / name).write_text("kept")
    assert execute(["scan", *arguments.split()]) == 2
    output = capsys.readouterr()
    assert message in output.err and output.err.count("\n") == 1 and not output.out
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept", "kept"]
