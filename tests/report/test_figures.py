import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import darkbayes
from darkbayes import InputError, plots


@pytest.fixture(scope="module")
def check(correlated):
    data = darkbayes.Measurements(correlated.values, covariance=correlated.covariance, unit="kg")
    return darkbayes.cross_check(data, engines="stan", pairs=2, rng=1, workers=1)


@pytest.mark.parametrize("name", sorted({*plots.__all__} - {"simulation", "fit", "sets"}))
def test_each_function_draws_on_the_axes_given(check, name):
    ax = Figure().subplots()
    options = {"model": "random_effects"} if name == "tau" else {}
    assert getattr(plots, name)(check, ax, **options) is ax
    assert ax.has_data()
    assert ("(kg)" in ax.get_xlabel()) == (
        name in {"measurements", "consensus", "tau", "equivalence", "forest"}
    )


def test_the_marks_are_the_results_numbers_and_the_users_style_is_left_alone(check):
    before = matplotlib.rcParams["font.size"]
    marks = plots.log_ibfs(check.analytic).lines[:2]
    pyplot.close()
    assert sorted(np.concatenate([line.get_ydata() for line in marks])) == sorted(
        check.analytic.log_ibfs
    )
    assert matplotlib.rcParams["font.size"] == before


def test_one_panel_of_a_study():
    study = darkbayes.simulate(n=[4, 6], r=0, repetitions=20, workers=1)
    ax = plots.simulation(study, Figure().subplots(), scenario="random_effects", n=4, column="mean")
    rows = study.to_frame().query(
        "scenario == 'random_effects' and n == 4 and criterion == 'average_log_ibf'"
    )
    assert list(ax.lines[0].get_ydata()) == list(rows["mean"])
    with pytest.raises(InputError, match="at n = 5"):
        plots.simulation(study, scenario="random_effects", n=5)


def test_the_wrong_kind_of_result_is_explained(check):
    with pytest.raises(InputError, match=r"needs the result of darkbayes\.consensus"):
        plots.consensus(check.analytic)


def test_values_that_share_many_digits_are_drawn_as_differences():
    data = darkbayes.Measurements(
        [f"429228004229873.{d}" for d in (13, 97, 40)], [0.1] * 3, unit="Hz"
    )
    ax = plots.measurements(data, Figure().subplots())
    assert ax.get_xlabel() == "value − 429228004229873.4 (Hz)"
    assert list(ax.lines[0].get_xdata()) == pytest.approx([-0.27, 0.57, 0])


@pytest.mark.parametrize(
    ("n", "file_format", "start"), [(3, "pdf", b"%PDF"), (2000, "svg", b"<?xml")]
)
def test_figures_of_few_and_many_values_save_quietly_and_stay_small(
    tmp_path, n, file_format, start
):
    rng = np.random.default_rng(0)
    data = darkbayes.Measurements(rng.normal(0, 2, n), rng.uniform(0.5, 2, n))
    with warnings.catch_warnings(action="error"):
        for analysis in (darkbayes.intrinsic_bayes_factor, darkbayes.consensus):
            analysis(data, pairs=6000).save_figures(tmp_path, file_format)
    files = {path.stem: path.read_bytes() for path in tmp_path.iterdir()}
    published = {"forest", "degrees-of-equivalence"}
    assert set(files) == {"measurements", "log-ibfs", "consensus", "tau", "equivalence"} | published
    assert all(content.startswith(start) and len(content) < 1e6 for content in files.values())
