"""Notations that hold for a whole column, and the tables that physicists keep."""

import pytest

from darkbayes.core.errors import InputError


def column(*cells):
    return "\n".join(["lab,value", *map(",".join, zip("ABC", cells, strict=True))])


def numbers(data):
    return [*data.values.tolist(), *data.uncertainties.tolist()]


SHARED = pytest.approx([5.2e-3, 5.4e-3, 5.1e-3, 1.9e-3, 1.1e-3, 0.7e-3])


@pytest.mark.parametrize("power", ["e-3", " × 10^-3"])
def test_one_cell_shows_that_all_share_their_exponent(read, power):
    cells = ["5.2 ± 1.9", "5.4 ± 1.1", "5.1 +0.8 -0.6"]
    assert numbers(read(column(*(cell + power for cell in cells)))) == SHARED


def test_a_program_keeps_exponents_separate(read):
    data = read(column("5.4 ± 1.1e-3", "5.412 ± 1.2e-3", "5.43 ± 0.01"))
    assert numbers(data) == [5.4, 5.412, 5.43, 0.0011, 0.0012, 0.01]


@pytest.mark.parametrize("last", ["5.1 ± 1.7e-3", "5.1 ± 0.07e-3"])
def test_exponents_that_no_cell_explains_are_a_question(follow, last):
    shared, separate = follow(column("5.2 ± 1.9e-3", "5.4 ± 1.1e-3", last))[1]
    assert (shared.values[0], separate.values[0]) == (0.0052, 5.2)
    assert shared.uncertainties[0] == separate.uncertainties[0] == 0.0019


@pytest.mark.parametrize(
    "content",
    [
        "Title=Half-life\n#In days\nA: 5.27(4) #first\nB: 5.312 6\n#X: 7.9 50\nC: 5.19 +8-6",
        "A 5.27(4)\nB 5.312 6\nC 5.19 +8-6",
        "ref  half-life\nA    5.27 4\nB    5.312 6\nC    5.19 7",
        "A: 5.27 4\nB: 5.312 6\nC: 5.19 7",
        column("5.27 4", "5.312 6", "5.19 +8-6"),
        column("5.27 d 4", "5.312 d 6", "5.19 d 7"),
        column("5.27(4)", "5.312(6)", "5.19 +8-6"),
        "lab;value\nA;5,27 4\nB;5,312 6\nC;5,19 7",
    ],
)
def test_nuclear_notation(read, content):
    data = read(content)
    assert data.labels == ("A", "B", "C")
    assert numbers(data) == [5.27, 5.312, 5.19, 0.04, 0.006, 0.07]


@pytest.mark.parametrize(
    ("content", "u"),
    [
        (column("5.271 4", "5.312 6", "5.190 12"), [0.004]),
        (column("5.27 +5-3", "5.31 +8-6", "5.19 +2-2"), [0.04, 4]),
        ("ref,T,error\nA,5.27,4\nB,5.31,6\nC,5.19,7", [0.04, 4]),
    ],
)
def test_doubtful_last_digits_are_a_question(follow, content, u):
    assert [data.uncertainties[0] for data in follow(content)[1]] == u


@pytest.mark.parametrize(
    "content", ["A 7050.5 4\nB 7064.1 6\nC 7056.2 10", "A, 7077, 4\nB, 7065, 6\nC, 7056, 10"]
)
def test_whole_uncertainties_are_not_last_digits(read, content):
    assert read(content).uncertainties.tolist() == [4, 6, 10]


def test_each_set_of_a_nuclear_file_is_a_sheet(read, follow):
    content = "Title=One\n1.0 1\n1.2 2\n1.1 1\n*new\nTitle=Two\n12.7 8\nB: 12.2(-3+9)\nC D: 13 2"
    assert follow(content)[1][0].values.tolist() == [1, 1.2, 1.1]
    assert read(content, sheet=2).uncertainties.tolist() == [0.8, 0.6, 2]


HEPDATA = """#: name: Table 1
#: RE,,,P P --> X
PT [GEV],PT [GEV] LOW,PT [GEV] HIGH,DSIG/DPT [PB/GEV],stat +,stat -,"sys,norm +","sys,norm -"
1.5,1,2,40,2,-4,10%,-10%
2.5,2,3,30,4,-4,10%,-10%
3.5,3,4,120,5,-5,10%,-10%
"""


def test_hepdata(read):
    data = read(HEPDATA)
    assert (data.labels, data.unit) == (("1.5", "2.5", "3.5"), "PB/GEV")
    assert numbers(data) == [40, 30, 120, 5, 5, 13]
    assert read(HEPDATA, rho={"sys,norm +": 1}).covariance[0, 1] == pytest.approx(4 * 3)


def test_hepdata_with_several_tables_or_quantities(read, follow):
    assert read(HEPDATA + "\n" + HEPDATA.replace(",40,", ",50,"), sheet=2).values[0] == 50
    rows = "".join(f"\n{x},{x}1,1,-1,{x}2,2,-2" for x in (7, 8, 9))
    readings = follow("#: name: T\nE,A,error +,error -,B,error +,error -" + rows)[1]
    assert [numbers(data)[::3] for data in readings] == [[71, 1], [72, 2]]


def test_the_edges_of_bins_are_no_limits(read):
    with pytest.raises(InputError, match="values with their uncertainties"):
        read("#: name: T\nE,E LOW,E HIGH,Data\n7,6,8,41\n9,8,10,44\n11,10,12,39")


def test_a_title_shows_that_digits_after_a_space_are_not_a_group(read):
    assert read("Title=T\n5.271 4\n5.312 6\n5.190 12").uncertainties.tolist() == [
        0.004,
        0.006,
        0.012,
    ]


def test_half_a_pair_of_errors_is_not_dropped(read):
    with pytest.raises(InputError, match="not clear"):
        read("#: name: T\nE,SIG,stat +,stat -,sys +\n7,41,1,-1,2\n8,44,1,-1,2\n9,39,1,-1,2")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lab,A,B,C\nvalue,1.5,2,4\nuncertainty,0.1,0.2,0.3", {}),
        ("Round 2\n,A,B,C\nmass (g),1.5,2,4\nu (mg),100,200,300\ndof,3,4,5", {}),
        ("A B C\nvalue 1.5 2 4\nerror 0.1 0.2 0.3", {}),
        ("Lab,A,B,C\nResult,1.5(1),2.0(2),4.0(3)", {}),
        (",A,B,C\nfound,1.5,2,4\noff,0.1,0.2,0.3", {"value": "found", "uncertainty": "off"}),
        ("A,B,C\n1.5,2,4\n0.1,0.2,0.3", {"transpose": True}),
    ],
)
def test_one_measurement_a_column(read, content, options):
    data = read(content, **options)
    assert (data.labels, numbers(data)) == (("A", "B", "C"), [1.5, 2, 4, 0.1, 0.2, 0.3])


def test_a_turned_table_names_the_column_at_fault(read):
    with pytest.raises(InputError, match=r"column 3 \(B\)"):
        read("lab,A,B,C,D\nvalue,1.5,x,4,5\nu,1,1,1,1")


def test_labels_that_look_like_names_turn_nothing(read):
    assert read("SE,1.5,0.1,4\nDE,2.5,0.2,5\nFR,3.1,0.3,6\nMean,2.2,0.1,9").labels[0] == "SE"
