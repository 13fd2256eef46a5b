"""The `darkbayes` command. Each subcommand makes one library call, and prints its report."""

import contextlib
import copy
import gc
import io
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from darkbayes import __version__
from darkbayes.cli import analyses, evidence, files, page, panels, read, simulate
from darkbayes.core.errors import InputError
from darkbayes.core.text import printable

BAD_INPUT, INTERNAL_ERROR, INTERRUPTED = 2, 70, 130

# Results stay until the end. At Python's 700, searching them for garbage is a tenth of a batch.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    help="When measurements disagree, should their uncertainties be multiplied (Birge ratio) or "
    "added to (random effects)?\n\nTry: darkbayes consensus newton-g",
    cls=panels.Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# The help lists them in this order.
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Start here": [page.app, analyses.ibf, analyses.consensus, analyses.check],
    "Data and saved results": [read.read, files.datasets, files.report],
    "Going further": [analyses.sensitivity, simulate.simulate, evidence.evidence, files.stan],
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(cls=panels.Command, rich_help_panel=_panel)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"darkbayes {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _note_once() -> Callable[..., None]:
    """Shows a warning as a line of text, without the place in the source."""
    shown = set()

    def show(message: object, *place: object, **more: object) -> None:
        if (text := str(message)) not in shown:
            shown.add(text)
            print("Warning:", printable(text), file=sys.stderr)

    return show


def _app_for(arguments: list[str]) -> typer.Typer:
    """`app` with only the command that is called. Setting up the others takes as long as `ibf`."""
    called = [
        command
        for command in app.registered_commands
        if command.callback and arguments[:1] == [command.name or command.callback.__name__]
    ]
    chosen = copy.copy(app)
    chosen.registered_commands = called or app.registered_commands
    return chosen


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: 0 done, 1 the routes disagree, 2 bad input, 3 inconclusive."""
    if arguments is None:  # this is the whole process, and what it has imported will stay
        arguments = sys.argv[1:]
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page has no τ
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _note_once()
            _app_for(arguments)(arguments, prog_name="darkbayes")
    except InputError as error:
        lines = map(printable, str(error).split("\n"))
        print("Error:", "\n".join(lines), file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            with contextlib.suppress(OSError):
                print("Interrupted.", file=sys.stderr)
        raise
    except Exception:  # noqa: BLE001 - left alone it would exit with 1, which means "disagree"
        sys.excepthook(*sys.exc_info())
        print("This is a fault in darkbayes. Please report it.", file=sys.stderr)
        sys.exit(INTERNAL_ERROR)
