"""Picking rows, and never dropping one that may be a measurement."""

import io
import math

import pytest

from darkbayes.core.errors import InputError
from darkbayes.io.apply import apply
from darkbayes.io.options import ReadingOptions
from darkbayes.io.reader import read_input, read_measurements

PLAIN = "lab,value,u\nA,1.5,1\nB,2,1\nC,4,1\n"
MIXED = (
    "lab,analyte,year,value,u\nA,Pb,2001,1.5,1\nB,Pb,2002,2,1\nC,Pb,2002,4,1\nD,Cd,2002.0,5,1\n"
    "E,Zn,2003,junk,\n"
)
REVMAN = """Outcome Number,Name,Statistical Method,Effect Estimate,SE,CI Start,CI End,Weight
0,Drug against placebo,,,,,,
1,Pain,IV,1.1,,0.4,1.8,100
1,A,,1,0.5,0.02,1.98,40
1,B,,2,1,0.04,3.96,10
1,C,,1,0.5,0.02,1.98,50
2,Sleep,IV,5,,3.04,6.96,100
2,A,,5,1,3.04,6.96,100
"""


@pytest.mark.parametrize(
    ("where", "labels"),
    [
        ("analyte=pb", "ABC"),
        ({"year": 2002}, "BCD"),
        ({"analyte": ["Pb", "Cd"]}, "ABCD"),
        (["analyte!=Zn", "lab != A"], "BCD"),
    ],
)
def test_where(read, where, labels):
    data = read(MIXED, where=where)
    assert data.labels == tuple(labels)
    assert "by --where" in data.notes[0]


def test_a_note_applies_to_the_rows_that_were_picked(read):
    for note in ("\nErrors are 2σ", "\nNote:,all errors are 2σ"):
        assert read(MIXED + note, where="analyte=Pb").uncertainties[0] == 0.5


def test_rows_that_were_not_picked_leave_no_gap_before_a_note(read):
    with pytest.raises(InputError, match="line 7"):
        read(MIXED + "F,Pb,2004,late,late", where="analyte=Pb")


def test_a_mix_of_quantities_is_pointed_out(read):
    assert "differ in 'analyte'" in read(MIXED, where="lab!=E").notes[1]


@pytest.mark.parametrize(
    ("where", "message"), [("analyte=Hg", "holds 'Pb', 'Cd', 'Zn'"), ("Pb", "COLUMN=VALUE")]
)
def test_a_wrong_condition(read, where, message):
    with pytest.raises(InputError, match=message):
        read(MIXED, where=where)


@pytest.mark.parametrize("row", ["D,NA,NA", "D,3,", "D,3,0", "D,not reported,1", "D: 2.2 ± 0.1"])
def test_a_row_without_its_numbers_is_skipped_on_request_and_listed(follow, row):
    refusal, (data,) = follow(PLAIN + row)
    assert (refusal.row, data.labels) == (5, ("A", "B", "C"))
    assert "for a missing number (line 5: 'D" in data.notes[0]


@pytest.mark.parametrize("row", ["D,1O.2,1", "\nD,<2,<1", "D,3,-1"])
def test_a_slip_is_not_skipped(read, row):
    with pytest.raises(InputError, match=r"\(D\)"):
        read(PLAIN + row, skip_missing=True)


def test_a_measurement_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="line 1"):
        read("Ash: 5.27(4)\nB,5.31,0.06\nC,5.19,0.07\nD,5.24,0.03")


def test_revman_has_several_analyses_and_its_own_totals(follow):
    (data,) = follow(REVMAN)[1]
    assert (data.labels, data.uncertainties.tolist()) == (("A", "B", "C"), [0.5, 1, 0.5])


def test_revmans_totals_are_known_by_their_weight_too(read):
    rows = [line.split(",") for line in REVMAN.splitlines()]
    content = "\n".join(",".join([row[1], *row[3:]]) for row in rows[:1] + rows[2:6])
    assert read(content).labels == ("A", "B", "C")


def test_a_column_that_describes_studies_does_not_choose_them(follow):
    flagged, everything = follow("s,yi,vi,used placebo\nA,1,1,1\nB,2,1,0\nC,4,1,1\nD,5,1,1")[1]
    assert (flagged.n, everything.n) == (3, 4)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lab,x,u,nu\nA,1.5,1,4\nB,2,1,\nC,4,1,2.5", {}),
        ("lab,x,u,m\nA,1.5,1,4\nB,2,1,∞\nC,4,1,2.5", {"dof": "m"}),
        (
            "A, 7077, 8, 4\nB, 7065, 26, Inf\nC, 7056, 10, 2.5",
            {"value": 2, "uncertainty": 3, "dof": 4},
        ),
        ("A,1.5,1,4\nB,2,1,Inf\nC,4,1,2.5", {}),
        ("NICOB version=1.4\nmean=1.5,2,4\nse=1,1,1\ndf=4,Inf,2.5", {}),
    ],
)
def test_degrees_of_freedom(read, content, options):
    assert read(content, **options).degrees_of_freedom.tolist() == [4, math.inf, 2.5]


def test_unusable_degrees_of_freedom_block_nothing(read):
    data = read("lab,x,u,dof\nA,1.5,1,4\nB,2,1,many\nC,4,1,0")
    assert data.degrees_of_freedom is None
    assert "lines 3, 4" in data.notes[1]


def test_a_plan_serves_the_rows_that_it_leaves_out():
    text = "lab,x,U,k,use\nA,1.5,2,2,1\nX,9,6,3,0\nB,2,2,2,1\nC,4,2,2,1"
    plan = read_input(io.StringIO(text), ReadingOptions()).plan
    aside = apply(plan, plan.rows.excluded)
    assert (aside.labels, aside.rows[0].value, aside.rows[0].uncertainty) == (["X"], 9, 2)


def test_an_open_file_opens_no_path_that_it_names(write, read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a,b,r\nA,B,0.5", "r.csv")
    assert read("# correlations: r.csv\n" + PLAIN).correlation[0, 1] == 0.5
    with (tmp_path / "data.csv").open("rb") as stream, pytest.raises(InputError, match="beside"):
        read_input(stream, ReadingOptions())


def test_a_measurement_is_excluded_by_its_label_from_a_table_or_a_bundled_set(read):
    table = "lab,value,u\nA,1,0.1\nB,2,0.1\nC,4,0.1\nD,8,0.1\n"
    data = read(table, exclude="B")
    assert (data.labels, [each.label for each in data.excluded]) == (("A", "C", "D"), ["B"])
    assert "on request: 'B'" in data.notes[-1]
    assert read_measurements("newton-g", exclude=["BIPM-01", "BIPM-14"]).n == 14
    with pytest.raises(InputError, match="no measurement in use has that label"):
        read(table, exclude="E")
