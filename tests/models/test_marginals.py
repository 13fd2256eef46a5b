"""The marginals of the models whose mean is integrated numerically."""

import itertools

import heavy_oracle as oracle
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import LS, RE, stored
from scipy.integrate import quad

from darkbayes import InputError, Measurements, Model, intrinsic_bayes_factor, read_measurements
from darkbayes.models import PAPER_MODELS
from darkbayes.models.laplace_effects import laplace_effects
from darkbayes.models.model import Reported

T, LAPLACE = "student_t_scale", "laplace_effects"
BOTH = ["student-t-scale", "laplace-effects"]


@pytest.mark.parametrize(("name", "expected"), stored("heavy-tails").items())
def test_every_independent_bundled_set(name, expected):
    result = intrinsic_bayes_factor(read_measurements(name), models=BOTH)
    for model, figures in expected.items():
        assert result.models[model].integration_error < 1e-8
        for figure, value in figures.items():
            assert result.models[model][figure] == pytest.approx(value, abs=1e-9)


def test_pcb28_with_its_degrees_of_freedom():
    result = intrinsic_bayes_factor(read_measurements("nist-pcb28"), use_dof=True)
    expected = stored("wider")["pcb28_with_dof"]
    assert result.log_marginal == pytest.approx(expected["log_marginal"], abs=1e-8)
    assert result.average_log_ibf == pytest.approx(expected["average_log_ibf"], abs=1e-8)
    assert (result.aic[LS], result.expected_log_ibf[RE], result.published) == (None, None, None)
    assert "need normal errors" in repr(result)


HARD = {
    "a gross outlier": ([0.3, -0.8, 0.1, 1.2, 1e6], [1, 0.7, 1.5, 0.9, 0.2]),
    "two clusters": ([0, 0.2, -0.1, 500, 500.3, 499.6], [0.1, 0.3, 0.2, 0.2, 0.1, 0.4]),
    "six decades": ([1.0, 1.002, 0.3, 40, -900], [1e-3, 1e-2, 1, 30, 1e3]),
    "nearly tied": ([1, 1 + 1e-7, 1 + 3e-7, 4], [1, 1, 2, 1]),
}


@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize("model", [T, LAPLACE])
def test_hard_data(case, model):
    x, u = map(np.array, HARD[case])
    found = intrinsic_bayes_factor(Measurements(x, u), models=model).models[model]
    if model == T:
        arguments = oracle.student_t, oracle.factor_prior, x - 1, u, np.arange(-27, 24, 0.2), 1e-13
    else:
        log_taus = np.arange(np.log(1e-4 * u.min()), 24, 0.2)

        def density(r, u, tau):
            normal = oracle.stats.norm.logpdf(r, 0, np.hypot(u, tau))
            return np.where(tau > u / 1e3, oracle.laplace(r, u, tau), normal)

        arguments = density, oracle.term_prior(u), x, u, log_taus, u.min() / 2
    assert found.log_marginal == pytest.approx(oracle.log_marginal(*arguments), abs=1e-7)
    assert found.integration_error < 1e-8


def as_own(model):
    """The same density with none of its shortcuts."""
    return Model(
        lambda r, u, tau, xp: model.evaluate(r, Reported(u, np.full_like(u, np.inf)), tau),
        name="own",
    )


@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize("place", [0, 1])
def test_a_normal_density_gives_the_closed_forms(case, place):
    model = PAPER_MODELS[place]
    result = intrinsic_bayes_factor(Measurements(*HARD[case]), models=as_own(model))
    own, exact = (result.training_log_marginals[name] for name in ("own", model.name))
    assert_allclose(own, exact, rtol=0, atol=1e-8)
    assert result.log_marginal["own"] == pytest.approx(result.log_marginal[model.name], abs=1e-8)


@pytest.mark.parametrize(
    "prior", ["jeffreys", "uniform", "at-least-one", "half-normal", "power:-0.5"]
)
def test_a_normal_density_gives_the_closed_forms_under_other_priors(prior):
    data = Measurements([10.2, 11.9, 9.1, 10.2], [0.3, 0.5, 0.8, 0.2])
    for model in PAPER_MODELS:
        found = intrinsic_bayes_factor(data, models=as_own(model), prior=prior).models
        for figure in ("log_marginal", "average_log_ibf"):
            assert found["own"][figure] == pytest.approx(found[model.name][figure], abs=1e-8)


@pytest.mark.parametrize("case", ["a gross outlier", "six decades"])
def test_the_shortcuts_for_pairs_equal_the_integral_over_mu(case):
    own = [
        Model(lambda r, u, tau, xp: oracle.student_t(r, u, tau), name="t"),
        as_own(laplace_effects()),
    ]
    result = intrinsic_bayes_factor(Measurements(*HARD[case]), models=[*BOTH, *own])
    found = result.training_log_marginals
    assert_allclose([found["t"], found["own"]], [found[T], found[LAPLACE]], rtol=0, atol=1e-8)


@pytest.mark.parametrize("dof", [0.5, 1, 2, 9.5, 60, 3000])
def test_a_normal_term_plus_t_has_its_digits_far_into_the_tails(dof):
    def exact(r, tau):
        def integrand(y):
            weight = (dof / 2) ** (dof / 2) if dof < 100 else mp.mpf(dof / 2) ** (dof / 2)
            weight *= mp.exp(dof / 2 * (y - mp.exp(y))) / mp.gamma(dof / 2)
            return weight * mp.npdf(r, 0, mp.sqrt(tau**2 + mp.exp(-y)))

        step = min(0.15, dof**-0.5 / 2)
        low = -np.log1p(r**2 / dof) - 70 / dof - 12 / dof**0.5
        return float(mp.log(step * mp.fsum(integrand(mp.mpf(y)) for y in np.arange(low, 6, step))))

    r, tau = np.array([(0, 0.01), (1.5, 1), (9, 0.5), (40, 5), (3e3, 1e3), (3e3, 10)]).T
    found = PAPER_MODELS[1].with_dof.evaluate(r, Reported(np.ones(1), np.array([dof])), tau)
    assert_allclose(found, list(map(exact, r, tau)), rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize("d", [0.3, 8, 200])
@pytest.mark.parametrize("tau", [0.05, 2])
@pytest.mark.parametrize("dofs", [(2, 60), (1, np.inf), (4, 4)])
def test_the_difference_of_two_residuals_with_degrees_of_freedom(d, tau, dofs):
    model, column = PAPER_MODELS[1].with_dof, lambda value: np.full((1, 1), float(value))
    first, second = (
        Reported(column(u), column(dof)) for u, dof in zip((1, 0.4), dofs, strict=True)
    )

    def product(mu):
        logs = (
            model.evaluate(column(r), e, column(tau)) for r, e in ((mu, first), (d - mu, second))
        )
        return np.exp(sum(logs)).item()

    edges = [-np.inf, -20, *sorted({0, min(10, d / 2), max(d - 10, d / 2), d}), d + 20, np.inf]
    exact = sum(
        quad(product, *ends, epsabs=0, epsrel=1e-9)[0] for ends in itertools.pairwise(edges)
    )
    found = model.difference(column(d), first, second, column(tau)).item()
    assert found == pytest.approx(np.log(exact), abs=1e-7)


def test_infinite_degrees_of_freedom_change_nothing():
    data = Measurements(*HARD["six decades"], degrees_of_freedom=[np.inf] * 5)
    with_dof, normal = (intrinsic_bayes_factor(data, use_dof=use) for use in (True, False))
    for entry in ("log_marginal", "three_model_probabilities", "log_fractional_bf"):
        assert with_dof[entry] == pytest.approx(normal[entry], abs=1e-8)
    assert_allclose(with_dof.log_ibfs, normal.log_ibfs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_unit_and_the_origin_do_not_matter(unit):
    x, u = map(np.array, HARD["two clusters"])
    plain, moved = (
        intrinsic_bayes_factor(data, models=BOTH, use_dof=True).model_probabilities
        for data in (
            Measurements(x, u, degrees_of_freedom=[3, 9, 20, 5, 50, 4]),
            Measurements(
                (x[::-1] + 7e3) * unit, u[::-1] * unit, degrees_of_freedom=[4, 50, 5, 20, 9, 3]
            ),
        )
    )
    assert moved == pytest.approx(plain, rel=1e-7)


def test_too_many_equal_values_make_a_t_marginal_infinite():
    def analysed(equal, **options):
        data = Measurements([5.0] * equal + [6.0], np.linspace(1, 2, equal + 1))
        return intrinsic_bayes_factor(data, models="student-t-scale", **options)

    x, u = np.array([0.0, 0, 0, 0, 1]), np.linspace(1, 2, 5)
    exact = oracle.log_marginal(
        oracle.student_t, oracle.factor_prior, x, u, np.arange(-22, 9, 0.2), 1e-11
    )
    assert analysed(4).log_marginal[T] == pytest.approx(exact, abs=1e-7)  # k − 1 < ν(n − k)
    with pytest.raises(InputError, match=r"Student-t scale is infinite.*at-least-one"):
        analysed(5)
    assert np.isfinite(analysed(5, prior="at-least-one").log_marginal[T])


def test_a_training_sample_that_is_improper_for_one_model_is_left_out_for_all():
    data = Measurements([1, 1, 2, 4, 7], [1, 1, 1, 1, 1])
    result = intrinsic_bayes_factor(data, models="student-t-scale:df=1", training_size=3)
    assert (result.training_samples, result.improper_training_samples) == (7, 3)


def test_a_large_set_has_the_marginal_of_its_closed_form():
    rng = np.random.default_rng(0)
    u = rng.uniform(0.2, 2, 150)
    data = Measurements(rng.normal(0, np.hypot(u, 1)), u)
    result = intrinsic_bayes_factor(data, models=as_own(PAPER_MODELS[1]), pairs=20)
    assert result.log_marginal["own"] == pytest.approx(result.log_marginal[RE], abs=1e-8)
