"""The mass of PyMC priors, against closed forms. Nothing is sampled."""

import math

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from darkbayes.analyses.evidence.prior_mass import find_prior_mass
from darkbayes.engines.pymc.prior_terms import PyMCPriorTerms
from darkbayes.engines.pymc.runtime import Density

LOG, LOG_2 = pm.distributions.transforms.log, math.log(2)
RING = np.roll(np.eye(4), 1, axis=0) + np.roll(np.eye(4), -1, axis=0)
OLD = pm.__version__.startswith("5.")  # whose LKJ densities have a wrong constant


def mass(build):
    with pm.Model() as model:
        build()
    return find_prior_mass(PyMCPriorTerms(Density(model)))


def half_normal():
    return pm.Normal("s", transform=LOG, initval=1)


def seen(mu):
    return pm.Normal("y", mu, observed=[0.3, 1.2])


CASES = {
    "a transform that cuts": (half_normal, -LOG_2, 0),
    "LKJCorr": (lambda: pm.LKJCorr("r", n=2, eta=1), 1.39 * OLD, 0.005),
    "LKJCholeskyCov": (
        lambda: pm.LKJCholeskyCov("c", n=3, eta=1, sd_dist=pm.Exponential.dist(1, size=3)),
        3.19 * OLD,
        0.005,
    ),
    "CAR": (
        lambda: pm.CAR("x", np.zeros(4), RING, alpha=0.5, tau=2),
        2 * math.log(2 * math.pi) - 2 * LOG_2,
        0,
    ),
    "hierarchical": (
        lambda: pm.StudentT("v", 4, mu=np.arange(50), sigma=pm.InverseGamma("s", 1e-3, 1e-3)),
        0,
        0,
    ),
    "a potential that normalises": (
        lambda: (seen(half_normal()), pm.Potential("c", pm.math.constant(LOG_2))),
        0,
        0,
    ),
    "a potential that constrains": (
        lambda: pm.Potential("c", pm.math.switch(pm.Normal("x") > 1, 0, -np.inf)),
        stats.norm.logsf(1),
        0,
    ),
    "a potential that is the prior": (
        lambda: (seen(x := pm.Flat("x")), pm.Potential("p", -abs(x))),
        LOG_2,
        0,
    ),
    "a potential that is the likelihood": (
        lambda: pm.Potential("l", -((half_normal() - np.array([1.0, 2])) ** 2)),
        -LOG_2,
        0,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_mass(case):
    build, exact, rounding = CASES[case]
    found = mass(build)
    assert not [*found.doubts(), *found.cautions()]
    error = math.hypot(*(finding.error for finding in found.findings))
    assert error < 0.01
    assert found.log_mass == pytest.approx(exact, abs=1e-6 + rounding + 4 * error)


def test_a_mass_that_depends_on_another_variable():
    found = mass(lambda: pm.Normal("s", pm.Normal("m"), transform=LOG, initval=1))
    assert "it depends on m" in next(found.doubts())


def test_a_potential_without_data_is_counted_with_the_likelihood_and_pointed_out():
    found = mass(lambda: (seen(x := pm.Normal("x")), pm.Potential("tilt", 2 * x)))
    assert found.log_mass == 0
    assert "the potential tilt" in next(found.cautions())
