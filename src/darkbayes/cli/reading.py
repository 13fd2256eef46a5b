"""The DATA argument and the reading options, written once for every command."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.core.text import printable
from darkbayes.io import read_measurements
from darkbayes.io.options import flag

_Result = TypeVar("_Result")

_DATA_HELP = "A file of measurements, - for standard input, or the name of a bundled set."

# Keyword of `read_measurements`: type, placeholder, help. The flag is the keyword with hyphens.
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "correlations": (str, "FILE", "Pairs a,b,r, or a correlation or covariance matrix."),
    "label": (str, "COLUMN", "Column of the labels, by its name or its number from 1."),
    "value": (str, "COLUMN", "Column of the values."),
    "uncertainty": (list[str], "COLUMN", "Column of the uncertainties; repeat for components."),
    "variance": (str, "COLUMN", "Column of the squared uncertainties."),
    "lower": (str, "COLUMN", "Column of the lower limits or downward errors."),
    "upper": (str, "COLUMN", "Column of the upper limits or upward errors."),
    "dof": (str, "COLUMN", "Column of the degrees of freedom of the uncertainties."),
    "include": (str, "COLUMN", "Column that flags the rows to use; 'all' uses every row."),
    "coverage_factor": (str, "K", "Coverage factor of expanded uncertainties, or its column."),
    "relative": (
        str,
        "SCALE",
        "Uncertainty as a share: fraction, percent, permille, ppm, ppb, or no.",
    ),
    "bounds": (str, "KIND", "What lower and upper are: limits or offsets."),
    "ci_level": (float, "LEVEL", "Confidence level of the limits in the file: 0.95 or 95."),
    "log": (bool, "", "Analyse the logarithms of the values, as for odds ratios."),
    "unit": (str, "TEXT", "What to call the unit of the values."),
    "sheet": (str, "NAME", "Sheet of a workbook, by its name or its number from 1."),
    "encoding": (str, "NAME", "Encoding of a file that is not UTF-8, such as cp1251."),
    "decimal": (str, "MARK", "Decimal mark: point or comma."),
}


def reads_data(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Give `command` the DATA argument and the reading options in place of its `data` parameter.

    The command is called with the `Measurements`, after their notes went to standard error.
    If `data` has a default, DATA may be left out and the command gets None.
    """

    @functools.wraps(command)
    def run(data: str | None = None, **arguments: Any) -> _Result:
        options = {name: arguments.pop(name, None) for name in _OPTIONS}
        given = {name: value for name, value in options.items() if value not in (None, [])}
        if data is None:
            if given:
                raise InputError(f"{flag(next(iter(given)))} needs DATA. Name a file to read.")
            return command(data=None, **arguments)
        measurements = read_measurements(data, **given)
        for note in measurements.notes:
            print(printable(note), file=sys.stderr)
        return command(data=measurements, **arguments)

    parameters = [
        _data_argument(parameter) if parameter.name == "data" else parameter
        for parameter in parameters_of(command)
    ]
    parameters += [_option(name, *details) for name, details in _OPTIONS.items()]
    return with_parameters(run, parameters)


def _data_argument(parameter: inspect.Parameter) -> inspect.Parameter:
    argument = typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
    return parameter.replace(annotation=Annotated[str | None, argument])


def _option(keyword: str, kind: Any, metavar: str, text: str) -> inspect.Parameter:
    option = typer.Option(
        f"{flag(keyword)}/{flag(f'no_{keyword}')}" if kind is bool else flag(keyword),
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
