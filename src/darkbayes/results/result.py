"""What every result can do: turn into JSON, text and HTML."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from darkbayes.core.files import write_atomically
from darkbayes.core.measurements import Measurements

#: A result as plain JSON data. Every form of report is made from this and nothing else.
Document: TypeAlias = dict[str, Any]

#: The version of the JSON documents.
SCHEMA = 1


def new_document(kind: str, data: Measurements | None) -> Document:
    """The entries that every document starts with: what it is, and of which measurements."""
    from darkbayes import __version__
    from darkbayes.io.record import to_record

    record = None if data is None else to_record(data)
    return {"schema": SCHEMA, "kind": kind, "darkbayes": __version__, "data": record}


class Result(ABC):
    """A result that shows itself in a terminal and in Jupyter, and can be saved."""

    @abstractmethod
    def to_dict(self) -> Document:
        """The result as the command's `--json` prints it."""

    def to_json(self) -> str:
        """`to_dict` as strict JSON."""
        document = self.to_dict()
        text = json.dumps(document, allow_nan=False)
        # Indenting is slow, and nobody reads megabytes.
        return (json.dumps(document, indent=1) if len(text) < 2**20 else text) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON to `path`; `darkbayes.load_result` reads it back."""
        write_atomically(path, self.to_json())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the report to `path`, as one HTML file that needs no network."""
        from darkbayes.report.html import page

        write_atomically(path, page(self.to_dict()))

    def save_figures(self, folder: str | os.PathLike[str], file_format: str = "pdf") -> list[Path]:
        """Write each figure of the report to `folder`, as "pdf", "svg" or "png"."""
        from darkbayes.report.files import save_figures

        return save_figures(self.to_dict(), folder, file_format)

    if not TYPE_CHECKING:  # or a misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            """Any other entry of the document."""
            if (
                name.startswith("_")
                or hasattr(type(self), name)
                or name not in (found := self.to_dict())
            ):
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            return found[name]

    def __repr__(self) -> str:
        from darkbayes.report.terminal import plain_text

        return plain_text(self.to_dict())

    def _repr_html_(self) -> str:
        from darkbayes.report.html import fragment

        return fragment(self.to_dict())
