import dataclasses
import decimal
import pickle

import numpy as np
import pytest

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements

X, U = [1.0, 2.0, 4.0], [1.0, 2.0, 3.0]
R = np.array([[1, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 1]])


def test_covariance_and_correlation_are_two_ways_to_say_the_same():
    data = Measurements(X, covariance=R * np.outer(U, U))
    assert data.uncertainties.tolist() == U
    assert data.correlation == pytest.approx(R)
    assert data.covariance == pytest.approx(Measurements(X, U, R).covariance)


def test_an_identity_matrix_means_independence():
    assert Measurements(X, U, np.eye(3)).correlation is None


def test_differences_are_exact_whatever_the_decimal_context():
    with decimal.localcontext(prec=2):
        data = Measurements([f"429228004229873.{digits}" for digits in (131, 254, 999)], U)
    assert data.offsets.tolist() == [-0.123, 0, 0.745]


def test_repeated_labels_are_numbered_without_a_clash():
    data = Measurements(X, U, labels=["A", "A", "A (2)"])
    assert data.labels == ("A", "A (3)", "A (2)")


def test_nothing_can_be_changed_afterwards():
    values = np.array(X)
    data = Measurements(values, U, R)
    values[0] = 9
    assert data.values[0] == 1
    for copy in (data, pickle.loads(pickle.dumps(data))):
        for array in (copy.values, copy.uncertainties, copy.offsets, copy.correlation):
            assert not array.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.unit = "g"


def test_a_subset_keeps_labels_and_correlations():
    part = Measurements(X, U, R, ["A", "B", "C"], unit="g").subset([2, 1, 0])
    assert (part.labels, part.unit) == (("C", "B", "A"), "g")
    assert part.correlation == pytest.approx(R[::-1, ::-1])


def test_display():
    data = Measurements(X, U, labels=["<b>", "B", "C"], unit="g", name="mass")
    assert repr(data) == "<Measurements 'mass': 3 independent values in g>"
    assert list(data.to_frame()) == ["label", "value", "uncertainty"]
    assert "&lt;b&gt;" in data._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": [1, 2]}, "Only 2 measurements"),
        ({"values": "124"}, "must be a list"),
        ({"values": [1, np.nan, 4]}, "value in row 2"),
        ({"values": [1, "two", 4], "labels": ["A", "B", "C"]}, r"row 2 \(B\)"),
        ({"values": [1, 2j, 4]}, "value in row 2"),
        ({"values": [1, 10**400, 4]}, "value in row 2"),
        ({"values": [1, 1, 1]}, "All 3 values equal 1"),
        ({"values": [1, 2, 1e40]}, "30 decades; see row 3"),
        ({"uncertainties": None}, "No uncertainties"),
        ({"uncertainties": [1, 1]}, "3 values but 2 uncertainties"),
        ({"uncertainties": [1, 0, 1]}, "row 2 is 0.*positive"),
        ({"covariance": R}, "either covariance"),
        ({"uncertainties": None, "covariance": -R}, "variance of row 1"),
        ({"correlation": np.eye(2)}, r"shape \(2, 2\)"),
        ({"correlation": 2 * R}, "with itself is 2"),
        ({"correlation": np.triu(R)}, "not symmetric"),
        ({"correlation": np.ones((3, 3))}, "strictly between"),
        ({"correlation": 1.9 * np.eye(3) - 0.9}, "not positive definite.*row 1, row 2, row 3"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        Measurements(**{"values": X, "uncertainties": U} | changes)


def test_labelled_containers_are_never_read_by_position_against_their_labels():
    import pandas as pd

    with pytest.raises(InputError, match="list or an array"):
        Measurements({1: 10.2, 2: 11.9, 3: 9.1}, {1: 0.3, 2: 0.5, 3: 0.8})
    backwards = pd.DataFrame(np.diag([1.0, 4, 9]), index=list("CBA"), columns=list("CBA"))
    with pytest.raises(InputError, match="different orders"):
        Measurements([1, 2, 4], covariance=backwards, labels=list("ABC"))
    with pytest.raises(InputError, match="different orders"):
        Measurements(pd.Series([1, 2, 4], list("ABC")), pd.Series([3, 2, 1], list("CBA")))
    data = Measurements([1, 2, 4], covariance=backwards, labels=list("CBA"))
    assert list(data.uncertainties) == [1, 2, 3]


def test_a_subset_by_mask():
    data = Measurements([1, 2, 4, 8], [1, 1, 2, 2])
    assert data.subset(data.values > 1).labels == ("2", "3", "4")
