"""Added models in `consensus`, `sensitivity` and `simulate`."""

import heavy_oracle as oracle
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import LS, RE
from scipy import special, stats

import darkbayes
from darkbayes import InputError, Measurements, Model, intrinsic_bayes_factor
from darkbayes.analyses.simulation.draws import Setting, draw
from darkbayes.analyses.simulation.grid import Cell
from darkbayes.models import choose_models
from darkbayes.models.model import Reported

T, LAPLACE = "student_t_scale", "laplace_effects"
X, U = np.array([10.2, 10.9, 9.7, 10.6, 10.4, 19.0]), np.array([0.3, 0.5, 0.8, 0.2, 0.4, 0.3])
OUTLIER = Measurements(X, U, degrees_of_freedom=[2, 4, 9, 60, np.inf, 5], unit="g")
OWN = Model(lambda r, u, tau, xp: stats.norm.logpdf(r, 0, xp.hypot(u, tau)), name="own")


@pytest.fixture(scope="module")
def consensus():
    return darkbayes.consensus(OUTLIER, models=[T, LAPLACE, OWN], level=0.99)


def test_the_posteriors_under_heavy_tails_are_those_of_brute_force(consensus):
    log_taus = np.arange(-6, 14, 0.1)
    mu, terms = oracle.joint(oracle.student_t, oracle.factor_prior, X, U, log_taus, 1e-3)
    mass, found = special.softmax(terms), consensus.models[T]
    for posterior, nodes, weights in (
        (found, mu, mass.sum(0)),
        (found.tau, np.exp(log_taus), mass.sum(1)),
    ):
        mean = weights @ nodes
        moments = mean, np.sqrt(weights @ (nodes - mean) ** 2)
        assert (posterior.mean, posterior.standard_deviation) == pytest.approx(moments, rel=1e-7)

    def density(value):
        tau = np.exp(log_taus)[:, None, None]
        each = oracle.student_t(X[:, None] - value, U[:, None], tau).sum(axis=1)
        return np.exp(special.logsumexp(each, axis=0) - special.logsumexp(terms)) * 0.1

    nodes, weights = np.polynomial.legendre.leggauss(200)
    for low, high in ((found.interval[0], found.median), (found.median, found.interval[1])):
        mass = (high - low) / 2 * weights @ density(low + (high - low) * (1 + nodes) / 2)
        assert mass == pytest.approx(0.495, abs=1e-7)
    curve = found.density
    assert_allclose(curve.density, density(float(curve.origin) + np.array(curve.offset)), rtol=1e-5)


def test_a_normal_density_gives_all_that_random_effects_does(consensus):
    own, exact = consensus.models.own, consensus.random_effects
    for found, expected in ((own, exact), (own.tau, exact.tau)):
        for entry in ("median", "mean", "standard_deviation", "interval"):
            assert found[entry] == pytest.approx(expected[entry], rel=1e-7)
    for laboratory in consensus.laboratories:
        assert laboratory.models.own == pytest.approx(laboratory.random_effects, rel=1e-6)


def test_the_average_is_over_every_model(consensus):
    means = {name: posterior.mean for name, posterior in consensus.models.items()}
    assert len(means) == 5
    weighted = sum(p * means[name] for name, p in consensus.model_probabilities.items())
    assert consensus.averaged.mean == pytest.approx(weighted, rel=1e-12)
    assert "Averaged over all 5 models" in repr(consensus)
    assert f"{T}_uncertainty" in consensus.to_frame()


def test_degrees_of_equivalence_with_degrees_of_freedom():
    data = Measurements(X[:4], U[:4], degrees_of_freedom=[2, 4, 9, np.inf])
    result = darkbayes.consensus(data, use_dof=True)
    dof = data.degrees_of_freedom[:3]
    information = np.append((dof + 1) / (dof + 3), 1) / U[:4] ** 2
    variance = U[:4] ** 2 * [stats.t.ppf(stats.norm.cdf(1), 2) ** 2, 2, 9 / 7, 1]
    found = [lab.no_dark_uncertainty.uncertainty for lab in result.laboratories]
    assert_allclose(found, np.sqrt(variance - 1 / information.sum()), rtol=1e-3)


def test_sensitivity_follows_the_best_of_all_models():
    data = OUTLIER.subset([0, 1, 3, 4, 5])
    result, plain = darkbayes.sensitivity(data, models=T), darkbayes.sensitivity(data)
    assert result.favoured == T
    assert [row.criteria for row in result.by_prior] == [row.criteria for row in plain.by_prior]
    without = intrinsic_bayes_factor(data.subset(range(4)), models=T).models
    assert result.leave_one_out[4].further_models[T] == without[T].average_log_ibf
    (reversal,) = (r for r in result.reversals if r.label == "6")
    winner = max(without, key=lambda model: without[model].average_log_ibf)
    assert (reversal.favours, reversal.value) == (
        winner,
        without[T].average_log_ibf - without[winner].average_log_ibf,
    )
    jeffreys = intrinsic_bayes_factor(data, models=T, prior="jeffreys").models[T].average_log_ibf
    assert result.to_frame().loc["jeffreys", f"average_log_ibf_{T}"] == jeffreys
    proper = intrinsic_bayes_factor(data, models=T, prior={LS: "half-cauchy:2", RE: "half-cauchy"})
    sweep = result.by_scale[1]
    assert sweep.further_models[T][sweep.multiples.index(2)] == pytest.approx(
        proper.models[T].average_log_ibf
    )


@pytest.mark.parametrize("model", choose_models([T, LAPLACE, OWN], OUTLIER, use_dof=True), ids=repr)
def test_the_draws_follow_the_density(model):
    stack = draw(Cell(model.name, 6, None, 0.7), model, Setting.of(OUTLIER), 0, 0, 1500)
    grid = np.sinh(np.linspace(-9, 9, 1001))
    for column in (0, 4):
        reported = Reported(U[[column]], OUTLIER.degrees_of_freedom[[column]])
        density = np.exp(model.evaluate(grid, reported, np.array([0.7]))) * np.hypot(1, grid)
        below = (density.cumsum() - density / 2) * 0.018
        assert (
            stats.kstest(np.interp(stack.offsets[:, column], grid, below), "uniform").pvalue > 1e-4
        )


def test_a_study_counts_a_decision_as_right_if_it_beats_every_other_model():
    options = {"n": 5, "tau_ls": 2, "tau_re": 1, "repetitions": 12, "workers": 1}
    study = darkbayes.simulate(models=T, **options)
    assert (list(study.grid.tau), study.grid.r) == ([LS, RE, T], [0])
    model = choose_models(T)[2]
    stack = draw(Cell(T, 5, 0.0, 2.0), model, Setting.drawn(5, 0), 0, 0, 12)
    each = [
        intrinsic_bayes_factor(Measurements(x, u), models=T).models[T]
        for x, u in zip(stack.offsets, stack.uncertainties, strict=True)
    ]
    (row,) = study.rows(scenario=T, criterion="average_log_ibf")
    assert row.share_right == np.mean([score.rank == 1 for score in each])
    assert row.mean == pytest.approx(np.mean([score.average_log_ibf for score in each]))
    # The data of a cell do not depend on which other models there are.
    means = [row.mean for row in darkbayes.simulate(r=0, **options).table]
    assert [row.mean for row in study.table[:6]] == pytest.approx(means, abs=1e-8)
    assert "each of the other 2" in repr(study)


def test_a_study_with_degrees_of_freedom_or_an_own_model_resumes_only_as_it_was(tmp_path):
    options = {"scenario": "own", "tau_re": 0, "repetitions": 2, "pairs": 2, "workers": 1}
    options |= {"data": OUTLIER.subset(range(3)), "checkpoint": tmp_path / "study"}
    assert darkbayes.simulate(models=OWN, use_dof=True, **options).use_dof
    edited = Model(lambda r, u, tau, xp: stats.norm.logpdf(r, 0, u + tau), name="own")
    for models, use_dof in ((OWN, False), (edited, True)):
        with pytest.raises(InputError, match="other settings"):
            darkbayes.simulate(models=models, use_dof=use_dof, **options)


def test_a_study_of_independent_models_refuses_correlations():
    with pytest.raises(InputError, match="for independent values"):
        darkbayes.simulate(models=LAPLACE, r=0.4)
