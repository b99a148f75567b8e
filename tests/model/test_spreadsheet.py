import numpy as np
import pytest

from sweep import InputError, SweepWarning
from sweep.model.spreadsheet import parse_sheet, read_sheet

TRUE = [[1.5, 1234.5, 20], [-0.25, 2e-5, 3]]


def read(text, names=("P", "a")):
    sheet = parse_sheet(text, "the table", lambda heading: heading in names)
    return sheet.numbers([sheet.headings.index(name) for name in names]).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "P,a\n1.5,-0.25\n1234.5,2e-5\n20,3",
        "P;a\r\n1,5;-0,25\r\n1.234,5;2E-05\r\n20;3\r\n;\r\n;\r\n",
        "P\ta\r1,5\t−0,25\r1\xa0234,5\t0,00002\r\r20\t3\r",
        '"","P","a"\n"1",1.5,-0.25\n"2","1,234.5",2e-5\n"3",20,3\n',
        "Posterior draws, run 7\nExported,2024\n,,\nP , a ,\n(1/yr),[km],\n1.5, -.25,\n  \n1234.5, 2e-5,\n20, 3,\n",
        "sep=|\nP|a\n1.5|-0.25\n1234.5|2e-5\n20|3\n",
        "# model = bernoulli\nlp__,a,P\n# Step size = 0.9\n-7,-0.25,1.5\n-8,2e-5,1234.5\n-9,3,20\n# Elapsed 1 s\n",
        "# P a\n1.5   -0.25\n 1234.5 2e-5\n20 3\n",
        'site,P,a\n"Kaziranga; east, 2",1.5,-0.25\nManas,1234.5,2e-5\n,20,3\n',
        "rates,\nP,a\n1.5,-0.25\n1234.5,2e-5\n20,3\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_same_numbers(text):
    assert read(text) == TRUE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "t.csv").write_text("Année;µ\n1;2,5\n", encoding=encoding)
    sheet = read_sheet(tmp_path / "t.csv")
    assert sheet.headings == ("Année", "µ") and sheet.numbers([1]).tolist() == [[2.5]]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("P\n1,5\n2,25\n", [1.5, 2.25]),
        ("P\n1,5\n2\n3\n", [1.5, 2, 3]),
        ("P;b\n1.234;0\n2,5;0\n", [1234, 2.5]),
        ("P;b\n1,234;0\n0,125;0\n", [1.234, 0.125]),
        ('P,b\n"1,234",0\n2.5,0\n', [1234, 2.5]),
        ("P\tb\n1.234\t0\n", [1.234]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_other_cells_settle_what_a_mark_means(text, values):
    assert read(text, ["P"]) == [values]


def test_each_column_may_have_its_own_mark():
    assert read("P;a\n1,5;0.25\n8,125;2.125\n") == [[1.5, 8.125], [0.25, 2.125]]


def test_a_mark_that_nothing_settles_is_named():
    with pytest.warns(SweepWarning, match=r"line 2, column 'P' holds '1,234', which is read as 1\.234, not as 1234"):
        assert read("P;a\n1,234;5\n") == [[1.234], [5]]
    with pytest.raises(InputError, match=r"could be 1\.234 or 1234"):
        read('P,a\n"1,234",5\n')
    with pytest.raises(InputError, match="one number with a decimal comma, or two"):
        parse_sheet("Rainfall\n1,5\n2,7\n", "the table")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("P,a\n", "no rows"),
        ("P,a\n,2\n3,4\n5,6\n", "line 2, column 'P' is empty"),
        ("P,a\nNA,NA\n3,4\n5,6\n", "line 2, column 'P' holds 'NA'"),
        ("P,a\n#DIV/0!,2\n3,4\n5,6\n", "line 2, column 'P' holds '#DIV/0!'"),
        ("P,a\n1,2\n3,inf\n5,6\n", "line 3, column 'a' holds 'inf'"),
        ("P,a\n1,2\n3,1e999\n5,6\n", "line 3, column 'a' holds '1e999'"),
        ("P,a\n1,2\n3,1_0\n5,6\n", "holds '1_0'"),
        ("P,a\n1,2\n3\n5,6\n", "line 3, column 'a' is empty"),
        ("P,a\n1,5,2,5\n3,4\n", "line 2 has 4 cells.*Decimal commas"),
        ("P,a\n1,2\nP,a\n3,4\n", "line 3, column 'P' holds 'P'"),
        ("P,a\n1,2\n3,4\nMean,3\n", "line 4, column 'P' holds 'Mean'"),
    ],
)
def test_no_row_is_dropped_or_guessed(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("top", "headings"), [("", ()), ("Rain at Kohora\n\n", ()), ("Rain at Kohora\nday,mm\n", ("day", "mm"))]
)
def test_a_table_needs_no_expected_names(top, headings):
    sheet = parse_sheet(top + "0,1.5\n1,0\n2,7\n", "the table")
    assert (sheet.headings, sheet.width) == (headings, 2)
    np.testing.assert_array_equal(sheet.numbers([0, 1]), [[0, 1, 2], [1.5, 0, 7]])
