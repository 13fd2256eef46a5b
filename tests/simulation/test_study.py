"""What a study draws, what it reports, and that only the seed decides it."""

import dataclasses
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from darkbayes import InputError, Measurements, intrinsic_bayes_factor, read_measurements
from darkbayes.analyses.simulation import simulate, study, tasks
from darkbayes.analyses.simulation.draws import Setting, draw
from darkbayes.analyses.simulation.grid import Cell, cells_of, choose_grid
from darkbayes.models import PAPER_MODELS

LS, RE = "location_scale", "random_effects"
MODELS = {model.name: model for model in PAPER_MODELS}
ONE_CELL = {"scenario": RE, "n": 5, "r": 0.4, "tau_re": 0.5, "workers": 1}


def test_the_default_grid_is_the_papers():
    grid = choose_grid(None, PAPER_MODELS, None, None, None, None, None)
    assert grid == {
        "n": [5, 10, 15, 20],
        "r": [-0.8, -0.4, 0, 0.4, 0.8],
        "tau": {LS: [1, 1.2, 1.5, 2, 2.5, 3], RE: [0, 0.25, 0.5, 1, 1.5, 2]},
    }
    assert len(set(cells_of(grid))) == 240


@pytest.mark.parametrize("scenario", [LS, RE])
@pytest.mark.parametrize("own", [False, True])
def test_the_draws_follow_the_scenario(scenario, own):
    correlation = (-0.8) ** np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    data = Measurements([1, 2, 3, 4], [0.5, 1, 2, 4], correlation)
    source = Setting.of(data) if own else Setting.drawn(4, -0.8)
    stack = draw(Cell(scenario, 4, -0.8, 1.5), MODELS[scenario], source, 0, 0, 40_000)
    u = stack.uncertainties
    reported = correlation * u[:, :, None] * u[:, None, :]
    actual = 1.5**2 * reported if scenario == LS else reported + 1.5**2 * np.eye(4)
    white = np.linalg.solve(np.linalg.cholesky(actual), stack.offsets[..., None])[..., 0]
    assert_allclose(white.T @ white / len(white), np.eye(4), atol=5 * np.sqrt(2 / len(white)))
    if own:
        assert (u == data.uncertainties).all()
    else:
        assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-4


def test_no_two_cells_blocks_or_seeds_share_their_draws():
    cells = cells_of(choose_grid(None, PAPER_MODELS, None, [5, 6], [-0.4, 0.4], [1, 2], [1, 2]))
    firsts = [
        draw(
            cell, MODELS[cell.scenario], Setting.drawn(cell.n, cell.r), seed, block, 1
        ).uncertainties[0, 0]
        for cell in cells
        for seed in (0, 1)
        for block in (0, 1)
    ]
    assert len(set(firsts)) == len(firsts)


@pytest.mark.parametrize("scenario", [LS, RE])
def test_the_table_summarises_the_analyses_of_its_data_sets(scenario):
    cell, count = Cell(scenario, 4, 0.4, 1.5), 300
    stack = draw(cell, MODELS[cell.scenario], Setting.drawn(4, 0.4), 7, 0, count)
    analyses = [
        intrinsic_bayes_factor(Measurements(x, u, stack.correlation))
        for x, u in zip(stack.offsets, stack.uncertainties, strict=True)
    ]
    frame = simulate(
        n=4, r=0.4, tau_ls=1.5, tau_re=1.5, repetitions=count, rng=7, workers=1
    ).to_frame()
    rows = frame[frame.scenario == scenario].set_index("criterion")
    assert list(rows.index) == ["average_log_ibf", "median_log_ibf", "empirical_probability"]
    for (name, row), threshold in zip(rows.iterrows(), [0, 0, 0.5], strict=True):
        values = np.array([getattr(analysis, name) for analysis in analyses])
        right = values > threshold if scenario == RE else values <= threshold
        expected = [values.mean(), stats.sem(values), right.mean(), stats.sem(right * 1.0)]
        assert list(row["mean":]) == pytest.approx(expected, abs=1e-10)


def test_the_errors_match_the_scatter_between_seeds():
    rows = [simulate(**ONE_CELL, repetitions=200, rng=seed).table[0] for seed in range(100)]
    for column in ("mean", "share_right"):
        scatter = np.std([row[column] for row in rows], ddof=1)
        claimed = np.mean([row[f"{column}_mcse"] for row in rows])
        assert scatter / claimed == pytest.approx(1, abs=4 / np.sqrt(2 * 99))


def test_chunking_workers_and_the_other_cells_change_no_digit(monkeypatch):
    expected = simulate(**ONE_CELL, repetitions=3_500).table
    monkeypatch.setattr(tasks, "_BLOCKS", 1)
    wider = simulate(n=[6, 5], r=[0.4, 0], tau_ls=2, tau_re=[0.5], repetitions=3_500, workers=2)
    assert [row for row in wider.table if row in expected] == expected


def test_a_new_seed_is_recorded_and_repeats_the_study():
    first = simulate(**ONE_CELL, repetitions=20, rng=None)
    assert simulate(**ONE_CELL, repetitions=20, rng=first.seed).table == first.table
    assert simulate(**ONE_CELL, repetitions=20, rng=first.seed + 1).table != first.table


def test_the_number_of_tasks_does_not_grow_with_the_repetitions(monkeypatch):
    plans = []
    monkeypatch.setattr(
        study, "divide", lambda *given: plans.append(given[0]) or tasks.divide(*given)
    )
    simulate(**ONE_CELL, repetitions=2)
    (plan,) = plans
    huge = dataclasses.replace(plan, repetitions=10**12 + 1)
    blocks = [task.blocks for task in tasks.divide(huge, cells_of(plan.grid))]
    assert len(blocks) == 32
    assert [part.start for part in blocks] == [0, *(part.stop for part in blocks[:-1])]
    assert blocks[-1].stop == 10**9 + 1


def test_a_users_study_uses_their_covariance_and_not_their_values():
    data = read_measurements("newton-g-codata2018")
    other = Measurements(range(16), data.uncertainties, data.correlation)
    result = simulate(data, repetitions=200, workers=1)
    assert simulate(other, repetitions=200, workers=1).table == result.table
    document = json.loads(result.to_json())
    assert (document["grid"]["n"], document["grid"]["r"]) == ([16], None)
    assert document["grid"]["tau"][RE][2] == pytest.approx(np.median(data.uncertainties), rel=0.05)
    shares = (
        result.to_frame().query("criterion == 'average_log_ibf'").groupby("scenario").share_right
    )
    assert (shares.last() > shares.first() + 0.2).all()


def test_the_scenarios_coincide_for_equal_uncertainties():
    # With U = I the two scenarios are one distribution when τ_LS² = 1 + τ_RE².
    data = Measurements(range(6), np.ones(6))
    result = simulate(data, tau_ls=np.sqrt(5), tau_re=2, repetitions=5_000, workers=1)
    scaled, added = result.table[0], result.table[3]
    error = np.hypot(scaled["mean_mcse"], added["mean_mcse"])
    assert scaled["mean"] == pytest.approx(added["mean"], abs=4 * error)


@pytest.mark.parametrize(("prior", "size"), [("half-cauchy", 1), ("jeffreys", 2), ("uniform", 3)])
def test_the_training_size_follows_the_prior(prior, size):
    document = simulate(**ONE_CELL, repetitions=10, prior=prior).to_dict()
    assert document["training"][0]["training_size"] == size
    assert document["integration_error"] <= 1e-8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 2}, "at least 3"),
        ({"n": 5.5}, "whole number"),
        ({"n": []}, "empty"),
        ({"n": 5_000}, "at most 1,000"),
        ({"r": 1}, "from -0.999 to 0.999"),
        ({"r": "0.4"}, "Give numbers"),
        ({"tau_ls": 0}, "tau_ls is 0"),
        ({"tau_re": [1, float("nan")]}, "tau_re is nan"),
        ({"scenario": "both"}, "no scenario"),
        ({"scenario": "location-scale", "tau_re": 1}, "no use for tau_re"),
        ({"repetitions": 1}, "at least 2"),
        ({"workers": 0}, "at least 1"),
        ({"n": 3, "prior": "uniform"}, "leaves none"),
        ({"data": "newton-g"}, "read_measurements"),
        ({"data": Measurements([1, 2, 3], [1, 1, 1]), "n": 5}, "Your data fix n"),
        ({"data": Measurements(range(2_000), np.ones(2_000))}, "--pairs 1000"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
