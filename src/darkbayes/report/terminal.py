"""Outlines in a terminal."""

from __future__ import annotations

import io

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from darkbayes._result import Document
from darkbayes._text import printable
from darkbayes.report.blocks import Block, Bullets, Code, Outline, Table
from darkbayes.report.outlines import outline

_VERDICT_STYLES = {"agree": "bold green", "disagree": "bold red", "inconclusive": "bold yellow"}
_WIDTH = 100


def show(report: Outline, console: Console | None = None) -> None:
    """Print the opening and the brief sections."""
    console = console or Console()
    console.width = min(console.width, _WIDTH) if console.is_terminal else _WIDTH
    for sentence in report.opening:
        verdict = report.verdict if sentence is report.opening[-1] else ""
        _print(console, _text(sentence, _VERDICT_STYLES.get(verdict, "bold")))
    for section in report.sections:
        if section.brief:
            console.print()
            console.print(_text(section.title, "bold"))
            for block in section.blocks:
                for part in _parts(block):
                    _print(console, Padding(part, (0, 0, 0, 2), expand=False))


def plain_text(document: Document) -> str:
    """What `show` prints, without colour."""
    buffer = io.StringIO()
    show(outline(document), Console(file=buffer, force_terminal=False, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _print(console: Console, renderable: RenderableType) -> None:
    """Print without the spaces that Rich pads lines with."""
    for segments in console.render_lines(renderable, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)


def _text(content: str, style: str = "") -> Text:
    """Text that Rich reads no markup or emoji codes in."""
    return Text(printable(content), style)


def _parts(block: Block) -> list[RenderableType]:
    if isinstance(block, str):
        return [_text(block)]
    if isinstance(block, Code):
        return [_text(line) for line in block.text.splitlines()]
    if isinstance(block, Bullets):
        return [_text(f"- {item}") for item in block.items]
    if isinstance(block, Table):
        return [_table(block)]
    return []


def _table(block: Table) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim")
    for index, title in enumerate(block.header):
        words = index < block.text_columns
        table.add_column(_text(title), justify="left" if words else "right", overflow="fold")
    for row in block.rows:
        table.add_row(*map(_text, row))
    return table
