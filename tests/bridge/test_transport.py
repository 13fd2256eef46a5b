"""The parts of the default method, each against a slower way to the same number."""

import numpy as np
import pytest
from bridge import targets
from scipy import stats

from darkbayes.bridge.sobol import scrambled_sobol
from darkbayes.bridge.transport import student
from darkbayes.bridge.transport.defensive import DefensiveStudent
from darkbayes.bridge.transport.dependence import causal_order, measure_dependence
from darkbayes.bridge.transport.features import FeatureDictionary
from darkbayes.bridge.transport.triangular import (
    FreeEntries,
    MapParameters,
    MappedPoints,
    TransportMap,
)

DIM = 3
POINTS = np.random.default_rng(0).standard_normal((DIM, 200))
FEATURES = FeatureDictionary(POINTS)
PHI = FEATURES.at_training_points(np.ones(len(FEATURES), dtype=bool))

BELOW, EVERY = np.tri(DIM, k=-1, dtype=bool), np.ones((4, DIM), dtype=bool)
EARLIER = FEATURES.latest < np.arange(DIM)[:, None]
FREE = FreeEntries(EVERY, BELOW, EARLIER, EARLIER, BELOW.T, EVERY, np.array([True]))


@pytest.fixture
def parameters():
    """A map with every kind of term."""
    rng = np.random.default_rng(1)
    origin = MapParameters(0, np.eye(DIM), 0, 0, np.eye(DIM), 0, 0.4)
    return MapParameters(
        *(
            x + mask * rng.uniform(-0.15, 0.15, mask.shape)
            for x, mask in zip(origin, FREE, strict=True)
        )
    )


@pytest.fixture
def transport_map(parameters):
    frame = np.array([[0, 2, 0.3], [0.5, 0, 0], [0.1, -0.2, -1]])
    return TransportMap(np.ones((DIM, 1)), frame, FEATURES, parameters)


def test_the_inverse_inverts(transport_map):
    r2, _ = transport_map.forward(transport_map.inverse(POINTS))
    np.testing.assert_allclose(r2, (POINTS**2).sum(axis=0), rtol=1e-9)


def test_the_jacobian_is_that_of_finite_differences(transport_map):
    steps = 1e-6 * np.eye(DIM)[..., None]
    slopes = [
        (transport_map.inverse(POINTS + h) - transport_map.inverse(POINTS - h)) / 2e-6
        for h in steps
    ]
    _, log_jacobian = transport_map.forward(transport_map.inverse(POINTS))
    expected = -np.linalg.slogdet(np.transpose(slopes)).logabsdet
    np.testing.assert_allclose(log_jacobian, expected, atol=1e-6)


def test_the_scores_are_those_of_finite_differences(parameters):
    def log_q(field, entry, step):
        moved = MapParameters(*(array.copy() for array in parameters))
        moved[field][tuple(entry)] += step
        return MappedPoints(moved, POINTS, PHI[moved.used]).log_density

    expected = [
        (log_q(field, entry, 1e-6) - log_q(field, entry, -1e-6)) / 2e-6
        for field, mask in enumerate(FREE)
        for entry in np.argwhere(mask)
    ]
    scores = MappedPoints(parameters, POINTS, PHI[parameters.used]).scores(FREE, PHI)
    np.testing.assert_allclose(scores.free, expected, atol=1e-5, rtol=1e-5)


def test_features_are_the_same_in_training_and_in_use_and_bounded():
    every = np.ones(len(FEATURES), dtype=bool)
    np.testing.assert_allclose(FEATURES.at(POINTS, every), PHI, atol=1e-10)
    np.testing.assert_array_equal(
        FEATURES.at(1e9 * POINTS, every), FEATURES.at(1e90 * POINTS, every)
    )


@pytest.mark.parametrize("xi", [student.LIGHTEST, 0.3, student.HEAVIEST])
def test_the_student_t_is_scipys(xi):
    expected = stats.multivariate_t(np.zeros(DIM), df=1 / xi).logpdf(POINTS.T)
    found = student.log_density((POINTS**2).sum(axis=0), DIM, xi)
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize(("dim", "xi"), [(1, student.LIGHTEST), (2, 0.3), (20, 0.05)])
def test_the_weighted_points_are_a_sample_of_the_defensive_density(dim, xi):
    """Its integral of (normal density) / (its own density) must be 1."""
    reference = DefensiveStudent(dim, xi, misfit=1.0)
    u = scrambled_sobol(dim + 2, 32, 10, np.random.default_rng(0))
    z, weights = reference.from_uniforms(u.reshape(dim + 2, -1))
    log_ratio = stats.norm.logpdf(z).sum(axis=0) - reference.log_density((z * z).sum(axis=0))
    errors = (weights * (np.exp(log_ratio) - 1)).reshape(2, 32, -1).mean(axis=(0, 2))
    assert abs(errors.mean()) < 4.5 * stats.sem(errors) < 0.02


def test_each_scramble_is_a_net():
    u = scrambled_sobol(2, 5, 6, np.random.default_rng(0))
    for across in (1, 2, 4, 8, 16, 32, 64):
        boxes = np.floor(u[0] * across) * (64 // across) + np.floor(u[1] * (64 // across))
        np.testing.assert_array_equal(np.sort(boxes), np.tile(np.arange(64), (5, 1)))


def test_each_scrambled_point_is_uniform():
    u = scrambled_sobol(2, 4000, 3, np.random.default_rng(0))[:, :, 0]
    counts, _, _ = np.histogram2d(*u, bins=10, range=[(0, 1)] * 2)
    assert stats.chisquare(counts.ravel()).pvalue > 1e-4


@pytest.mark.parametrize("target", [targets.banana(2), targets.funnel(6), targets.regression(4, 6)])
def test_the_coordinate_that_shapes_the_others_comes_first(target):
    x = target.draws(0, chains=1)[0].T
    u = (x - np.median(x, axis=1, keepdims=True)) / stats.iqr(x, axis=1, keepdims=True)
    assert causal_order(measure_dependence(u, FeatureDictionary(u).basis, 1000))[0] == len(u) - 1
