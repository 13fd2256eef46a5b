"""Outlines in a terminal. Rich is slow to import, so that waits until it is used."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from darkbayes.core.text import printable
from darkbayes.report.blocks import Block, Bullets, Code, Outline, Table

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.table import Table as RichTable
    from rich.text import Text

_VERDICT_STYLES = {"agree": "bold green", "disagree": "bold red", "inconclusive": "bold yellow"}
_WIDTH, _LONGEST_TEXT, _GAP = 100, 42, 3


def show(report: Outline, console: Console | None = None) -> None:
    """Print the opening and the brief sections."""
    from rich.console import Console
    from rich.padding import Padding

    console = console or Console()
    console.width = min(console.width, _WIDTH) if console.is_terminal else _WIDTH
    for number, sentence in enumerate(report.opening, 1):
        verdict = report.verdict if number == len(report.opening) else ""
        _print(console, _text(sentence, _VERDICT_STYLES.get(verdict, "bold")), console.width)
    for section in report.sections:
        if section.brief:
            console.print()
            console.print(_text(section.title, "bold"))
            for block in section.blocks:
                parts, width = _parts(block), console.width
                if isinstance(block, Table):
                    widths = _widths(block, console.width)
                    # A table overruns a narrow terminal sooner than split a number.
                    parts, width = [_table(block, widths)], sum(widths) + _GAP * len(widths)
                for part in parts:
                    _print(console, Padding(part, (0, 0, 0, 2), expand=False), width)


def plain_text(report: Outline) -> str:
    """What `show` prints, without colour."""
    from rich.console import Console

    buffer = io.StringIO()
    show(report, Console(file=buffer, force_terminal=False, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _print(console: Console, renderable: RenderableType, width: int) -> None:
    """Print without the spaces that Rich pads lines with."""
    from rich.text import Text

    for segments in console.render_lines(
        renderable, console.options.update_width(width), pad=False
    ):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)


def _text(content: str, style: str = "") -> Text:
    """Text that Rich reads no markup or emoji codes in."""
    from rich.text import Text

    return Text(printable(content), style)


def _parts(block: Block) -> list[RenderableType]:
    if isinstance(block, str):
        return [_text(block)]
    if isinstance(block, Code):
        return [_text(line) for line in block.text.splitlines()]
    if isinstance(block, Bullets):
        return [_text(f"- {item}") for item in block.items]
    return []


def _table(block: Table, widths: list[int]) -> RichTable:
    from rich import box
    from rich.table import Table as RichTable

    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim")
    for index, (title, width) in enumerate(zip(block.header, widths, strict=True)):
        justify: Literal["left", "right"] = "left" if index < block.text_columns else "right"
        table.add_column(_text(title), justify=justify, overflow="fold", width=width)
    for row in block.rows:
        table.add_row(*map(_text, row))
    return table


def _widths(block: Table, room: int) -> list[int]:
    """Figures stay whole. Long words wrap, and so do titles if there is no room."""
    from rich.cells import cell_len

    def widest(texts: Iterable[str]) -> int:
        return max((cell_len(printable(text)) for text in texts), default=1)

    columns = list(zip(block.header, *block.rows, strict=True))
    cells = [
        min(widest(column[1:]), _LONGEST_TEXT) if index < block.text_columns else widest(column[1:])
        for index, column in enumerate(columns)
    ]
    whole = [max(width, widest([title])) for width, title in zip(cells, block.header, strict=True)]
    if sum(whole) + _GAP * len(whole) <= room:
        return whole
    return [max(w, widest(title.split())) for w, title in zip(cells, block.header, strict=True)]
