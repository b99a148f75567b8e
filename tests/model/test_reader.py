"""The statements of the format. Where XPPAUT 6.11 accepts a text, the expected meaning is the one that it gives."""

import codecs
import pickle
import unicodedata

import pytest

from sweep.errors import InputError, SweepWarning
from sweep.model.catalogue import load_model
from sweep.model.ode.reader import read_model
from sweep_kernels.symbolic.expression import evaluate


def rates(text, t=0.0):
    """The rates at the initial state, by name. A semicolon in `text` ends a line."""
    model = read_model(text.replace(";", "\n"))
    x = model.defaults[len(model.parameters) :]
    return dict(zip(model.states, evaluate(model.system.rhs, x=x, p=model.defaults, t=[t]).tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dx/dt=1;DY/DT=2; d z / dt = 3;w ' = 4", {"x": 1, "Y": 2, "z": 3, "w": 4}),
        ("x'=a+b+c+d+e;p a=1;param b=2 c=4;params d = 8 , e=16,", {"x": 31}),
        ("x'=a*b;number a=2;n b=-3", {"x": -6}),
        ("x'=x;y'=y;z'=z;i x=1;init Y=2;z(0)=3", {"x": 1, "y": 2, "z": 3}),
        ("x'=x;init x=1;init x=2", {"x": 2}),
        ("x'=a+b;par a,b=1", {"x": 1}),
        ("x'=b;!b=c+1;!c=2*a;par a=3", {"x": 7}),
        ("x'=u;u=v+1;v=2", {"x": 3}),
        ("x'=f(2,3);f(x,y)=g(x)*y;g(x)=x+1;init x=50", {"x": 9}),
        ("v'=f(2);f(V)=3*v;init v=50", {"v": 6}),
        ("x'=f(2);f(k)=k+K;par K=5", {"x": 7}),
        ("x'=f(1);f(t)=t+1", {"x": 2}),
        ("x'=a-A+B;par a=5,A=2,b=1", {"x": 4}),
        ("i'=1;p'=2;b'=3;d'=4;done'=5;b i-1", {"i": 1, "p": 2, "b": 3, "d": 4, "done": 5}),
        ("x'=d+p;d = 3;p = 4", {"x": 7}),
        ("x'=1+\\;2+\\  # two;3", {"x": 6}),
        ("x'=1;# old \\;y'=2", {"x": 1}),
        ("x'=1  # \\alpha;\" {x=1} a # remark;% another;y'=2", {"x": 1, "y": 2}),
        ("x'=1;d;y'=2", {"x": 1}),
        ("x'=1;end;y'=2", {"x": 1, "y": 2}),
        ("x'=xᵐ+x⁽ᵐ⁻¹⁾;par m=3,xm=100;init x=2", {"x": 12}),
        ("x'=1;DONE and dusted;any [text] at (all;#include that", {"x": 1}),
        ("x[1..3]'=[j*2]+[j-1]", {"x1": 2, "x2": 5, "x3": 8}),
        ("dx[0..1]/dt=a[j]*x[j+1];x2=5;par a[0..1]=3;x[0..1](0)=[j]", {"x0": 3, "x1": 15}),
        ("%[1..2];x[j]'=y[j];y[j]'=x[2];%;init x[1..2]=4", {"x1": 0, "y1": 4, "x2": 0, "y2": 4}),
        ("x[1..3]'=sum(0,n)of(shift(x1,i')*[j]);number n=2;x[1..3](0)=[j]", {"x1": 6, "x2": 12, "x3": 18}),
        ("x'=f(1)+shift(a,k);f(n)=shift(a,n);par a=1,b=10,c=100,k=2", {"x": 110}),
        ("x'=sum(0,2)of(shift(u0,i'));u[0..2]=[j]+1", {"x": 6}),
        ("x[0..1]'=if([j]>0)then(1/[j])else(7)", {"x0": 7, "x1": 1}),
        ("x'=t;@ t0=5", {"x": 5}),
        ("x'=1;fact(n)=if(n<1)then(1)else(n*fact(n-1));only x", {"x": 1}),
        ("T'=pi*max(max,t)+not+if;par pi=2,max=3,not=10,if=20", {"T": 36}),
        ("E'=I+S+N+e+lambda+class+state;par I=1,S=1,N=1,e=1,lambda=1,class=1,state=1", {"E": 7}),
        ("x'=" + "+".join(["x"] * 5000) + ";init x=1", {"x": 5000}),
        ("x'=u999;u0=x;u[1..999]=u[j-1]+1", {"x": 999}),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_meaning(text, expected):
    assert rates(text) == expected


def test_labels_options_aux_and_sets():
    model = read_model(
        "# Title\n# Source\nx'=-k*x # prey $n$\ny[1..2]'=0 # patch\nz'=0\ninit z=1 # zinc\npar k=2 # =rate\n"
        "par a=1,b=2 # both\nu=2*x\naux u=u\naux P.E.=u+1 # energy\naux k=k\naux x=x\n"
        "@ TOTAL=30,DT=.05 xlo=-.6.xhi=1\nset s {K=3,x=4,total=5,xp=x}\nset bad {k=1.2.3}"
    )
    assert model.labels == {
        "x": "prey $n$",
        "y1": "patch 1",
        "y2": "patch 2",
        "z": "zinc",
        "k": "=rate",
        "P.E.": "energy",
    }
    assert (model.title, model.t_end, model.dt, model.label("a")) == ("Title", 30, 0.05, "a")
    values = evaluate(list(model.auxiliaries.values()), x=[3], p=model.defaults)
    assert dict(zip(model.auxiliaries, values, strict=True)) == {"u": 6, "P.E.": 7, "k": 2}
    assert (model.sets["s"].values, model.sets["s"].t_end) == ({"k": 3, "x": 4}, 5)
    assert "line 16" in model.sets["bad"].fault
    assert pickle.loads(pickle.dumps(model)).system == model.system


CLEAN = "x1' = α*x1 - x1^2*y  # Lièvres\ny' = μ*x1^(-1)/2 - y\npar α=1.5, μ=-0.2\ninit x1=1\ndone\n"


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(each) for each in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("α", "a").replace("μ", "µ").encode("latin-1"),
        CLEAN.replace("α", "a").replace("μ", "m").replace("-", "–").replace("'", "’").encode("cp1252"),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", " \t\n\n  ", "\r\r\n")),
        *(CLEAN.replace(" ", space).encode() for space in ("\t", "\xa0", "\u200b ", "   ")),
        CLEAN.replace("^(-1)", "⁻¹").replace("^2", "²").replace("-", "−").replace("*", "×").replace("/", "÷").encode(),
        CLEAN.replace("x1", "x₁").replace("'", "′").replace("*", "·").replace("α", "𝛼").encode(),
        CLEAN.replace("y'", "ẏ").replace("done\n", "").replace("- y", "- Y;").encode(),
        unicodedata.normalize("NFD", CLEAN.replace("α", "é")).replace("e\u0300", "è").encode(),
        CLEAN.encode() + b"\x1a",
    ],
    ids=lambda data: "",
)
def test_a_file_as_people_save_it(tmp_path, data):
    path = tmp_path / "mes modèles" / "lièvre 1.ode"
    path.parent.mkdir()
    path.write_bytes(data)
    model, clean = load_model(path), read_model(CLEAN)
    assert (model.system, model.defaults, model.labels, model.states) == (
        clean.system,
        clean.defaults,
        clean.labels,
        clean.states,
    )


def test_doubtful_text_warns_once_on_loading():
    with pytest.warns(SweepWarning, match="line 2, column 7: 'a' is 0.5. XPPAUT") as caught:
        model = load_model("x'=a\npar a=1/2")
    assert (len(caught), model.defaults[0]) == (1, 0.5)


def test_no_part_of_an_option_or_a_set_is_dropped():
    model = read_model("x'=a\npar a=1\nset s {a=1 + 2 x= - 4}\n@ total=2 × 10³ dt=0.5 3d=1 // remark")
    assert (model.sets["s"].values, model.t_end, model.dt) == ({"a": 3, "x": -4}, 2000, 0.5)
    for option in ("total 50", "totl=50", "t_end=50", "tmax=50"):
        with pytest.warns(SweepWarning, match="passed over.*total="):
            assert load_model(f"x'=1\n@ {option}").t_end is None


def test_formulas_from_the_user():
    model = read_model("x'=1\ny'=1\nf(u)=u^2\nd=x-y\naux P.E.=3*x\npar a=2")

    def at(graph):
        return evaluate([graph], x=[5, 1], p=model.defaults, t=[7])[0]

    assert at(model.expression("f(D) + p.e. + a×t")) == 16 + 15 + 14
    conditions = [model.condition(text) for text in ("x = y + 1", "2*x > y + 1", "x ≤ a*(y<3)")]
    assert [(at(each.g), each.equality) for each in conditions] == [(3, True), (-8, False), (3, False)]
    assert {name: at(g) for name, g in model.observables(["s = x+y", "q=s/2"]).items()} == {"P.E.": 15, "s": 6, "q": 3}
    for text in ("x", "1 < x < 2", "x != 1", "(x > 1", "x >"):
        with pytest.raises(InputError, match=r"\^"):
            model.condition(text)
    for text in ("x + y", "x = 2*y", "s = z"):
        with pytest.raises(InputError, match=r"\^"):
            model.observables([text])


def test_time_dependence_is_refused_with_the_reason():
    read_model("x'=-x\naux u=t").require_autonomous()
    with pytest.raises(InputError, match=r"equation for y .* depends on the time t"):
        read_model("x'=-x\ny'=u\nu=sin(t)").require_autonomous()
