"""The layered proposal: each layer against finite differences, and the whole against the truth."""

import numpy as np
import pytest
from bridge import groups, targets
from bridge.groups import by_differences

from darkbayes.bridge import bridge_sampling
from darkbayes.bridge.layers import TrainingDraws
from darkbayes.bridge.layers.conditional import ConditionalLayer, Wiring
from darkbayes.bridge.layers.hub_basis import HubBasis
from darkbayes.bridge.layers.linear import linear_layers
from darkbayes.bridge.layers.margins import margin_layers
from darkbayes.bridge.layers.structure import eliminate, find_hubs
from darkbayes.core.errors import InputError

SKEWED = targets.mixed(targets.log_gamma(6))
POINTS = SKEWED.draws(0, chains=1, length=200)[0].T / 3
BASIS = HubBasis(POINTS, np.array([0]), most=4)
GROUPS, GRADIENT = groups.normal_groups(120)


def log_density(x):
    return SKEWED.log_density(3 * x.T)


def gradient_of(function, x):
    return by_differences(lambda rows: function(rows.T))(x.T).T


def conditional():
    """With every kind of term, and a parent that two rows share."""
    wiring = Wiring(np.array([1, 2]), np.array([[3, 4], [5, 3]]), BASIS, (4, 3, 2, 1, 1))
    size = sum(next(wiring.blocks(POINTS))[1].sizes)
    return ConditionalLayer(wiring, np.random.default_rng(1).uniform(-0.3, 0.3, (2, size)))


def linear():
    draws = TrainingDraws(POINTS, gradient_of(log_density, POINTS), 200)
    return list(linear_layers(draws, np.arange(1, 6), BASIS))[1]


def margins():
    layers = margin_layers(POINTS, 200)
    next(layers)
    return next(layers)


def inverted(layer, z):
    x = z.copy()
    return x, layer.inverse(x)


@pytest.mark.parametrize("make", [conditional, linear, margins])
def test_a_layer_inverts_and_has_the_jacobian_of_finite_differences(make):
    layer, z = make(), 1.01 * POINTS
    log_jacobian = layer.forward(z)
    x, again = inverted(layer, z)
    np.testing.assert_allclose(x, 1.01 * POINTS, atol=1e-10)
    np.testing.assert_allclose(again, log_jacobian, atol=1e-10)
    slopes = [(inverted(layer, z + h)[0] - x) / 1e-8 for h in 1e-8 * np.eye(6)[..., None]]
    expected = -np.linalg.slogdet(np.transpose(slopes)).logabsdet
    np.testing.assert_allclose(log_jacobian, expected, atol=1e-4)


@pytest.mark.parametrize("make", [conditional, linear])
def test_a_layer_moves_the_gradient_with_the_points(make):
    layer, z, gradient = make(), POINTS.copy(), gradient_of(log_density, POINTS)
    layer.forward(z, gradient)

    def moved_density(z):
        x, log_jacobian = inverted(layer, z)
        return log_density(x) - log_jacobian

    np.testing.assert_allclose(
        gradient[1:], gradient_of(moved_density, z)[1:], rtol=1e-5, atol=1e-5
    )


def test_gradients_give_a_normal_exactly_from_few_draws():
    normal = targets.correlated_normal(10, 0.9, mean=2.0)
    x = normal.draws(0, chains=1, length=25)[0]
    draws = TrainingDraws(x.T.copy(), by_differences(normal.log_density)(x).T, 25)
    *_, layer = linear_layers(draws, np.arange(10), HubBasis(draws.x, np.arange(0), most=1))
    layer.forward(draws.x, draws.gradient)
    np.testing.assert_allclose(draws.gradient, -draws.x, atol=1e-4)


@pytest.mark.parametrize("with_gradient", [True, False])
def test_the_hubs_are_found_and_none_is_invented(with_gradient):
    for target, hubs in ((groups.skewed_groups(30), {0, 1}), (targets.log_gamma(30), set())):
        x = target.draws(0, chains=1)[0]
        gradient = by_differences(target.log_density)(x).T if with_gradient else None
        found = set(find_hubs(TrainingDraws(x.T, gradient, 1000)))
        assert hubs <= found
        assert len(found) <= 2 * len(hubs)


def test_elimination_takes_each_row_once_and_before_its_parents():
    ring = {j: {(j - 1) % 50: 0.5, (j + 1) % 50: 0.5} for j in range(50)}
    sets = list(eliminate(ring))
    place = {row: i for i, (rows, _) in enumerate(sets) for row in rows}
    assert sorted(np.concatenate([rows for rows, _ in sets])) == list(range(50))
    assert all(place[p] > i for i, (_, parents) in enumerate(sets) for p in parents.ravel())
    assert len(sets) < 12


def checked_error(target, seed=0, length=1000, **options):
    """The standard error of a run that is reliable and right."""
    fit = bridge_sampling(target.draws(seed, length=length), target.log_density, rng=1, **options)
    assert fit.reliable, fit.doubts
    assert abs(fit.log_evidence - target.log_evidence) < 4.5 * fit.mcse
    assert fit.evaluations <= 8 * length
    return fit.mcse


@pytest.mark.parametrize(
    "target",
    [
        GROUPS,
        groups.skewed_groups(60),
        groups.series(30, 2),
        groups.series(1, 60),
        targets.regression(50, 30),
    ],
    ids=["normal", "skewed", "pairs", "chain", "dense"],
)
def test_gradients_gain_fifteenfold_on_warp3(target):
    classic = bridge_sampling(target.draws(0), target.log_density, method="warp3", rng=1)
    assert checked_error(target, gradient=by_differences(target.log_density)) < classic.mcse / 15


def test_the_gradient_of_the_groups_is_that_of_their_density():
    x = GROUPS.draws(0, chains=1, length=3)[0]
    np.testing.assert_allclose(GRADIENT(x), by_differences(GROUPS.log_density)(x), atol=1e-5)


def test_hundreds_of_parameters_need_no_gradient():
    assert checked_error(groups.normal_groups(300)[0]) < 0.02


def test_more_parameters_than_draws():
    target, gradient = groups.normal_groups(900)
    assert checked_error(target, length=200, gradient=gradient) < 0.01


@pytest.mark.parametrize(
    "gradient",
    [
        pytest.param(lambda x: -GRADIENT(x), id="negated"),
        pytest.param(np.zeros_like, id="zero"),
        pytest.param(lambda x: 1e200 * GRADIENT(x), id="huge"),
        pytest.param(lambda x: np.full(x.shape, np.nan), id="absent"),
    ],
)
def test_a_wrong_gradient_costs_only_precision(gradient):
    assert checked_error(GROUPS, length=500, gradient=gradient) < 0.03


def test_rows_without_a_gradient_are_ignored():
    def gradient(x):
        return np.where(x[:, :1] > 1, np.nan, GRADIENT(x))

    assert checked_error(GROUPS, gradient=gradient) < 0.002


@pytest.mark.parametrize("name", ["training-pair-2", "funnel-10"])
def test_no_gradient_is_asked_for_where_it_would_not_help(name):
    checked_error(targets.TARGETS[name], gradient=pytest.fail)


@pytest.mark.parametrize("with_gradient", [True, False])
@pytest.mark.parametrize("stuck", [(0, slice(None)), (slice(None), slice(400))])
def test_chains_that_stick_are_doubted(stuck, with_gradient):
    draws = GROUPS.draws(0, length=500)
    draws[stuck] = draws[0, 0]
    fit = bridge_sampling(
        draws, GROUPS.log_density, gradient=GRADIENT if with_gradient else None, rng=1
    )
    assert "have not mixed" in fit.doubts[0]


@pytest.mark.parametrize(
    ("gradient", "message"),
    [(np.zeros(3), "must be a function"), (GROUPS.log_density, "same shape")],
)
def test_an_unusable_gradient_is_refused(gradient, message):
    with pytest.raises(InputError, match=message):
        bridge_sampling(GROUPS.draws(0, length=200), GROUPS.log_density, gradient=gradient)
