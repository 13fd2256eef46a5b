import json
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import darkbayes
from darkbayes import InputError, Measurements, intrinsic_bayes_factor


@st.composite
def sets(draw):
    """Uncertainties over up to six decades, any amount of scatter, and at times an outlier."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, decades = draw(st.integers(3, 9)), draw(st.sampled_from([0, 1, 6]))
    u = 10 ** rng.uniform(0, decades, n)
    x = u * rng.standard_normal(n) * 10.0 ** draw(st.integers(-6, 6))
    x[0] *= draw(st.sampled_from([1, 1, 1e4]))
    r = draw(st.sampled_from([0, 0.8, -0.8])) ** np.abs(np.subtract.outer(range(n), range(n)))
    return x, u, r


PRIORS = st.sampled_from(["reference", "jeffreys", "half-cauchy", "at-least-one"])


def log_ibfs(x, u, r, prior):
    return np.sort(intrinsic_bayes_factor(Measurements(x, u, r), prior=prior).log_ibfs)


@settings(max_examples=60)
@given(sets(), PRIORS, st.floats(-40, 40))
def test_a_change_of_unit_changes_nothing(case, prior, exponent):
    x, u, r = case
    scaled = log_ibfs(x * 10**exponent, u * 10**exponent, r, prior)
    np.testing.assert_allclose(scaled, log_ibfs(x, u, r, prior), atol=1e-7, rtol=0)


@settings(max_examples=40)
@given(sets(), PRIORS, st.integers(-(10**12), 10**12))
def test_a_shift_changes_nothing(case, prior, shift):
    x, u, r = case
    exact = [Decimal(f"{value:.8e}") for value in x]
    shifted = log_ibfs([value + shift for value in exact], u, r, prior)
    np.testing.assert_allclose(shifted, log_ibfs(exact, u, r, prior), atol=1e-9, rtol=0)


@settings(max_examples=40)
@given(sets(), PRIORS, st.randoms(use_true_random=False))
def test_the_order_changes_nothing(case, prior, random):
    x, u, r = case
    order = random.sample(range(len(x)), len(x))
    shuffled = log_ibfs(x[order], u[order], r[np.ix_(order, order)], prior)
    np.testing.assert_allclose(shuffled, log_ibfs(x, u, r, prior), atol=1e-7, rtol=0)


@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_marginals_are_in_the_users_unit(correlated, unit):
    other = Measurements(correlated.values * unit, covariance=correlated.covariance * unit**2)
    before, after = (intrinsic_bayes_factor(data).log_marginal for data in (correlated, other))
    assert after == pytest.approx({m: v - 4 * math.log(unit) for m, v in before.items()}, abs=1e-9)


TIED = Measurements([1, 1, 1, 2.5, 4], [0.3, 0.5, 0.4, 0.6, 1], labels=list("abcde"))


@pytest.mark.parametrize(
    ("options", "used", "left_out"),
    [
        ({}, 7, 3),
        ({"prior": "uniform"}, 9, 1),
        ({"prior": "half-normal", "training_size": 2}, 7, 3),
        ({"prior": "log-normal", "training_size": 2}, 10, 0),
        ({"prior": "at-least-one"}, 10, 0),
    ],
)
def test_tied_samples_are_left_out_where_their_marginal_is_infinite(options, used, left_out):
    result = intrinsic_bayes_factor(TIED, **options)
    assert (result.training_samples, result.improper_training_samples) == (used, left_out)
    assert len(result.to_frame()) == used
    assert np.isfinite(result.log_ibfs).all()
    assert ("left out as tied" in " ".join(repr(result).split())) == bool(left_out)


def test_a_seeded_subset_repeats_and_its_error_bar_holds(newton_g):
    truth = intrinsic_bayes_factor(newton_g, training_size=3).average_log_ibf
    results = [
        intrinsic_bayes_factor(newton_g, training_size=3, pairs=150, rng=s) for s in range(100)
    ]
    z = [(result.average_log_ibf - truth) / result.sampling_error for result in results]
    assert 0.75 < np.std(z) < 1.35
    assert abs(np.mean(z)) < 0.4
    again = intrinsic_bayes_factor(newton_g, training_size=3, pairs=150, rng=0)
    assert np.array_equal(again.log_ibfs, results[0].log_ibfs)
    assert again.to_frame().training.nunique() == 150


def test_a_subset_too_small_to_decide_does_not_name_a_winner():
    data = darkbayes.read_measurements("meta-thirdwave")
    for analysis in (intrinsic_bayes_factor, darkbayes.consensus):
        text = " ".join(repr(analysis(data, pairs=3, rng=3)).split())
        assert "Too few training samples were taken to tell" in text
        assert "a random subset of 3 training pairs (seed 3)" in text


def test_the_entries_of_the_json_are_attributes_and_editing_them_changes_nothing(correlated):
    for analysis in (intrinsic_bayes_factor, darkbayes.consensus, darkbayes.sensitivity):
        result = analysis(correlated)
        before, document = result.to_json(), result.to_dict()
        assert all(hasattr(result, name) for name in document)
        assert not hasattr(result, "misspelt")
        for entry in document.values():
            if isinstance(entry, dict | list):
                entry.clear()
        assert result.to_json() == before


def test_too_many_subsets_are_sampled_without_being_asked():
    rng = np.random.default_rng(1)
    data = Measurements(2 * rng.standard_normal(150), rng.uniform(0.5, 2, 150))
    result = intrinsic_bayes_factor(data, prior="uniform")
    assert result.training_samples < math.comb(150, 3)
    assert 0 < result.sampling_error < 0.01
    assert json.loads(result.to_json())["all_training_samples"] is False


def test_model_probabilities_follow_the_weights(correlated):
    even = intrinsic_bayes_factor(correlated)
    odds = math.exp(even.average_log_ibf)
    assert even.model_probabilities["random_effects"] == pytest.approx(odds / (1 + odds))
    weighted = intrinsic_bayes_factor(correlated, weights=[1, 3, 0])
    assert weighted.three_model_probabilities == pytest.approx(
        {
            "location_scale": 1 / (1 + 3 * odds),
            "random_effects": 3 * odds / (1 + 3 * odds),
            "no_dark_uncertainty": 0,
        }
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [0, 0, 1]}, "model weights"),
        ({"weights": [1, -1, 1]}, "model weights"),
        ({"weights": {"birge": 1}}, "model weights"),
        ({"pairs": 0}, "at least 1"),
        ({"rng": -1}, "seed"),
        ({"training_size": 1}, "at least 2"),
        ({"training_size": 5}, "leaves none"),
    ],
)
def test_bad_options_are_explained(correlated, options, message):
    with pytest.raises(InputError, match=message):
        intrinsic_bayes_factor(correlated, **options)


def test_a_path_in_place_of_measurements_is_explained():
    with pytest.raises(InputError, match="read_measurements"):
        darkbayes.intrinsic_bayes_factor("newton-g")
