"""What a program can do with a result of 0.1.0, be it fresh, loaded or saved by that release."""

import copy
import gzip
import json
import pickle
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from released import cases
from released.cases import KINDS, LS, RE
from released.pins import FOLDER, assert_holds, pinned

import darkbayes
from darkbayes import plots

SAVED = sorted(path.name.removesuffix(".json.gz") for path in (FOLDER / "saved").iterdir())

POSTERIORS = (LS, RE, "averaged", "averaged_over_three")
NESTED_RESULTS = ("analytic", "consensus", "sensitivity")


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for kind in KINDS:
        cases.result(kind).save(path=folder / f"{kind}.json")
    return {kind: darkbayes.load_result(folder / f"{kind}.json") for kind in KINDS}


@pytest.fixture(params=["fresh", "loaded"])
def results(request, loaded):
    return loaded if request.param == "loaded" else {kind: cases.result(kind) for kind in KINDS}


def assert_reads_as(value, plain, path):
    """`value` can be read like the dictionaries, lists and scalars of `plain`."""
    if isinstance(plain, dict):
        assert isinstance(value, Mapping), path
        # `data` was Measurements in some results and a dictionary in others, and is now both. Where
        # the two clash, in `len` and `values`, it is the measurements.
        if not isinstance(value, darkbayes.Measurements):
            assert len(value) == len(list(value)) == len(list(value.values())), path
        assert plain.keys() <= set(value.keys()) == dict(value.items()).keys(), path
        assert plain.keys() <= {**value}.keys(), path
        assert "no such entry" not in value, path
        assert value.get("no such entry", 7) == 7, path
        with pytest.raises(KeyError):
            value["no such entry"]
        for key, entry in plain.items():
            assert key in value, path
            assert_reads_as(value[key], entry, f"{path}[{key!r}]")
    elif isinstance(plain, list):
        assert len(value) == len(value[:]) == len(plain), path
        for i, entry in enumerate(plain):
            assert_reads_as(value[i], entry, f"{path}[{i}]")
    else:
        assert isinstance(value, type(plain)), f"{path} is {value!r}, not {plain!r}"
        assert value == plain, path


def assert_entries_are_attributes(result, plain, names):
    for name in names:
        assert_reads_as(getattr(result, name), plain[name], name)


def assert_is_measurements(data, plain):
    assert isinstance(data, darkbayes.Measurements)
    assert list(data.labels) == plain["labels"]
    assert data.values.tolist() == list(map(float, plain["values"]))


def assert_is_posterior(posterior, plain):
    names = ("median", "mean", "standard_deviation", "interval", "standard_uncertainty")
    assert_entries_are_attributes(
        posterior, plain, (*names, "concise", "concise_interval", "density")
    )


def assert_is_fresh(result, kind):
    """Of a fresh result some entries are objects, and the rest read as their JSON does."""
    plain, objects = json.loads(result.to_json()), ()
    if kind == "ibf":
        objects = ("data",)
        assert_is_measurements(result.data, plain["data"])
        assert isinstance(result.log_ibfs, np.ndarray)
    elif kind == "consensus":
        objects = (*POSTERIORS, "estimates")
        for name in POSTERIORS:
            assert_is_posterior(getattr(result, name), plain[name])
        for model in (LS, RE):
            assert_is_posterior(getattr(result, model).tau, plain[model]["tau"])
        assert dict(result.estimates.items()).keys() == plain["estimates"].keys()
        for name, entry in plain["estimates"].items():
            names = ("value", "uncertainty", "tau", "concise")
            assert_entries_are_attributes(result.estimates[name], entry, names)
    elif kind == "check":
        objects = NESTED_RESULTS
        for name, nested in zip(objects, ("ibf", "consensus", "sensitivity"), strict=True):
            assert_is_fresh(getattr(result, name), nested)
            assert_holds(plain[name], getattr(result, name).to_dict())
            assert len(getattr(result, name).to_frame())
    if kind in ("consensus", "sensitivity"):
        assert_is_fresh(result.ibf, "ibf")
        assert result.ibf.average_log_ibf == result.average_log_ibf
    assert_entries_are_attributes(result, plain, pinned("numbers")[kind].keys() - objects)


@pytest.mark.parametrize("kind", KINDS)
def test_every_entry_of_a_fresh_result_is_an_attribute(kind):
    assert_is_fresh(cases.result(kind), kind)


def test_entries_that_are_not_always_there():
    study = cases.result("simulation of data")
    assert_is_measurements(study.data, study.to_dict()["data"])
    assert study.to_frame().r.isna().all()
    assert cases.result("consensus many digits").location_scale.standard_deviation is None
    assert cases.result("sensitivity tied").by_prior[0]["prior"] == "jeffreys"
    unlisted = cases.result("ibf unlisted")
    assert (unlisted.log_ibfs.shape, unlisted.training_rows) == ((unlisted.training_samples,), None)
    assert unlisted.log_ibfs.mean() == pytest.approx(unlisted.average_log_ibf)
    assert unlisted.to_frame().log_ibf.tolist() == unlisted.log_ibfs.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_every_entry_of_a_loaded_result_is_an_attribute(kind, loaded):
    plain = cases.document(kind)
    assert loaded[kind].to_dict() == cases.result(kind).to_dict() == plain
    assert_entries_are_attributes(loaded[kind], plain, pinned("numbers")[kind])


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ibf", "priors log_marginal criteria model_probabilities aic weights training_rows"),
        ("consensus", "laboratories three_model_probabilities"),
        ("sensitivity", "reversals by_prior leave_one_out by_scale near_ties"),
        ("simulation", "table grid training"),
        ("check", "faults notes engines checked rule settings"),
    ],
)
def test_entries_equal_plain_lists_and_dictionaries(results, kind, names):
    plain = cases.document(kind)
    assert [name for name in names.split() if getattr(results[kind], name) != plain[name]] == []


def test_entries_go_into_pandas(results):
    rows = pd.DataFrame(results["consensus"].laboratories)
    assert rows.label.tolist() == list(cases.G.labels)
    assert pd.DataFrame(results["simulation"].table).share_right.dtype == float
    assert pd.Series(results["ibf"].model_probabilities)[[LS, RE]].sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_shows_itself_and_has_no_other_attributes(results, kind):
    assert "\n" in repr(results[kind])
    assert not hasattr(results[kind], "no_such_entry")


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_result_can_be_copied_and_pickled(loaded, kind):
    for twin in (copy.deepcopy(loaded[kind]), pickle.loads(pickle.dumps(loaded[kind]))):
        assert twin.to_dict() == loaded[kind].to_dict()


def test_a_fragment_and_figures_are_made(tmp_path):
    result = cases.result("ibf tied")
    assert "<table" in result._repr_html_()
    paths = result.save_figures(folder=tmp_path, file_format="svg")
    assert tmp_path / "log-ibfs.svg" in paths
    assert sorted(paths) == sorted(tmp_path.iterdir())


def test_the_draws_of_a_check_for_arviz():
    check = cases.result("check")
    pair = check.engines["stan"]["log_ibfs"][0]["training"]
    whole = check.to_arviz("stan", RE)
    trained = check.to_arviz(engine="stan", model=LS, training=pair)
    fits = check.engines["stan"]["marginals"]
    for draws, key in ((whole, (RE, None)), (trained, (LS, pair))):
        (count,) = (fit["draws"] // 4 for fit in fits if (fit["model"], fit["training"]) == key)
        assert draws.posterior["mu"].shape == draws.posterior["tau"].shape == (4, count)
        assert draws.sample_stats["diverging"].shape == (4, count)
    exact = check.consensus.random_effects
    assert np.median(whole.posterior["mu"]) == pytest.approx(exact.median, abs=0.05)
    assert np.median(whole.posterior["tau"]) == pytest.approx(exact.tau.median, rel=0.1)


PLOTS = [
    ("measurements", "ibf", {}),
    ("log_ibfs", "ibf", {}),
    ("comparison", "check", {}),
    ("z_scores", "check", {}),
    ("consensus", "consensus", {}),
    ("tau", "consensus", {"model": LS}),
    ("equivalence", "consensus", {}),
    ("priors", "sensitivity", {}),
    ("leave_one_out", "sensitivity", {}),
    ("prior_scale", "sensitivity", {}),
    ("simulation", "simulation", {"scenario": RE, "n": 4, "column": "mean"}),
]


@pytest.mark.parametrize(("name", "kind", "options"), PLOTS, ids=[plot[0] for plot in PLOTS])
def test_a_plot_draws_on_the_given_axes(loaded, name, kind, options):
    sources = [cases.result(kind), loaded[kind]]
    if kind not in ("check", "simulation"):
        sources.append(cases.result("check"))
    for source in sources:
        ax = Figure().add_subplot()
        assert getattr(plots, name)(source, ax, **options) is ax
        assert ax.has_data()


def test_a_plot_makes_its_own_axes():
    ax = plots.measurements(cases.FOUR)
    assert ax.has_data()
    plt.close(ax.figure)


@pytest.fixture(params=SAVED)
def old_file(request, tmp_path):
    """A result that 0.1.0 saved in an odd state."""
    path = tmp_path / f"{request.param}.json"
    path.write_bytes(gzip.decompress((FOLDER / "saved" / f"{path.name}.gz").read_bytes()))
    return path


def test_a_file_of_the_release_gives_back_every_entry(old_file):
    plain, saved = json.loads(old_file.read_bytes()), darkbayes.load_result(old_file)
    assert_holds(plain, json.loads(saved.to_json()))
    assert_entries_are_attributes(saved, plain, plain)
    assert_is_measurements(darkbayes.read_measurements(old_file), plain["data"])


def test_a_file_of_the_release_renders(old_file, tmp_path):
    status, summary, _ = cases.run("report", old_file)
    assert (status, bool(summary)) == (3 if old_file.stem == "check-failed-fits" else 0, True)
    if old_file.stem in ("check-failed-fits", "ibf-unlisted"):  # their nulls reach the figures
        darkbayes.load_result(old_file).save_report(path=tmp_path / "report.html")
        assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
