"""What each field reports: equivalence, weights, budgets and heterogeneity, and their files."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import darkbayes
from darkbayes import InputError, Measurements, consensus, plots, read_measurements
from darkbayes.cli import main

FLAGGED = """label,value,uncertainty,dof,year,include
A,10.2,0.3,9,1,1
B,13.9,0.5,4,2,0
C,9.1,0.8,20,3,1
D,11.6,0.2,7,4,1
E,10.1,0.4,5,5,1
F,12.3,0.4,8,6,1
"""
BUDGET = """label,value,stat,scale,model,include
A,91.4,0.2,0.5,0.3,1
B,93.0,0.3,0.6,0.1,1
C,91.8,0.2,0.3,0.4,1
D,90.2,0.5,0.4,0.2,1
E,92.0,0.3,0.5,0.2,0
rho,,0,1,0.5,
"""
SIZES = np.array([[2, 3, 2, 5, 3], [5, 6, 3, 4, 5], [3, 1, 4, 2, 2]]) / 10
SOURCES = [
    r * np.outer(s, s) + (1 - r) * np.diag(s**2) for r, s in zip((0, 1, 0.5), SIZES, strict=True)
]


def read(text, **options):
    return read_measurements(io.StringIO(text), **options)


def linear_variances(result, covariance, columns, contrasts):
    """Averaged over the models, Var(contrasts(H) x), where H takes all values to their fits."""
    n, total = result.n, 0
    for model, p in result.model_probabilities.items():
        tau = result.models[model].tau.median
        c = (
            tau**2 * covariance
            if model == "location_scale"
            else covariance + tau**2 * np.eye(len(columns))
        )
        weighted = np.linalg.solve(c[:n, :n], columns[:n]).T
        hat = np.pad(columns @ np.linalg.solve(weighted @ columns[:n], weighted), [(0, 0), (0, 1)])
        total = total + p * np.diag(contrasts(hat) @ c @ contrasts(hat).T)
    return total


@pytest.mark.parametrize("case", ["independent", "budget", "slope"])
def test_equivalence_follows_the_law_of_propagation(case):
    if case == "budget":
        data, covariance = read(BUDGET, uncertainty=["stat", "scale", "model"]), sum(SOURCES)
    else:
        data = read(FLAGGED, covariate="year" if case == "slope" else None)
        covariance = np.diag([0.3, 0.8, 0.2, 0.4, 0.4, 0.5]) ** 2
    result, count = consensus(data), len(covariance)
    columns = np.vander([1.0, 3, 4, 5, 6, 2], 2) if case == "slope" else np.ones((count, 1))
    expected = linear_variances(result, covariance, columns, lambda hat: np.eye(count) - hat)
    *used, left_out = result.equivalence
    assert result.headline == "averaged"
    assert [row.uncertainty**2 for row in result.equivalence] == pytest.approx(expected)
    assert (left_out.included, left_out.weight) == (False, 0)
    assert sum(row.weight for row in used) == pytest.approx(1)
    assert used[0].expanded_uncertainty == pytest.approx(1.959964 * used[0].uncertainty)
    student = stats.t.ppf(0.975, data.n - columns.shape[1])
    assert left_out.expanded_uncertainty == pytest.approx(student * left_out.uncertainty)
    if case == "slope":
        fitted = consensus(data, at={"year": 2}).fitted[0].averaged.median
        assert left_out.degree_of_equivalence == pytest.approx(13.9 - fitted)
        assert result.bilateral is None
        return
    x = [float(value) for value, _ in data.by_label().values()]
    differences = [row.degree_of_equivalence for row in result.equivalence]
    assert differences == pytest.approx(np.subtract(x, result.value.median))
    against_last = np.eye(count) - np.eye(count)[-1]
    expected = linear_variances(result, covariance, columns, lambda hat: against_last)
    assert result.bilateral.uncertainties[-1] == pytest.approx(np.sqrt(expected))
    assert result.bilateral.differences[-1] == pytest.approx(np.subtract(x[-1], x))


def test_an_excluded_value_changes_nothing_and_is_saved(tmp_path):
    data = read(FLAGGED)
    result = consensus(data)
    assert result.averaged == consensus(read(FLAGGED, where="label!=B")).averaged
    assert read(FLAGGED, include="all").excluding("B").excluded == data.excluded
    result.save(tmp_path / "result.json")
    assert read_measurements(tmp_path / "result.json").excluded == data.excluded
    assert darkbayes.load_result(tmp_path / "result.json").to_csv() == result.to_csv()


def test_excluding_in_steps_keeps_the_correlations():
    data = read_measurements("top-mass-lhc7")
    rest = data.excluding(data.labels[1]).excluding(data.labels[3])
    order = [data.labels.index(label) for label in rest.by_label()]
    assert rest.all_correlations() == pytest.approx(data.correlation[np.ix_(order, order)])
    with pytest.raises(InputError, match="No value in use"):
        rest.excluding(data.labels[1])


def test_an_excluded_row_may_lack_its_numbers():
    data = read(FLAGGED.replace("13.9,0.5", "13.9,"))
    assert (data.n, data.excluded) == (5, ())
    assert "get no degree of equivalence" in data.notes[-1]


@pytest.mark.parametrize("options", [{"use_dof": True}, {"models": "student-t-scale"}])
def test_other_errors_have_the_table_too(options):
    data = read(FLAGGED.replace(",9,1", ",inf,1"))
    result = consensus(data, pairs=2, **options)
    assert result.equivalence[-1].uncertainty > result.equivalence[0].uncertainty > 0
    assert all(sum(w) == pytest.approx(1) for w in result.measurement_weights.values())
    assert (result.heterogeneity.prediction_interval is None) == ("use_dof" in options)
    assert "prediction interval" in repr(result)


def test_the_shares_of_a_budget():
    result = consensus(read(BUDGET, uncertainty=["stat", "scale", "model"]))
    blue = np.linalg.solve(sum(SOURCES)[:4, :4], np.ones(4))
    blue /= blue.sum()
    parts = np.array([blue @ source[:4, :4] @ blue for source in SOURCES])
    assert result.measurement_weights.no_dark_uncertainty == pytest.approx(blue)
    assert [s.source for s in result.budget] == ["stat", "scale", "model"]
    assert [s.weighted_mean_share for s in result.budget] == pytest.approx(parts / parts.sum())
    assert parts.sum() ** 0.5 == pytest.approx(result.estimates.weighted_mean.uncertainty)
    assert 0 < sum(s.share for s in result.budget) < 1


def test_the_published_weights_of_the_top_mass():
    """ATLAS-CONF-2013-102 has one negative weight."""
    result = consensus(read_measurements("top-mass-lhc7"))
    weights = np.array(result.measurement_weights.no_dark_uncertainty)
    assert (weights < 0).sum() == 1
    assert weights @ result.data.values == pytest.approx(173.29, abs=0.01)


def test_heterogeneity():
    result = consensus(data := read_measurements("meta-thirdwave"))
    found, reml = result.heterogeneity, result.estimates.reml
    assert found.i_squared == pytest.approx(1 - 17 / 45.50, abs=1e-3)
    reach = stats.t.ppf(0.975, 16) * np.hypot(reml.tau, reml.uncertainty)
    classical = found.classical_prediction_interval.interval
    assert classical == pytest.approx((reml.value - reach, reml.value + reach))
    tau = np.geomspace(1e-5, 1e2, 2_000)
    w = 1 / (data.uncertainties**2 + tau[:, None] ** 2)
    mean = w @ data.values / w.sum(axis=1)
    chi_squared = (w * (data.values - mean[:, None]) ** 2).sum(axis=1)
    mass = tau**2 * np.sqrt((w**2).sum(1) * w.prod(1) / w.sum(1)) * np.exp(-chi_squared / 2)
    spread = np.sqrt(tau**2 + 1 / w.sum(axis=1))
    below = [stats.norm.cdf(end, mean, spread) @ mass for end in found.prediction_interval.interval]
    assert below / mass.sum() == pytest.approx([0.025, 0.975])


def test_labels_stay_text_in_every_file():
    labels = ["=1+1", r"\input{x}_50%", "[a] $x$ & #", "μ-lab"]
    result = consensus(Measurements([1, 2, 5, -3], [0.5] * 4, labels=labels, unit="m³"))
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [row["label"] for row in rows] == ["'=1+1", *labels[1:]]
    assert float(rows[3]["U95"]) == result.equivalence[3].expanded_uncertainty
    for escaped in (
        r"\textbackslash{}input\{x\}\_50\%",
        r"{[}a] \$x\$ \& \#",
        r"$\mu$-lab & $-$3.00",
        "m$^{3}$",
    ):
        assert escaped in result.to_latex()
    assert result.to_latex().isascii()
    for draw in (plots.forest, plots.degrees_of_equivalence):
        ax = draw(result, Figure().add_subplot())
        ax.figure.savefig(io.BytesIO(), format="svg")
        assert r"[a] \$x\$ & #" in [
            t.get_text() for t in ax.get_xticklabels() + ax.get_yticklabels()
        ]


def test_the_methods_say_what_was_done():
    text = consensus(read(FLAGGED, covariate="year"), prior="jeffreys", weights=[3, 1]).methods()
    for words in ("left B out", "linear in intercept and year", "jeffreys", "0.75 : 0.25"):
        assert words in text
    assert "Berger, J. O. and Pericchi" in text
    assert "Bernardo" not in text


def test_the_command_writes_them_and_spares_the_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text(FLAGGED)
    command = "consensus data.csv --csv t.csv --latex t.tex --methods m.txt"
    for arguments, status in ((command, 0), (command, 0), ("consensus data.csv --csv data.csv", 2)):
        with pytest.raises(SystemExit) as stop:
            main(arguments.split())
        assert stop.value.code == status
    assert "B (left out)" in capsys.readouterr().out
    assert Path("t.csv").read_text().splitlines()[-1].startswith("B,0,13.9,0.5,")
    assert Path("data.csv").read_text() == FLAGGED


def test_an_older_file_says_how_to_get_the_table():
    saved = darkbayes.load_result(Path(__file__).parents[1] / "saved" / "1" / "consensus.json")
    assert saved.methods().startswith("We analysed 4")
    with pytest.raises(InputError, match="darkbayes consensus"):
        saved.to_csv()
