import shutil
from pathlib import Path

import h5py
import pytest

import sweep
from sweep.cli.app import execute
from sweep.scanning.scan_list import read_scan_list

NIGHT = """\
[defaults]
model = "rhino-tiger"
values = ["mu=10", "A=0.2", "P=0:40:6"]
plot = false

[[scan]]
output = "out/pa.h5"
values = ["A=0:2:5"]

[[scan]]
output = "out/c.h5"
values = {P = 3, a = 25, c = [0, 0.5]}
max-steps = 1e6
measure = "final"
method = "rk4"
dt = 0.005
t_end = 1
"""


def run_text(folder, text, encoding="utf-8", **options):
    folder.mkdir(exist_ok=True)
    (folder / "night.toml").write_bytes(text.encode(encoding))
    return sweep.run(folder / "night.toml", **options)


def states(run):
    return [outcome.state for outcome in run.scans]


def test_a_list_equals_the_single_scans_and_a_second_run_skips_or_resumes(tmp_path):
    first = run_text(tmp_path, NIGHT)
    assert states(first) == ["computed", "computed"] and first.complete
    singles = [
        sweep.scan("rhino-tiger", "mu=10 P=0:40:6 A=0:2:5"),
        sweep.scan(
            "rhino-tiger",
            "mu=10 A=0.2 P=3 a=25 c=0,0.5",
            measure="final",
            method="rk4",
            dt=0.005,
            t_end=1,
            max_steps=10**6,
        ),
    ]
    with h5py.File(tmp_path / "out/c.h5", "r+") as file:
        file["bookkeeping/tiles"][:] = file["final_state"][:] = 0
    again = run_text(tmp_path, NIGHT)
    assert states(again) == ["skipped", "resumed"]
    assert [outcome.file.read_bytes() for outcome in again.scans] == [scan.path.read_bytes() for scan in singles]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (NIGHT.replace("\n", "\r\n"), "utf-8-sig"),
        (NIGHT.replace("\n", "\r"), "utf-16"),
        (
            "# Köln\n" + NIGHT.replace("[[scan]]", "[[Scan]]").replace("output", "OUTPUT").replace("defau", "Defau"),
            "cp1252",
        ),
        (NIGHT.replace("values", "Values").replace("t_end ", "T-End\u00a0"), "utf-8"),
    ],
)
def test_other_ways_of_saving_and_spelling_give_the_same_files(tmp_path, text, encoding):
    clean, other = run_text(tmp_path / "clean", NIGHT), run_text(tmp_path / "other", text, encoding)
    assert [each.file.read_bytes() for each in other.scans] == [each.file.read_bytes() for each in clean.scans]


def test_a_file_that_holds_another_scan_fails_that_scan_alone(tmp_path, capsys):
    run_text(tmp_path, NIGHT)
    kept = (tmp_path / "out/pa.h5").read_bytes()
    (tmp_path / "out/c.h5").unlink()
    (tmp_path / "night.toml").write_text(NIGHT.replace("mu=10", "mu=11"))
    assert execute(["run", str(tmp_path / "night.toml")]) == 1
    assert "mu (10.0 there, 11.0 here)" in capsys.readouterr().err
    assert (tmp_path / "out/pa.h5").read_bytes() == kept and sweep.status(tmp_path / "out/c.h5").complete


def test_a_scan_too_large_for_the_disk_does_not_stop_the_next(tmp_path):
    with pytest.warns(sweep.SweepWarning):
        result = run_text(tmp_path, NIGHT.replace('"A=0:2:5"', '"A=0:2:1000000", "P=0:1:1000000"'))
    assert states(result) == ["failed", "computed"] and "disk space" in result.scans[0].error


def test_the_time_limit_is_for_the_whole_list(tmp_path):
    assert states(run_text(tmp_path, NIGHT, time_limit=1e-9)) == ["unfinished", "unfinished"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("t_end", "t_ned", "Scan 2: unknown key 't_ned'. Did you mean 't_end'"),
        ("plot =", "plto =", "Did you mean 'plot'"),
        ("[defaults]", "[default]", "Did you mean 'defaults'"),
        ("[defaults]", "", "'model' stands outside"),
        ("t_end = 1", "t_end = true", "must be a number"),
        ("t_end = 1", "t_end = 1\nT_END = 2", "given twice"),
        ("t_end = 1", "t_end = nan", "Scan 2"),
        ("t_end = 1", "t_end = 1\nP = 4", 'goes in values = ["P=..."]'),
        ("a = 25", "rh0 = 25", "Did you mean 'rho'"),
        ("out/c.h5", "out/../out/pa.h5", "its own output"),
        ('output = "out/c.h5"', "", "'output' is missing"),
        ('"final"', "“final”", "curly quotes"),
    ],
)
def test_a_fault_anywhere_stops_the_list_before_any_work(tmp_path, old, new, message):
    with pytest.raises(sweep.InputError) as refusal:
        run_text(tmp_path, NIGHT.replace(old, new))
    assert message in str(refusal.value)
    assert not (tmp_path / "out").exists()


def test_a_model_file_is_found_beside_the_list(tmp_path):
    (tmp_path / "mine.ode").write_text(sweep.models("rhino-tiger").text)
    result = run_text(tmp_path, NIGHT.replace("rhino-tiger", "mine.ode"), dry_run=True)
    assert [outcome.estimate.points for outcome in result.scans] == [30, 2]
    assert not (tmp_path / "out").exists()


def test_the_shipped_example_is_valid(tmp_path):
    example = Path(shutil.copy(Path(__file__).parents[2] / "docs/examples/rhino-night.toml", tmp_path))
    assert [entry.request.plan().points for entry in read_scan_list(example)] == [4e6, 4e6, 1e8, 1e6]


SETS = "x' = a + 10*b + c - x\npar a=0, b=0, c=0\nset first {a=1, total=7}\nset second {b=1, c=5}\n"
SETS_LIST = """\
[defaults]
model = "sets.ode"
values = ["set=first", "c=0:1:3"]
plot = false

[[scan]]
output = "second.h5"
values = ["set=second", "x=1:2:2"]
"""


def test_a_set_replaces_the_inherited_set_and_leaves_inherited_axes(tmp_path):
    (tmp_path / "sets.ode").write_text(SETS)
    (outcome,) = run_text(tmp_path, SETS_LIST).scans
    assert outcome.scan["equilibrium"][:, 0, 0].tolist() == pytest.approx([10, 10.5, 11])  # by hand: a + 10 b + c


def test_editing_comments_keeps_a_scan_the_same_and_editing_equations_does_not(tmp_path):
    (tmp_path / "sets.ode").write_text(SETS)
    run_text(tmp_path, SETS_LIST)
    (tmp_path / "sets.ode").write_text("# A title\n" + SETS.replace("- x", "- x  # prey") + "done\nNotes\n")
    assert states(run_text(tmp_path, SETS_LIST)) == ["skipped"]
    (tmp_path / "sets.ode").write_text(SETS.replace("10*b", "11*b"))
    with pytest.warns(sweep.SweepWarning, match="differs in the model"):
        assert states(run_text(tmp_path, SETS_LIST)) == ["failed"]


def test_the_command_to_carry_on_keeps_the_scheduler(tmp_path, capsys):
    (tmp_path / "night.toml").write_text(NIGHT)
    cluster = ["--scheduler", "tcp://127.0.0.1:1"]  # never contacted, as no scan starts
    assert execute(["run", str(tmp_path / "night.toml"), "--time-limit", "1e-9", *cluster]) == 1
    assert " ".join(["night.toml", *cluster]) in capsys.readouterr().err
