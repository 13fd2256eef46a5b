"""The entry point: awkward but valid input, budgets, seeds, and input that is refused."""

import subprocess
import sys

import numpy as np
import pytest
from bridge import targets
from scipy import special

from darkbayes.bridge import bridge_sampling
from darkbayes.core.errors import DarkbayesWarning, InputError

TARGET = targets.log_gamma(2)
DRAWS = TARGET.draws(0)

every_method = pytest.mark.parametrize("method", ["transport", "normal", "warp3"])


def assert_finds(fit, truth):
    assert fit.reliable, fit.doubts
    assert abs(fit.log_evidence - truth) < 4.5 * fit.mcse < 0.1


@every_method
@pytest.mark.parametrize("constant", [-1e6, 1e6])
def test_a_huge_constant_only_shifts_the_estimate(method, constant):
    fit = bridge_sampling(DRAWS, lambda x: TARGET.log_density(x) + constant, method=method, rng=1)
    assert_finds(fit, TARGET.log_evidence + constant)


@every_method
@pytest.mark.parametrize(
    ("centre", "scale"), [(1e6, [1, 1]), (0, [1e-10, 1e10]), (0, [1e-200, 1e180])]
)
def test_any_units(method, centre, scale):
    def log_density(x):
        return TARGET.log_density((x - centre) / scale)

    fit = bridge_sampling(centre + DRAWS * scale, log_density, method=method, rng=1)
    assert_finds(fit, TARGET.log_evidence + np.log(scale).sum())


@every_method
def test_nearly_collinear_columns(method):
    target = targets.correlated_normal(3, 1 - 1e-10)
    fit = bridge_sampling(target.draws(0), target.log_density, method=method, rng=1)
    assert_finds(fit, target.log_evidence)


@every_method
@pytest.mark.parametrize(("chains", "length", "dim"), [(1, 2001, 1), (1, 999, 3), (40, 50, 2)])
def test_any_shape(method, chains, length, dim):
    target = targets.log_gamma(dim)
    draws = target.draws(0, chains=chains, length=length)
    fit = bridge_sampling(draws, target.log_density, method=method, rng=1)
    assert_finds(fit, target.log_evidence)


def test_lists_single_precision_and_repeated_draws():
    def single(x):
        return TARGET.log_density(x.astype(np.float32))

    assert_finds(bridge_sampling(DRAWS.tolist(), single, rng=1), TARGET.log_evidence)
    assert_finds(bridge_sampling(DRAWS.astype(np.float32), single, rng=1), TARGET.log_evidence)
    sticky = DRAWS[:, :250].repeat(4, axis=1)
    assert_finds(bridge_sampling(sticky, TARGET.log_density, rng=1), TARGET.log_evidence)


@every_method
def test_a_perfect_proposal_still_has_an_error(method):
    target = targets.normal(2)
    fit = bridge_sampling(target.draws(0), target.log_density, method=method, rng=1)
    assert_finds(fit, target.log_evidence)
    assert fit.mcse > 0
    assert 0.97 < fit.overlap <= 1


@every_method
@pytest.mark.parametrize("budget", [None, 1001, 8000, 30_000])
def test_the_budget_is_kept_in_a_few_batches(method, budget):
    batches = []

    def log_density(x):
        batches.append(len(x))
        return TARGET.log_density(x)

    fit = bridge_sampling(DRAWS, log_density, method=method, evaluations=budget, rng=1)
    assert 0.7 * (budget or 8000) < sum(batches) == fit.evaluations <= (budget or 8000)
    assert len(batches) <= 6
    assert_finds(fit, TARGET.log_evidence)


@every_method
def test_the_seed_alone_decides(method):
    def run(rng):
        return bridge_sampling(DRAWS, TARGET.log_density, method=method, rng=rng)

    assert run(5) == run(5) == run(np.random.default_rng(5)) == run(np.random.SeedSequence(5))
    assert run(5).log_evidence != run(6).log_evidence


@every_method
def test_a_density_that_overwrites_its_argument_does_no_harm(method):
    def destructive(x):
        values = TARGET.log_density(x)
        x[:] = 0
        return values

    draws = DRAWS.copy()
    fit = bridge_sampling(draws, destructive, method=method, rng=1)
    assert fit == bridge_sampling(DRAWS, TARGET.log_density, method=method, rng=1)
    np.testing.assert_array_equal(draws, DRAWS)


def with_entry(value):
    draws = DRAWS.copy()
    draws[1, 7, 0] = value
    return draws


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (DRAWS[0], r"shape \(1000, 2\), not \(chain, draw, dim\)"),
        (np.zeros((4, 2, 20_001)), "20,001 parameters, and the limit is 20,000"),
        (DRAWS[:, :0], r"not \(chain, draw, dim\)"),
        (DRAWS[:, :5], "too few"),
        (DRAWS.transpose(0, 2, 1), "order of the axes"),
        ({"x": DRAWS}, "array of real numbers"),
        ([[[1.0], [2.0, 3.0]]], "rectangular"),
        (DRAWS + 0j, "real numbers"),
        (with_entry(np.nan), r"draws\[1, 7, 0\] is nan"),
        (np.where(DRAWS > 1, np.inf, DRAWS), "at most 10% may be infinite"),
        (DRAWS * [1, 0] + 3, "Column 1 of the draws is constant, at 3"),
        (DRAWS @ [[1, 2], [0, 0]], "Columns 0, 1 of the draws are collinear"),
        (np.dstack([DRAWS, 1 - DRAWS.sum(axis=2)]), "Columns 0, 1, 2 of the draws are collinear"),
    ],
)
def test_unusable_draws_are_refused(draws, message):
    with pytest.raises(InputError, match=message):
        bridge_sampling(draws, TARGET.log_density)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "warp2"}, "Choose from transport, normal, warp3"),
        ({"evaluations": 10}, "at least 64"),
        ({"evaluations": 8000.5}, "whole number"),
        ({"rng": -1}, "non-negative integer"),
        ({"log_density": np.zeros(4000)}, "must be a function"),
        ({"log_density": lambda x: x.sum()}, "one value a row"),
        ({"log_density": lambda x: x}, r"returned shape \(1000, 2\)"),
        ({"log_density": lambda x: None}, "real numbers"),
    ],
)
def test_unusable_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        bridge_sampling(DRAWS, **{"log_density": TARGET.log_density} | options)


@every_method
@pytest.mark.parametrize("value", [-np.inf, np.nan, np.inf])
def test_a_density_that_is_not_finite_at_many_draws_is_refused(method, value):
    def log_density(x):
        return np.where(np.isin(x[:, 0], DRAWS[2]), value, TARGET.log_density(x))

    with pytest.raises(InputError, match=f"is {value} at the draw .* of chain 2"):
        bridge_sampling(DRAWS, log_density, method=method)


@every_method
@pytest.mark.parametrize("value", [-np.inf, np.nan, np.inf])
def test_a_density_that_is_not_finite_at_one_draw_widens_the_error_bar(method, value):
    def log_density(x):
        return np.where((x == DRAWS[2, 900]).all(axis=1), value, TARGET.log_density(x))

    with pytest.warns(DarkbayesWarning, match="error bar allows"):
        fit = bridge_sampling(DRAWS, log_density, method=method, rng=1)
    assert_finds(fit, TARGET.log_evidence)
    assert fit.mcse > 1 / 4000


def test_an_infinite_draw_widens_the_error_bar():
    with pytest.warns(DarkbayesWarning, match="error bar allows"):
        fit = bridge_sampling(with_entry(np.inf), TARGET.log_density, rng=1)
    assert_finds(fit, TARGET.log_evidence)
    assert fit.mcse > 1 / 4000


@pytest.mark.filterwarnings("ignore:The log density was NaN")
@pytest.mark.parametrize("saved", [False, True], ids=["stopped", "rounded"])
@pytest.mark.parametrize(("shape", "reliable"), [(0.5, True), (0.25, True), (0.1, False)])
def test_a_probability_that_rounds_to_one(shape, reliable, saved):
    """Twenty successes in twenty, under beta(shape, shape): at a logit of 37 the density is +inf.

    A sampler that has this density stops there, and one that has a better one saves a 1.
    """

    def log_density(x):
        p = special.expit(x[:, 0])
        log_jacobian = special.log_expit(x[:, 0]) + special.log_expit(-x[:, 0])
        return (19 + shape) * np.log(p) + (shape - 1) * np.log1p(-p) + log_jacobian

    for seed in range(3):
        rng = np.random.default_rng(seed)
        logits = np.log(rng.gamma(20 + shape, size=5000) / rng.gamma(shape, size=5000))
        ones = special.expit(logits) == 1
        draws = np.where(ones, np.inf, logits) if saved else logits[~ones]
        fit = bridge_sampling(draws[:4000].reshape(4, 1000, 1), log_density, rng=seed)
        assert fit.reliable == reliable
        assert abs(fit.log_evidence - special.betaln(20 + shape, shape)) < 4 * fit.mcse


def test_an_infinite_density_at_a_proposal_is_refused():
    def log_density(x):
        return np.where(np.isin(x[:, 0], DRAWS), TARGET.log_density(x), np.inf)

    with pytest.raises(InputError, match=r"\+inf at"):
        bridge_sampling(DRAWS, log_density, rng=1)


def test_importing_loads_no_heavy_library_and_no_model():
    code = "import sys, darkbayes.bridge; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(run.stdout.split())
    assert "darkbayes.bridge" in loaded
    assert not loaded & {
        "arviz",
        "arviz_stats",
        "pandas",
        "darkbayes.analytic",
        "darkbayes.engines",
    }
