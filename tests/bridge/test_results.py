"""Evidences and model comparisons: their arithmetic and how they are shown."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from darkbayes.bridge import Evidence, compare_models
from darkbayes.core.errors import InputError


def evidence(log_evidence, mcse=0.003, doubts=()):
    return Evidence(
        log_evidence=log_evidence,
        mcse=mcse,
        mcse_df=20.0,
        method="transport",
        evaluations=8000,
        overlap=0.99,
        r_hat=1.001,
        ess=3500.0,
        doubts=doubts,
    )


PAIR = {"a": evidence(-10.0, 0.003), "b": evidence(-10 - math.log(3), 0.004)}


def test_an_evidence_is_shown_to_two_digits_of_its_error():
    fit = evidence(-12.3456789, 0.00123)
    for shown in (str(fit), repr(fit), fit._repr_html_()):
        assert "-12.3457 ± 0.0012" in shown


def test_a_doubt_voids_the_error_bar():
    fit = replace(evidence(-12.3456), doubts=("3 <b>divergences",))
    assert not fit.reliable
    for shown in (str(fit), repr(fit), fit._repr_html_()):
        assert "-12.35 (unreliable)" in shown
        assert "±" not in shown
    assert "3 <b>divergences" in str(fit)
    assert "3 &lt;b&gt;divergences" in fit._repr_html_()


def test_results_survive_pickle_and_strict_json():
    fit = evidence(-1.5, math.inf, ("why",))
    comparison = compare_models(PAIR | {"c": fit})
    assert pickle.loads(pickle.dumps(comparison)) == comparison
    stored = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (stored["mcse"], stored["reliable"], stored["doubts"]) == (None, False, ["why"])
    assert json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["doubts"] == ["c: why"]


def test_two_models():
    comparison = compare_models(PAIR)
    factor = comparison.bayes_factor("a", "b")
    assert comparison.best == "a"
    assert (factor.log_bayes_factor, factor.mcse) == pytest.approx((math.log(3), 0.005))
    assert comparison.probabilities == pytest.approx({"a": 0.75, "b": 0.25})
    assert comparison.probability_mcse["b"] == pytest.approx(0.75 * 0.25 * 0.005)
    assert "a over b: 1.0986 ± 0.0050" in str(factor)
    assert "-1.0986 ± 0.0050" in str(comparison)
    assert comparison.to_frame().loc["b", "log_bayes_factor"] == pytest.approx(-math.log(3))


@pytest.mark.parametrize("weights", [{"b": 9, "a": 1}, [0.1, 0.9], np.array([1e307, 9e307])])
def test_prior_weights(weights):
    comparison = compare_models(PAIR, weights=weights)
    assert comparison.probabilities == pytest.approx({"a": 0.25, "b": 0.75})
    assert comparison.bayes_factor("a", "b").log_bayes_factor == pytest.approx(math.log(3))


def test_the_errors_of_probabilities_are_those_of_a_simulation():
    log_z, mcse = np.array([0.0, -0.7, -2.0]), np.array([0.01, 0.03, 0.02])
    comparison = compare_models(dict(zip("abc", map(evidence, log_z - 1e6, mcse), strict=True)))
    odds = np.exp(np.random.default_rng(0).normal(log_z, mcse, (100_000, 3)))
    expected = (odds / odds.sum(axis=1, keepdims=True)).std(axis=0)
    assert list(comparison.probability_mcse.values()) == pytest.approx(expected, rel=0.02)


def test_doubts_reach_whatever_depends_on_them():
    comparison = compare_models(PAIR | {"<c>\x1b": evidence(-11.0, doubts=("Poor overlap.",))})
    assert not comparison.reliable
    assert comparison.bayes_factor("a", "b").reliable
    assert comparison.bayes_factor("a", "<c>\x1b").doubts == ("<c>\x1b: Poor overlap.",)
    assert all(row.endswith("(unreliable)") for row in str(comparison).splitlines()[1:4])
    assert "\x1b" not in str(comparison)
    assert "<c>" not in comparison._repr_html_()


@pytest.mark.parametrize(
    ("evidences", "weights", "message"),
    [
        ({"a": PAIR["a"]}, None, "two or more"),
        (list(PAIR.values()), None, "two or more named"),
        (PAIR | {"c": -3.0}, None, "result of bridge_sampling"),
        (PAIR | {"c": evidence(math.nan)}, None, "finite log evidence"),
        (PAIR | {3: evidence(0.0)}, None, "by a string"),
        (PAIR, [1, 2, 3], "for each of 'a', 'b'"),
        (PAIR, {"a": 1, "c": 1}, "for each of"),
        (PAIR, [1, 0], "positive"),
        (PAIR, ["x", "y"], "positive"),
    ],
)
def test_unusable_comparisons_are_refused(evidences, weights, message):
    with pytest.raises(InputError, match=message):
        compare_models(evidences, weights=weights)


def test_an_unknown_model_is_refused():
    with pytest.raises(InputError, match="Choose from 'a', 'b'"):
        compare_models(PAIR).bayes_factor("a", "z")
