"""Evidences and a Bayes factor that others have published."""

import numpy as np
import pytest
from bridge.published import PUBLISHED
from scipy import stats

from darkbayes.bridge import bridge_sampling

ROUNDING = 5e-4  # of a figure published to three decimals


@pytest.mark.parametrize("name", ["funnel-16", "cauchy-48"])
def test_a_third_of_the_draws_beat_gaussianized_bridge_sampling(name):
    target = PUBLISHED[name]
    fit = bridge_sampling(target.draws(0, length=500), target.log_density, rng=1)
    assert fit.reliable
    assert abs(fit.log_evidence - target.log_evidence) < 4 * fit.mcse + ROUNDING
    assert fit.mcse < target.their_error


@pytest.mark.parametrize("name", ["banana-32", "ring-64"])
def test_the_targets_that_no_proposal_fits_are_flagged_and_roughly_right(name):
    target = PUBLISHED[name]
    fit = bridge_sampling(target.draws(0, length=500), target.log_density, rng=1)
    assert "Poor overlap" in "".join(fit.doubts)
    assert abs(fit.log_evidence - target.log_evidence) < 4 * fit.mcse


def test_the_t_test_of_the_sleep_data():
    """Rouder's Bayes factor is 17.259, as in the vignette of R's bridgesampling.

    The gains in sleep are those of Cushny and Peebles (1905), as Student gave them.
    """
    gains = np.array([1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4])
    rng = np.random.default_rng(0)

    def log_likelihood(effect, log_variance):
        sigma = np.exp(log_variance / 2)
        return stats.norm.logpdf(gains, effect * sigma, sigma).sum(axis=1)

    def null(x):
        return log_likelihood(0, x)

    def alternative(x):
        return log_likelihood(x[:, :1], x[:, 1:]) + stats.cauchy.logpdf(x[:, 0], 0, np.sqrt(0.5))

    # Exact draws under a flat prior on the effect, thinned by rejection to the Cauchy prior.
    variance = 10 * gains.var() / rng.chisquare(10, 40_000)
    effect = rng.normal(gains.mean() / np.sqrt(variance), np.sqrt(0.1))
    kept = rng.random(len(effect)) < 1 / (1 + 2 * effect**2)
    with_effect = np.column_stack([effect, np.log(variance)])[kept][:4000].reshape(4, 1000, 2)
    without = np.log(gains @ gains / rng.chisquare(10, (4, 1000, 1)))

    one, zero = (
        bridge_sampling(with_effect, alternative, rng=1),
        bridge_sampling(without, null, rng=2),
    )
    assert one.reliable
    assert zero.reliable
    assert np.exp(one.log_evidence - zero.log_evidence) == pytest.approx(17.259, abs=0.01)
