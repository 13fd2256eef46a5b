"""Intrinsic Bayes factors with a linear mean."""

import datetime
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_oracle import LinearModel, full_rank_subsets, network
from numpy.testing import assert_allclose
from oracle import LS, RE, stored
from scipy import stats

from darkbayes import Design, Measurements, intrinsic_bayes_factor, read_measurements
from darkbayes.core import design_training
from darkbayes.core.rank import sample_full_rank

X = np.array([[1, 0, 2], [1, 0, 5], [1, 1, 3], [1, 0, 2], [1, 1, 9], [1, 0, 7], [1, 1, 4]])
VALUES = np.array([1.5, 3.25, 0.5, 2.0, 6.0, 3.0, 2.75])
U = np.array([0.3, 0.5, 0.8, 0.2, 1.5, 0.4, 0.6])
R = (-0.4) ** np.abs(np.subtract.outer(np.arange(7), np.arange(7)))


@pytest.mark.parametrize("covariate", ["latitude", "allocation"])
def test_the_bcg_trials(covariate):
    result = intrinsic_bayes_factor(read_measurements("meta-bcg", covariate=covariate))
    for entry, expected in stored("wider")[f"bcg_{covariate}"].items():
        if entry not in ("birge_ratio", "coefficients"):
            assert result[entry] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("prior", "size"),
    [("reference", 4), ("jeffreys", 4), ("at-least-one", 4), ("uniform", 5), ("half-cauchy", 3)],
)
def test_correlated_data_under_each_kind_of_prior(prior, size):
    data = Measurements(VALUES, U, R, design=Design(X))
    result = intrinsic_bayes_factor(data, prior=prior)
    assert (result.training_size, result.training_rows) == (
        size,
        full_rank_subsets(X, size).tolist(),
    )
    fractional = {}
    for model in (LS, RE):
        exact = LinearModel(model, VALUES, data.covariance, X, prior)
        assert result.log_marginal[model] == pytest.approx(exact.log_marginal(), abs=1e-9)
        expected = [exact.log_marginal(rows) for rows in result.training_rows[::4]]
        assert_allclose(result.training_log_marginals[model][::4], expected, rtol=0, atol=1e-9)
        fractional[model] = exact.log_marginal() - exact.log_marginal(fraction=size / 7)
    assert result.log_fractional_bf == pytest.approx(fractional[RE] - fractional[LS], abs=1e-9)


@pytest.mark.parametrize("prior", ["reference", "jeffreys", "uniform", "half-normal"])
def test_one_mean_is_a_column_of_ones(prior):
    tied = [1.5, 3.25, 1.5, 2.0, 6.0, 3.0, 2.75]
    plain, ones = (
        intrinsic_bayes_factor(Measurements(tied, U, R, design=design), prior=prior)
        for design in (None, Design(np.ones((7, 1))))
    )
    assert ones.training_rows == plain.training_rows
    assert_allclose(ones.log_ibfs, plain.log_ibfs, rtol=0, atol=1e-11)
    for entry in ("log_marginal", "aic", "log_fractional_bf", "three_model_probabilities"):
        assert ones[entry] == pytest.approx(plain[entry], abs=1e-9)


whole = st.integers(-40, 40)


@settings(max_examples=15)
@given(
    mixing=st.lists(whole, min_size=9, max_size=9),
    shift=st.lists(st.integers(-(10**18), 10**18), min_size=3, max_size=3),
    unit=st.integers(-30, 30),
    prior=st.sampled_from(["reference", "jeffreys"]),
)
def test_nothing_changes_under_a_new_basis_a_shift_or_a_unit(mixing, shift, unit, prior):
    basis = np.reshape(mixing, (3, 3)) + 150 * np.eye(3, dtype=int)
    moved = [
        f"{Fraction(x) * 4 + 4 * int(b)}"
        for x, b in zip(VALUES, X.astype(object) @ shift, strict=True)
    ]
    other = Measurements(
        [f"{x}e{unit}" for x in moved], 4 * U * 10.0**unit, R, design=Design(X @ basis)
    )
    first, second = (
        intrinsic_bayes_factor(data, prior=prior)
        for data in (Measurements(VALUES, U, R, design=Design(X)), other)
    )
    assert second.training_rows == first.training_rows
    assert_allclose(second.log_ibfs, first.log_ibfs, rtol=0, atol=1e-10)
    assert second.criteria == pytest.approx(first.criteria, abs=1e-6)


def test_years_and_dates_lose_no_digits():
    steps, start = [0, 3, 4, 9, 11, 17, 30], datetime.datetime(2021, 3, 1)
    forms = [
        steps,
        [Decimal(2000) + Decimal(step) / 10**7 for step in steps],
        [start + datetime.timedelta(seconds=step) for step in steps],
        np.datetime64("2021-02-20") + np.array(steps),
    ]
    first, *others = (
        intrinsic_bayes_factor(Measurements(VALUES, U, design=Design.from_covariates({"t": t})))
        for t in forms
    )
    for other in others:
        assert_allclose(other.log_ibfs, first.log_ibfs, rtol=0, atol=1e-12)


def test_an_exact_fit_is_decided_from_the_decimals():
    def analysed(third, **options):
        design = Design.from_covariates({"year": [2001.1, 2001.2, 2001.3, 2005, 2007]})
        data = Measurements([0.1, 0.2, third, 7, 2], np.ones(5), design=design)
        return intrinsic_bayes_factor(data, **options)

    assert (analysed(0.3).improper_training_samples, analysed(0.3).training_rows[0]) == (
        1,
        [0, 1, 3],
    )
    assert analysed(0.3, prior="at-least-one").improper_training_samples == 0
    # A near miss keeps its digits: the marginal goes like 1/|d|.
    near, nearer = (analysed(f"0.3{'0' * zeros}1").log_ibfs[0] for zeros in (12, 18))
    assert nearer - near == pytest.approx(6 * np.log(10), abs=1e-9)


@pytest.mark.parametrize("size", [4, 5])
def test_the_walk_reaches_every_full_rank_subset_equally_often(size):
    matrix = network(n=9, p=4)[2]
    fractions = np.frompyfunc(Fraction, 1, 1)(matrix.astype(object))
    first_draws = sample_full_rank(fractions, size, 6000, 1, np.random.default_rng(0))
    counts = Counter(map(tuple, first_draws.tolist()))
    assert sorted(counts) == list(map(tuple, full_rank_subsets(matrix, size).tolist()))
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_the_error_of_a_walk_covers_the_average_over_all_subsets(monkeypatch):
    x, covariance, columns = network(n=14, p=4)
    data = Measurements(x, covariance=covariance, design=Design(columns))
    listed = intrinsic_bayes_factor(data)
    assert (listed.all_training_samples, listed.sampling_error) == (True, 0)
    monkeypatch.setattr(design_training, "_MAX_LISTED_ENTRIES", 0)
    walks = [intrinsic_bayes_factor(data, pairs=1000, rng=seed) for seed in range(30)]
    z = [(w.average_log_ibf - listed.average_log_ibf) / w.sampling_error for w in walks]
    assert abs(np.mean(z)) < 3.5 / np.sqrt(30)
    assert 0.6 < np.std(z, ddof=1) < 1.45
    assert "a random subset of 1,000 training samples of size 5" in " ".join(repr(walks[0]).split())


def test_a_network_whose_proper_subsets_are_rare():
    x, covariance, columns = network(n=60, p=14)
    rng = np.random.default_rng(0)
    chance = [np.linalg.matrix_rank(columns[rng.choice(60, 15, replace=False)]) for _ in range(500)]
    assert max(chance) < 14
    result = intrinsic_bayes_factor(
        Measurements(x, covariance=covariance, design=Design(columns)), pairs=400
    )
    assert (result.training_samples, result.training_size, result.all_training_samples) == (
        400,
        15,
        False,
    )
    for model in (LS, RE):
        exact = LinearModel(model, x, covariance, columns)
        expected = [exact.log_marginal(rows) for rows in result.training_rows[:2]]
        assert_allclose(result.training_log_marginals[model][:2], expected, rtol=0, atol=1e-8)


def test_a_limit_takes_a_sample_of_the_listed_subsets():
    data = read_measurements("meta-bcg", covariate="allocation")
    every, some = intrinsic_bayes_factor(data), intrinsic_bayes_factor(data, pairs=140)
    assert (some.training_samples, some.improper_training_samples) == (140, 435)
    assert set(map(tuple, some.training_rows)) < set(map(tuple, every.training_rows))
    assert some.sampling_error == pytest.approx(some.log_ibfs.std(ddof=1) / np.sqrt(280))
