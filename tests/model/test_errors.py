"""What is refused, and where the message points. In each text, a semicolon ends a line and ▶ marks the fault."""

import pytest

from sweep.errors import InputError
from sweep.model.catalogue import load_model
from sweep.model.ode.reader import read_model

DOUBLING = "f0(x)=x*x+1;" + "".join(f"f{k + 1}(x)=f{k}(f{k}(x));" for k in range(40))

FAULTS = {
    "x'=-▶gama*x;par gamma=1": "Unknown name 'gama'. Did you mean 'gamma'?",
    "x'=x²−▶q": "par q=1",
    "x'=1+\\;  2*▶q": "Unknown name",
    "x'=▶ax;par a=1": "write a*x",
    "x'=▶e^x": "exp(x)",
    "x'=▶sine(x)": "Did you mean 'sin'",
    "x'=▶exp*x": "is a function",
    "x'=▶Ab;par ab=1,AB=2": "could be 'ab' or 'AB'",
    "x'=2▶x": "write 2*x",
    "x'=(1-x)▶(2-x)": "operator is missing",
    "x'=▶a(1-c);par a=1,c=1": "'a' is a parameter, not a function. For a product, write a*(...)",
    "x'=-▶x(t)": "Write x alone",
    "x'=x*▶[1-x]": "round brackets",
    "x'=0▶,5*x": "Write 0.5",
    "x'=a;par a=1▶,500": "or 1500",
    "x'=1;x(0)=1▶,5": "decimal comma",
    "x'=1;@ dt=0▶,5": "decimal comma",
    "x'=a;par a=2▶b,b=1": "operator is missing",
    "x'=a;par a=▶2*x": "!a=",
    "x'=x*▶(1-(x)": "never closed",
    "x'=x*(1-x)▶)": "closes nothing",
    "x'=x;▶+2*(1-x)": "end it with \\",
    "x'=a;par a=2▶(1+b),b=1": "operator is missing",
    "x'=a;par ▶a 2": "name=value",
    "x'=1;par a=3;x(0)=2 ▶a": "operator is missing",
    "x'=a*▶normal(0,1);par a=1": "Noise",
    "x'=x+▶": "end this one with \\",
    "x'=if(x>1)then(1)▶": "Expected else",
    "x'=▶f(1,2);f(u)=u": "takes 1 argument, not 2",
    "x'=▶max(x)": "takes 2 arguments, not 1",
    "x'=1;▶x'=2": "already declared on line 1",
    "x'=1;par a=1,▶a=2": "Duplicate name",
    "x'=1;▶x=2": "init x=",
    "x'=1;par ▶t=2": "is the time",
    "prey'=1;init ▶pray=2": "Did you mean 'prey'",
    "a'=1;par A=1;init ▶A=2": "no differential equation",
    "x'=a;▶a=b;b=a": "Circular definition: a uses b uses a",
    "x'=f(x);▶f(u)=f(u-1)": "Recursive function: f uses f",
    "▶x''=-x": "two first-order",
    "x'=1;▶2x'=x": "Cannot read this line",
    "x'=x+1▶/0": "infinite",
    "x'=▶1e999": "too large",
    "x'=x*9^9▶^9": "too large",
    "x'=▶sum(1,x)of(x)": "must be constants",
    "x'=shift(▶x,1)": "undefined",
    "x[0..2]'=x▶[j-1]": "index is -1",
    "x'=x▶[j]": "needs a range",
    "x'=k▶₊₁*x;par k=1": "cannot hold a sign",
    "x'=1;par k▶₋₁=1": "cannot hold a sign",
    "x'=sin²▶(x)": "write sin(...)^2",
    "x'=cos^3▶(x)": "write cos(...)^3",
    "x'=▶|x|": "abs(x)",
    "x'=▶delay(x,1)": "Delays",
    "x'=-▶delay(x,1);x(0)=1-t": "Delays",
    "x'=▶ran(1)": "Noise",
    "x'=w;wiener ▶w": "Noise",
    "x'=a*w+b*w;par a=0,b=1;wiener ▶w": "Noise",
    "▶x(t+1)=x": "Maps",
    "x'=x;@ meth=▶discrete": "Maps",
    "x'=1;table f ▶f.tab": "Expected a file",
    "x'=1;table f ▶% 1 0 1 t": "from 2 to",
    "x'=1;table ▶f % 5 0 1 x*t": "not the states",
    "x'=1;table f ▶@ f.tab": "two arguments",
    "x'=1;y'=1;▶x(0)=y;y(0)=x": "Circular initial values",
    "x'=1;▶x(0)=1/a;par a=0": "comes out as inf",
    "x'=1;global ▶1 x-1 x=0": "in braces",
    "x'=1;global 1 x-1 {▶y=0}": "'y' is neither",
    "x'=1;q=x;global 1 x-1 {▶q=0}": "'q' is neither",
    "x'=1;y'=1;global 1 x-1 {x=0▶,y=0}": "semicolons",
    "x'=1;global 1 x-▶c {x=0}": "Unknown name 'c'",
    "x'=1;global 0 ▶x>1 {x=0}": "all the time",
    "x'=1;▶markov z 2": "Markov",
    "x'=y;▶0=y-x": "Algebraic",
    "x(t)=▶int{exp(-t)#x}": "Integral",
    "x'=1;special k=▶gill(0,x)": "special gill",
    "x'=1;special k=▶conv(even,1,1,w,x)": "must be a table",
    "x'=1;table w % 3 0 2 t;special k=▶conv(even,2,1,w,x)": "needs 2 names",
    "x'=1;▶#include more.ode": "#include",
    "▶x[1..65]'=1": "at most 64 states",
    "x▶[1..1000000000000]'=1": "at most 1,000",
    "x'=▶sum(1,1e12)of(x)": "at most 1,000",
    "x'=" + "(" * 64 + "▶" + "(" * 5000: "at most 64 deep",
}


@pytest.mark.parametrize(("marked", "cause"), FAULTS.items(), ids=[text[:30] for text in FAULTS])
def test_the_message_names_the_cause_and_points_at_it(marked, cause):
    rows = marked.split(";")
    row = next(index for index, each in enumerate(rows) if "▶" in each)
    column = rows[row].index("▶")
    with pytest.raises(InputError) as caught:
        read_model("\n".join(rows).replace("▶", ""), "my.ode")
    message, shown, caret = str(caught.value).split("\n")
    assert message.startswith(f"my.ode, line {row + 1}, column {column + 1}: ")
    assert cause in message
    assert rows[row][column + 1 :].startswith(shown[caret.index("^") :])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", "no differential equation"),
        ("x'=1;#" + "." * 200_000, "200,000 characters"),
        ("x'=1;u[1..999]=" + "x+" * 200 + "x", "200,000 characters"),
        (DOUBLING + "x'=f40(x)", "100,000 operations"),
        ("x[1..64]'=sum(1,200)of(sin(x[j]*i'))", "20,000 operations"),
        ("x'=sum(1,999)of(besseli(1,x*i'))", "100,000 operations"),
        ("x'=1;%[1..1000];" + "#;" * 300 + "%", "200,000 characters"),
        ("x'=__import__('os')", "Expected a number"),
    ],
    ids=range(8),
)
def test_limits(text, cause):
    with pytest.raises(InputError, match=cause):
        read_model(text.replace(";", "\n"))


def test_models_that_are_not_there(tmp_path):
    (tmp_path / "hares.ode").write_text("x'=y")
    (tmp_path / "map.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    causes = {
        "rhino-tigre": "Did you mean 'rhino-tiger'",
        "P=0:40": "comes before values",
        tmp_path: "is a folder",
        tmp_path / "hare.ode": "Did you mean .*hares.ode",
        tmp_path / "hares.ode": "hares.ode, line 1, column 4",
        tmp_path / "map.h5": "file of results",
        3: "not int",
    }
    for model, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load_model(model)
