"""The coefficients of a linear mean, and the other analyses of one."""

import numpy as np
import pytest
from linear_oracle import LinearModel, network
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from oracle import LS, RE, stored
from scipy import stats

import darkbayes
from darkbayes import Design, InputError, Measurements, consensus, plots, read_measurements


@pytest.mark.parametrize("covariate", ["latitude", "allocation"])
def test_the_bcg_trials(covariate):
    result = consensus(read_measurements("meta-bcg", covariate=covariate))
    expected = stored("wider")[f"bcg_{covariate}"]
    assert result.birge_ratio == pytest.approx(expected["birge_ratio"], abs=1e-10)
    for found, coefficient in zip(result.coefficients, expected["coefficients"], strict=True):
        for model, figures in coefficient.items():
            for entry, value in figures.items():
                assert found[model][entry] == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize(("covariates", "expected"), stored("metafor-regression").items())
def test_the_classical_estimates_are_metafors(covariates, expected):
    result = consensus(read_measurements("meta-bcg", covariate=covariates.split("+")))
    assert result.chi_squared == pytest.approx(expected["chi_squared"], rel=1e-10)
    for method, figures in expected["estimates"].items():
        found = [coefficient.estimates[method] for coefficient in result.coefficients]
        assert_allclose([e.value for e in found], figures["values"], rtol=1e-6)
        assert_allclose([e.uncertainty for e in found], figures["uncertainties"], rtol=1e-6)
        assert found[0].tau ** 2 == pytest.approx(figures["tau_squared"], rel=1e-6)


def test_a_correlated_network_against_brute_force():
    x, covariance, columns = network(n=12, p=3)
    data = Measurements(x, covariance=covariance, design=Design(columns, ["a", "b", "c"]))
    result = consensus(data, at={"a": 1, "b": -1, "c": 0}, level=0.9)
    parts = {m: LinearModel(m, x, covariance, columns).posterior() for m in (LS, RE)}
    weighted = [(p * parts[m][0], *parts[m][1:]) for m, p in result.model_probabilities.items()]
    parts["averaged"] = tuple(map(np.concatenate, zip(*weighted, strict=True)))
    for name, (weights, means, covariances) in parts.items():
        spread = means - weights @ means
        total = np.tensordot(weights, covariances + spread[:, :, None] * spread[:, None], 1)
        sds = np.sqrt(total.diagonal())
        assert_allclose([c[name].standard_deviation for c in result.coefficients], sds, rtol=1e-8)
        assert_allclose(
            result.coefficient_correlations[name], total / np.outer(sds, sds), atol=1e-8
        )
        row = np.array([1, -1, 0])
        below = stats.norm.cdf(
            np.c_[result.fitted[0][name].interval].T, means @ row, np.sqrt(row @ covariances @ row)
        )
        assert below @ weights == pytest.approx([0.05, 0.95], abs=1e-9)

    c = covariance + result.random_effects.tau.median**2 * np.eye(12)
    of_fit = columns @ np.linalg.solve(columns.T @ np.linalg.solve(c, columns), columns.T)
    found = [lab.random_effects for lab in result.laboratories]
    assert_allclose([e.uncertainty for e in found], np.sqrt((c - of_fit).diagonal()), rtol=1e-8)
    weights, means, covariances = parts[RE]
    fit = x[0] - found[0].degree_of_equivalence
    assert stats.norm.cdf(
        fit, means[:, 0], np.sqrt(covariances[:, 0, 0])
    ) @ weights == pytest.approx(0.5)


def test_a_drift_keeps_every_digit_and_is_per_year():
    dates = [
        "2020-01-01",
        "2020-07-01T15:00",
        "2020-12-31T06:00",
        "2021-07-01T21:00",
        "2021-12-31T12:00",
    ]
    values = [f"429228004229872.{digits}" for digits in ("1000", "1110", "1180", "1310", "1400")]
    data = Measurements(values, [1e-3] * 5, design=Design.from_covariates({"date": dates}))
    result = consensus(data, at={"date": "2020-12-31T06:00"})
    assert result.coefficients[1].averaged.median == pytest.approx(0.02, rel=1e-12)
    assert result.fitted[0].estimates.weighted_mean.concise == "429228004229872.12000(45)"
    assert "The slope of date is per year." in " ".join(repr(result).split())


def test_a_value_that_alone_fixes_a_coefficient_says_nothing_of_the_scatter():
    design = Design.from_covariates({"loop": "AAAB"}, intercept=False)
    data = Measurements([1, 2, 4, 9], [1, 1, 2, 1], design=design)
    result, rest = (
        consensus(data),
        darkbayes.intrinsic_bayes_factor(Measurements([1, 2, 4], [1, 1, 2])),
    )
    assert [c.name for c in result.coefficients] == ["loop=A", "loop=B"]
    assert result.laboratories[3].random_effects == pytest.approx(
        {"degree_of_equivalence": 0, "uncertainty": 0}, abs=1e-9
    )
    assert result.three_model_probabilities[LS] / result.three_model_probabilities[
        "no_dark_uncertainty"
    ] == pytest.approx(
        rest.three_model_probabilities[LS] / rest.three_model_probabilities["no_dark_uncertainty"]
    )
    assert result.coefficient_correlations["averaged"] is None
    assert "They do not exist" in repr(result)


def test_the_figure_shows_the_values_and_the_fit(tmp_path):
    data = read_measurements("meta-bcg", covariate="latitude")
    result = consensus(data, at={"latitude": 55})
    ax = plots.fit(result, Figure().subplots())
    assert_allclose(ax.containers[0].lines[0].get_ydata(), data.values, atol=1e-12)
    assert ax.lines[1].get_xydata()[-1] == pytest.approx(
        [55, result.fitted[0].random_effects.median]
    )
    both = consensus(read_measurements("meta-bcg", covariate=["latitude", "allocation"]))
    assert {"fit-1", "fit-2", "equivalence"} <= {
        path.stem for path in both.save_figures(tmp_path, "svg")
    }


@pytest.mark.parametrize(
    ("covariate", "at", "message"),
    [
        (None, {"latitude": 3}, "needs covariates"),
        ("latitude", {"year": 3}, "no covariate year. Choose from latitude"),
        ("latitude", {"latitude": "far"}, "Give a number"),
        ("allocation", {"allocation": "blind"}, "no group 'blind'"),
        ("latitude", [30], "by name"),
    ],
)
def test_a_point_that_cannot_be_fitted(covariate, at, message):
    with pytest.raises(InputError, match=message):
        consensus(read_measurements("meta-bcg", covariate=covariate), at=at)


def test_sensitivity_repeats_the_fit_without_each_value():
    design = Design.from_covariates({"t": [1, 2, 3, 5, 8, 9, 4], "loop": "AAAAAAB"})
    data = Measurements([1, 2.5, 2, 7, 6.5, 11, 3], [1, 0.3, 0.5, 1, 0.4, 2, 1], design=design)
    result = darkbayes.sensitivity(data)
    rest = darkbayes.intrinsic_bayes_factor(data.subset(range(1, 7)))
    assert result.leave_one_out[0].average_log_ibf == rest.average_log_ibf
    assert "alone determines a coefficient" in result.leave_one_out[6].not_computed
    assert [row.training_size for row in result.by_prior[:4]] == [4, 4, 5, 4]
    assert result.near_ties.training_samples == result.training_samples


def test_a_study_keeps_the_design():
    data = read_measurements("meta-bcg", covariate="allocation")
    study = darkbayes.simulate(data, tau_ls=3, tau_re=2, repetitions=60, workers=1)
    assert dict(study.training[0]) == {
        "n": 13,
        "training_size": 4,
        "training_samples": 280,
        "all_training_samples": True,
    }
    assert all(row.share_right > 0.5 for row in study.table)
