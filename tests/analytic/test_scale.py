"""Large inputs and the compiled kernels give what the small-input path in NumPy gives."""

import dataclasses
import itertools
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from darkbayes import InputError, Measurements, intrinsic_bayes_factor
from darkbayes.analyses.preparation import marginals_of
from darkbayes.analytic import kernels
from darkbayes.analytic.likelihood import Contrasts, Rotated
from darkbayes.analytic.quadrature import integrate
from darkbayes.analytic.stack_spectrum import StackSpectrum
from darkbayes.analytic.subsets import Subsets
from darkbayes.analytic.summary import summarise
from darkbayes.core import linalg
from darkbayes.core.training import TrainingSamples


def neighbours(n, r):
    return r ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


def scattered(n, r=None):
    rng = np.random.default_rng(n)
    u = 1 - rng.random(n)
    return Measurements(rng.normal(0, np.hypot(u, 0.3)), u, r and neighbours(n, r))


@pytest.mark.parametrize("unit", [1e-90, 1.0, 1e90])
@pytest.mark.parametrize("nodes", [1, 8, 37, 160])
def test_the_pair_kernel_equals_numpy(nodes, unit):
    rng = np.random.default_rng(nodes)
    d, s = unit * 10 ** rng.uniform(-6, 3, (2, 3 * 50))
    tau, weights = unit * np.geomspace(1e-5, 1e5, nodes), rng.random((3, nodes))
    plain = Contrasts(d, s**2).weighted_sums(tau, weights, -150.0)
    compiled = Contrasts(d, s**2, compiled=True).weighted_sums(tau, weights, -150.0)
    assert_allclose(compiled / plain[0], plain / plain[0], rtol=0, atol=1e-12)


@pytest.mark.parametrize("unit", [1e-90, 1.0, 1e90])
@pytest.mark.parametrize(("m", "tau_rows"), [(2, 1), (20, 4), (700, 1)])
def test_the_fit_kernels_equal_numpy(m, tau_rows, unit):
    rng = np.random.default_rng(m)
    eigenvalues = (unit * 10 ** rng.uniform(-4, 2, (4, m))) ** 2
    plain = Rotated(eigenvalues, rng.normal(size=(4, m, 1)), unit * rng.normal(size=(4, m)))
    tau = unit * 10 ** rng.uniform(-8, 8, (tau_rows, 41))
    compiled = dataclasses.replace(plain, compiled=True)
    assert_allclose(compiled.terms(slice(None), tau), plain.terms(slice(None), tau), rtol=1e-10)
    assert_allclose(
        compiled.least_squares(tau[0]).mean, plain.least_squares(tau[0]).mean, rtol=1e-10
    )


def test_the_spectra_of_a_stack_equal_each_alone():
    rng = np.random.default_rng(0)
    u = 10 ** rng.uniform(-8, 0, (3, 9))
    spectra = StackSpectrum.of(u, u**2 * rng.uniform(0.5, 2, u.shape), rng.normal(size=(3, 9, 1)))
    tau = 10 ** rng.uniform(-12, 12, (3, 21))

    def everything(spectrum, tau):
        traces = [spectrum.log_trace(tau, power) for power in (1, 2, 3)]
        return [*traces, spectrum.log_precision(tau), spectrum.log_det(tau)]

    alone = [everything(spectra.single(i), tau[i]) for i in range(3)]
    assert_allclose(np.swapaxes(everything(spectra, tau), 0, 1), alone, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("unit", [1e-90, 1e90])
@pytest.mark.parametrize(("m", "r"), [(2, 0.5), (3, 0.0), (20, -0.8), (40, 0.999)])
def test_jacobi_finds_tiny_eigenvalues_and_turns_the_data_with_them(m, r, unit):
    rng = np.random.default_rng(m)
    u = unit * 10 ** rng.uniform(-9, 0, (70, m))  # more matrices than go side by side
    u[0] = unit
    correlation, z = neighbours(m, r), rng.normal(size=u.shape)
    covariance = correlation * u[:, :, None] * u[:, None, :]
    eigenvalues, ones, values = kernels.diagonalise(covariance, u * z)
    assert_allclose(np.sort(eigenvalues), np.sort(linalg.eigen(covariance)[0]), rtol=1e-9)
    for turned, whitened in ((ones, 1 / u), (values, z)):
        expected = (whitened @ np.linalg.inv(correlation) * whitened).sum(axis=1)
        assert_allclose((turned**2 / eigenvalues).sum(axis=1), expected, rtol=1e-9)


@pytest.mark.parametrize("decades", [3, 5])
def test_a_large_graded_matrix_keeps_its_small_eigenvalues(decades):
    n, r = 420, 0.6
    u = 10 ** np.random.default_rng(decades).uniform(-decades, 0, n)
    (eigenvalues,), (vectors,) = linalg.eigen((neighbours(n, r) * np.outer(u, u))[None])
    log_det = 2 * np.log(u).sum() + (n - 1) * np.log(1 - r**2)
    assert np.log(eigenvalues).sum() == pytest.approx(log_det, abs=1e-9)
    inverse = (vectors / eigenvalues) @ vectors.T * np.outer(u, u)
    assert_allclose(inverse, np.linalg.inv(neighbours(n, r)), atol=1e-9)


@pytest.mark.parametrize("r", [None, 0.8])
def test_a_large_set_gives_the_log_ibfs_of_plain_quadrature(r, monkeypatch):
    data, calls, kernel = scattered(1_000, r), [], kernels.pair_sums
    monkeypatch.setattr(kernels, "pair_sums", lambda *given: calls.append(1) or kernel(*given))
    result = intrinsic_bayes_factor(data)
    assert calls
    assert result.training_samples == 499_500

    chosen = np.random.default_rng(0).choice(499_500, 500)
    rows = np.transpose(np.triu_indices(1_000, 1))[chosen]
    marginals = marginals_of(data, (), False, "reference")
    pairs = Subsets.of(marginals.observations, rows)
    log_value, axis, step = marginals.integrators["random_effects"].integrand(pairs)
    added = integrate(log_value, len(rows), axis, step / 2).log_value
    whole = result.log_marginal["random_effects"] - result.log_marginal["location_scale"]
    expected = whole - np.log(2 * abs(pairs.normal.difference)) - added
    assert_allclose(result.log_ibfs[chosen], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("r", [None, -0.8])
def test_a_large_set_may_be_shifted_rescaled_and_reordered(r):
    data = scattered(1_000, r)
    order = np.random.default_rng(1).permutation(data.n)
    correlation = r and data.correlation[np.ix_(order, order)]
    other = Measurements(
        1e-7 * (data.values[order] + 3), 1e-7 * data.uncertainties[order], correlation
    )
    first, second = intrinsic_bayes_factor(data), intrinsic_bayes_factor(other)
    assert_allclose(summarise(second.log_ibfs), summarise(first.log_ibfs), rtol=0, atol=1e-7)


@pytest.mark.parametrize("r", [None, 0.8])
def test_a_vanishing_uncertainty_has_a_limit(r):
    def log_ibfs(tiny):
        data = Measurements(
            [0.3, 1.7, -2.1, 0.9, 4.3], [1, tiny, 2, 0.5, 1], r and neighbours(5, r)
        )
        return intrinsic_bayes_factor(data, prior={"random_effects": "half-cauchy:1"}).log_ibfs

    for tiny in (1e-13, 3e-15, 7e-17, 1e-20):
        assert_allclose(log_ibfs(tiny), log_ibfs(1e-11), rtol=0, atol=1e-8)


def test_pairs_that_the_first_pass_cannot_reach_are_refined():
    data = Measurements([0.0, 0.5, 900.0, 2000.0], [1.0, 2.0, 1.0, 3.0])
    rows = TrainingSamples.choose(4, 2, None, 0).rows()
    marginals = marginals_of(data, (), False, "half-normal")
    light_tailed = marginals.integrators["random_effects"]
    pairs = Subsets.of(marginals.observations, rows, compiled=True)
    log_value, axis, step = light_tailed.integrand(pairs)
    expected = integrate(log_value, len(rows), axis, step / 8).log_value
    assert expected.min() < -500  # far below the floor of the first pass
    assert_allclose(light_tailed.log_marginals(pairs).values, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("n", [3, 256, 257, 700])
def test_the_blocks_hold_each_pair_once_in_order(n):
    rows = TrainingSamples.choose(n, 2, None, 0).rows()
    assert_array_equal(rows, list(itertools.combinations(range(n), 2)))


@pytest.mark.parametrize("count", [1, 2, 9, 10])
def test_the_summaries_are_the_mean_the_median_and_the_share(count):
    values = np.random.default_rng(count).integers(-3, 4, (50, count)).astype(float)
    expected = values.mean(axis=1), np.median(values, axis=1), (values > 0).mean(axis=1)
    assert_allclose(summarise(values), expected, rtol=1e-15)


def test_too_many_pairs_are_refused_with_the_remedy_and_the_remedy_works():
    data = scattered(15_000)
    with pytest.raises(InputError, match="--pairs 100000"):
        intrinsic_bayes_factor(data)
    assert intrinsic_bayes_factor(data, pairs=100_000).training_samples == 100_000


def test_a_small_analysis_loads_neither_numba_nor_scipy():
    script = (
        "import sys, darkbayes\n"
        "darkbayes.intrinsic_bayes_factor(darkbayes.read_measurements('newton-g')).to_dict()\n"
        "print({'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_kernel_works_with_nowhere_to_cache_and_on_a_plain_processor(tmp_path):
    shutil.copy(kernels.__file__, tmp_path)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # unlike a read-only folder, a file in its place stops the superuser too
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    script = (
        "import kernels, numpy as np\n"
        "one = np.ones((1, 1))\n"
        "print(kernels.pair_sums(3 * one, 2 * one, np.ones(40), np.ones((1, 40)), -150.0)[0, 0, 0])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | folders | plain
    )
    assert float(printed) == pytest.approx(40 * np.exp(-9 / 8) / 2, rel=1e-13)
