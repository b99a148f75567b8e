"""Values, axes, ranges and sets, and the choice of domain."""

import numpy as np
import pytest

from sweep.errors import InputError, SweepWarning
from sweep.model.catalogue import load_model
from sweep.model.domain import choose_domain
from sweep.model.ode.reader import read_model
from sweep.model.values import read_values, warn_idle_axes

RHINO = load_model("rhino-tiger")
pytestmark = pytest.mark.filterwarnings("error")


def test_every_form():
    values = read_values(RHINO, ["P=12.45", "Y=3", "a=1:30", "A=0:2:5", "mu=0.1:100:4:log", "c=0,0.5,0.2"])
    assert values.fixed == {"P": 12.45, "y": 3}
    assert (values.inputs[RHINO.index("P")], values.inputs[-1], values.inputs[RHINO.index("a")]) == (12.45, 3, 20)
    assert [(each.name, each.low, each.high) for each in values.ranges] == [("a", 1, 30)]
    assert [(axis.name, axis.log) for axis in values.axes] == [("A", False), ("mu", True), ("c", False)]
    expected = [0, 0.5, 1, 1.5, 2, 0.1, 1, 10, 100, 0, 0.5, 0.2]
    np.testing.assert_allclose(np.concatenate([axis.values for axis in values.axes]), expected)


def test_mappings():
    values = read_values(RHINO, [{"P": np.float32(2), "a": (1, 30), "A": [1, 2], "c": "0:1:3"}])
    assert (values.fixed, values.ranges[0].high) == ({"P": 2}, 30)
    assert [axis.values.tolist() for axis in values.axes] == [[1, 2], [0, 0.5, 1]]


@pytest.mark.parametrize(
    "typed",
    [
        ["P=−0.002", "h=0.5"],
        ["P", "=", "-2e-3,", "h", "=.5"],
        ["P = -2×10⁻³, h = ½"],
        ["p=-2E-3;", "h=1/2"],
        ["\ufeffP=\xa0–0.002", "h=+0.5"],
    ],
)
def test_values_as_people_type_them(typed):
    assert read_values(RHINO, typed).fixed == pytest.approx({"P": -0.002, "h": 0.5})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("rh0=1", "Did you mean 'rho'"),
        ("D=1", "computed"),
        ("P", "Cannot read 'P'"),
        ("P=1 map.h5", "put -o before it"),
        ("P=", "Cannot read"),
        ("P=0::4", "Cannot read"),
        ("P=0-40", "P=0:40 for a range"),
        ("P=0..40", "P=0:40 for a range"),
        ("P=nan", "finite number"),
        ("P=0:inf", "finite number"),
        ("P=1e999", "too large"),
        ("P=2a", "operator is missing"),
        ("P=3:3", "empty"),
        ("P=4:0:10", "lower end first"),
        ("P=0:4:0", "whole number"),
        ("P=0:0.1:40.5", "whole number"),
        ("P=0:4:1e12", "10,000,000"),
        ("P=1:1.000000000000001:50", "too narrow"),
        ("P=0:4:5:log", "positive ends"),
        ("P=1:4:5:lg", "Did you mean 'log'"),
        ("P=0,5:1,5:10", "decimal comma"),
        ("P=1,000", "decimal comma"),
        ("P=1,2,1", "repeats"),
        ("P=1 p=2", "given twice"),
        ("set=row1", "declares none"),
        ({"P": np.nan}, "finite"),
        ({"P": None}, "must be"),
        ({"P": []}, "must be a number"),
        ({"P": 1j}, "must be a number"),
        ({"P": (0, 40, 400)}, "ambiguous"),
        (12, "Give values as text"),
    ],
)
def test_bad_values(given, cause):
    with pytest.raises(InputError, match=cause):
        read_values(RHINO, [given])


def test_a_decimal_comma_is_never_a_quiet_list():
    with pytest.warns(SweepWarning, match="write P=12.45"):
        values = read_values(RHINO, ["P=12,45"])
    with pytest.raises(InputError, match="decimal mark"):
        values.allow("equilibria")
    for text in ("P=1,5e-3", "P=1,234.5", "P=1.234,5"):
        with pytest.warns(SweepWarning, match="list of two values"):
            read_values(RHINO, [text])
    assert read_values(RHINO, ["P=0,pi"]).axes[0].values.tolist() == [0, np.pi]


def test_forms_that_a_command_cannot_use():
    read_values(RHINO, ["P=0:4:5", "a=1:2"]).allow("both", axes=True, ranges=True)
    with pytest.raises(InputError, match="P=0:40:200"):
        read_values(RHINO, ["P=0:40"]).allow("scan", axes=True)
    with pytest.raises(InputError, match="such as P=0:40,"):
        read_values(RHINO, ["P=0:40:5"]).allow("bifurcations", ranges=True)


def test_a_set_yields_to_other_values_in_any_order():
    model = read_model(
        "x'=a+b+c\npar a=1,b=1,c=1\nset fast {a=2,b=2,c=2,x=2,total=9,xlo=0,meth=8}\nset typo {aa=1}\n@ total=5,dt=0.1"
    )
    values = read_values(model, ["a=3", "set=FAST", "c=0:1:2"])
    assert (values.fixed, values.t_end, values.dt) == ({"a": 3, "b": 2, "x": 2}, 9, 0.1)
    assert read_values(model).t_end == 5
    with pytest.warns(SweepWarning, match="passed over: aa"):
        read_values(model, ["set=typo"])
    with pytest.raises(InputError, match="Did you mean 'fast'"):
        read_values(model, ["set=fst"])
    assert read_values(read_model("x'=set\npar set=1"), ["set=2"]).fixed == {"set": 2}


def test_idle_axes():
    with pytest.warns(SweepWarning, match="A has no effect on the equations while mu=0"):
        warn_idle_axes(RHINO, read_values(RHINO, ["P=0:40:5", "A=0:2:5"]))
    for given in (["A=0:2:5", "mu=10"], ["A=0:2", "mu=0:1"], ["x1=0:1:5"]):
        warn_idle_axes(RHINO, read_values(RHINO, given))


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        (RHINO.text, ["P=0:40:9", "c=0:1"], "nonnegative"),
        (RHINO.text, ["x1=-1:1:9"], "real"),
        (RHINO.text, ["a1=-1e-9:40"], "real"),
        ("x'=y\ny'=-x", [], "real"),
        ("x'=x*(1-x)-h\npar h=0", [], "nonnegative"),
        ("x'=x*(1-x)-h\npar h=0", ["h=0:0.3"], "real"),
        ("x'=1-y/1e6\ny'=1-y", [], "real"),
        ("x'=y-1e-6\ny'=1-y", [], "real"),
        ("x'=sin(t)-x", [], "real"),
        ("x'=x*ln(1/x)", [], "nonnegative"),
    ],
    ids=range(10),
)
def test_domain(text, given, expected):
    model = read_model(text)
    assert choose_domain(model, read_values(model, given)) == expected


def test_a_requested_domain():
    assert choose_domain(RHINO, read_values(RHINO), "real") == "real"
    with pytest.raises(InputError, match="Did you mean 'nonnegative'"):
        choose_domain(RHINO, read_values(RHINO), "non-negative")
