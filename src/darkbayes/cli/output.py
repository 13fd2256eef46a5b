"""The output options, written once for every command that has a result."""

from __future__ import annotations

import contextlib
import functools
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from darkbayes.cli import panels
from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.core.files import require_writable, write_atomically
from darkbayes.core.text import printable
from darkbayes.report.exports import CSV_OPENING, LATEX_OPENING
from darkbayes.report.figures.style import require_format
from darkbayes.report.methods import OPENING as METHODS_OPENING
from darkbayes.report.terminal import show
from darkbayes.results import CrossCheck, Result

_EXIT_STATUS = {"disagree": 1, "inconclusive": 3}


class _OutputFile(NamedTuple):
    """A kind of output: its title, a pattern for its first bytes, and what gives its text."""

    title: str
    opening: str
    text: Callable[[Result], str]


_FILES = {
    "--save": _OutputFile("Result", r'{\s*"schema": ?\d+,\s*"kind"', Result.to_json),
    "--report": _OutputFile("Report", "<!doctype html>", Result.to_html),
    "--csv": _OutputFile("Table", CSV_OPENING, Result.to_csv),
    "--latex": _OutputFile("LaTeX", re.escape(LATEX_OPENING), Result.to_latex),
    "--methods": _OutputFile("Methods", METHODS_OPENING + ".* with darkbayes ", Result.methods),
}


def _option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panels.OUTPUT)


def deliver(
    compute: Callable[[], Result],
    *,
    report: Annotated[
        Path | None, _option("--report", "FILE.html", "Write the full report, with its figures.")
    ] = None,
    as_json: Annotated[bool, _option("--json", None, "Print JSON instead of the summary.")] = False,
    save: Annotated[
        Path | None,
        _option("--save", "FILE.json", "Save the result, for `darkbayes report` to show."),
    ] = None,
    figures: Annotated[
        Path | None, _option("--figures", "DIR", "Write each figure to a file in DIR.")
    ] = None,
    figure_format: Annotated[
        str, _option("--figure-format", "pdf|svg|png", "The format of those figures.")
    ] = "pdf",
    csv: Annotated[
        Path | None, _option("--csv", "FILE.csv", "Write the main table, with every digit.")
    ] = None,
    latex: Annotated[
        Path | None, _option("--latex", "FILE.tex", "Write the same table for LaTeX.")
    ] = None,
    methods: Annotated[
        Path | None, _option("--methods", "FILE.txt", "Write a paragraph for a methods section.")
    ] = None,
) -> Result:
    """Check that the files can be written, compute the result, and write and print it."""
    require_format(figure_format)
    asked = {
        "--save": save,
        "--report": report,
        "--csv": csv,
        "--latex": latex,
        "--methods": methods,
    }
    paths, flags = {flag: path for flag, path in asked.items() if path}, dict[Path, str]()
    for flag, path in paths.items():
        require_replaceable(path, flag, _FILES[flag].opening)
        if (other := flags.setdefault(path.resolve(), flag)) != flag:
            raise InputError(f"{other} and {flag} both name {path}. Name two files.")
    if figures:
        require_writable(figures / f"figure.{figure_format}")
    with contextlib.redirect_stdout(sys.stderr):  # a user's prior or model may print
        result = compute()
        outline = None if as_json else result._outline()
        texts = {flag: _FILES[flag].text(result) for flag in paths}
        document = texts.get("--save") or result.to_json() if as_json else ""
    written = []
    for flag, path in paths.items():
        write_atomically(path, texts[flag])
        written.append(f"{_FILES[flag].title}: {path}")
    if figures:
        written.append(f"Figures: {len(result.save_figures(figures, figure_format))} in {figures}")
    if outline is None:
        sys.stdout.write(document)
    else:
        show(outline)
    if written:
        print("", *map(printable, written), sep="\n", file=sys.stderr if as_json else sys.stdout)
    return result


def require_replaceable(path: Path, flag: str, opening: str) -> None:
    """Refuse a path that cannot be written, or that may hold the user's data.

    A file is replaced only if it is a web page, or an earlier output. We recognise an earlier
    output because its first bytes match the pattern `opening`.
    """
    require_writable(path)
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        with path.open("rb") as file:
            start = file.read(1_000)
        if start and not re.match(opening.encode(), start):
            raise InputError(
                f"{flag} would overwrite {path}, which is not an earlier output of {flag}. Name "
                "another file, or delete that one first."
            )


def reports(command: Callable[..., Result]) -> Callable[..., None]:
    """Give `command`, which returns a result, the options of `deliver`.

    It goes below `@reads_data`. The exit status follows the result's verdict, if it has one.
    """
    _, *options = parameters_of(deliver)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        chosen = {option.name: arguments.pop(option.name) for option in options}
        result = deliver(lambda: command(**arguments), **chosen)
        if isinstance(result, CrossCheck) and (status := _EXIT_STATUS.get(result.verdict)):
            raise typer.Exit(status)

    return with_parameters(run, [*parameters_of(command), *options])
