from pathlib import Path

import numpy as np
import pytest

from darkbayes.core.errors import InputError
from darkbayes.datasets import catalogue, load, template
from darkbayes.io import read_measurements


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(name):
    for path, text in template(name, "mine.csv").items():
        path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("entry", catalogue(), ids=lambda entry: entry.name)
def test_each_set_is_as_listed_and_its_template_reads_back(entry):
    data = load(entry.name)
    export(entry.name)
    again = read_measurements("mine.csv")
    for read in (data, again):
        assert (read.n, read.unit, read.source) == (entry.n, entry.unit, entry.source)
    assert (again.labels, again.exact_values) == (data.labels, data.exact_values)
    assert np.array_equal(again.covariance, data.covariance)


@pytest.mark.parametrize(
    ("name", "published", "rounding"),
    [
        ("newton-g-codata2018", 6.67430, 5e-6),
        ("neutron-lifetime-pdg2018", 880.2, 0.05),
        ("kaon-mass-pdg", 493.677, 5e-4),
        ("top-mass-lhc7", 173.29, 5e-3),
    ],
)
def test_weighted_means_are_the_published_ones(name, published, rounding):
    data = load(name)
    weights = np.linalg.solve(data.covariance, np.ones(data.n))
    assert weights @ data.values / weights.sum() == pytest.approx(published, abs=rounding)


def test_a_template_does_not_lose_its_correlations_silently():
    export("top-mass-lhc7")
    Path("mine.correlations.csv").unlink()
    with pytest.raises(InputError, match=r"mine\.correlations\.csv"):
        read_measurements("mine.csv")


def test_underscores_stand_for_hyphens():
    assert read_measurements("Newton_G").name == "newton-g"


def test_a_file_of_the_same_name_wins():
    Path("newton-g").write_text("A,1,1\nB,2,1\nC,4,1")
    assert read_measurements("newton-g").n == 3


@pytest.mark.parametrize("read", [load, read_measurements])
def test_an_unknown_name_gets_near_matches(read):
    with pytest.raises(InputError, match="Did you mean newton-g"):
        read("newtn-g")


def test_correlations_can_be_added_but_columns_not_chosen():
    data = read_measurements("newton-g", correlations=[("NIST-82", "LANL-97", 0.351)])
    assert data.correlation[0, 2] == 0.351
    with pytest.raises(InputError, match="does not apply to a bundled set"):
        read_measurements("newton-g", log=True)
