"""What the user may say about a file, and how messages name those options."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias, get_args

from darkbayes.core.errors import InputError

ColumnName: TypeAlias = str | int
Bounds: TypeAlias = Literal["limits", "offsets"]
DecimalMark: TypeAlias = Literal["point", "comma"]
Relative: TypeAlias = Literal["fraction", "percent", "permille", "ppm", "ppb", "no"]


def flag(keyword: str) -> str:
    """The command-line flag for a keyword of `read_measurements`."""
    return "--" + keyword.replace("_", "-")


def option(keyword: str, setting: str | float | None = None) -> str:
    """An option as a message names it, for the command line and for Python at once."""
    if setting is None:
        return f"{flag(keyword)} ({keyword}=)"
    if isinstance(setting, bool):
        return f"{flag(keyword if setting else f'no_{keyword}')} ({keyword}={setting})"
    return f"{flag(keyword)} {setting} ({keyword}={setting!r})"


@dataclass(frozen=True)
class Options:
    """The keywords of `read_measurements`, which documents them. None leaves it to the file."""

    label: ColumnName | None = None
    value: ColumnName | None = None
    uncertainty: tuple[ColumnName, ...] = ()
    variance: ColumnName | None = None
    lower: ColumnName | None = None
    upper: ColumnName | None = None
    dof: ColumnName | None = None
    include: ColumnName | None = None
    coverage_factor: float | str | None = None
    relative: Relative | None = None
    bounds: Bounds | None = None
    ci_level: float | None = None
    log: bool | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None

    def __post_init__(self) -> None:
        for keyword, kind in (("relative", Relative), ("bounds", Bounds), ("decimal", DecimalMark)):
            setting = getattr(self, keyword)
            if setting is not None and setting not in get_args(kind):
                choices = ", ".join(get_args(kind))
                raise InputError(f"{option(keyword)} is {setting!r}. Choose from {choices}.")
        if (self.lower is None) != (self.upper is None):
            raise InputError(f"Give {option('lower')} and {option('upper')} together.")
        if bool(self.uncertainty) + (self.variance is not None) + (self.lower is not None) > 1:
            raise InputError(
                f"Give only one of {option('uncertainty')}, {option('variance')}, and "
                f"{option('lower')} with {option('upper')}."
            )
        if self.coverage_factor is not None and self.ci_level is not None:
            raise InputError(f"Give {option('coverage_factor')} or {option('ci_level')}, not both.")
        if self.ci_level is not None and not (
            0.5 <= self.ci_level < 1 or 50 <= self.ci_level < 100
        ):
            raise InputError(
                f"{option('ci_level')} is {self.ci_level:g}. Give a level of at least one half, "
                "as a fraction or a percentage: 0.95 or 95."
            )

    @property
    def level(self) -> Decimal | None:
        """The confidence level in percent."""
        if self.ci_level is None:
            return None
        return Decimal(f"{self.ci_level * (100 if self.ci_level < 1 else 1):.12g}")

    @property
    def named_columns(self) -> tuple[str, ...]:
        """Every column that the user named."""
        names = (self.label, self.value, self.variance, self.lower, self.upper, self.include)
        return tuple(str(name) for name in (*names, *self.uncertainty) if name is not None)
