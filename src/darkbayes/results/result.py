"""What every result can do: turn into JSON, text and HTML."""

from __future__ import annotations

import json
import os
from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path

from darkbayes.core.errors import InputError
from darkbayes.core.files import write_atomically
from darkbayes.records.document import Document, ResultRecord
from darkbayes.report import html, methods, terminal
from darkbayes.report.blocks import Outline
from darkbayes.report.exports import ExportedTable
from darkbayes.report.figures.style import render, require_format
from darkbayes.report.typography import typeset_outline, users_text

# A longer document is not indented, which is slow, since nobody reads megabytes.
_LONGEST_INDENTED = 2**20


class Result(ResultRecord):
    """A frozen result that shows itself in a terminal and in Jupyter, and can be saved.

    Every entry of its JSON is a typed attribute, all the way down, whether the result is fresh or
    comes from `load_result`. The same entries can be read by name, as in `result["n"]`.
    """

    @abstractmethod
    def _outline(self) -> Outline:
        """What the report on this result says."""

    @abstractmethod
    def _table(self) -> ExportedTable:
        """Its main table."""

    def _users_text(self) -> Iterable[str]:
        """The texts that a page must show exactly as they were given."""
        return () if self.data is None else users_text(self.data)

    def _typeset_outline(self) -> Outline:
        """The outline as a page shows it."""
        return typeset_outline(self._outline(), self._users_text())

    def to_csv(self) -> str:
        """The main table as CSV, in which a spreadsheet evaluates no label.

        It has a row for each laboratory of a consensus or a check, each model of an intrinsic Bayes
        factor, each prior of a sensitivity analysis, each cell of a study, or each set of a batch.
        """
        return self._table().csv()

    def to_latex(self) -> str:
        """The same table for a paper, rounded and with a caption. It needs the package booktabs."""
        return self._table().latex()

    def methods(self) -> str:
        """A paragraph for a paper's methods section, followed by the works that it cites."""
        for section in self._outline().sections:
            if section.title == methods.TITLE:
                return methods.text(section)
        raise InputError(f"A {self.kind} result has no paragraph for a methods section.")

    def to_dict(self) -> Document:
        """The result as the command's `--json` prints it."""
        return dict(self)

    def to_json(self) -> str:
        """`to_dict` as strict JSON."""
        document = self.to_dict()
        text = json.dumps(document, allow_nan=False)
        return (json.dumps(document, indent=1) if len(text) < _LONGEST_INDENTED else text) + "\n"

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        return html.page(self._typeset_outline(), self.darkbayes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON to `path`; `darkbayes.load_result` reads it back."""
        write_atomically(path, self.to_json())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the report to `path`, as one HTML file that needs no network."""
        write_atomically(path, self.to_html())

    def save_figures(self, folder: str | os.PathLike[str], file_format: str = "pdf") -> list[Path]:
        """Write each figure of the report to `folder`, as "pdf", "svg" or "png"."""
        require_format(file_format)
        paths = []
        for chart in self._outline().charts():
            paths.append(Path(folder, f"{chart.name}.{file_format}"))
            write_atomically(paths[-1], render(chart, file_format))
        return paths

    def __repr__(self) -> str:
        return terminal.plain_text(self._outline())

    def _repr_html_(self) -> str:
        return html.fragment(self._typeset_outline())

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(repr(self))  # type: ignore[attr-defined]
