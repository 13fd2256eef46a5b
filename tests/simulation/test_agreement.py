"""Each simulated data set gets the log IBFs that `intrinsic_bayes_factor` gives it alone."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from darkbayes import Design, Measurements, Prior, intrinsic_bayes_factor, read_measurements
from darkbayes.analyses.simulation.draws import Setting, draw
from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analyses.simulation.plan import plan_analysis
from darkbayes.analytic import quadrature
from darkbayes.analytic.stack import Stack, stack_scores
from darkbayes.models import PAPER_MODELS, with_priors
from darkbayes.priors.builtin import BUILTIN

LS, RE = "location_scale", "random_effects"
MODELS = {model.name: model for model in PAPER_MODELS}


def together(stack, prior="reference", size=None, pairs=None, data=None):
    n = stack.offsets.shape[1]
    analysis = plan_analysis(
        data, n, with_priors(PAPER_MODELS, prior, stack.coefficients), size, pairs, 0
    )
    rows = list(analysis.training.blocks())
    found = np.full((len(stack.offsets), sum(map(len, rows))), np.nan)
    for batch in stack_scores(stack, analysis.integrators, rows):
        found[batch.sets] = batch.scores[RE] - batch.scores[LS]
    return found


def alone(stack, prior="reference", size=None, pairs=None, data=None):
    return [
        intrinsic_bayes_factor(
            Measurements(x, u, stack.correlation, design=data and data.design),
            prior=prior,
            training_size=size,
            pairs=pairs,
        ).log_ibfs
        for x, u in zip(stack.offsets, stack.uncertainties, strict=True)
    ]


def require_agreement(stack, tolerance=1e-9, **options):
    assert_allclose(together(stack, **options), alone(stack, **options), rtol=0, atol=tolerance)


def drawn(scenario, n, r, tau, count):
    return draw(Cell(scenario, n, r, tau), MODELS[scenario], Setting.drawn(n, r), 0, 0, count)


@pytest.mark.parametrize(("scenario", "tau"), [(LS, 1.0), (LS, 3.0), (RE, 0.25), (RE, 2.0)])
@pytest.mark.parametrize("r", [-0.8, 0.0, 0.8])
@pytest.mark.parametrize("n", [5, 20])
def test_the_corners_of_the_papers_grid(n, r, scenario, tau):
    require_agreement(drawn(scenario, n, r, tau, 30))


def test_sets_keep_their_places_across_batches():
    require_agreement(drawn(RE, 5, 0.4, 0.5, 600))


@pytest.mark.parametrize("r", [-0.8, 0.0, 0.8])
@pytest.mark.parametrize(("factor", "term"), [(1, 0), (3, 0), (1, 2)])
def test_uncertainties_near_zero(r, factor, term):
    rng, covariance = np.random.default_rng(0), Setting.drawn(12, r)
    u = 1 - rng.random((15, 12))
    u[:, 3], u[5:, 4] = 10.0 ** -np.arange(1, 16), 10.0 ** rng.uniform(-9, -3, 10)
    errors = rng.normal(size=u.shape) @ (covariance.factor.T if r else np.eye(12))
    x = factor * u * errors + term * rng.normal(size=u.shape)
    require_agreement(
        Stack(offsets=x, uncertainties=u, correlation=covariance.correlation), tolerance=1e-6
    )


@pytest.mark.parametrize("name", BUILTIN)
def test_every_built_in_prior(name):
    prior = {LS: "power:-1.5", RE: "power:-0.5"} if name == "power" else name
    require_agreement(drawn(RE, 7, -0.4, 1.5, 12), prior=prior)


@pytest.mark.parametrize(
    "log_density",
    [
        lambda tau, u, xp: -xp.log1p((tau / u.typical) ** 2) - xp.log(u.typical),
        lambda tau, u, xp: xp.log(tau) + u.log_trace(tau, 4) / 4,
        lambda tau, u, xp: -xp.log(tau + math.sqrt(u.typical)),
        lambda tau, u, xp: -xp.log(tau + u.eigenvalues.max()),
    ],
    ids=["broadcasts", "uncompiled power", "fails on a stack", "would mix the sets"],
)
def test_a_users_prior(log_density):
    require_agreement(drawn(LS, 6, 0.8, 2.0, 12), prior={RE: Prior(log_density)})


def test_a_bounded_prior():
    prior = {RE: Prior(lambda tau, u, xp: 0, lower=0.1, upper=3)}
    require_agreement(drawn(RE, 6, 0.0, 1.0, 12), prior=prior)


def test_hard_sets_are_refined_under_their_own_prior(monkeypatch):
    refined, refine = [], quadrature._refine
    stack, prior = drawn(RE, 6, 0.4, 20.0, 12), {RE: "half-normal"}
    expected = alone(stack, prior)
    monkeypatch.setattr(quadrature, "_refine", lambda *given: refined.append(1) or refine(*given))
    assert_allclose(together(stack, prior), expected, rtol=0, atol=1e-7)
    assert refined


@pytest.mark.parametrize("options", [{"size": 4}, {"pairs": 7}, {"size": 3, "pairs": 7}])
def test_other_training_samples(options):
    require_agreement(drawn(LS, 8, 0.8, 1.5, 8), **options)


def test_sets_too_large_for_jacobi():
    require_agreement(drawn(RE, 50, 0.8, 0.5, 3))


@pytest.mark.parametrize("prior", ["reference", "uniform"])
@pytest.mark.parametrize("name", ["newton-g", "newton-g-codata2018", "top-mass-lhc7"])
def test_a_users_covariance(name, prior):
    data = read_measurements(name)
    cell = Cell(RE, data.n, None, 2 * data.uncertainties.min())
    require_agreement(draw(cell, MODELS[RE], Setting.of(data), 0, 0, 5), prior=prior, data=data)


@pytest.mark.parametrize("prior", ["reference", "jeffreys", "uniform", "half-cauchy"])
@pytest.mark.parametrize("r", [0.0, 0.6])
def test_a_users_design(r, prior):
    design = Design.from_covariates(
        {"year": [1990, 1995, 1996, 2003, 2010, 2011, 2020], "loop": "AABABBA"}
    )
    correlation = r ** np.abs(np.subtract.outer(np.arange(7), np.arange(7)))
    data = Measurements(
        [1, 4, 2, 8, 5, 7, 3], [3, 0.01, 1, 2, 0.5, 0.2, 9], correlation, design=design
    )
    stack = draw(Cell(RE, 7, None, 1.0), MODELS[RE], Setting.of(data), 0, 0, 4)
    require_agreement(stack, prior=prior, data=data)


def test_the_papers_matrix_formulas_agree():
    baseline = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "baseline.py"))
    stack = drawn(LS, 5, -0.8, 2.0, 3)
    expected = [
        baseline["log_ibfs"](x, stack.correlation * np.outer(u, u))
        for x, u in zip(stack.offsets, stack.uncertainties, strict=True)
    ]
    assert_allclose(together(stack), expected, rtol=0, atol=1e-6)
