"""Draws that miss part of the posterior must not give a reliable wrong number."""

import numpy as np
import pytest
from bridge import targets
from scipy import special

from darkbayes.bridge import bridge_sampling
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.bridge.unvisited import probe_tails

SCHOOLS = targets.eight_schools(centred=True)


def without_the_neck(target, seed, missed, length=1000):
    """Independent draws that fade out where the last column is low, so only the density objects."""
    rng = np.random.default_rng(seed)
    points = target.draws(rng, chains=1, length=8 * length)[0]
    edge = np.quantile(points[:, -1], missed)
    kept = points[:, -1] > edge + rng.exponential(0.1, len(points))
    return points[kept][: 4 * length].reshape(4, length, -1)


@pytest.mark.parametrize("method", ["transport", "normal", "warp3"])
@pytest.mark.parametrize("target", [SCHOOLS, targets.funnel(10)], ids=["schools", "funnel"])
def test_a_missed_neck_is_doubted_and_named(target, method):
    fit = bridge_sampling(
        without_the_neck(target, 0, 0.08), target.log_density, method=method, rng=1
    )
    assert fit.r_hat < 1.01
    assert "below every draw of column 9" in "".join(fit.doubts)


@pytest.mark.parametrize("length", [250, 1000])
@pytest.mark.parametrize("missed", [0.003, 0.03])
@pytest.mark.parametrize("target", [SCHOOLS, targets.funnel(2)], ids=["schools", "funnel"])
def test_a_small_miss_is_doubted_or_within_the_error_bar(target, missed, length):
    for seed in range(3):
        draws = without_the_neck(target, seed, missed, length)
        fit = bridge_sampling(draws, target.log_density, rng=seed)
        assert not fit.reliable or abs(fit.log_evidence - target.log_evidence) < 4.5 * fit.mcse


def test_a_probe_weighs_the_tail_that_it_lands_in():
    """A funnel is cut one standard deviation down, and its lowest draws are carried beyond."""
    funnel = targets.funnel(3)
    points = funnel.draws(0, chains=1, length=5000)[0]
    draws = points[points[:, 2] > -3][None, :4000]
    target = StandardisedTarget(draws, funnel.log_density, budget=8000, efficiency=1)
    below, above = probe_tails(target, [2], np.full(3, 4000.0))
    reach = 2 - special.ndtri(0.85 * special.ndtr(1))
    expected = (special.ndtr(reach) - special.ndtr(1)) / special.ndtr(1)
    assert below.masses.sum() == pytest.approx(expected, rel=0.1)
    assert above.masses.sum() < 10 / 4000


def test_a_slow_chain_is_probed_with_more_points():
    def points_in_a_probe(ess):
        target = StandardisedTarget(
            SCHOOLS.draws(0), SCHOOLS.log_density, budget=9000, efficiency=1
        )
        return len(probe_tails(target, [9], np.full(10, ess))[0].points)

    assert points_in_a_probe(200.0) == 4 * points_in_a_probe(2000.0)


def test_a_real_boundary_is_no_missed_mass():
    target = targets.exponential(3)
    assert bridge_sampling(target.draws(0), target.log_density, rng=1).reliable
