"""Results are frozen and typed all the way down, and the same fresh or loaded."""

import copy
import dataclasses
import json
import pickle
import subprocess
import sys
from collections.abc import Mapping

import pytest

import darkbayes
from darkbayes import Design, InputError, Measurements
from darkbayes.records.base import ByName, FrozenList, Record
from darkbayes.records.codec import decode
from darkbayes.results.completion import completed

X, U = [10.2, 11.9, 9.1, 10.6, 14.0], [0.3, 0.5, 0.8, 0.2, 1.5]
PLAIN = Measurements(X, U, degrees_of_freedom=[3, 9, float("inf"), 5, 8], transform="log")
DRIFTING = Measurements(
    X, U, design=Design.from_covariates({"loop": [1, 2, 1, 1, 2]}, groups=["loop"])
)

MAKERS = {
    "ibf": lambda: darkbayes.intrinsic_bayes_factor(
        PLAIN, models="laplace-effects", use_dof=True, pairs=2
    ),
    "consensus": lambda: darkbayes.consensus(PLAIN, models="student-t-scale"),
    "coefficients": lambda: darkbayes.consensus(DRIFTING, at={"loop": 2}),
    "sensitivity": lambda: darkbayes.sensitivity(
        PLAIN.subset([0, 1, 2, 4]), models="student-t-scale", pairs=2
    ),
    "check": lambda: darkbayes.cross_check(PLAIN, engines="stan", pairs=1, draws=400, workers=1),
    "simulation": lambda: darkbayes.simulate(
        DRIFTING, tau_ls=2, tau_re=1, repetitions=3, workers=1
    ),
}


@pytest.fixture(scope="module", params=MAKERS)
def pair(request, tmp_path_factory):
    fresh, path = MAKERS[request.param](), tmp_path_factory.mktemp("saved") / "result.json"
    fresh.save(path)
    return fresh, darkbayes.load_result(path)


def require_alike(fresh, loaded, plain, path):
    """The same types and values on both sides, with each entry of the JSON an attribute."""
    assert type(fresh) is type(loaded) or isinstance(plain, int | float), path
    if isinstance(fresh, Measurements):
        assert fresh == loaded == plain, path
    elif isinstance(plain, dict):
        assert isinstance(fresh, Record | ByName | darkbayes.results.Result), path
        for name, entry in plain.items():
            require_alike(getattr(fresh, name), getattr(loaded, name), entry, f"{path}.{name}")
    elif isinstance(plain, list):
        assert type(fresh) is not list, path
        for place, entries in enumerate(zip(fresh, loaded, plain, strict=True)):
            require_alike(*entries, f"{path}[{place}]")
    else:
        assert fresh == loaded == plain, path


def test_a_loaded_result_is_the_fresh_one(pair):
    fresh, loaded = pair
    require_alike(fresh, loaded, json.loads(fresh.to_json()), "")
    assert (fresh, repr(fresh), hash(fresh)) == (loaded, repr(loaded), hash(loaded))
    assert fresh.to_frame().equals(loaded.to_frame())
    assert type(fresh) is getattr(darkbayes, type(fresh).__name__)


def test_the_codec_alone_gives_the_document_back(pair):
    document = pair[0].to_dict()
    assert decode(type(pair[0]), completed(document)).to_dict() == document


def test_a_loaded_result_survives_copying_and_renders(pair, tmp_path):
    loaded = pair[1]
    assert pickle.loads(pickle.dumps(loaded)) == copy.deepcopy(loaded) == loaded
    assert "<table" in loaded._repr_html_()


def test_nothing_can_be_changed():
    result = darkbayes.consensus(PLAIN)
    laboratory = result.laboratories[0]
    assert isinstance(result.laboratories, FrozenList)
    for change in (
        lambda: setattr(result, "n", 3),
        lambda: setattr(laboratory, "label", "B"),
        lambda: laboratory.update(label="B"),
        lambda: result.laboratories.pop(),
        lambda: result.estimates.clear(),
        lambda: result.averaged.density.offset.sort(),
        lambda: result.data["labels"].append("6"),
    ):
        with pytest.raises((TypeError, dataclasses.FrozenInstanceError)):
            change()
    result.to_dict()["laboratories"][0]["label"] = "B"
    assert result.laboratories[0].label == "1"


def test_entries_are_still_plain_json_to_other_libraries():
    result = darkbayes.consensus(PLAIN)
    row = result.laboratories[0]
    assert (
        json.loads(json.dumps(result.laboratories)) == result["laboratories"] == result.laboratories
    )
    assert (row | {"label": "B"})["label"] == "B"
    assert isinstance(result, Mapping)
    assert result.averaged["interval"] == list(result.averaged.interval)


def test_a_ratio_is_transformed_back():
    result = darkbayes.consensus(darkbayes.read_measurements("nist-carotid"))
    back = result.averaged.transformed_back
    assert [back.median, *back.interval] == pytest.approx(
        [2.718281828459045**value for value in (result.averaged.median, *result.averaged.interval)]
    )
    assert f"a ratio of {back.median:.3g}" in " ".join(repr(result).split())


def test_entries_of_a_later_release_are_kept_and_wrong_types_are_refused(tmp_path):
    document, path = darkbayes.intrinsic_bayes_factor(PLAIN).to_dict(), tmp_path / "a.json"
    path.write_text(json.dumps(document | {"new": [1]}))
    assert darkbayes.load_result(path).to_dict()["new"] == [1]
    with pytest.raises(InputError, match="of type IntrinsicBayesFactor, not Consensus"):
        darkbayes.load_result(path, darkbayes.Consensus)
    path.write_text(json.dumps(document | {"seed": "zero"}))
    with pytest.raises(InputError, match="was edited"):
        darkbayes.load_result(path)


def test_the_analytic_command_loads_no_heavy_library():
    code = (
        "import sys, darkbayes.cli\n"
        "try: darkbayes.cli.main(['ibf', 'meta-bcg', '--covariate', 'latitude'])\n"
        "except SystemExit: print({'scipy', 'numba', 'pandas', 'matplotlib', 'stanli'} & "
        "set(sys.modules))"
    )
    assert subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.endswith("set()\n")
