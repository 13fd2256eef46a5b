import json
import math

import numpy as np
import pytest
from oracle import LS, RE, Model, stored
from scipy import stats

import darkbayes
from darkbayes import Measurements, consensus, read_measurements


@pytest.mark.parametrize(("name", "expected"), stored("expected").items())
def test_every_bundled_set(name, expected):
    expected, found = (
        expected["consensus"],
        json.loads(consensus(read_measurements(name)).to_json()),
    )
    for model in (LS, RE):
        close = {"abs": 1e-6 * np.ptp(expected[model]["interval"]), "rel": 0}
        assert found[model]["median"] == pytest.approx(expected[model]["median"], **close)
        assert found[model]["interval"] == pytest.approx(expected[model]["interval"], **close)
        assert found["weighted_mean"] == pytest.approx(expected["weighted_mean"], **close)
    assert found["birge_ratio"] == pytest.approx(expected["birge_ratio"], rel=1e-8)


@pytest.mark.parametrize(("name", "expected"), stored("metafor").items())
def test_classical_estimates_against_metafor(name, expected):
    estimates = consensus(read_measurements(name)).estimates
    for method in ("dersimonian_laird", "paule_mandel", "reml"):
        close = 1e-6 * expected[method]["uncertainty"]
        for key, value in expected[method].items():
            assert getattr(estimates[method], key) == pytest.approx(value, abs=close, rel=0)


def test_published_adjustments():
    g = consensus(read_measurements("newton-g-codata2018"))
    assert (g.estimates["codata"].concise, round(g.codata_expansion_factor, 1)) == (
        "6.67430(15)",
        3.9,
    )
    assert round(g.birge_ratio, 2) == 3.61
    kaon = consensus(read_measurements("kaon-mass-pdg"))
    assert (kaon.estimates["pdg"].concise, round(kaon.pdg_scale_factor, 1)) == ("493.677(13)", 2.4)
    neutron = consensus(read_measurements("neutron-lifetime-pdg2018"))
    assert (round(neutron.weighted_mean, 1), round(neutron.pdg_scale_factor, 1)) == (880.2, 1.9)
    top = consensus(read_measurements("top-mass-lhc7"))
    assert (round(top.weighted_mean, 2), round(top.chi_squared, 1)) == (173.29, 1.8)
    assert top.pdg_scale_factor == top.codata_expansion_factor == 1


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999999])
@pytest.mark.parametrize("rows", [3, 4, 5])
def test_location_scale_is_students_t_and_inverse_chi(correlated, rows, level):
    result = consensus(correlated.subset(range(rows)), level=level)
    scale = result.birge_ratio * result.estimates["weighted_mean"].uncertainty
    mu, found = stats.t(rows - 1, result.weighted_mean, scale), result.location_scale
    variance = stats.invgamma((rows - 1) / 2, scale=result.chi_squared / 2)
    assert found.interval == pytest.approx(mu.interval(level), rel=1e-8)
    assert found.tau.interval == pytest.approx(np.sqrt(variance.interval(level)), rel=1e-6)
    assert found.mean == pytest.approx(mu.mean())
    assert found.standard_deviation == (None if rows == 3 else pytest.approx(mu.std(), rel=1e-9))
    assert (found.tau.standard_deviation is None) == (rows == 3)


def test_a_mean_that_does_not_exist_is_not_reported(correlated):
    result = consensus(correlated.subset(range(4)), prior="power:0.5", training_size=3)
    assert result.random_effects.mean is not None
    assert result.averaged.standard_deviation is None
    assert "half the 68% interval" in " ".join(repr(result).split())


@pytest.mark.parametrize(
    "prior", ["reference", "jeffreys", "power:-0.5", "at-least-one", "half-normal", "dumouchel"]
)
def test_posteriors_against_brute_force(correlated, prior):
    result = consensus(correlated, prior=prior, level=0.8)
    models = {model: Model(model, correlated, prior) for model in (LS, RE)}
    parts = {model: oracle.posterior() for model, oracle in models.items()}
    shares = result.ibf.model_probabilities
    parts["averaged"] = np.concatenate(
        [np.array(parts[m]) * [[shares[m]], [1], [1]] for m in (LS, RE)], axis=1
    )
    for name, (p, means, variances) in parts.items():
        found, normal = getattr(result, name), stats.norm(means, np.sqrt(variances))
        below = [p @ normal.cdf(x) for x in (found.interval[0], found.median, found.interval[1])]
        assert below == pytest.approx([0.1, 0.5, 0.9], abs=1e-9)
        assert found.mean == pytest.approx(p @ means, rel=1e-10)
        assert found.standard_deviation**2 == pytest.approx(
            p @ (variances + (means - p @ means) ** 2), rel=1e-8
        )
        x = float(found.density["origin"]) + found.density["offset"][40]
        assert found.density["density"][40] == pytest.approx(p @ normal.pdf(x), rel=1e-8)
    for model, oracle in models.items():
        found, p = getattr(result, model).tau, parts[model][0]
        assert found.mean == pytest.approx(p @ oracle.tau, rel=1e-9)
        assert found.standard_deviation**2 == pytest.approx(
            p @ (oracle.tau - found.mean) ** 2, rel=1e-8
        )
        below = Model(model, correlated, prior, upper=found.median).log_marginal()
        assert math.exp(below - oracle.log_marginal()) == pytest.approx(0.5, abs=1e-7)


def test_degrees_of_equivalence_have_the_spread_that_they_claim(correlated):
    result = consensus(correlated)
    table, rng = result.to_frame(), np.random.default_rng(0)
    covariances = {
        "no_dark_uncertainty": correlated.covariance,
        LS: result.location_scale.tau.median**2 * correlated.covariance,
        RE: correlated.covariance + result.random_effects.tau.median**2 * np.eye(5),
    }
    for model, c in covariances.items():
        x, w = rng.multivariate_normal(np.zeros(5), c, 200_000), np.linalg.solve(c, np.ones(5))
        spread = (x - (x @ w / w.sum())[:, None]).std(axis=0)
        np.testing.assert_allclose(table[f"{model}_uncertainty"], spread, rtol=0.01)
    np.testing.assert_allclose(
        table[f"{RE}_degree_of_equivalence"], correlated.values - result.random_effects.median
    )
    np.testing.assert_allclose(
        table.normalised_residual,
        (correlated.values - result.weighted_mean) / correlated.uncertainties,
    )


def test_one_dominant_laboratory_keeps_its_digits():
    result = consensus(Measurements([0, 3, -2, 5], [1e-9, 1, 1, 1]))
    assert result.to_frame().no_dark_uncertainty_uncertainty[0] == pytest.approx(
        math.sqrt(3) * 1e-18
    )
    assert result.estimates["dersimonian_laird"].tau == pytest.approx(math.sqrt((38 - 3) / 6))


def test_an_uncertainty_that_has_shrunk_is_pointed_out():
    data = Measurements([10.0, 10.1, 10.05, 9.98, 10.12], [0.3, 0.5, 0.4, 0.6, 0.4])
    assert "shrinks the uncertainties" in " ".join(repr(consensus(data)).split())
    assert "shrinks" not in repr(consensus(data, prior="at-least-one"))


def test_an_interval_is_never_rounded_to_nothing():
    result = consensus(Measurements([1, 1.0001, 1.5, 0.2], [1e-4, 1e-4, 1, 1]))
    found = result.random_effects
    assert found.standard_deviation > np.ptp(found.interval)
    assert np.ptp(list(map(float, found.concise_interval))) == pytest.approx(
        np.ptp(found.interval), rel=0.1
    )


def test_digits_beyond_a_float_are_printed():
    offsets, u = ["3.13", "2.97", "3.04", "3.65"], [0.17, 0.11, 0.11, 0.37]
    small = consensus(Measurements(offsets, u)).averaged
    large = consensus(Measurements([f"4292280042298700{x}" for x in offsets], u)).averaged
    assert large.concise == f"4292280042298700{small.concise}"
    assert large.concise_interval[0] == f"4292280042298700{small.concise_interval[0]}"


@pytest.mark.parametrize("level", [0, 1, 95, math.nan])
def test_a_level_must_be_a_probability(correlated, level):
    with pytest.raises(darkbayes.InputError, match=r"such as 0\.95"):
        consensus(correlated, level=level)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.996, 0.99999])
def test_the_quantiles_of_a_factor_have_their_closed_form(newton_g, level):
    result = consensus(newton_g, level=level)
    tails = stats.chi2(newton_g.n - 1).isf([(1 - level) / 2, (1 + level) / 2])
    exact = np.sqrt(result.chi_squared / tails)
    assert result.location_scale.tau.interval == pytest.approx(exact, rel=1e-11)
