"""What darkbayes writes, it reads back the same."""

import csv
import io
import json

import numpy as np
import pytest

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.io import csv_text, read_measurements
from darkbayes.io.record import from_record, to_record

LABELS = ["=1+1", "+x", "-NRC", "@SUM(A1)", "\t=2", "'=3", "'tis", "#1", 'a,"b"', "a;=b", "a\nb"]


def test_text_stays_text_and_numbers_stay_numbers():
    text = csv_text(["=h", "x"], [["=1+1", -1.5], ["-NRC", "-2e-3"], ["plain", None]])
    assert text == "'=h,x\n'=1+1,-1.5\n'-NRC,-2e-3\nplain,\n"


def test_exported_labels_are_inert_and_read_back():
    text = csv_text(["label", "value", "uncertainty"], [[x, -i, 1] for i, x in enumerate(LABELS)])
    assert not any(row[0].lstrip()[0] in "=+-@" for row in csv.reader(io.StringIO(text)))
    assert list(read_measurements(io.StringIO(text)).labels) == LABELS


@pytest.fixture
def data():
    correlation = [[1, 0, 1 / 3], [0, 1, 0], [1 / 3, 0, 1]]
    values = ["429228004229873.13", "429228004229872.970", "429228004229873.04"]
    return Measurements(
        values,
        [0.1, 1 / 7, 0.3],
        correlation,
        ["A", "A", "B"],
        unit="Hz",
        name="n",
        source="s",
        notes=["x"],
    )


def test_a_record_loses_nothing(data):
    record = json.loads(json.dumps(to_record(data)))
    assert record["correlations"] == [[0, 2, 1 / 3]]
    assert record["values"][1] == "429228004229872.970"
    assert to_record(from_record(record)) == record


def test_a_saved_result_is_data(read, data):
    again = read(json.dumps({"schema": 1, "n": 3, "data": to_record(data)}))
    assert (again.exact_values, again.labels, again.unit) == (data.exact_values, data.labels, "Hz")
    assert np.array_equal(again.covariance, data.covariance)
    assert "saved with a result" in again.notes[0]


@pytest.mark.parametrize(
    "damage",
    [
        {"values": "1"},
        {"unit": 3},
        {"uncertainties": [1]},
        *({"correlations": [pair]} for pair in ([0, 3, 0.1], [0, -1, 0.1], [1, 1, 0.1], [0, 1], 7)),
    ],
)
def test_a_damaged_record_is_refused(data, damage):
    with pytest.raises(InputError):
        from_record(to_record(data) | damage)
