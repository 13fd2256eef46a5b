"""Many sets at once: each result is that of the set alone, and no set's fault reaches another."""

import csv
import io
import json

import numpy as np
import pytest

import darkbayes
from darkbayes import plots
from darkbayes.analyses import batch as module
from darkbayes.cli import main

ROUND = """\
measurand,laboratory,value,u,unit,include
Lead,A,10.2,0.3,mg/kg,1
Mercury,A,152,4,µg/kg,1
Lead,B,11.9,0.5,mg/kg,1
Lead,C,9.1,0.8,mg/kg,1
Lead,D,10.6,0.2,mg/kg,1
Lead,E,14,0.2,mg/kg,0
Mercury,B,139,2,µg/kg,1
Mercury,C,161,5,µg/kg,1
Mercury,D,148,1.5,µg/kg,1
Tin,A,1.2,0.1,mg/kg,1
Tin,B,1.3,0.1,mg/kg,1
=Zn$x$<b>,A,55.1,2,mg/kg,1
=Zn$x$<b>,B,55.3,2.5,mg/kg,1
=Zn$x$<b>,C,54.9,1.8,mg/kg,1
Arsenic,A,3,0.1,mg/kg,1
Arsenic,B,<0.5,0.1,mg/kg,1
Arsenic,C,3.1,0.1,mg/kg,1
,C,3.1,0.1,mg/kg,1
Source: a made-up round
"""
GOOD = ["Lead", "Mercury", "=Zn$x$<b>"]


def sets_in(text, by="set", **options):
    return darkbayes.read_sets(io.StringIO(text), by, **options)


@pytest.fixture(scope="module")
def sets():
    return sets_in(ROUND, "measurand")


@pytest.fixture(scope="module")
def values(sets):
    return darkbayes.batch(darkbayes.consensus, sets, level=0.9)


def test_each_set_is_read_as_where_reads_it(sets):
    assert list(sets) == GOOD
    for name, data in sets.items():
        alone = darkbayes.read_measurements(
            io.StringIO(ROUND), where={"measurand": name}, label="laboratory"
        )
        assert (data.by_label(), data.unit) == (alone.by_label(), alone.unit)
    assert [each.label for each in sets["Lead"].excluded] == ["E"]
    assert "Lead: Left out 1 row by 'include' (line 7)." in sets.notes


def test_a_faulty_set_is_listed_in_its_place(values):
    names = [each.name for each in values.sets]
    assert names == ["Lead", "Mercury", "Tin", GOOD[2], "Arsenic", "(unnamed)"]
    causes = {"Tin": "only 2 rows", "Arsenic": "line 17", "(unnamed)": "empty in line 19"}
    assert all(cause in values.errors[name] for name, cause in causes.items())
    assert all(error in " ".join(repr(values).split()) for error in values.errors.values())


@pytest.mark.parametrize("name", ["intrinsic_bayes_factor", "consensus", "sensitivity"])
def test_each_result_is_that_of_the_set_alone(name, sets, tmp_path):
    analysis, options = getattr(darkbayes, name), {"prior": "at-least-one", "pairs": 4, "rng": 5}
    two = {"Lead": sets["Lead"], "Mercury": sets["Mercury"]}
    found = darkbayes.batch(analysis, two, workers=1, **options)
    assert found.to_dict()["sets"][1] == {
        "name": "Mercury",
        "result": analysis(sets["Mercury"], **options).to_dict(),
        "error": None,
    }
    found.save(tmp_path / "sets.json")
    loaded = darkbayes.load_result(tmp_path / "sets.json", darkbayes.Batch)
    assert type(loaded.results["Lead"]) is type(found.results["Lead"])
    assert (loaded, loaded.to_csv(), repr(loaded)) == (found, found.to_csv(), repr(found))


def test_a_set_that_the_analysis_refuses_stops_no_other(sets):
    found = darkbayes.batch(darkbayes.intrinsic_bayes_factor, sets, training_size=3)
    assert list(found.results) == GOOD[:2]
    assert "Training takes 3" in found.errors[GOOD[2]]


def test_other_processes_give_the_same(sets, values, monkeypatch):
    monkeypatch.setattr(module, "_QUICK_TASK", 4)
    assert darkbayes.batch(darkbayes.consensus, sets, level=0.9, workers=2) == values


def test_the_table_holds_each_value_to_publish(values):
    rows = {row["set"]: row for row in csv.DictReader(io.StringIO(values.to_csv()))}
    for name, result in values.results.items():
        row = rows[f"'{name}" if name.startswith("=") else name]
        assert (float(row["lower"]), float(row["upper"])) == result.value.interval
        assert float(row["i_squared"]) == result.heterogeneity.i_squared
    assert rows[f"'{GOOD[2]}"]["headline"] == "no_dark_uncertainty"
    assert values.to_frame().loc["Tin", "error"] == rows["Tin"]["error"] == values.errors["Tin"]
    assert r"=Zn\$x\$$<$b$>$" in values.to_latex()
    assert values.methods().startswith("We analysed 3 sets of 3 to 4 values")


def test_the_report_has_one_figure_and_keeps_names_as_text(values):
    page = values.to_html()
    assert (page.count("<img"), "$<b>" in page, "$&lt;b&gt;" in page) == (1, False, True)


def test_the_figure_of_very_many_has_a_point_for_each():
    rng, u = np.random.default_rng(0), np.linspace(0.2, 1, 4)
    many = {k: darkbayes.Measurements(rng.normal(0, 1 + k % 3, 4), u) for k in range(50)}
    found = darkbayes.batch(darkbayes.intrinsic_bayes_factor, many)
    lines = [line for line in plots.sets(found).lines if not line.get_label().startswith("_")]
    drawn = sorted(map(tuple, np.vstack([line.get_xydata() for line in lines])))
    assert drawn == sorted(map(tuple, found.to_frame()[["average_log_ibf", "birge_ratio"]].values))


def test_the_decimal_mark_is_that_of_the_whole_table():
    rows = ["a;1,234;0,125", "a;1,301;0,250", "a;1,198;0,100", "b;5,5;1", "b;6,25;1", "b;7;2"]
    assert sets_in("\n".join(["set;value;u", *rows]))["a"].values[0] == 1.234


def test_a_set_without_a_unit_does_not_borrow_one():
    rows = [f"{name},{x},1,{unit}" for name, unit in (("a", "g"), ("b", "")) for x in (3, 1, 7)]
    found = sets_in("\n".join(["set,value,u,unit", *rows]))
    assert [data.unit for data in found.values()] == ["g", ""]


def test_several_columns_of_numbers_can_name_the_sets():
    rows = [
        f"{a},{b},{x + k},1" for a in "12" for b in ("1.1", "1.10") for k, x in enumerate([3, 1, 7])
    ]
    found = sets_in("\n".join(["round,item,value,u", *rows]), ["round", 2], where="round=2")
    assert list(found) == ["2, 1.1", "2, 1.10"]


def test_a_budget_has_its_correlations_for_all_sets_or_for_one():
    rows = [f"{name},{lab},{x},3,4" for name in ("rho", "b") for lab, x in ("A1", "B5", "C9")]
    table = "\n".join(["set,lab,value,stat,syst", *rows])
    for_all, for_one = (sets_in(f"{table}\n{name},rho,,0,1") for name in ("", "b"))
    assert [data.correlation[0, 1] for data in for_all.values()] == pytest.approx([0.64, 0.64])
    assert for_one["rho"].correlation is None
    assert for_one["b"].correlation[0, 1] == pytest.approx(0.64)


def test_options_that_name_labels_apply_where_the_label_is(tmp_path):
    rows = [
        f"{s},{lab},{ord(lab) % 7},1" for s, labs in (("a", "ABCD"), ("b", "CDE")) for lab in labs
    ]
    table, pairs = "\n".join(["set,lab,value,u", *rows]), tmp_path / "r.csv"
    pairs.write_text("a,b,r\nB,C,0.3\nD,E,0.5\n")
    found = sets_in(table, correlations=pairs, exclude="A")
    assert [data.labels for data in found.values()] == [("B", "C", "D"), ("C", "D", "E")]
    assert (found["a"].correlation[0, 1], found["b"].correlation[1, 2]) == (0.3, 0.5)
    with pytest.raises(darkbayes.InputError, match="no set has"):
        sets_in(table, exclude="Z")


def test_coefficients_get_their_columns():
    sets = darkbayes.read_sets("meta-bcg", "allocation", covariate="latitude")
    found = darkbayes.batch(darkbayes.consensus, sets)
    slope = found.results["random"].coefficients[1].averaged.median
    assert found.to_frame().loc["random", "value: latitude"] == slope


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: darkbayes.batch(darkbayes.consensus, s, level=7), "^The level is 7"),
        (lambda s: darkbayes.batch("consensus", s), "Give one of the functions"),
        (lambda s: darkbayes.batch(darkbayes.consensus, "round.csv"), "read_sets first"),
        (lambda s: sets_in(ROUND, "element"), "no column 'element' for --by"),
        (lambda s: sets_in(ROUND, "value"), "None of the|values"),
        (lambda s: darkbayes.read_sets("newton-g", "year"), "no column 'year'"),
    ],
)
def test_what_concerns_every_set_is_refused_once(call, message, sets):
    with pytest.raises(darkbayes.InputError, match=message):
        call(sets)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "round.csv").write_text(ROUND, encoding="utf-8")

    def status(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code

    assert status("ibf round.csv --by measurand --json --save sets.json --csv sets.csv") == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["kind"], document["by"]) == ("batch", ["measurand"])
    assert [each["name"] for each in document["sets"] if each["result"]] == GOOD
    assert status("report sets.json --csv sets.csv") == 0
    assert "3 more sets could not be analysed" in capsys.readouterr().out
    assert status("ibf sets.json") == status("ibf newton-g --workers 2") == 2
