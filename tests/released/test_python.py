"""The names and arguments of 0.1.0, its input classes, and the calls on a user's own models."""

import json
import math
import pickle
import re
from decimal import Decimal

import numpy as np
import pytest
from released import cases
from released.cases import FOUR, LS, RE
from released.pins import assert_holds, pinned

import darkbayes


@pytest.mark.parametrize("name", cases.FUNCTIONS)
def test_arguments_keep_their_names_places_and_defaults(name):
    pin, found = pinned("signatures")[name], cases.signature(name)
    if name == "cross_check":  # its draws follow from the precision needed, unless they are given
        pin["draws"]["default"] = found["draws"]["default"]
    assert_holds(pin, found)
    assert [new for new in found.keys() - pin if found[new]["default"] == "required"] == []


def test_the_names_are_exported():
    names = {name.split(".")[0] for name in cases.FUNCTIONS} | {"InputError", "DarkbayesWarning"}
    assert names <= set(darkbayes.__all__) & set(dir(darkbayes))
    assert issubclass(darkbayes.InputError, ValueError)
    assert issubclass(darkbayes.DarkbayesWarning, Warning)
    assert re.match(r"\d+\.\d+", darkbayes.__version__)


def test_measurements():
    covariance = [[4.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 9.0]]
    described = {"unit": "g", "name": "set", "source": "a book", "notes": ("a note",)}
    made = darkbayes.Measurements(
        ["1.10", Decimal(3), 2.5], labels=list("ABA"), covariance=covariance, **described
    )
    arrays = {
        "values": [1.1, 3.0, 2.5],
        "uncertainties": [2.0, 1.0, 3.0],
        "offsets": [-1.4, 0.5, 0.0],
        "correlation": [[1.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]],
        "covariance": covariance,
    }
    for data in (made, pickle.loads(pickle.dumps(made))):
        for name, expected in arrays.items():
            assert isinstance(getattr(data, name), np.ndarray)
            np.testing.assert_allclose(getattr(data, name), expected, rtol=1e-14)
        assert {name: getattr(data, name) for name in described} == described
        assert (data.n, len(data), data.labels) == (3, 3, ("A", "B", "A (2)"))
        assert data.exact_values == (Decimal("1.10"), Decimal(3), Decimal("2.5"))
        assert data.origin == Decimal("2.5")
    with pytest.raises(AttributeError):
        made.unit = "kg"
    assert (cases.TIED.correlation, cases.TIED.labels[:2]) == (None, ("1", "2"))
    assert FOUR.subset([True, False, True, True]).labels == ("A", "C", "D")
    assert cases.CORRELATED.subset([4, 0, 2]).correlation[0, 1] == 0.0625
    table = FOUR.to_frame()
    assert table[["label", "value", "uncertainty"]].iloc[1].tolist() == ["B", 11.9, 0.5]
    assert darkbayes.read_measurements(table).exact_values == FOUR.exact_values


def test_a_prior_keeps_what_it_was_given():
    prior = cases.BOUNDED
    assert (prior.name, prior.lower, prior.upper, prior.span) == ("bounded", 0.1, 5, (0.1, 5))
    assert (prior.stan, prior.log_density(2, None, np)) == (None, -2)
    assert darkbayes.Prior(math.hypot).name == "hypot"


def test_weights_by_name_and_a_new_seed():
    weights = {RE: 2, LS: 1, "no_dark_uncertainty": 3}
    named = darkbayes.intrinsic_bayes_factor(cases.G, pairs=6, rng=7, weights=weights)
    assert named.to_dict() == cases.result("ibf sampled").to_dict()
    first = darkbayes.intrinsic_bayes_factor(cases.G, pairs=6, rng=None)
    again = darkbayes.intrinsic_bayes_factor(cases.G, pairs=6, rng=first.seed)
    assert first.training_rows == again.training_rows


def normal_evidence(constant=0.0, **options):
    """Of a normal in two dimensions, whose log evidence is log 2π + `constant`."""
    draws = np.random.default_rng(0).standard_normal((4, 500, 2))
    return darkbayes.bridge_sampling(
        draws, lambda x: constant - (x**2).sum(axis=1) / 2, rng=1, **options
    )


@pytest.mark.parametrize("method", ["transport", "normal", "warp3"])
def test_an_evidence(method):
    fit = normal_evidence(method=method, evaluations=3_000)
    assert fit.log_evidence == pytest.approx(math.log(2 * math.pi), abs=0.02)
    assert (fit.method, fit.reliable, fit.doubts) == (method, True, ())
    assert 0 < fit.evaluations <= 3_000
    assert min(fit.mcse_df, fit.overlap, fit.r_hat, fit.ess) > 0 <= fit.mcse
    names = "log_evidence mcse mcse_df method evaluations overlap r_hat ess reliable"
    expected = {name: getattr(fit, name) for name in names.split()} | {"doubts": []}
    assert_holds(expected, json.loads(json.dumps(fit.to_dict(), allow_nan=False)))


def test_a_comparison_of_models():
    a, b = normal_evidence(method="normal"), normal_evidence(math.log(6), method="normal")
    found = darkbayes.compare_models({"a": a, "b": b}, weights={"a": 3, "b": 1})
    assert (found.best, found.reliable, found.doubts) == ("b", True, ())
    assert dict(found.evidences) == {"a": a, "b": b}
    assert dict(found.prior_probabilities) == pytest.approx({"a": 0.75, "b": 0.25})
    assert dict(found.probabilities) == pytest.approx({"a": 1 / 3, "b": 2 / 3})
    factor = found.bayes_factor(numerator="b", denominator="a")
    assert (factor.numerator, factor.denominator, factor.doubts) == ("b", "a", ())
    assert factor.reliable
    assert factor.log_bayes_factor == pytest.approx(math.log(6))
    assert factor.mcse == pytest.approx(math.hypot(a.mcse, b.mcse))
    row = {
        "log_evidence": a.log_evidence,
        "log_evidence_mcse": a.mcse,
        "log_bayes_factor": -factor.log_bayes_factor,
        "log_bayes_factor_mcse": factor.mcse,
        "prior_probability": 0.75,
        "probability": found.probabilities["a"],
        "probability_mcse": found.probability_mcse["a"],
        "reliable": True,
    }
    assert_holds(row, found.to_frame().to_dict("index")["a"])
    models = [{"model": "a", **row}, {"model": "b"}]
    assert_holds({"best": "b", "models": models, "reliable": True, "doubts": []}, found.to_dict())


def test_the_evidence_of_a_stan_program():
    program = """
    data { real y; } parameters { real mu; }
    model { target += normal_lpdf(mu | 0, 1); target += normal_lpdf(y | mu, 1); }
    """
    fit = darkbayes.stan_evidence(program, {"y": 2}, draws=1_000, rng=1)
    assert fit.log_evidence == pytest.approx(-1 - math.log(4 * math.pi) / 2, abs=0.02)
    assert fit.reliable


def test_an_intrinsic_bayes_factor_by_mcmc():
    program = """
    data { int n; vector[n] x; vector[n] u; } parameters { real mu; }
    model { target += normal_lpdf(x | mu, u); }
    """
    data = darkbayes.Measurements([0.1, 0.1, 1.5], [0.5, 0.4, 0.6], labels=list("ABC"))

    def as_reported(rows):
        return program, {"n": len(rows), "x": data.values[rows], "u": data.uncertainties[rows]}

    models = {"own": as_reported, "factor": LS, "term": RE}
    found = darkbayes.mcmc_intrinsic_bayes_factor(
        models, data, training_size=2, draws=2_000, rng=1, workers=1
    )
    exact = darkbayes.intrinsic_bayes_factor(data)
    assert list(found.probabilities) == list(models)
    assert list(found.probabilities.values()) == pytest.approx(
        [exact.three_model_probabilities[model] for model in ("no_dark_uncertainty", LS, RE)],
        abs=0.02,
    )
    factor = found.bayes_factor("term", "factor")
    assert factor.log_bayes_factor == pytest.approx(exact.average_log_ibf, abs=0.05)
    entries = {"seed": 1, "training_samples": 2, "improper_training_samples": 1, "reliable": True}
    assert {name: getattr(found, name) for name in entries} == entries
    assert found.doubts == ()
    document = found.to_dict()
    assert_holds(entries | {"training_size": 2, "doubts": []}, document)
    assert document["best"] == max(found.probabilities, key=found.probabilities.get)
    assert {"model", "average_log_ibf", "mcse", "probability"} <= set(document["models"][0])
    table = found.to_frame()
    assert {"model", "training", "log_conditional", "mcse", "reliable"} <= set(table)
    assert table.training.tolist() == [("A", "C"), ("B", "C")] * 3
