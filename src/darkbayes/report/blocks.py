"""The parts of a report. All their text is plain: each renderer escapes it for its medium."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Table:
    """Rows of cells. The first `text_columns` are words and the rest are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only when it is wanted.

    `draw` gets the axes: one, or an array of them if `panels` (rows, columns) asks for more.
    `name` is the figure's file name, and `size` is in inches.
    """

    name: str
    caption: str
    draw: Callable[[Any], object]
    size: tuple[float, float] = (6.0, 3.4)
    panels: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class Bullets:
    """A list of remarks."""

    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    """A command, to be copied."""

    text: str


@dataclass(frozen=True)
class Download:
    """A text file that a page carries within itself."""

    name: str
    content: str


@dataclass(frozen=True)
class Folded:
    """Detail that a page shows on request. A terminal leaves it out, and paper unless `printed`."""

    summary: str
    blocks: Sequence[Block]
    printed: bool = False


#: A string is a paragraph.
Block: TypeAlias = str | Table | Chart | Bullets | Code | Download | Folded


@dataclass(frozen=True)
class Section:
    """A titled part of the report. Only `brief` sections reach the terminal and Jupyter."""

    title: str
    blocks: Sequence[Block]
    brief: bool = False


@dataclass(frozen=True)
class Outline:
    """A whole report. `opening` is its answer in a few sentences; `verdict` colours the last."""

    title: str
    opening: Sequence[str]
    sections: Sequence[Section]
    verdict: str = ""

    def charts(self) -> Iterator[Chart]:
        """Every figure, folded or not."""
        for section in self.sections:
            yield from _charts(section.blocks)


def _charts(blocks: Sequence[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Chart):
            yield block
        elif isinstance(block, Folded):
            yield from _charts(block.blocks)
