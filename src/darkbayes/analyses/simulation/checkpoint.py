"""The finished cells of a study, in a file from which it can resume.

The file is JSON and is only ever replaced whole, so a kill at any moment leaves a valid one:

    {"format": "darkbayes-simulation-checkpoint", "version": 1, "settings": {...}, "cells": [...]}

`VERSION` must rise when the layout changes, and when a seed comes to give other data sets.
"""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analyses.simulation.tally import CriterionEstimate, FinishedCell
from darkbayes.core.errors import InputError
from darkbayes.core.files import require_writable, write_atomically
from darkbayes.records.document import THRESHOLDS, Document

FORMAT, VERSION = "darkbayes-simulation-checkpoint", 1

_REMEDY = "name another checkpoint, or delete this one to start afresh."


class Checkpoint:
    """The finished cells; kept in the file `path`, unless that is None."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.cells: dict[Cell, FinishedCell] = {}
        self._path = None if path is None else Path(path)
        self._settings: Document = {}
        if self._path is not None:
            require_writable(self._path)
            if self._path.exists() and self._path.stat().st_size:
                self._read(self._path)

    @property
    def seed(self) -> int | None:
        """The seed of the study in the file, if there is one."""
        return self._settings.get("seed")

    def begin(self, settings: Document) -> None:
        """Start a study, or resume the one in the file if it has the very same settings."""
        saved = self._settings or settings
        if changes := [
            _change(name, saved.get(name), settings.get(name))
            for name in settings | saved
            if saved.get(name) != settings.get(name)
        ]:
            raise InputError(
                f"The checkpoint {self._path} is of a study with other settings: {changes[0]}. "
                f"Repeat its settings, {_REMEDY}"
            )
        self._settings = settings
        self._save()

    def add(self, cell: Cell, outcome: FinishedCell) -> None:
        """Record a finished cell."""
        self.cells[cell] = outcome
        self._save()

    def _save(self) -> None:
        if self._path is None:
            return
        cells = [_record(cell, outcome) for cell, outcome in self.cells.items()]
        content = {"format": FORMAT, "version": VERSION, "settings": self._settings, "cells": cells}
        write_atomically(self._path, json.dumps(content, allow_nan=False) + "\n")

    def _read(self, path: Path) -> None:
        try:
            content = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read the checkpoint {path}: {error.strerror}.") from None
        except (ValueError, RecursionError):
            content = None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(
                f"{path} is not a darkbayes checkpoint, and was left as it is. Name another file."
            )
        if content.get("version") != VERSION:
            raise InputError(
                f"The checkpoint {path} has version {content.get('version')!r}, and this darkbayes "
                f"reads version {VERSION}. Use the darkbayes that wrote it, {_REMEDY}"
            )
        try:
            self._settings = dict(content["settings"], seed=int(content["settings"]["seed"]))
            self.cells = dict(map(_cell, content["cells"]))
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"The checkpoint {path} is damaged ({type(error).__name__}: {error}). "
                f"Restore it, {_REMEDY}"
            ) from None


def _record(cell: Cell, outcome: FinishedCell) -> Document:
    estimates = {name: estimate._asdict() for name, estimate in outcome.estimates.items()}
    return cell._asdict() | estimates | {"integration_error": outcome.integration_error}


def _cell(record: Document) -> tuple[Cell, FinishedCell]:
    estimates = {
        name: CriterionEstimate(
            *(_finite(record[name][field]) for field in CriterionEstimate._fields)
        )
        for name in THRESHOLDS
    }
    cell = Cell(*(record[field] for field in Cell._fields))
    return cell, FinishedCell(estimates, _finite(record["integration_error"]))


def _finite(number: Any) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{number} is not a finite number")
    return float(number)


def _change(name: str, saved: Any, wanted: Any) -> str:
    """In words, the first difference between two values of a setting."""
    if name == "covariance":
        return "the uncertainties or correlations differ, or the covariates"
    if name == "prior_densities":
        return "a prior or a model has the same name and another density"
    if isinstance(saved, dict) and isinstance(wanted, dict):
        key = next(key for key in saved | wanted if saved.get(key, ...) != wanted.get(key, ...))
        return _change(f"{name}.{key}", saved.get(key), wanted.get(key))
    return f"{name} is {json.dumps(saved)} there and {json.dumps(wanted)} here"
