"""Estimates against known integrals, and error bars against the scatter of replications."""

import numpy as np
import pytest
from bridge import targets
from bridge.targets import STANDARD, TARGETS
from scipy import stats

from darkbayes.bridge import bridge_sampling

#: The RMSE of R's bridgesampling 1.1-2 (normal, warp3) in 200 runs on 4,000 independent draws.
R_RMSE = {
    "location-scale-16": (0.0046, 0.0021),
    "location-scale-2": (0.123, 0.094),
    "student-5": (0.018, 0.019),
    "log-gamma-10": (0.015, 0.0084),
    "log-gamma-50": (0.041, 0.030),
}


def replicate(target, runs, *, rho=0.0, length=1000, **options):
    """The errors, the standard errors and the verdicts of some runs."""
    fits = [
        bridge_sampling(
            target.draws(seed, rho=rho, length=length), target.log_density, rng=seed, **options
        )
        for seed in range(runs)
    ]
    errors = np.array([fit.log_evidence - target.log_evidence for fit in fits])
    return errors, np.array([fit.mcse for fit in fits]), np.array([fit.reliable for fit in fits])


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


@pytest.mark.parametrize("name", TARGETS)
def test_finds_the_known_integral(name):
    (error,), (mcse,), (reliable,) = replicate(TARGETS[name], 1)
    assert reliable
    assert abs(error) < 4.5 * mcse
    assert mcse < 0.04


def test_beats_r_twice_on_each_standard_target_and_five_times_on_average():
    gains = [min(R_RMSE[name]) / rms(replicate(STANDARD[name], 5)[0]) for name in STANDARD]
    assert min(gains) > 2
    assert stats.gmean(gains) > 5


@pytest.mark.parametrize(
    "name",
    [
        "normal-1",
        "banana-10",
        "mixed-banana-2",
        "regression-21",
        "funnel-30",
        "copula-8",
        "students-10",
        "mixed-log-gamma-30",
        "mixed-normal-50",
    ],
)
def test_each_kind_of_structure_is_found(name):
    _, ours, _ = replicate(TARGETS[name], 3)
    _, classic, _ = replicate(TARGETS[name], 3, method="warp3")
    assert rms(ours) < rms(classic) / 2


@pytest.mark.parametrize(("method", "column"), [("normal", 0), ("warp3", 1)])
def test_the_classic_methods_are_as_accurate_as_in_r(method, column):
    errors, _, _ = replicate(STANDARD["log-gamma-10"], 40, method=method)
    assert 0.6 < rms(errors) / R_RMSE["log-gamma-10"][column] < 1.4


@pytest.mark.parametrize(
    ("name", "method", "rho"),
    [
        ("training-pair-2", "transport", 0.0),
        ("location-scale-2", "transport", 0.9),
        ("location-scale-16", "normal", 0.9),
        ("location-scale-16", "warp3", 0.0),
    ],
)
def test_error_bars_cover(name, method, rho):
    """Each bound is 3.5 standard errors or more from what a calibrated estimator gives."""
    errors, mcse, reliable = replicate(TARGETS[name], 150, rho=rho, method=method)
    z = errors / mcse
    assert np.mean(np.abs(z) < 1.96) > 0.88
    assert 0.8 < z.std() < 1.25
    assert abs(z.mean()) < 0.3
    assert reliable.mean() >= 0.95


def test_proposals_outside_the_support_count_as_zeros():
    """Dropping them instead would give 0.17 with a normal proposal."""
    for method in ("transport", "normal", "warp3"):
        errors, mcse, reliable = replicate(targets.exponential(2), 3, method=method)
        assert np.all(np.abs(errors) < 4.5 * mcse)
        assert mcse.max() < 0.02
        assert reliable.all()


def test_two_separate_modes():
    (error,), (mcse,), _ = replicate(targets.two_modes(10), 1)
    assert abs(error) < 4.5 * mcse < 0.1


def test_more_draws_give_a_smaller_error():
    target = TARGETS["training-pair-2"]
    _, few, _ = replicate(target, 2)
    errors, many, _ = replicate(target, 2, length=10_000)
    assert rms(many) < rms(few) / 2
    assert np.all(np.abs(errors) < 4.5 * many)
