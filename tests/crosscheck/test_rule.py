import math

import numpy as np
import pytest
from scipy import stats

from darkbayes.analyses.check.rule import ALLOWANCE, FALSE_ALARM, Comparison, verdict
from darkbayes.bridge import Evidence
from darkbayes.engines.fits import McmcFit, ModelFits


def comparison(error, mcse=0.001, *, reliable=True):
    return Comparison(analytic=5, estimate=5 + error, mcse=mcse, mcse_df=30, reliable=reliable)


@pytest.mark.parametrize("count", [6, 510, 8000])
def test_the_limit_keeps_false_alarms_at_one_in_a_thousand(count):
    limit = comparison(0).limit(count)
    assert count * 2 * stats.t(30, scale=ALLOWANCE).sf(limit) == pytest.approx(FALSE_ALARM)


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (comparison(0.003), "agree"),
        (comparison(-0.05), "disagree"),
        (comparison(0.05, reliable=False), "inconclusive"),
        (comparison(0.0, mcse=0.02), "inconclusive"),
        (comparison(1.0, mcse=0.02), "disagree"),
        (comparison(math.nan), "inconclusive"),
        (comparison(0.0, mcse=0), "inconclusive"),
    ],
)
def test_one_comparison_decides(other, expected):
    assert verdict({comparison(0).outcome(500), other.outcome(500)}) == expected


def test_the_error_of_the_whole_sample_does_not_average_out():
    def fit(value, mcse):
        found = Evidence(
            log_evidence=value,
            mcse=mcse,
            mcse_df=50,
            method="",
            evaluations=1,
            overlap=1,
            r_hat=1,
            ess=1,
        )
        return McmcFit((), found, {}, np.zeros(1, bool), repeated=False)

    rng = np.random.default_rng(0)
    runs = [
        ModelFits(
            fit(rng.normal(0, 0.01), 0.01), tuple(fit(v, 0.03) for v in rng.normal(0, 0.03, 25))
        ).average()
        for _ in range(1000)
    ]
    assert np.std([run.estimate for run in runs]) == pytest.approx(runs[0].mcse, rel=0.08)
