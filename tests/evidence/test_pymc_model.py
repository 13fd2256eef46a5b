"""A user's own PyMC model, against closed forms."""

import math

import numpy as np
import nutpie
import pymc as pm
import pytest
from scipy import integrate, stats

from darkbayes import DarkbayesWarning, InputError, pymc_evidence
from darkbayes.engines.pymc.batches import uncompiled

Y = np.array([0.8, 1.9, -0.3, 1.1, 0.4])
RNG = np.random.default_rng(0)

# Y ~ N(μ, 1) under a half-normal prior of scale 2. Without the bound, μ | Y has this mean and sd.
MEAN, SD = Y.sum() / 5.25, 5.25**-0.5
HALF_NORMAL_EXACT = stats.multivariate_normal(np.zeros(5), np.eye(5) + 4).logpdf(Y)
HALF_NORMAL_EXACT += math.log(2 * stats.norm.sf(0, MEAN, SD))


def assert_close(evidence, exact):
    assert evidence.reliable, evidence.doubts
    assert evidence.mcse < 0.02
    assert evidence.log_evidence == pytest.approx(exact, abs=5 * evidence.mcse)


def test_every_kind_of_variable():
    """Side by side: a truncated prior, a bounded variance, a simplex, a vector, a Potential."""
    with pm.Model() as model:
        mu = pm.TruncatedNormal("mu", 0, 2, lower=0)
        pm.Normal("y", mu, 1, observed=Y)
        v = pm.Uniform("v", 0.5, 3)
        pm.Normal("w", 0, pm.math.sqrt(v), observed=Y)
        pm.Multinomial("counts", 6, pm.Dirichlet("p", [1.0, 2.0, 3.0]), observed=[4, 0, 2])
        pm.Potential("tilt", pm.Normal("b", 0, 1, shape=2) * np.array([1, -1.0]))
    bounded, _ = integrate.quad(lambda v: stats.norm.pdf(Y, 0, v**0.5).prod() / 2.5, 0.5, 3)
    exact = HALF_NORMAL_EXACT + math.log(bounded)
    exact += stats.dirichlet_multinomial([1, 2, 3], 6).logpmf([4, 0, 2]) + 1

    rng, size, variances = np.random.default_rng(1), (4, 1000), np.linspace(0.5, 3, 10_001)
    cdf = stats.norm.pdf(Y, 0, variances[:, None] ** 0.5).prod(axis=1).cumsum()
    trace = {
        "mu": stats.truncnorm.rvs(-MEAN / SD, np.inf, MEAN, SD, size, random_state=rng),
        "v": np.interp(rng.uniform(cdf[0], cdf[-1], size), cdf, variances),
        "p": rng.dirichlet([5, 2, 5], size),
        "b": rng.normal([1, -1], 1, (*size, 2)),
    }
    assert_close(pymc_evidence(model, trace, rng=1), exact)


@pytest.mark.filterwarnings("ignore:PyTensor could not link")
def test_a_trace_from_pm_sample():
    with pm.Model() as model, uncompiled():
        pm.Normal("y", pm.HalfNormal("mu", 2), 1, observed=pm.Data("values", Y))
        options = {"progressbar": False, "nuts_sampler": "pymc", "target_accept": 0.9}
        trace = pm.sample(500, tune=200, chains=2, cores=1, random_seed=1, **options)
    assert_close(pymc_evidence(model, trace, rng=1), HALF_NORMAL_EXACT)
    pm.set_data({"values": Y + 1e-3}, model=model)
    with pytest.raises(InputError, match="sampled with other values of"):
        pymc_evidence(model, trace)


@pytest.mark.filterwarnings("ignore:PyTensor could not link")
def test_a_trace_from_nutpie_in_a_file(tmp_path):
    with pm.Model() as model:
        pm.Normal("y", pm.HalfNormal("mu", 1), 1, observed=0.0)
    exact = stats.norm.logpdf(0, 0, 2**0.5)
    compiled = nutpie.compile_pymc_model(model)
    trace = nutpie.sample(
        compiled, chains=4, cores=1, seed=1, progress_bar=False, target_accept=0.9
    )
    trace.to_netcdf(tmp_path / "trace.nc")
    assert_close(pymc_evidence(model, tmp_path / "trace.nc", rng=1), exact)


def test_a_bound_that_is_another_variable():
    with pm.Model() as model:
        pm.Uniform("b", 0, pm.Gamma("a", 3, 1))
    a = RNG.gamma(3, size=(4, 1000))
    assert_close(pymc_evidence(model, {"a": a, "b": RNG.uniform(0, a)}, rng=1), 0)


def test_a_dense_covariance_and_a_parameter_that_may_leave_its_range():
    with pm.Model() as model:
        s = pm.Gamma("s", 6, 3, default_transform=None)
        pm.MvNormal("x", np.zeros(2), s * np.array([[1, 0.5], [0.5, 1]]))
    s = RNG.gamma(6, 1 / 3, size=(4, 1000))
    x = np.sqrt(s)[..., None] * RNG.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (4, 1000))
    assert_close(pymc_evidence(model, {"s": s, "x": x}, rng=1), 0)


def test_an_improper_prior_is_pointed_to_the_ibf():
    with pm.Model() as model:
        pm.Normal("y", pm.Flat("mu"), 1, observed=1.0)
    with pytest.warns(DarkbayesWarning, match="mu has a flat prior.*mcmc_intrinsic_bayes_factor"):
        found = pymc_evidence(model, {"mu": RNG.normal(1, 1, (4, 1000))}, rng=1)
    assert (found.reliable, found.log_prior_mass) == (False, math.inf)
    assert found.log_evidence == pytest.approx(0, abs=5 * found.mcse)


def test_an_ordered_prior_is_normalised_and_says_so():
    with pm.Model() as model:
        pm.Normal("x", shape=2, transform=pm.distributions.transforms.ordered, initval=[0, 1])
    trace = {"x": np.sort(RNG.normal(size=(4, 1000, 2)))}
    assert_close(found := pymc_evidence(model, trace, rng=1), 0)
    assert "The prior of x does not integrate to 1" in str(found)
    assert_close(pymc_evidence(model, trace, normalise=False, rng=1), -math.log(2))


def test_draws_that_round_onto_a_boundary():
    with pm.Model() as model:
        pm.Binomial("k", 20, pm.Beta("p", 0.5, 0.5), observed=20)
    draws = np.random.default_rng(0).beta(20.5, 0.5, (4, 1000)).round(6)
    assert (draws == 1).any()
    assert_close(pymc_evidence(model, {"p": draws}, rng=1), -2.07648)


def test_models_and_traces_that_cannot_be_used():
    with pm.Model() as discrete:
        pm.Poisson("k", 3)
    with pm.Model() as angle:
        pm.VonMises("theta", 0, 1)
    with pm.Model() as vector:
        pm.Normal("x", shape=3)
    for model, trace, message in [
        (discrete, {}, "k is discrete"),
        (angle, {}, "theta is an angle"),
        (vector, {"y": np.zeros((4, 100))}, "no draws of x"),
        (vector, {"x": np.zeros((4, 100, 2))}, "shape"),
        (vector, [1, 2], "Expected a trace"),
        ("model", {}, "Expected a pymc.Model"),
    ]:
        with pytest.raises(InputError, match=message):
            pymc_evidence(model, trace)
