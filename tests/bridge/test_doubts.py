"""Each diagnostic fires on the fault that it is for."""

import json
import warnings

import numpy as np
import pytest
from bridge import targets

from darkbayes.bridge import bridge_sampling
from darkbayes.bridge.chains import effective_size, mixing, pareto_k
from darkbayes.core.errors import DarkbayesWarning

NORMAL = targets.normal(3)
DRAWS = NORMAL.draws(0)

every_method = pytest.mark.parametrize("method", ["transport", "normal", "warp3"])


def doubts(draws, log_density=NORMAL.log_density, **options):
    return "\n".join(bridge_sampling(draws, log_density, rng=1, **options).doubts)


def test_unmixed_chains():
    draws = DRAWS.copy()
    draws[0, :, 2] += 2
    assert "have not mixed: R-hat is 1.3" in doubts(draws)
    assert "for column 2, above 1.1" in doubts(draws)


def test_one_chain_that_drifts():
    assert "have not mixed" in doubts(DRAWS[:1] + np.linspace(-2, 2, 1000)[:, None])


@every_method
@pytest.mark.parametrize("stuck", [(0, slice(None)), (slice(None), slice(800))])
def test_chains_that_stick(method, stuck):
    draws = DRAWS.copy()
    draws[stuck] = 0.5
    assert "have not mixed" in doubts(draws, method=method)


def test_slow_chains():
    assert "Too few effective draws" in doubts(NORMAL.draws(0, rho=0.998))


@every_method
@pytest.mark.parametrize(("chains", "length"), [(4, 8), (1, 10), (2, 60)])
def test_too_few_draws(method, chains, length):
    assert "Too few draws" in doubts(DRAWS[:chains, :length], method=method)


def test_poor_overlap():
    target = targets.funnel(60)
    assert "Poor overlap" in doubts(target.draws(0), target.log_density, method="normal")


def test_heavy_tailed_terms():
    target = targets.normal(80)
    draws = target.draws(0, length=100)
    assert "Heavy-tailed terms" in doubts(draws, target.log_density, method="normal")


@every_method
@pytest.mark.parametrize(
    "log_density",
    [
        pytest.param(lambda x: NORMAL.log_density(x - [0, 0.4, 0]), id="shifted"),
        pytest.param(lambda x: NORMAL.log_density(x / [1, 1, 1.4]), id="wider"),
        pytest.param(lambda x: NORMAL.log_density(x) * 1.5, id="tempered"),
        pytest.param(lambda x: NORMAL.log_density(x) + x[:, 0], id="dropped Jacobian"),
        pytest.param(targets.correlated_normal(3, 0.6).log_density, id="correlated"),
        pytest.param(lambda x: np.zeros(len(x)), id="flat"),
    ],
)
def test_draws_from_another_density(method, log_density):
    assert "do not seem to come from this density" in doubts(DRAWS, log_density, method=method)


@every_method
def test_a_rounded_derived_column_that_the_density_ignores(method):
    draws = np.dstack([DRAWS, DRAWS.sum(axis=2)]).round(5)
    assert "do not seem to come" in doubts(
        draws, lambda x: NORMAL.log_density(x[:, :3]), method=method
    )


def test_a_mismatch_names_the_column():
    def log_density(x):
        return NORMAL.log_density(x - [0, 0.5, 0])

    assert "the location of column 1" in doubts(DRAWS, log_density)


@every_method
def test_nan_near_the_draws_is_counted_as_zero_and_doubted(method):
    def log_density(x):
        return (np.log(x) - x).sum(axis=1)

    draws = np.random.default_rng(0).gamma(2, size=(4, 1000, 2))
    fit = bridge_sampling(draws, log_density, method=method, rng=1)
    assert [doubt[:26] for doubt in fit.doubts] == ["The log density was NaN at"]
    assert abs(fit.log_evidence) < 4.5 * fit.mcse


def test_nan_far_from_every_draw_is_a_warning():
    target = targets.student(1, 1)
    draws = target.draws(0, length=100)
    edge = 6 * np.abs(draws).max()

    def log_density(x):
        return np.where(np.abs(x[:, 0]) < edge, target.log_density(x), np.nan)

    with pytest.warns(DarkbayesWarning, match="error bar allows") as caught:
        assert not doubts(draws, log_density, evaluations=100_000)
    assert caught[0].filename == __file__


@every_method
def test_a_discrete_parameter_leaves_the_equation_without_a_root(method):
    def log_density(x):
        return np.where(x[:, 0] == x[:, 0].round(), NORMAL.log_density(x), -np.inf)

    draws = np.dstack([DRAWS[..., 0].round(), DRAWS[..., 1:]])
    fit = bridge_sampling(draws, log_density, method=method, rng=1)
    assert "did not converge" in fit.doubts[-1]
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["log_evidence"] is None


@pytest.mark.parametrize("length", [400, 401])
def test_r_hat_and_ess_are_the_defaults_of_arviz(length):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    draws = targets.log_gamma(3).draws(0, rho=0.7, length=length).round(1)
    draws[0, :, 1] *= 2
    found = mixing(draws)
    for column in range(3):
        assert found.r_hat[column] == pytest.approx(arviz.rhat(draws[..., column]), rel=1e-10)
        assert found.ess[column] == pytest.approx(arviz.ess(draws[..., column]), rel=1e-10)


@pytest.mark.parametrize("repeats", [1, 60])
@pytest.mark.parametrize("zeros", [0, 50_000])
def test_pareto_k_sees_through_ties(repeats, zeros):
    uniform = np.random.default_rng(0).random(500)

    def k(terms):
        return pareto_k(np.r_[terms.repeat(repeats), np.zeros(zeros)])

    assert k(uniform**-1.5) > 0.9
    assert k(uniform) < 0.2


def test_pareto_k_is_infinite_if_a_few_values_are_all_that_there_is():
    assert pareto_k(np.r_[np.zeros(1000), 1, 2, 500]) == np.inf


def test_the_effective_size_of_terms_does_not_depend_on_their_scale():
    terms = NORMAL.draws(0, rho=0.5, length=10_000)[..., 0]
    assert effective_size(1e-20 * terms) == pytest.approx(terms.size / 3, rel=0.15)
