"""Choosing models, and what is said when that cannot be done."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from oracle import LS, RE
from scipy import stats

import darkbayes
from darkbayes import Design, InputError, Measurements, Model, Prior, intrinsic_bayes_factor

EXAMPLE = Path(__file__).parents[2] / "examples" / "baker_jackson.py"
DATA = Measurements([10.2, 11.9, 9.1, 10.6, 14.0], [0.3, 0.5, 0.8, 0.2, 1.5])
T, LAPLACE = "student_t_scale", "laplace_effects"


def normal(variance):
    return lambda r, u, tau, xp: stats.norm.logpdf(r, 0, variance(u, tau) ** 0.5)


def test_the_worked_example_is_short_and_has_its_own_reference_prior():
    assert len(EXAMPLE.read_text().splitlines()) <= 15
    x, u = DATA.values, DATA.uncertainties
    tau = np.exp(np.arange(-20, 20, 0.05))[:, None]
    weight = 1 / (u**2 + tau**2 * u)
    chi_squared = weight @ x**2 - (weight @ x) ** 2 / weight.sum(axis=1)
    likelihood = np.sqrt(weight.prod(axis=1) / weight.sum(axis=1)) * np.exp(-chi_squared / 2)
    prior = tau[:, 0] * np.sqrt(((u * weight) ** 2).sum(axis=1))
    exact = np.log(0.05 * likelihood @ (prior * tau[:, 0]) / (2 * np.pi) ** 2)
    result = intrinsic_bayes_factor(DATA, models=str(EXAMPLE))
    assert result.log_marginal["baker_jackson"] == pytest.approx(exact, abs=1e-8)
    described = {"title": "Baker-Jackson", "tau": "term", "tau_unit_power": 0.5, "choice": None}
    assert result.candidates["baker_jackson"] == described


@pytest.mark.parametrize(
    "variance",
    [
        lambda u, tau: u**2 + tau**2 * u,
        lambda u, tau: u**2 * (1 + tau**2),
        lambda u, tau: tau**2 + 0 * u,
    ],
    ids=["a term in the root of the unit", "a term that is a pure number", "a factor with a unit"],
)
@pytest.mark.parametrize("prior", ["reference", "jeffreys", "half-cauchy"])
def test_no_own_model_depends_on_the_unit(variance, prior):
    scaled, model = (
        Measurements(DATA.values * 1e9, DATA.uncertainties * 1e9),
        Model(normal(variance), name="m"),
    )
    first, second = (
        intrinsic_bayes_factor(data, models=model, prior=prior, pairs=2) for data in (DATA, scaled)
    )
    assert first.models.m.average_log_ibf == pytest.approx(
        second.models.m.average_log_ibf, abs=1e-7
    )


def test_a_skewed_model_with_a_kink_trains_on_the_sign_of_the_difference():
    def two_sided(r, u, tau, xp):
        return -xp.where(r > 0, r / 2, -r) / (tau * u) - xp.log(3 * tau * u)

    data = Measurements([0, 1, 5], [1, 3, 1])
    found = intrinsic_bayes_factor(data, models=Model(two_sided)).training_log_marginals.two_sided
    # For a factor under 1/τ, a pair has P(the second residual exceeds the first)/|d|.
    exceeds = 2 / 9 + 4 / 9 * 3 / 4 + 1 / 9 * 1 / 4
    assert np.exp(found) == pytest.approx([exceeds, 0.5 / 5, (1 - exceeds) / 4], rel=1e-8)


@pytest.mark.parametrize(
    ("log_density", "message"),
    [
        (
            lambda r, u, tau, xp: -((r / (tau * u)) ** 2) / 2 - xp.log(tau * u),
            "integrates to 2.507",
        ),
        (normal(lambda u, tau: u**2 + tau), "not as a variance"),
        (normal(lambda u, tau: tau * u**2 + tau**2), "neither multiplies"),
        (lambda r, u, tau, xp: stats.norm.logpdf(r, 5 * tau * u, tau * u), "peak away from r = 0"),
        (
            lambda r, u, tau, xp: stats.gamma.logpdf(r, 1, scale=tau) + 0 * xp.sqrt(r),
            "not a number",
        ),
        (lambda r, u, tau, xp: float(np.ones(2)), "failed with TypeError"),
    ],
)
def test_a_faulty_density_is_explained(log_density, message):
    with pytest.raises(InputError, match=message):
        intrinsic_bayes_factor(DATA, models=Model(log_density, name="mine"))


def test_the_default_is_the_papers_two_and_added_models_change_none_of_their_figures():
    two, four = (
        intrinsic_bayes_factor(DATA, models=m) for m in ((), [T, LAPLACE, T, "random-effects"])
    )
    assert (list(two.models), list(four.models)) == ([LS, RE], [LS, RE, T, LAPLACE])
    assert four.criteria == two.criteria
    scores = np.array([model.average_log_ibf for model in four.models.values()])
    assert list(four.model_probabilities.values()) == pytest.approx(
        np.exp(scores) / np.exp(scores).sum()
    )
    assert [model.rank for model in four.models.values()] == list(stats.rankdata(-scores))


def test_weights_keep_their_order_and_added_models_follow():
    result = intrinsic_bayes_factor(DATA, models=[LAPLACE, T], weights=[1, 2, 3, 4, 10])
    assert result.weights == {LS: 0.05, RE: 0.1, "no_dark_uncertainty": 0.15, LAPLACE: 0.2, T: 0.5}
    with pytest.raises(InputError, match="no_dark_uncertainty, student_t_scale, in that order"):
        intrinsic_bayes_factor(DATA, models=T, weights=[1, 1, 1])


def test_a_model_takes_the_prior_of_its_kind_unless_it_is_named_or_has_its_own():
    own = Model(normal(lambda u, tau: u**2 + tau**2), name="own", prior="dumouchel")
    asked = {LS: "half-normal:3", LAPLACE: "half-cauchy"}
    result = intrinsic_bayes_factor(DATA, models=[T, LAPLACE, own], prior=asked, pairs=1)
    of_factors = dict.fromkeys([LS, T], "half-normal:scale=3")
    assert result.priors == of_factors | {
        RE: "reference",
        LAPLACE: "half-cauchy",
        "own": "dumouchel",
    }


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"models": "cauchy"}, "no model 'cauchy'. Choose from .*laplace-effects"),
        (DATA, {"models": "student-t-scale:df=0"}, "from 1 to"),
        (DATA, {"models": [3]}, "is not a model"),
        (DATA, {"models": Model(normal(np.add), name="random effects")}, "already a model"),
        (DATA, {"use_dof": True}, "column named dof"),
        (DATA, {"models": str(EXAMPLE), "prior": {RE: "half-normal:2"}}, "to the power 0.5"),
        (
            DATA,
            {"models": LAPLACE, "prior": {LAPLACE: Prior(lambda t, u, xp: -xp.log(t))}},
            "no proper",
        ),
        (darkbayes.read_measurements("top-mass-lhc7"), {"models": T}, "for independent values"),
        (
            Measurements([1, 2, 4, 9], [1] * 4, design=Design([[1], [2], [3], [4]])),
            {"models": T},
            "covariates",
        ),
        (Measurements(np.arange(1001), np.ones(1001)), {"models": T}, "at most 1,000"),
    ],
)
def test_what_cannot_be_done_is_said(data, options, message):
    with pytest.raises(InputError, match=message):
        intrinsic_bayes_factor(data, **options)


def test_a_file_gives_the_model_that_it_defines():
    results = [
        intrinsic_bayes_factor(DATA, models=m, pairs=1)
        for m in (f"{EXAMPLE}:model", runpy.run_path(str(EXAMPLE))["model"])
    ]
    assert results[0] == results[1]
