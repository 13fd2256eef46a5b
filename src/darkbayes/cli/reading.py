"""The DATA argument and the reading options, written once for every command."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from darkbayes._text import printable
from darkbayes.errors import InputError
from darkbayes.io import read_measurements

_Result = TypeVar("_Result")

_DATA_HELP = "A file of measurements, - for standard input, or the name of a bundled set."

# Keyword of `read_measurements`: type, placeholder, help. The flag is the keyword with hyphens.
_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "correlations": (str, "FILE", "Pairs a,b,r, or a correlation or covariance matrix."),
}


def reads_data(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Give `command` the DATA argument and the reading options in place of its `data` parameter.

    The command is called with the `Measurements`, after their notes went to standard error.
    If `data` has a default, DATA may be left out and the command gets None.
    """
    signature = inspect.signature(command, eval_str=True)

    @functools.wraps(command)
    def run(data: str | None = None, **arguments: Any) -> _Result:
        options = {name: arguments.pop(name, None) for name in _OPTIONS}
        given = {name: value for name, value in options.items() if value is not None}
        if data is None:
            if given:
                raise InputError(f"{_flag(next(iter(given)))} needs DATA. Name a file to read.")
            return command(data=None, **arguments)
        measurements = read_measurements(data, **given)
        for note in measurements.notes:
            print(printable(note), file=sys.stderr)
        return command(data=measurements, **arguments)

    parameters = [
        _data_argument(parameter) if name == "data" else parameter
        for name, parameter in signature.parameters.items()
    ]
    parameters += [_option(name, *details) for name, details in _OPTIONS.items()]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _data_argument(parameter: inspect.Parameter) -> inspect.Parameter:
    argument = typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
    return parameter.replace(annotation=Annotated[str | None, argument])


def _option(keyword: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    flag = _flag(keyword)
    option = typer.Option(
        f"{flag}/--no-{flag[2:]}" if kind is bool else flag,
        metavar=metavar,
        help=text,
        show_default=False,
        rich_help_panel="Reading the file",
    )
    return inspect.Parameter(
        keyword,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
