"""Outlines as HTML that needs no network and runs no script."""

from __future__ import annotations

import base64
import functools
from typing import TYPE_CHECKING

from darkbayes.core.text import printable
from darkbayes.report.blocks import Chart, Download, Outline
from darkbayes.report.figures.style import render

if TYPE_CHECKING:
    import jinja2


def page(report: Outline, version: str) -> str:
    """The whole report, as one file."""
    template = templates().get_template("page.html")
    return template.render(report=report, version=version)


def fragment(report: Outline) -> str:
    """The opening and the brief sections, without figures, for Jupyter."""
    return templates().get_template("fragment.html").render(report=report)


def _image_source(chart: Chart) -> str:
    return _data_address("image/svg+xml", render(chart, "svg"))


def _file_source(file: Download) -> str:
    return _data_address("application/octet-stream", file.content.encode())


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


@functools.cache
def templates() -> jinja2.Environment:
    """The templates of the reports, which escape all text."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("darkbayes.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = printable
    environment.filters["image_source"] = _image_source
    environment.filters["file_source"] = _file_source
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment
