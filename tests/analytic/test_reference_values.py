"""The analytic route against values from outside darkbayes."""

import numpy as np
import pytest
from oracle import LS, RE, exact_log_marginals, stored

import darkbayes

EXPECTED = stored("expected")


@pytest.mark.parametrize("prior", ["reference", "jeffreys"])
@pytest.mark.parametrize("name", EXPECTED)
def test_every_bundled_set(name, prior):
    result = darkbayes.intrinsic_bayes_factor(darkbayes.read_measurements(name), prior=prior)
    document = result.to_dict()
    for key, value in EXPECTED[name][prior].items():
        assert getattr(result, key) == document[key] == pytest.approx(value, abs=1e-10, rel=0)
    assert result.integration_error < 1e-8


def test_the_published_median_and_share_are_reproduced(newton_g):
    result = darkbayes.intrinsic_bayes_factor(newton_g)
    published = result.to_dict()["published"]
    assert round(result.median_log_ibf, 4) == published["median_log_ibf"]
    assert round(result.empirical_probability, 4) == published["empirical_probability"]


def test_published_figures_stand_only_beside_the_papers_own_analysis(newton_g):
    others = [
        darkbayes.intrinsic_bayes_factor(newton_g, prior="jeffreys"),
        darkbayes.intrinsic_bayes_factor(newton_g, pairs=50),
        darkbayes.intrinsic_bayes_factor(darkbayes.read_measurements("newton-g-codata2018")),
    ]
    assert [result.to_dict()["published"] for result in others] == [None] * 3


CHAIN = [[0.6 ** abs(i - j) for j in range(4)] for i in range(4)]
HARD = {
    "ordinary": ([1.0, 2.5, 0.2, 1.4], [0.3, 0.5, 0.8, 0.2], CHAIN),
    "six decades": ([1e-6, 0.7, -3e-6, 2e-3], [1e-6, 1.0, 2e-6, 1e-3], None),
    "six decades, correlated": ([1e-6, 0.7, -3e-6, 2e-3], [1e-6, 1.0, 2e-6, 1e-3], CHAIN),
    "twelve decades, correlated": ([1e-12, 0.7, -3e-12, 2e-6], [1e-12, 1.0, 2e-12, 1e-6], CHAIN),
    "gross outlier": ([1.0, 1.1, 0.8, 1e7], [0.1, 0.2, 0.1, 0.3], None),
    "scatter far below": ([0.0, 1e-8, -2e-8, 5e-9], [1.0, 2.0, 0.5, 1.0], CHAIN),
    "scatter far above": ([0.0, 1e8, -2e8, 5e7], [1.0, 2.0, 0.5, 1.0], CHAIN),
    "correlation near 1": (
        [1.0, 1.001, 3.0],
        [1, 1, 2],
        [[1, 1 - 1e-7, 0], [1 - 1e-7, 1, 0], [0, 0, 1]],
    ),
}


@pytest.mark.parametrize("case", HARD)
def test_against_the_matrix_formulas_in_high_precision(case):
    data = darkbayes.Measurements(*HARD[case])
    result = darkbayes.intrinsic_bayes_factor(data)
    whole = exact_log_marginals(data.values, data.covariance, range(data.n))
    assert result.log_marginal == pytest.approx(whole, abs=1e-8, rel=0)
    for row in result.to_frame().iloc[[0, -1]].itertuples():
        pair = exact_log_marginals(data.values, data.covariance, [int(i) - 1 for i in row.training])
        found = row.log_marginal_location_scale, row.log_marginal_random_effects, row.log_ibf
        exact = pair[LS], pair[RE], whole[RE] - whole[LS] + pair[LS] - pair[RE]
        np.testing.assert_allclose(found, exact, atol=1e-8, rtol=0)
