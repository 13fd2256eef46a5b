"""The output options, written once for every command that has a result."""

from __future__ import annotations

import contextlib
import functools
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.core.files import require_writable, write_atomically
from darkbayes.core.text import printable
from darkbayes.report.figures.style import require_format
from darkbayes.report.terminal import show
from darkbayes.results import CrossCheck, Result

_EXIT_STATUS = {"disagree": 1, "inconclusive": 3}


def _option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Output")


def deliver(
    compute: Callable[[], Result],
    *,
    as_json: Annotated[bool, _option("--json", None, "Print JSON, not the summary.")] = False,
    report: Annotated[Path | None, _option("--report", "FILE.html", "Write the report.")] = None,
    save: Annotated[
        Path | None, _option("--save", "FILE.json", "Write the JSON, for `darkbayes report`.")
    ] = None,
    figures: Annotated[
        Path | None, _option("--figures", "DIR", "Write each figure to a file in DIR.")
    ] = None,
    figure_format: Annotated[
        str, _option("--figure-format", "pdf|svg|png", "Their format.")
    ] = "pdf",
) -> Result:
    """Check that the files can be written, compute the result, and write and print it."""
    require_format(figure_format)
    if report:
        require_replaceable(report, "--report", "<!doctype html>")
    if save:
        require_replaceable(save, "--save", r'{\s*"schema": \d+,\s*"kind"')
    if save and report and save.resolve() == report.resolve():
        raise InputError(f"--save and --report both name {save}. Name two files.")
    if figures:
        require_writable(figures / f"figure.{figure_format}")
    with contextlib.redirect_stdout(sys.stderr):  # a user's prior or model may print
        result = compute()
        outline = result._outline()
        text = result.to_json() if as_json or save else ""
    written = []
    if save:
        write_atomically(save, text)
        written.append(f"Result: {save}")
    if report:
        result.save_report(report)
        written.append(f"Report: {report}")
    if figures:
        written.append(f"Figures: {len(result.save_figures(figures, figure_format))} in {figures}")
    if as_json:
        sys.stdout.write(text)
    else:
        show(outline)
    if written:
        print("", *map(printable, written), sep="\n", file=sys.stderr if as_json else sys.stdout)
    return result


def require_replaceable(path: Path, flag: str, opening: str) -> None:
    """Refuse a path that cannot be written, or where a slip would cost the user their data.

    What may be replaced is a web page, or an earlier output, known by the pattern of its `opening`.
    """
    require_writable(path)
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        with path.open("rb") as file:
            start = file.read(1_000)
        if start and not re.match(opening.encode(), start):
            raise InputError(
                f"{flag} would overwrite {path}, which it did not write. Name another."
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
