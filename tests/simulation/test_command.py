"""`darkbayes simulate`: its table, its figures and its report."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from darkbayes import load_result, read_measurements
from darkbayes.analyses.simulation import simulate
from darkbayes.cli import main
from darkbayes.report.outlines.simulation import outline


def run(flags, *more):
    with pytest.raises(SystemExit) as stop:
        main(["simulate", "--workers", "1", *flags.split(), *map(str, more)])
    return stop.value.code


def drawn(chart):
    figure = Figure()
    chart.draw(figure.subplots(*chart.panels))
    return figure.axes


def test_the_command_the_json_the_csv_and_the_frame_hold_one_table(tmp_path, capsys):
    flags = "--n 5,4 --r -0.4,0 --tau-ls 2 --tau-re 1 --repetitions 20 --seed 3 --prior jeffreys"
    assert run(flags, "--json", "--csv", tmp_path / "table.csv") == 0
    printed = capsys.readouterr()
    expected = simulate(
        n=[4, 5],
        r=[-0.4, 0],
        tau_ls=2,
        tau_re=1,
        repetitions=20,
        rng=3,
        prior="jeffreys",
        workers=1,
    )
    assert json.loads(printed.out) == expected.to_dict()
    assert "160 of 160" in printed.err
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), expected.to_frame())


def test_a_users_study_has_a_summary_and_a_report_and_loads_again(tmp_path, capsys):
    page, saved = tmp_path / "study.html", tmp_path / "study.json"
    flags = "nist-pcb28 --scenario random-effects --repetitions 20"
    assert run(flags, "--report", page, "--save", saved) == 0
    result = load_result(saved)
    assert f"{result.table[-1]['share_right']:.3f}" in capsys.readouterr().out
    assert page.read_text(encoding="utf-8").count("<img") == 5
    assert "τ in ng/g" in repr(result)


def test_the_papers_six_figures_have_four_panels_that_show_the_table():
    result = simulate(repetitions=2, workers=1)
    charts = {chart.name: chart for chart in outline(result).charts()}
    for (scenario, criterion), table in result.to_frame().groupby(["scenario", "criterion"]):
        axes = drawn(charts[f"{scenario}-{criterion}".replace("_", "-")])
        assert len(axes) == 4
        for ax, (_, panel) in zip(axes, table.groupby("n"), strict=True):
            lines = ax.get_legend_handles_labels()[0]
            for line, (_, rows) in zip(lines, panel.groupby("r"), strict=True):
                np.testing.assert_array_equal(line.get_xydata(), rows[["tau", "mean"]])


def test_an_odd_number_of_sizes_leaves_a_panel_blank():
    result = simulate(
        n=[3, 4, 5], r=0, scenario="location_scale", tau_ls=1, repetitions=2, workers=1
    )
    report = outline(result)
    assert [ax.axison for ax in drawn(next(report.charts()))] == [True, True, True, False]
    assert "without dark uncertainty" in report.opening[0]


def test_the_table_replaces_an_earlier_table_but_not_measurements(tmp_path, capsys):
    data, table = tmp_path / "data.csv", tmp_path / "table.csv"
    data.write_text("label,value,uncertainty\na,1,1\nb,2,2\nc,4,1\n")
    assert [run("--repetitions 2", data, "--csv", path) for path in (table, table, data)] == [
        0,
        0,
        2,
    ]
    assert "would overwrite" in capsys.readouterr().err
    assert read_measurements(data).n == 3


@pytest.mark.parametrize("flags", ["--n 5.5", "--n five", "--n inf", "--r 2", "newton-g --r 0"])
def test_bad_flags_exit_with_2(flags, capsys):
    assert run(flags) == 2
    assert "Error:" in capsys.readouterr().err
