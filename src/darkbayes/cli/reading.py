"""The DATA argument and the reading options, written once for every command."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar

import typer

import darkbayes
from darkbayes.cli import panels
from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.sets import Sets
from darkbayes.execution.progress import announce
from darkbayes.io.options import DECLARED, ReadingOptions, help_text
from darkbayes.io.reader import ReadInput, read_input
from darkbayes.io.refusal import flag

_Result = TypeVar("_Result")

_DATA_HELP = "A file of measurements, - for standard input, or the name of a bundled set."
# Most files need no option. These are the ones that many users do need.
_PANELS = {
    **dict.fromkeys(("label", "value", "uncertainty", "correlations"), panels.READING),
    **dict.fromkeys(("effect", "where", "exclude", "sheet"), panels.READING),
    **dict.fromkeys(("covariate", "group", "intercept"), panels.MODELS),
}

#: The `data` of a command that can analyse many sets at once.
DataOrSets: TypeAlias = Measurements | Sets

_BY = inspect.Parameter(
    "by",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Analyse each group of rows in this column as a set of its own. May be repeated.",
            show_default=False,
            rich_help_panel=panels.READING,
        ),
    ],
)


def reads_data(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Give `command` the DATA argument and the reading options in place of its `data` parameter.

    The command is called with the `Measurements`, after their notes went to standard error. If
    `data` has a default, DATA may be left out and the command gets None. If it is annotated as
    `ReadInput`, the command gets that, and shows the notes itself. If it is annotated as
    `DataOrSets`, the command also has `--by`, and with that it gets `Sets`.
    """
    own = parameters_of(command)
    wants_plan = any(parameter.annotation is ReadInput for parameter in own)
    takes_sets = any(parameter.annotation == DataOrSets for parameter in own)

    @functools.wraps(command)
    def run(data: str | None = None, by: list[str] | None = None, **arguments: Any) -> _Result:
        options = ReadingOptions(**{keyword: arguments.pop(keyword, None) for keyword in DECLARED})
        if data is None:
            for keyword in options.given:
                raise InputError(f"{flag(keyword)} needs DATA. Name a file to read.")
            return command(data=None, **arguments)
        if by:
            sets = darkbayes.read_sets(data, by, **options.given)
            announce(*sets.notes)
            return command(data=sets, **arguments)
        read = read_input(data, options)
        announce(*() if wants_plan else read.data.notes)
        return command(data=read if wants_plan else read.data, **arguments)

    parameters = [_data_argument(each) if each.name == "data" else each for each in own]
    return with_parameters(run, [*parameters, *[_BY] * takes_sets, *map(_option, DECLARED)])


def _data_argument(parameter: inspect.Parameter) -> inspect.Parameter:
    argument = typer.Argument(metavar="DATA", help=_DATA_HELP, show_default=False)
    return parameter.replace(annotation=Annotated[str | None, argument])


def _option(keyword: str) -> inspect.Parameter:
    kind = DECLARED[keyword]["kind"]
    option = typer.Option(
        f"{flag(keyword)}/{flag(f'no_{keyword}')}" if kind is bool else flag(keyword),
        metavar=DECLARED[keyword]["placeholder"],
        help=help_text(keyword),
        show_default=False,
        rich_help_panel=_PANELS.get(keyword, panels.UNUSUAL),
    )
    return inspect.Parameter(
        keyword,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
