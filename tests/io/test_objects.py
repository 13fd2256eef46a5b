from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from uncertainties import correlated_values, ufloat

from darkbayes.core.errors import InputError
from darkbayes.io import read_measurements

COVARIANCE = np.array([[1, 1, 0], [1, 4, -1.5], [0, -1.5, 9]])


@pytest.fixture
def frame():
    return pd.DataFrame(
        {"lab": list("ABC"), "year": [1990, 1991, 1995], "g": [1.1, 2.2, 4.4], "se": [1, 2, 3]}
    )


def test_a_frame_its_index_and_its_dictionaries(frame):
    narrow = frame.astype({"g": "float32"})
    for source in (
        frame,
        frame.set_index("lab"),
        narrow,
        frame.to_dict(),
        frame.to_dict("records"),
    ):
        data = read_measurements(source)
        assert data.labels == ("A", "B", "C")
        assert data.exact_values == tuple(map(Decimal, ("1.1", "2.2", "4.4")))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(frame, read, orient):
    data = read(frame.to_json(orient=orient))
    assert (data.labels, data.values.tolist()) == (("A", "B", "C"), [1.1, 2.2, 4.4])


def test_a_missing_number_in_a_frame(frame):
    frame.loc[1, "g"] = np.nan
    with pytest.raises(InputError, match=r"row 2 \(B\), column 'g'"):
        read_measurements(frame)


def test_a_frame_of_covariances_is_matched_by_label(frame):
    matrix = pd.DataFrame(COVARIANCE, index=list("ABC"), columns=list("ABC")).iloc[::-1, [1, 0, 2]]
    assert read_measurements(frame, correlations=matrix).covariance == pytest.approx(COVARIANCE)


def test_uncertain_values_keep_their_correlations():
    values = correlated_values([1.5, 2, 4], COVARIANCE)
    labelled = dict(zip("ABC", values, strict=True))
    for source in (values, np.array(values), labelled, pd.Series(labelled)):
        data = read_measurements(source)
        assert data.values.tolist() == [1.5, 2, 4]
        assert data.covariance == pytest.approx(COVARIANCE)
    assert data.labels == ("A", "B", "C")


def test_independent_values_are_labelled_by_their_tags():
    data = read_measurements(
        [ufloat(x, 1e-9, tag) for x, tag in zip((1, 2, 4), "ABC", strict=True)]
    )
    assert (data.labels, data.correlation, data.uncertainties[0]) == (("A", "B", "C"), None, 1e-9)


def test_floats_too_short_for_their_uncertainty_get_a_remark():
    data = read_measurements(pd.DataFrame({"value": 4.3e14 + np.array([0, 1, 3]), "u": 0.1}))
    assert "stored as floats" in data.notes[1]


@pytest.mark.parametrize("source", [3, None, [], [1.5, 2.5, 4.0], {}])
def test_other_objects_are_refused(source):
    with pytest.raises(InputError):
        read_measurements(source)
