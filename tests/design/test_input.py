"""Covariates from files and from Python, and what is said about faulty ones."""

import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import darkbayes
from darkbayes import Design, InputError, Measurements, read_measurements
from darkbayes.cli import main

TABLE = """lab;date;value;u;T;loop;sigma T;method
A;2020-01-05;1,5;0,1;20,5;1;0,2;beam
B;2020-03-05;1,7;0,2;21;1;0,1;Trap
C;2020-07-01;1,6;0,1;19,25;2;0,4;beam
D;2021-01-05;2,5;0,3;20;2;0,2;Trap
E;2021-02-05;2,1;0,1;22;1;0,3;air
F;2021-04-05;2,0;0,1;22;2;0,1;air
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "drift.csv").write_text(TABLE)
    return tmp_path / "drift.csv"


def test_numbers_dates_and_groups_come_in_the_order_asked_for(table):
    data = read_measurements(table, covariate=["T", "date", "sigma T"])
    assert data.design.names == ("intercept", "T", "date", "sigma T")
    assert data.design.matrix[2] == pytest.approx([1, 19.25, 2000 + 7487 / 365.25, 0.4], rel=1e-15)
    assert data.uncertainties.tolist() == [0.1, 0.2, 0.1, 0.3, 0.1, 0.1]  # no covariate is a source
    groups = read_measurements(
        table, uncertainty="u", covariate="method", group="loop", intercept=False
    )
    assert groups.design.names == ("method=air", "method=beam", "method=Trap", "loop=2")


def test_the_labels_or_the_uncertainties_can_be_a_covariate_too():
    frame = pd.DataFrame({"lab": list("AABBC"), "value": [1, 2, 4, 3, 9], "se": [1, 2, 3, 1, 2]})
    assert read_measurements(frame, covariate="lab").labels == ("A", "A (2)", "B", "B (2)", "C")
    for options in ({"uncertainty": "se"}, {"uncertainty": 3}, {}):
        data = read_measurements(frame, covariate="se", **options)
        assert data.design.matrix[:, 1].tolist() == data.uncertainties.tolist()


def test_a_workbook_keeps_the_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["when", "value", "uncertainty"])
    for hours, value in enumerate([1, 3, 2, 5]):
        book.active.append([datetime.datetime(2000, 1, 1, 6 * hours), value, 1])
    book.save(tmp_path / "a.xlsx")
    years = read_measurements(tmp_path / "a.xlsx", covariate="when").design.matrix[:, 1]
    assert (years - 2000) * 365.25 == pytest.approx([0, 0.25, 0.5, 0.75], abs=1e-9)


def test_the_design_goes_through_the_command_a_saved_result_and_a_clean_table(
    table, tmp_path, capsys
):
    flags = ["--covariate", "date", "--group", "loop"]
    for command in (
        ["read", "--csv", "clean.csv"],
        ["consensus", "--save", "saved.json", "--at", "loop=2,date=2021"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(
                [
                    command[0],
                    str(table),
                    "--uncertainty",
                    "u",
                    *flags,
                    command[1],
                    str(tmp_path / command[2]),
                    *command[3:],
                ]
            )
    saved = json.loads((tmp_path / "saved.json").read_text())
    assert [c["name"] for c in saved["coefficients"]] == ["intercept", "date", "loop=2"]
    assert saved["fitted"][0]["name"] == "loop=2, date=2021"
    clean = read_measurements(tmp_path / "clean.csv", covariate="date", group="loop")
    assert clean.design == read_measurements(tmp_path / "saved.json").design
    assert darkbayes.intrinsic_bayes_factor(clean).average_log_ibf == saved["average_log_ibf"]


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("19,25", "", {"covariate": "T"}, r"line 4 \(C\), column 'T': the covariate is missing"),
        ("19,25", "warm", {"covariate": "T"}, r"line 4 \(C\), column 'T': 'warm' is not a number"),
        ("2020-07-01", "soon", {"covariate": "date"}, "holds dates, but 'soon' in row 3"),
        ("-", ".", {"covariate": "date"}, "Write them as YYYY-MM-DD"),
        ("", "", {"covariate": "pressure"}, "no column 'pressure'"),
        ("", "", {"covariate": ["T", "T"]}, "names T twice"),
        ("", "", {"intercept": False}, "needs --covariate"),
        (
            "",
            "",
            {"covariate": ["T", "date", "method"]},
            r"6 rows for 5 coefficients \(intercept, T, ",
        ),
        (";2;", ";1;", {"covariate": "loop"}, "collinear: loop is a combination of intercept"),
        (";2;", ";1;", {"group": "loop"}, "loop is the same in every row"),
    ],
)
def test_a_faulty_table_is_explained(tmp_path, old, new, options, message):
    (tmp_path / "a.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_measurements(tmp_path / "a.csv", uncertainty="u", **options)


def test_a_row_without_its_covariate_can_be_skipped(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE.replace("19,25", "NA"))
    data = read_measurements(tmp_path / "a.csv", uncertainty="u", covariate="T", skip_missing=True)
    assert (data.labels, data.design.n) == (tuple("ABDEF"), 5)


A, B = np.array([0.1, 0.7, 0.2, 0.9, 1.3, 0.4]), np.array([0.2, 0.1, 1.1, 0.3, 0.6, 0.7])


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (
            lambda: Design.from_covariates({"a": A, "b": B, "sum": A + B}),
            "sum is a combination of a, b,",
        ),
        (
            lambda: Design.from_covariates({"a": [1, np.nan, 2, None, 3, 4]}),
            "a is missing in rows 2, 4",
        ),
        (lambda: Design.from_covariates({"a": A, "b": B[:5]}), "a has 6, b has 5"),
        (lambda: Design.from_covariates({"x": [2, 4, 8, 6, 18, 14]}), "fit all values exactly"),
        (lambda: Design.from_covariates({"a": A[:5]}), "6 values, and the design has 5 rows"),
        (lambda: Design(np.c_[A, 0 * B]), "x2 is 0 in every row"),
        (lambda: Design(np.c_[A, B], ["a"]), "one name for each"),
        (lambda: Design(np.c_[A, B], ["a", "a"]), "two columns named a"),
        (lambda: Design(A), "must be a matrix"),
        (lambda: Design([["p"], ["q"]] * 3), "use Design.from_covariates"),
        (lambda: np.c_[A, B], "Wrap a matrix in darkbayes.Design"),
    ],
)
def test_a_faulty_design_is_explained(design, message):
    with pytest.raises(InputError, match=message):
        Measurements([1, 2, 4, 3, 9, 7], np.ones(6), design=design())


def test_frames_in_different_orders_are_not_paired_by_position():
    frame = pd.DataFrame({"x": [1, 2, 4, 3], "u": 1, "t": [0, 1, 5, 7]}, index=list("ABCD"))
    for design in (Design.from_covariates(frame[["t"]][::-1]), Design(frame[["t"]][::-1])):
        with pytest.raises(InputError, match="different orders"):
            Measurements(frame.x, frame.u, design=design)
    assert Measurements(frame.x, frame.u, design=Design(frame[["t"]])).design.names == ("t",)
