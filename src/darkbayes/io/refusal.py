"""Refusals that carry their row, and the options that would settle them."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from darkbayes.core.errors import InputError


@dataclass(frozen=True)
class Remedy:
    """Keywords of `read_measurements` to add, and the `case` in which they are the right ones."""

    case: str
    options: Mapping[str, Any]

    @property
    def typed(self) -> str:
        """The options as they are typed on the command line."""
        return " ".join(flags(keyword, setting) for keyword, setting in self.options.items())

    def __str__(self) -> str:
        keywords = ", ".join(f"{keyword}={setting!r}" for keyword, setting in self.options.items())
        return f"{self.case}, give {self.typed} ({keywords})."


class Refusal(InputError):
    """Input that is faulty, or that could be read in two ways.

    Attributes:
        cause: What is wrong, in full sentences.
        remedies: Each way to go on. The message ends with them.
        row: The line of the file or row of the sheet that is at fault, if one is.
    """

    def __init__(self, cause: str, *remedies: Remedy, row: int | None = None) -> None:
        super().__init__(" ".join([cause, *map(str, remedies)]))
        self.cause, self.remedies, self.row = cause, remedies, row


def remedy(case: str, **options: Any) -> Remedy:
    """A remedy, as in `remedy("If they are ratios", log=True)`."""
    return Remedy(case, options)


def flag(keyword: str) -> str:
    """The command-line flag for a keyword of `read_measurements`."""
    return "--" + keyword.replace("_", "-")


def option(keyword: str) -> str:
    """An option as a message names it, for the command line and for Python at once."""
    return f"{flag(keyword)} ({keyword}=)"


def flags(keyword: str, setting: Any) -> str:
    """A keyword with its setting, as it is typed on the command line."""
    if isinstance(setting, bool):
        return flag(keyword if setting else f"no_{keyword}")
    settings = setting if isinstance(setting, list) else [setting]
    return " ".join(f"{flag(keyword)} {shlex.quote(str(each))}" for each in settings)
