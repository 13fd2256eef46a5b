"""A table: named columns, and what their cells look like."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from darkbayes.core.errors import InputError
from darkbayes.io.grid import Grid, Row, listing, quoted
from darkbayes.io.headings import Heading, Role, parse_heading
from darkbayes.io.notation import Reading, glance, is_number
from darkbayes.io.options import ColumnName, option

YEAR = re.compile(r"\(?(?:1[89]|20)[0-9]{2}(?:\.0)?\)?")


@dataclass(frozen=True, eq=False)
class Column:
    """A column, with its first cells that are not missing as a sample of what it holds."""

    index: int
    name: str
    sample: tuple[str, ...]

    @property
    def heading(self) -> Heading:
        """What the name says."""
        return parse_heading(self.name)

    @cached_property
    def readings(self) -> list[Reading]:
        """The sample's numbers. Their decimal mark is a guess."""
        return [reading for reading in map(glance, self.sample) if reading]

    @property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, and not names like "2001 Smith" or "1990-91"."""
        units = Counter(r.unit for r in self.readings if r.value is not None)
        return max(units.values(), default=0) >= len(self.sample) / 2 > 0

    @property
    def has_errors(self) -> bool:
        """Whether cells give an uncertainty or an interval together with their number."""
        return any(r.value is not None and (r.errors or r.limits) for r in self.readings)

    @property
    def holds_years(self) -> bool:
        """Whether every number could be a year."""
        numbers = [cell for cell in self.sample if is_number(cell)]
        return bool(numbers) and all(map(YEAR.fullmatch, numbers))

    @property
    def counts_rows(self) -> bool:
        """Whether the numbers are 1, 2, 3, … or 0, 1, 2, …"""
        numbers = [cell for cell in self.sample if is_number(cell)]
        return any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.index + 1}"


@dataclass(frozen=True)
class Table:
    """Columns and rows. Notes below the table are still among the rows."""

    grid: Grid
    columns: list[Column]
    rows: list[Row]
    above: list[Row]
    has_header: bool

    def having(self, *roles: Role) -> list[Column]:
        """The columns whose name gives them one of `roles`."""
        return [column for column in self.columns if column.heading.role in roles]

    def find(self, name: ColumnName, keyword: str) -> Column:
        """The column that the option `keyword` names, or numbers from 1."""
        text = str(name).strip()
        words = parse_heading(text).words
        for matches in (
            [c for c in self.columns if c.name == text],
            [c for c in self.columns if c.name.casefold() == text.casefold()],
            [c for c in self.columns if str(c.index + 1) == text],
            [c for c in self.columns if re.split(r" ?[(\[/]", c.name)[0] == text],
            [c for c in self.columns if words and c.heading.words == words],
        ):
            if len(matches) == 1 and text:
                return matches[0]
            if len(matches) > 1:
                numbers = listing([str(column.index + 1) for column in matches])
                raise self.error(
                    f"columns {numbers} are all called {quoted(text)}. Give {option(keyword)} "
                    "the number of one."
                )
        raise self.error(
            f"there is no column {quoted(text)} for {option(keyword)}. The columns are "
            f"{names_of(self.columns, most=30)}."
        )

    def error(self, message: str) -> InputError:
        """An error about the table as a whole."""
        return InputError(f"{self.grid.origin}: {message}")


def names_of(columns: Sequence[Column], most: int = 8) -> str:
    """`columns` as a list in a message."""
    return listing([str(column) for column in columns], most)
