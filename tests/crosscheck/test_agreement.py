"""Real runs of both engines."""

import json
from pathlib import Path

import numpy as np
import pytest

import darkbayes
from darkbayes import InputError, Measurements, Prior, cross_check
from darkbayes.analytic import normal
from darkbayes.engines.pymc.engine import PyMCSampler
from darkbayes.priors.builtin import BUILTIN

OWN_PRIOR = str(Path(__file__).parents[2] / "examples" / "own_prior.py")


@pytest.fixture(scope="module")
def on_g(newton_g):
    return cross_check(newton_g, engines=("pymc", "stan"), rng=1, workers=2)


@pytest.mark.parametrize("engine", ["pymc", "stan"])
def test_all_of_newton_g(on_g, engine):
    document = json.loads(on_g.to_json())
    found = document["engines"][engine]
    errors = np.array([m["estimate"] - m["analytic"] for m in found["marginals"]])
    assert on_g.verdict == document["verdict"] == "agree"
    assert len(errors) == 242
    assert np.abs(errors).max() < 0.03
    assert found["average_log_ibf"]["estimate"] == pytest.approx(
        document["analytic"]["average_log_ibf"], abs=0.005
    )
    assert 0.8 < np.std(errors / [m["mcse"] for m in found["marginals"]]) < 1.25
    assert [m["training"] for m in found["marginals"][:2]] == [None, ["NIST-82", "TR&D-96"]]
    assert len(found["posterior_quantiles"]) == 12


def test_a_fit_depends_on_the_seed_alone(on_g, newton_g):
    """Not on the number of workers, nor on which other pairs and engines are checked."""
    fewer = cross_check(newton_g, pairs=3, rng=1, workers=1)
    for engine, found in fewer.engines.items():
        everything = [
            (m["model"], m["training"], m["estimate"], m["mcse"])
            for m in on_g.engines[engine]["marginals"]
        ]
        assert all(
            (m["model"], m["training"], m["estimate"], m["mcse"]) in everything
            for m in found["marginals"]
        )
    other = cross_check(newton_g, engines="stan", pairs=1, rng=2, workers=1)
    assert other.to_frame().estimate[0] != fewer.engines["stan"]["marginals"][0]["estimate"]


def test_the_draws_are_arviz_objects(on_g):
    from darkbayes.engines.quiet import import_arviz

    whole = on_g.to_arviz("pymc", "random_effects")
    assert float(whole.posterior["mu"].median()) == pytest.approx(6.673897, abs=2e-5)
    assert float(import_arviz().rhat(whole)["tau"]) < 1.01
    pair = on_g.to_arviz("stan", "location_scale", ["TR&D-96", "NIST-82"])
    assert pair.sample_stats["diverging"].shape[0] == 4
    with pytest.raises(InputError, match="was not checked"):
        on_g.to_arviz("stan", "location_scale", ["NIST-82", "nobody"])


def test_a_saved_check_renders_the_same_report(on_g, tmp_path):
    on_g.save(tmp_path / "g.json")
    saved = darkbayes.load_result(tmp_path / "g.json")
    on_g.save_report(tmp_path / "fresh.html")
    saved.save_report(tmp_path / "saved.html")
    assert (tmp_path / "saved.html").read_bytes() == (tmp_path / "fresh.html").read_bytes()
    assert saved.verdict == "agree"


@pytest.mark.parametrize("name", ["newton-g-codata2018", "top-mass-lhc7", "nist-gauge-blocks"])
def test_correlated_and_tied_sets(name):
    result = cross_check(darkbayes.read_measurements(name), pairs=12, rng=1, workers=1)
    assert {engine: found["verdict"] for engine, found in result.engines.items()} == {
        "pymc": "agree",
        "stan": "agree",
    }


def test_a_subset_is_stated_and_compared_with_the_same_subset(newton_g):
    result = cross_check(newton_g, engines="stan", pairs=5, rng=1, workers=1)
    found, analytic = result.engines["stan"], result.analytic.to_frame()
    subset = analytic[analytic.training.isin([tuple(e["training"]) for e in found["log_ibfs"]])]
    assert found["average_log_ibf"]["analytic"] == pytest.approx(subset.log_ibf.mean(), abs=1e-10)
    assert (len(subset), result.analytic.training_samples) == (5, 120)
    assert "a random subset of 5 training pairs" in " ".join(repr(result).split())


def test_tied_pairs_are_left_out_on_both_routes():
    result = cross_check(
        Measurements([1, 1, 2.5], [0.3, 0.5, 0.4]), engines="stan", rng=1, workers=1
    )
    assert [entry["training"] for entry in result.engines["stan"]["log_ibfs"]] == [
        ["1", "3"],
        ["2", "3"],
    ]
    assert (result.verdict, result.analytic.improper_training_samples) == ("agree", 1)


@pytest.mark.parametrize("name", [name if name != "power" else "power:-0.5" for name in BUILTIN])
@pytest.mark.filterwarnings("error")
def test_each_prior_in_stan(correlated, name):
    assert (
        cross_check(correlated, engines="stan", prior=name, pairs=2, rng=1, workers=1).verdict
        == "agree"
    )


def test_one_measurement_far_more_precise_than_the_rest():
    data = Measurements([1.3, 1.5, 3, 2], [1, 1, 2, 1e-15])
    assert cross_check(data, pairs=2, workers=1).verdict == "agree"


def test_what_stan_cannot_take_falls_to_pymc_with_a_note(correlated):
    data = Measurements(correlated.values, [1, 1, 1e-8, 1, 1], correlated.correlation)
    result = cross_check(data, pairs=2, workers=1)
    assert (result.verdict, list(result.engines)) == ("agree", ["pymc"])
    assert "Stan was not run" in result.notes[0]


def test_a_users_prior_in_both_engines(correlated):
    result = cross_check(correlated, prior=OWN_PRIOR, pairs=2, rng=1, workers=1)
    assert (result.verdict, list(result.engines)) == ("agree", ["pymc", "stan"])


def test_a_prior_without_a_stan_form_is_explained(correlated):
    with pytest.raises(InputError, match="has no Stan form"):
        cross_check(correlated, engines="stan", prior=Prior(lambda tau, u, xp: -tau))


def test_draws_that_are_given_are_taken(correlated):
    result = cross_check(correlated, engines="stan", pairs=1, draws=1_000, rng=1, workers=1)
    assert result.to_arviz("stan", "random_effects").posterior["tau"].shape == (4, 2_500)
    assert (result.settings.draws, result.settings.draws_by_precision) == (1_000, False)


def test_an_imprecise_short_run_is_followed_by_a_longer_one(on_g):
    marginals = [m for engine in on_g.engines.values() for m in engine.marginals]
    assert max(m.mcse for m in marginals if not m.repeated) <= 0.003
    assert 0 < sum(m.repeated for m in marginals) < 0.2 * len(marginals)


def test_the_analytic_verdict_and_the_wait_are_announced(correlated, monkeypatch, tmp_path, capsys):
    def interrupt(*given, **options):
        raise KeyboardInterrupt

    monkeypatch.setenv("DARKBAYES_CACHE", str(tmp_path))
    monkeypatch.setattr("darkbayes.analyses.check.run.fit_models", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cross_check(correlated, progress=True)
    verdict, wait = capsys.readouterr().err.splitlines()
    assert "average log intrinsic Bayes factor" in verdict
    assert "PyMC compiles" in wait


def test_too_few_draws_are_inconclusive(correlated):
    result = cross_check(correlated, engines="stan", pairs=3, draws=100, rng=1, workers=1)
    assert result.verdict == "inconclusive"
    assert "is inconclusive" in repr(result)


def test_pymc_with_the_prior_rebuilt_from_the_pair_disagrees(newton_g, monkeypatch):
    def rebuilt(sampler, rows, honest=PyMCSampler.inputs):
        inputs = honest(sampler, rows)
        if not sampler.candidate.model.tau.is_factor:
            inputs["eigenvalues"] = newton_g.uncertainties[list(rows)] ** 2
        return inputs

    monkeypatch.setattr(PyMCSampler, "inputs", rebuilt)
    result = cross_check(newton_g, pairs=3, rng=1, workers=1)
    assert (result.verdict, result.faults) == (
        "disagree",
        [{"engine": "pymc", "model": "random_effects"}],
    )


def test_a_slip_on_the_analytic_route_shows_in_both_engines(correlated, monkeypatch):
    honest = normal.power_law_integral
    monkeypatch.setattr(normal, "power_law_integral", lambda *given: honest(*given) + 0.01)
    result = cross_check(correlated, pairs=2, rng=1, workers=1)
    assert result.faults == [
        {"engine": engine, "model": "location_scale"} for engine in ("pymc", "stan")
    ]
