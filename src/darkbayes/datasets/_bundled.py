"""The catalogue of bundled sets, and each set as measurements or as files."""

import csv
import difflib
import os
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements

_FOLDER = files("darkbayes.datasets") / "data"
_MEASUREMENT_COLUMNS = ("label", "value", "uncertainty", "dof")


@dataclass(frozen=True)
class Dataset:
    """What a bundled set holds and where it was published."""

    name: str
    description: str
    unit: str
    source: str
    n: int


@cache
def catalogue() -> tuple[Dataset, ...]:
    """Every bundled set."""
    entries = tomllib.loads(_text("catalogue.toml"))
    return tuple(
        Dataset(name=name, n=len(_rows(f"{name}.csv")), **entry) for name, entry in entries.items()
    )


def load(name: str) -> Measurements:
    """The bundled set `name`, with its correlations. Underscores may stand for hyphens."""
    entry = _require(name)
    columns = _columns(entry)
    labels = columns["label"]
    pairs = _rows(f"{entry.name}.correlations.csv")
    correlation = np.eye(entry.n)
    for a, b, r in pairs:
        i, j = labels.index(a), labels.index(b)
        correlation[i, j] = correlation[j, i] = float(r)
    correlated = f", {len(pairs)} correlated pairs" if pairs else ""
    return Measurements(
        columns["value"],
        columns["uncertainty"],
        correlation,
        labels,
        unit=entry.unit,
        name=entry.name,
        source=entry.source,
        degrees_of_freedom=columns.get("dof"),
        transform="log" if entry.unit.startswith("log ") else None,
        notes=[f"Bundled set {entry.name}: {entry.n} values{correlated}. Source: {entry.source}."],
    )


def covariates(name: str) -> dict[str, tuple[str, ...]]:
    """The further columns of the bundled set `name`, which can serve as covariates."""
    columns = _columns(_require(name))
    return {key: cells for key, cells in columns.items() if key not in _MEASUREMENT_COLUMNS}


def template(name: str, path: str | os.PathLike[str]) -> dict[Path, str]:
    """The bundled set `name` as files to edit: the text of each by its path. Writes nothing.

    The values are for `path`. Correlations, if the set has any, are for a second file beside
    it. A comment in the first names the second, so that reading the first brings them along.
    """
    entry, target = _require(name), Path(path)
    comments = [entry.description, f"unit: {entry.unit}", f"source: {entry.source}"]
    others = {}
    if pairs := _text(f"{entry.name}.correlations.csv"):
        beside = target.with_name(f"{target.stem}.correlations.csv")
        comments.append(f"correlations: {beside.name}")
        others[beside] = pairs
    heading = "".join(f"# {comment}\n" for comment in comments)
    return {target: heading + _text(f"{entry.name}.csv"), **others}


def find(name: str) -> Dataset | None:
    """The entry that `name` stands for, if any."""
    return next((entry for entry in catalogue() if entry.name == _canonical(name)), None)


def advice(name: str) -> str:
    """What to tell someone who asked for a set that does not exist."""
    wanted, names = _canonical(name), [entry.name for entry in catalogue()]
    near = [known for known in names if wanted and wanted in known]
    near = near or difflib.get_close_matches(wanted, names)
    guess = f"Did you mean {' or '.join(near[:3])}? " if near else ""
    return f"{guess}`darkbayes datasets` lists the bundled sets."


def _require(name: str) -> Dataset:
    if (entry := find(name)) is None:
        raise InputError(f"There is no bundled set {name!r}. {advice(name)}")
    return entry


def _canonical(name: str) -> str:
    return name.strip().lower().replace("_", "-")


def _text(filename: str) -> str:
    resource = _FOLDER / filename
    return resource.read_text(encoding="utf-8") if resource.is_file() else ""


def _columns(entry: Dataset) -> dict[str, tuple[str, ...]]:
    table = csv.reader(_text(f"{entry.name}.csv").splitlines())
    return {column[0]: column[1:] for column in zip(*table, strict=True)}


def _rows(filename: str) -> list[list[str]]:
    return list(csv.reader(_text(filename).splitlines()))[1:]
