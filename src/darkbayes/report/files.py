"""Saved results: reading them back, and their figures as files."""

from __future__ import annotations

import json
import os
from pathlib import Path

from darkbayes.core.errors import InputError
from darkbayes.core.files import write_atomically
from darkbayes.report.figures.style import FORMATS, render
from darkbayes.report.outlines import KINDS, outline
from darkbayes.results.result import SCHEMA, Document, Result


class SavedResult(Result):
    """A result read from its JSON. The entries of the document are its attributes."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def to_dict(self) -> Document:
        return self._document


def load_result(path: str | os.PathLike[str]) -> SavedResult:
    """Read what `--json`, `--save` or a result's `save` wrote. Nothing is computed or run again."""
    try:
        document = json.loads(Path(path).read_bytes(), parse_constant=_refuse)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). Name a file made with --save.") from None
    if not isinstance(document, dict) or "schema" not in document:
        raise InputError(f"{path} is not a darkbayes result. Name a file made with --save.")
    if document["schema"] not in range(1, SCHEMA + 1):
        raise InputError(
            f"{path} has schema {document['schema']!r}, and this darkbayes reads up to {SCHEMA}. "
            "Upgrade darkbayes."
        )
    if document.get("kind") not in KINDS:
        raise InputError(f"{path} holds no result that has a report ({', '.join(KINDS)}).")
    try:
        outline(document)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"{path} is incomplete or was edited ({type(error).__name__}: {error}). Save it again."
        ) from None
    return SavedResult(document)


def require_format(file_format: str) -> None:
    """Refuse a figure format that cannot be written."""
    if file_format not in FORMATS:
        raise InputError(f"There is no figure format {file_format!r}. Use {', '.join(FORMATS)}.")


def save_figures(
    document: Document, folder: str | os.PathLike[str], file_format: str
) -> list[Path]:
    """Write each figure of the report to its own file."""
    require_format(file_format)
    paths = []
    for chart in outline(document).charts():
        paths.append(Path(folder, f"{chart.name}.{file_format}"))
        write_atomically(paths[-1], render(chart, file_format))
    return paths


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not a number")
