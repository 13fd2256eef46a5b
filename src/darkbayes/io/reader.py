"""From whatever the user has to `Measurements`."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from darkbayes import datasets
from darkbayes.measurements import Measurements


def read_measurements(source: Any, *, correlations: Any = None) -> Measurements:
    """Read a `label,value,uncertainty` file or a bundled set."""
    path = Path(source)
    if not path.exists():
        return datasets.load(str(source))
    labels, values, uncertainties = zip(*_rows(path), strict=True)
    matrix = np.eye(len(labels))
    for a, b, r in _rows(Path(correlations)) if correlations else []:
        i, j = labels.index(a), labels.index(b)
        matrix[i, j] = matrix[j, i] = float(r)
    note = f"Read {path.name}: {len(labels)} rows."
    return Measurements(values, uncertainties, matrix, labels, name=path.name, notes=[note])


def _rows(path: Path) -> list[list[str]]:
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[1:]
