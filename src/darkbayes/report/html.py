"""Outlines as HTML that needs no network and runs no script."""

from __future__ import annotations

import base64
import functools

import jinja2

from darkbayes.core.text import printable
from darkbayes.report.blocks import Chart, Download
from darkbayes.report.outlines import outline
from darkbayes.results.result import Document


def page(document: Document) -> str:
    """The whole report, as one file."""
    template = _templates().get_template("page.html")
    return template.render(report=outline(document), version=document["darkbayes"])


def fragment(document: Document) -> str:
    """The opening and the brief sections, without figures, for Jupyter."""
    return _templates().get_template("fragment.html").render(report=outline(document))


def _image_source(chart: Chart) -> str:
    from darkbayes.report.figures.style import render

    return _data_address("image/svg+xml", render(chart, "svg"))


def _file_source(file: Download) -> str:
    return _data_address("application/octet-stream", file.content.encode())


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


@functools.cache
def _templates() -> jinja2.Environment:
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
