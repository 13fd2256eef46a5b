"""What the user may say about a file. Each option replaces one decision of the plan.

The keywords of `read_measurements`, their documentation and the flags of every command all come
from the one declaration here.
"""

# ruff: noqa: RUF009 (`_declare` gives a dataclass field)

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias, get_args

from darkbayes.core.errors import InputError
from darkbayes.io.refusal import option

#: A column's name, or its number from 1.
ColumnName: TypeAlias = str | int
#: Texts such as "NAME=VALUE", or a dictionary that says the same.
Assignments: TypeAlias = str | Sequence[str] | Mapping[Any, Any]

Bounds: TypeAlias = Literal["limits", "offsets"]
DecimalMark: TypeAlias = Literal["point", "comma"]
EffectName: TypeAlias = Literal["log-or", "log-rr", "rd", "md", "smd", "fisher-z"]
Exponent: TypeAlias = Literal["shared", "separate"]
Relative: TypeAlias = Literal["fraction", "percent", "permille", "ppm", "ppb", "no"]

_REPEATED = list[str]


def _declare(placeholder: str, text: str, kind: Any = str, choices: Any = None) -> Any:
    """An option that is left to the file by default. `kind` is its type on the command line."""
    about = {"placeholder": placeholder, "help": text, "kind": kind, "choices": get_args(choices)}
    return field(default=None, metadata=about)


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The keywords of `read_measurements`."""

    correlations: Any = _declare(
        "FILE",
        "A file of correlations: rows of label,label,r, or a correlation or covariance matrix.",
    )
    label: ColumnName | None = _declare("COLUMN", "Column of the labels, by name or number from 1.")
    value: ColumnName | None = _declare("COLUMN", "Column of the values.")
    uncertainty: ColumnName | Sequence[ColumnName] | None = _declare(
        "COLUMN", "Column of the uncertainties, or several to add in quadrature.", _REPEATED
    )
    variance: ColumnName | None = _declare("COLUMN", "Column of the squared uncertainties.")
    lower: ColumnName | None = _declare("COLUMN", "Column of the lower limits or downward errors.")
    upper: ColumnName | None = _declare("COLUMN", "Column of the upper limits or upward errors.")
    dof: ColumnName | None = _declare("COLUMN", "Column of the degrees of freedom.")
    covariate: ColumnName | Sequence[ColumnName] | None = _declare(
        "COLUMN",
        "Let the mean depend on this column: a slope for numbers or dates, groups for text.",
        _REPEATED,
    )
    group: ColumnName | Sequence[ColumnName] | None = _declare(
        "COLUMN",
        "A covariate whose numbers only name groups, such as loop 1 and loop 2.",
        _REPEATED,
    )
    intercept: bool | None = _declare(
        "", "Whether a fit to covariates has a constant term. By default it has.", bool
    )
    rho: float | Assignments | None = _declare(
        "COLUMN=R",
        "How a source of uncertainty is correlated between rows. R alone sets all the others.",
        _REPEATED,
    )
    effect: EffectName | None = _declare(
        "NAME", "Effect size to compute from raw data", choices=EffectName
    )
    raw: Assignments | None = _declare(
        "ROLE=COLUMN", "Say which column holds which raw data, as in events1=deaths.", _REPEATED
    )
    where: Assignments | None = _declare(
        "COLUMN=VALUE",
        "Use only the rows with this value. COLUMN!=VALUE drops them instead.",
        _REPEATED,
    )
    include: ColumnName | None = _declare(
        "COLUMN", "Column that flags the rows to use; 'all' uses every row."
    )
    exclude: str | Sequence[str] | None = _declare(
        "LABEL",
        "Leave a measurement out of the fit. It keeps its degree of equivalence.",
        _REPEATED,
    )
    skip_missing: bool | None = _declare(
        "", "Leave out, and list, rows that lack a value or an uncertainty.", bool
    )
    coverage_factor: float | str | None = _declare(
        "K", "Coverage factor of expanded uncertainties, or its column."
    )
    relative: Relative | None = _declare(
        "SCALE", "The scale of uncertainties that are relative to the value", choices=Relative
    )
    bounds: Bounds | None = _declare(
        "KIND", "What the lower and upper columns hold", choices=Bounds
    )
    ci_level: float | None = _declare("LEVEL", "Confidence level in the file: 0.95 or 95.", float)
    log: bool | None = _declare("", "Analyse the logarithms of the values, as for ratios.", bool)
    last_digits: bool | None = _declare(
        "", "Uncertainties are in the value's last digits: 5.31 6 means 5.31 ± 0.06.", bool
    )
    exponent: Exponent | None = _declare(
        "KIND", "Whether the exponent in 5.2 ± 1.1e-3 is for both numbers", choices=Exponent
    )
    unit: str | None = _declare("TEXT", "What to call the unit of the values.")
    transpose: bool | None = _declare("", "Each column is a measurement, not each row.", bool)
    sheet: str | int | None = _declare(
        "NAME", "Sheet of a workbook, or table of a file with several, by name or number from 1."
    )
    encoding: str | None = _declare("NAME", "Encoding of a file that is not UTF-8, such as cp1251.")
    decimal: DecimalMark | None = _declare("MARK", "The decimal mark", choices=DecimalMark)

    def __post_init__(self) -> None:
        for keyword, setting in self.given.items():
            if (choices := DECLARED[keyword]["choices"]) and setting not in choices:
                known = ", ".join(choices)
                raise InputError(f"{option(keyword)} is {setting!r}. Choose from {known}.")
        if (self.lower is None) != (self.upper is None):
            raise InputError(f"Give {option('lower')} and {option('upper')} together.")
        if self.raw and not self.effect:
            raise InputError(f"{option('raw')} needs {option('effect')}, to say what to compute.")
        if self.intercept is False and not self.covariates:
            raise InputError(f"A fit without an intercept needs {option('covariate')}.")
        if twice := [
            name for name in self.texts("covariate") if self.texts("covariate").count(name) > 1
        ]:
            raise InputError(f"{option('covariate')} names {twice[0]} twice. Give it once.")
        for rivals in _EXCLUSIVE:
            if len(both := [option(keyword) for keyword in rivals if keyword in self.given]) > 1:
                raise InputError(f"Give only one of {' and '.join(both)}.")
        level = self.ci_level
        if level is not None and not (0.5 <= level < 1 or 50 <= level < 100):
            raise InputError(
                f"{option('ci_level')} is {level:g}. Give a level of at least one half, as a "
                "fraction or a percentage: 0.95 or 95."
            )

    @property
    def given(self) -> dict[str, Any]:
        """The options that the user set."""
        settings = ((keyword, getattr(self, keyword)) for keyword in DECLARED)
        return {
            keyword: setting
            for keyword, setting in settings
            if setting is not None and not (isinstance(setting, list | tuple) and not setting)
        }

    def texts(self, keyword: str) -> list[str]:
        """Each setting of an option as the command line gives it: none, one or several."""
        setting = getattr(self, keyword)
        if isinstance(setting, Mapping):
            return [f"{name}={each}" for name, some in setting.items() for each in _several(some)]
        return [] if setting is None else [str(each) for each in _several(setting)]

    @property
    def covariates(self) -> list[str]:
        """The columns of the design, in the order of its coefficients."""
        return list(dict.fromkeys([*self.texts("covariate"), *self.texts("group")]))

    @property
    def named_columns(self) -> list[str]:
        """Every column that the user named for a role."""
        return [name for keyword in self.column_keywords for name in self.texts(keyword)]

    @property
    def column_keywords(self) -> list[str]:
        """The options that name columns."""
        return [key for key, about in DECLARED.items() if about["placeholder"] == "COLUMN"]


#: The placeholder, help, command-line type and choices of each option.
DECLARED = {declared.name: declared.metadata for declared in fields(ReadingOptions)}

_EXCLUSIVE = (
    ("uncertainty", "variance", "lower", "effect"),
    ("coverage_factor", "ci_level", "variance", "effect"),
    ("rho", "variance", "effect"),
    ("rho", "correlations"),
    *(("effect", other) for other in ("relative", "bounds", "log", "last_digits")),
)


def help_text(keyword: str) -> str:
    """The sentence that explains an option, with its choices."""
    text, choices = DECLARED[keyword]["help"], DECLARED[keyword]["choices"]
    return f"{text}: {', '.join(choices[:-1])} or {choices[-1]}." if choices else text


def _several(setting: Any) -> list[Any]:
    is_one = isinstance(setting, str) or not hasattr(setting, "__iter__")
    return [setting] if is_one else list(setting)
