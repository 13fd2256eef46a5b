"""The layout of `--help`: what most users need comes first."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

READING = "Reading the data"
OUTPUT = "Output"
MODELS = "Models, priors and covariates"
TUNING = "Fine control"
COMPUTING = "Computing"
UNUSUAL = "If a file is misread (`darkbayes read DATA` shows how it is read)"

# A command's own panels come before all of these.
_ORDER = [READING, OUTPUT, MODELS, TUNING, COMPUTING, UNUSUAL]


class Command(TyperCommand):
    """A command whose panels are in that order."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        places: dict[str | None, int] = {panel: place for place, panel in enumerate(_ORDER, 1)}
        self.params.sort(key=lambda option: places.get(getattr(option, "rich_help_panel", ""), 0))
        _untype_flags(self, ctx)
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    """The list of commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _untype_flags(self, ctx)
        super().format_help(ctx, formatter)


def _untype_flags(command: Command | Group, ctx: Any) -> None:
    """A flag takes no value, so Typer's `<bool>` after it would mislead."""
    for option in command.get_params(ctx):
        if getattr(option, "is_flag", False):
            option.metavar = ""
