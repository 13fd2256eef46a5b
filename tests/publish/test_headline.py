"""The opening of a report: the need for dark uncertainty, the check of fit, and the frequencies."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import darkbayes
from darkbayes import Measurements, intrinsic_bayes_factor
from darkbayes.analytic.predictive import chi_squared_tails

LS, RE, NONE = "location_scale", "random_effects", "no_dark_uncertainty"
TOO_CONSISTENT = Measurements([5.03, 4.96, 5.07, 4.99, 5.12, 4.91], [0.5] * 6)
X, U = np.array([10.2, 9.1, 10.1, 11.5, 17, 9.9, 10]), np.array([3, 4, 2, 4, 3, 3, 2.5]) / 10
OUTLIER = Measurements(X, U, labels=list("ABCDEFG"))
NEIGHBOURS = 0.5 ** np.abs(np.subtract.outer(np.arange(7), np.arange(7)))


def text(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize("dof", [1, 2, 5, 40, 20_001])
@pytest.mark.parametrize("ratio", [1e-6, 0.5, 0.99, 1, 1.02, 3])
def test_the_tails_of_chi_squared(dof, ratio):
    expected = stats.chi2.cdf(ratio * dof, dof), stats.chi2.sf(ratio * dof, dof)
    assert chi_squared_tails(ratio * dof, dof) == pytest.approx(expected, rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(
    ("data", "finding", "opening"),
    [
        ("top-mass-lhc7", "as_stated", "The values show no need for dark uncertainty"),
        ("newton-g", "too_much", "The values need dark uncertainty"),
        (TOO_CONSISTENT, "too_little", "The values agree too well"),
        (Measurements([0, 1.8, -1.8], [1, 1, 1]), "unclear", "The values may need"),
    ],
)
def test_the_need_comes_first(data, finding, opening):
    data = darkbayes.read_measurements(data)
    result = intrinsic_bayes_factor(data)
    assert result.scatter.finding == finding
    assert text(result).startswith(opening)
    assert text(darkbayes.consensus(data)).startswith(opening)


def test_the_need_does_not_rest_on_the_prior_weights():
    result = intrinsic_bayes_factor(darkbayes.read_measurements("top-mass-lhc7"), weights=[1, 1])
    assert result.scatter.finding == "as_stated"
    assert "that there is none" not in text(result)


def test_values_that_agree_too_well_lead_with_the_weighted_mean():
    result = darkbayes.consensus(TOO_CONSISTENT)
    assert result.headline == NONE
    assert result.value.standard_uncertainty == pytest.approx(0.5 / 6**0.5)
    assert text(result).index("5.01(20)") < text(result).index(result.averaged.concise)
    assert "strongly" not in text(result)
    bounded = intrinsic_bayes_factor(TOO_CONSISTENT, prior="at-least-one")
    assert result.ibf.scatter.favourite_shrinks > bounded.scatter.favourite_shrinks
    assert darkbayes.consensus(OUTLIER).headline == "averaged"


def predicted(columns, covariance, i):
    """The error of predicting value i from the others, its variance, and their own χ² and log L."""
    rest = np.delete(np.arange(len(X)), i)
    inverse, design = np.linalg.inv(covariance[np.ix_(rest, rest)]), columns[rest]
    precision = design.T @ inverse @ design
    beta = np.linalg.solve(precision, design.T @ inverse @ X[rest])
    residuals, lean = X[rest] - design @ beta, covariance[i, rest] @ inverse
    gap = columns[i] - lean @ design
    variance = covariance[i, i] - lean @ covariance[rest, i] + gap @ np.linalg.solve(precision, gap)
    chi_squared = residuals @ inverse @ residuals
    log_l = (np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(precision)[1] - chi_squared) / 2
    return X[i] - columns[i] @ beta - lean @ residuals, variance, chi_squared, log_l


@pytest.mark.parametrize("correlation", [np.eye(7), NEIGHBOURS], ids=["independent", "correlated"])
@pytest.mark.parametrize("p", [1, 2])
def test_the_p_values_equal_those_of_refitting(correlation, p):
    design = darkbayes.Design.from_covariates({"t": range(7)}) if p == 2 else None
    data = Measurements(X, U, correlation, design=design)
    columns, covariance = np.vander(np.arange(7.0), p), data.covariance
    error, variance, chi_squared, _ = predicted(columns, covariance, 4)
    student = 2 * stats.t.sf(error / (variance * chi_squared / (6 - p)) ** 0.5, 6 - p)
    worst = intrinsic_bayes_factor(data, weights=[1, 0]).fit.worst
    assert (worst.label, worst.p_value) == ("5", pytest.approx(7 * student, rel=1e-3))

    tau, terms = np.geomspace(1e-4, 1e5, 400), []
    for t in tau:
        total = covariance + t**2 * np.eye(7)
        error, variance, _, log_l = predicted(columns, total, 4)
        weight = np.exp(log_l) * t**2 * np.linalg.norm(np.linalg.inv(total))
        terms.append((weight * 2 * stats.norm.sf(error / variance**0.5), weight))
    tail, whole = np.sum(terms, axis=0)
    found = intrinsic_bayes_factor(data, weights=[0, 1]).fit.worst.p_value
    assert found == pytest.approx(7 * tail / whole, rel=1e-3)


def test_a_model_known_by_its_density_is_checked_alike():
    def normal(r, u, tau, xp):
        return -(xp.log(2 * xp.pi * (u**2 + tau**2)) + r**2 / (u**2 + tau**2)) / 2

    own = intrinsic_bayes_factor(
        OUTLIER, models=darkbayes.Model(normal), weights=[0, 0, 0, 1], pairs=1
    )
    exact = intrinsic_bayes_factor(OUTLIER, weights=[0, 1]).fit.worst
    assert own.fit.model == "normal"
    assert own.fit.worst == {"label": "E", "p_value": pytest.approx(exact.p_value, rel=0.01)}


def test_a_misfit_names_the_laboratory_and_a_remedy():
    result = intrinsic_bayes_factor(OUTLIER)
    assert [value.label for value in result.fit.unexplained] == ["E"]
    assert "cannot explain E" in text(result)
    assert "--model student-t-scale" in text(result)
    correlated = text(intrinsic_bayes_factor(Measurements(X, U, NEIGHBOURS)))
    assert "cannot take correlations" in correlated
    assert "--model" not in correlated


def test_a_large_set_has_its_outlier_found():
    x = np.random.default_rng(0).normal(0, 2, 3_000)
    x[1234] = 13
    result = intrinsic_bayes_factor(Measurements(x, np.ones(3_000)), pairs=50, weights=[1, 0])
    rest = np.delete(x, 1234)
    student = (13 - rest.mean()) / rest.std(ddof=1) / (1 + 1 / 2_999) ** 0.5
    p_value = pytest.approx(6_000 * stats.t.sf(student, 2_998), rel=1e-3)
    assert result.fit.unexplained == [{"label": "1235", "p_value": p_value}]


def test_a_tie_does_not_put_the_blame_on_a_value_that_agrees():
    assert intrinsic_bayes_factor(Measurements([1, 1, 1, 1.1], [0.5] * 4)).fit.fits


def test_a_value_alone_in_its_group_is_not_blamed():
    design = darkbayes.Design.from_covariates({"kind": list("aaaabaa")})
    assert intrinsic_bayes_factor(Measurements(X, U, design=design)).fit.worst.label != "5"


def test_the_frequencies_equal_those_of_analysing_each_set():
    u = np.array([0.1, 0.2, 0.5, 1, 2])
    result = darkbayes.sensitivity(Measurements([0, 0.3, -1.5, 2, 7], u))
    assert result.average_log_ibf < 0
    found, rng = result.frequency.models, np.random.default_rng(5)
    assert list(found) == [LS, RE, NONE]
    for model, spread in {LS: found[LS].tau * u, RE: np.hypot(u, found[RE].tau)}.items():
        sets = (Measurements(rng.normal(0, spread), u) for _ in range(400))
        logs = np.array([intrinsic_bayes_factor(data).average_log_ibf for data in sets])
        share, error = np.mean(logs <= result.average_log_ibf), found[model].mcse
        assert abs(share - found[model].share) < 3.5 * error * (1 + 1_000 / 400) ** 0.5
    assert found[LS].share > 2 * found[RE].share
    assert "at least this far towards location-scale" in text(result)


@pytest.mark.parametrize("kind", ["ibf", "consensus", "sensitivity", "check"])
def test_an_older_file_says_that_it_lacks_the_checks(kind):
    path = Path(__file__).parents[1] / "saved" / "1" / f"{kind}.json"
    assert "scatter" not in json.loads(path.read_text())
    assert "saved without the checks" in text(darkbayes.load_result(path))
