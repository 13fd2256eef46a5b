import math

import numpy as np
import pytest
from oracle import LS, RE, Model
from scipy import special, stats

from darkbayes import InputError, Measurements, Prior, intrinsic_bayes_factor
from darkbayes.models import PAPER_MODELS, with_priors


def choose_priors(choice):
    return {model.name: prior for model, prior in with_priors(PAPER_MODELS, choice)}


def for_random_effects(data, prior, **options):
    return intrinsic_bayes_factor(data, prior={RE: prior}, **options)


@pytest.mark.parametrize("prior", ["power:-1", "power:-2", Prior(lambda tau, u, xp: -xp.log(tau))])
def test_a_prior_without_a_proper_posterior_is_refused(correlated, prior):
    with pytest.raises(InputError, match="no proper posterior, whatever the data"):
        for_random_effects(correlated, prior)


@pytest.mark.parametrize(
    ("log_density", "size"),
    [
        (lambda tau, u, xp: 0, 3),
        (lambda tau, u, xp: -xp.log1p(tau), 2),
        (lambda tau, u, xp: xp.log(tau), 4),
        (lambda tau, u, xp: -tau, 1),
        (lambda tau, u, xp: xp.log(xp.log1p(2 / tau**2)), 1),
    ],
)
def test_the_training_size_follows_from_a_users_prior(correlated, log_density, size):
    assert intrinsic_bayes_factor(correlated, prior=Prior(log_density)).training_size == size


def test_a_bounded_prior(correlated):
    prior = Prior(lambda tau, u, xp: -math.log(2.5), lower=0.5, upper=3)
    with pytest.raises(InputError, match="same bounds"):
        intrinsic_bayes_factor(correlated, prior=prior)
    result = intrinsic_bayes_factor(correlated, prior={LS: prior, RE: prior})
    for model in (LS, RE):
        exact = Model(model, correlated, lambda tau: 1 / 2.5, lower=0.5, upper=3).log_marginal()
        assert result.log_marginal[model] == pytest.approx(exact, abs=1e-10)
    assert result.training_size == 1


@pytest.mark.parametrize("centre", [1.5, 1.55, 1.6, 1.65])
def test_a_narrow_spike_in_a_prior_is_not_stepped_over(correlated, centre):
    def log_density(tau, u, xp):
        spike = stats.lognorm.logpdf(tau, 0.003, scale=centre)
        return xp.logaddexp(spike, stats.halfcauchy.logpdf(tau)) - math.log(2)

    one_value = intrinsic_bayes_factor(correlated, prior=Prior(log_density)).to_frame().iloc[0]
    assert one_value.log_marginal_random_effects == pytest.approx(0, abs=1e-8)
    assert one_value.log_marginal_location_scale == pytest.approx(0, abs=1e-8)


def test_a_users_prior_is_not_taken_for_the_built_in_one_of_its_name(newton_g):
    def reference(tau, u, xp):
        return -xp.log1p(tau)

    result = intrinsic_bayes_factor(newton_g, prior=Prior(reference))
    assert (result.priors[RE], result.published) == ("reference (own)", None)


def test_a_prior_with_a_kink(correlated):
    prior = Prior(lambda tau, u, xp: -2 * xp.log(xp.maximum(tau, 1)))
    exact = Model(RE, correlated, lambda tau: np.maximum(tau, 1) ** -2).log_marginal()
    assert for_random_effects(correlated, prior).log_marginal[RE] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("a", [-0.999, -0.9, 0.9, 0.999])
def test_a_barely_integrable_tail_is_summed_to_its_end(a):
    """With equal uncertainties the integral is a confluent hypergeometric function."""
    data, size = Measurements([0.0, 1.0, 3.0, 3.5], [1] * 4), 2 if a < 0 else 3
    first = for_random_effects(data, f"power:{a}", training_size=size).to_frame().iloc[0]
    k, p, squares = (size - 1) / 2, (a + 1) / 2, size * data.values[:size].var()
    integral = special.beta(k - p, p) * special.hyp1f1(k - p, k, -squares / 2) / 2
    exact = math.log(integral / (2 * math.pi) ** k / math.sqrt(size))
    assert first.log_marginal_random_effects == pytest.approx(exact, abs=1e-8)


def test_a_prior_in_sharp_conflict_with_the_data():
    data = Measurements([0.0, 900.0, -2000.0, 400.0], [1.0, 2.0, 1.0, 0.5])
    result = intrinsic_bayes_factor(data, prior="half-normal", training_size=2)
    for row in result.to_frame().itertuples():
        i, j = (int(label) - 1 for label in row.training)
        s = math.hypot(*data.uncertainties[[i, j]])
        ratio = abs(data.values[i] - data.values[j]) / s
        exact = math.log(special.k0e(ratio) / (math.pi * s)) - ratio
        assert row.log_marginal_location_scale == pytest.approx(exact, abs=1e-8)


def test_a_scale_is_in_the_datas_unit_for_random_effects_alone(correlated):
    other = Measurements(correlated.values * 1e-30, covariance=correlated.covariance * 1e-60)
    before = intrinsic_bayes_factor(correlated, prior={LS: "half-t:2,df=4", RE: "half-t:0.5,4"})
    after = intrinsic_bayes_factor(other, prior={LS: "half-t:2,df=4", RE: "half-t:0.5e-30,4"})
    assert after.average_log_ibf == pytest.approx(before.average_log_ibf, abs=1e-10)
    assert before.priors == {LS: "half-t:scale=2,df=4", RE: "half-t:scale=0.5,df=4"}


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("jefreys", "Choose from reference, jeffreys"),
        ("power", "Write power:a=NUMBER"),
        ("power:nan", "Write power:a=NUMBER"),
        ("jeffreys:2", "Write jeffreys"),
        ("half-normal:0.5", "--prior-re half-normal:0.5"),
        ({RE: "half-normal:-1"}, "scale is -1"),
        ({RE: "half-t:nu=3"}, "scale=NUMBER,df=NUMBER"),
        ({"birge": "uniform"}, "no model 'birge'"),
        (3, "not a prior"),
        ("missing.py", "Cannot read the prior"),
    ],
)
def test_a_choice_that_cannot_be_read(choice, message):
    with pytest.raises(InputError, match=message):
        choose_priors(choice)


@pytest.mark.parametrize(
    ("log_density", "message"),
    [
        (lambda tau, u, xp: -math.log1p(tau), "xp's functions"),
        (lambda tau, u, xp: -xp.sum(tau), "one log density for each"),
        (lambda tau, u, xp: xp.log(1 - tau), "is nan"),
        (lambda tau, u, xp: tau**2, "grows faster than any power"),
        (lambda tau, u, xp: xp.where(tau < 1, 0, -xp.inf), "lower= or upper="),
    ],
)
def test_slips_in_a_users_prior_are_explained(correlated, log_density, message):
    with pytest.raises(InputError, match=message):
        for_random_effects(correlated, Prior(log_density))


def test_priors_in_a_file(tmp_path):
    path = tmp_path / "mine.py"
    define = "{0} = darkbayes.Prior(lambda tau, u, xp: -tau, name='{0}')\n"
    path.write_text("import darkbayes\n" + define.format("a"))
    assert choose_priors(str(path))[RE].name == "a"
    path.write_text(path.read_text() + define.format("b"))
    assert choose_priors(f"{path}:b")[LS].name == "b"
    with pytest.raises(InputError, match="defines a, b"):
        choose_priors(str(path))
    path.write_text("1 +")
    with pytest.raises(InputError, match="SyntaxError"):
        choose_priors(str(path))
