"""A covariate, and the columns that it adds to a design matrix.

Numbers are one column. So are dates, which count in years of 365.25 days, so that a slope is a
drift per year. Text is a set of groups, each with a column of ones and zeros. All entries are
exact fractions, because whether a subset of rows has full rank must not depend on rounding.
"""

from __future__ import annotations

import contextlib
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from darkbayes.core.errors import InputError

CovariateKind: TypeAlias = Literal["number", "date", "group"]

_MISSING = {"", "na", "n/a", "nan", "nat", "<na>", "null", "-", "–", "—", "?", "."}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].+)?")
# Dates in other forms are refused here, so that they are never taken for groups.
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_OTHER_DATE = re.compile(
    r"\d{1,4}([./-])\d{1,2}\1\d{1,4}( .*)?|\d{4}-\d\d"
    rf"|(?:\d\d?[ -]{_MONTH}[ -]|{_MONTH} \d\d?,? )\d{{2,4}}( .*)?",
    re.I,
)

_EPOCH, _EPOCH_YEAR = datetime.datetime(2000, 1, 1, tzinfo=datetime.UTC), 2000
_MICROSECONDS_A_YEAR = 31_557_600 * 10**6

# Products of up to a hundred such sizes must stay inside the range of a float's logarithm, and
# their squares inside that of a float.
_MAX_DECADES = 50


@dataclass(frozen=True)
class Covariate:
    """A named column of the user's table. `entries` are its cells, as exact text."""

    name: str
    kind: CovariateKind
    entries: tuple[str, ...]

    @classmethod
    def of(cls, name: str, cells: Sequence[Any], *, as_groups: bool = False) -> Covariate:
        """Decide for the whole column whether it holds numbers, dates or groups."""
        entries = tuple(map(_as_text, cells))
        if missing := [
            row for row, cell in enumerate(cells) if cell is None or _is_missing(entries[row])
        ]:
            raise InputError(
                f"The covariate {name} is missing in {_rows(missing)}. Fill it in, or leave "
                "those measurements out."
            )
        if as_groups:
            return cls(name, "group", entries)
        kinds = list(map(_kind, entries))
        kind: CovariateKind = max(get_args(CovariateKind), key=kinds.count)
        if kind == "group" and (odd := [e for e in entries if _OTHER_DATE.fullmatch(e)]):
            raise InputError(
                f"The covariate {name} holds dates such as {odd[0]}. Write them as YYYY-MM-DD."
            )
        if kind != "group" and (rows := [row for row, k in enumerate(kinds) if k != kind]):
            raise InputError(
                f"The covariate {name} holds {kind}s, but {entries[rows[0]]!r} in {_rows(rows)}. "
                f"Correct that; or, if these are names of groups, give --group {name}."
            )
        return cls(name, kind, entries)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The distinct groups, in alphabetical order."""
        return tuple(sorted(set(self.entries), key=lambda group: (group.casefold(), group)))

    def column_names(self, *, every_group: bool) -> list[str]:
        """The names of its columns. Without `every_group`, the first group has none."""
        if self.kind != "group":
            return [self.name]
        return [f"{self.name}={group}" for group in self.groups[not every_group :]]

    def encode(self, cell: Any, *, every_group: bool) -> list[Fraction]:
        """What one value of the covariate puts into those columns."""
        entry = _as_text(cell)
        if self.kind == "group":
            if entry not in self.groups:
                raise InputError(
                    f"{self.name} has no group {entry!r}. Choose from {', '.join(self.groups)}."
                )
            return [Fraction(entry == group) for group in self.groups[not every_group :]]
        kind = _kind(entry)
        if kind not in (self.kind, "number"):
            raise InputError(f"{self.name} is {entry!r}. Give a {self.kind}.")
        return [_year(entry) if kind == "date" else _fraction(entry, self.name)]


def looks_like_a_date(entry: str) -> bool:
    """Whether `entry` is a date in any common form, and not a number or a range."""
    return bool(_ISO_DATE.fullmatch(entry) or _OTHER_DATE.fullmatch(entry))


def _as_text(cell: Any) -> str:
    """A float stands for its shortest decimal, which is what its author wrote."""
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    if isinstance(cell, np.datetime64):
        return str(cell.astype("datetime64[us]"))
    return str(cell).strip()


def _is_missing(entry: str) -> bool:
    return entry.casefold() in _MISSING


def _kind(entry: str) -> CovariateKind:
    with contextlib.suppress(InvalidOperation):
        if "_" not in entry and Decimal(entry).is_finite():
            return "number"
    with contextlib.suppress(ValueError):
        if _ISO_DATE.fullmatch(entry) and datetime.datetime.fromisoformat(entry):
            return "date"
    return "group"


def _fraction(entry: str, name: str) -> Fraction:
    number = Decimal(entry)
    if number and abs(number.adjusted()) > _MAX_DECADES:
        raise InputError(
            f"The covariate {name} holds {entry}, whose size is not between 1e-{_MAX_DECADES} and "
            f"1e{_MAX_DECADES}. Change its unit."
        )
    return Fraction(number) if number else Fraction(0)


def _year(entry: str) -> Fraction:
    moment = datetime.datetime.fromisoformat(entry)
    elapsed = moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH
    return _EPOCH_YEAR + Fraction(elapsed // datetime.timedelta.resolution, _MICROSECONDS_A_YEAR)


def _rows(indices: Sequence[int], most: int = 8) -> str:
    listed = ", ".join(str(index + 1) for index in indices[:most])
    return f"row{'s' * (len(indices) > 1)} {listed}{' and more' * (len(indices) > most)}"
