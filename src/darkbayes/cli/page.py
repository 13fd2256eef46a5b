"""The command that serves the web page."""

import importlib.util
from typing import Annotated

import typer

from darkbayes.cli import options
from darkbayes.core.errors import InputError


def app(
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65_535, help="The port to listen on. 0 takes any free one."
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    workers: options.Workers = None,
) -> None:
    """Open a page in your browser: paste a table, and see the verdict and the consensus value."""
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        raise InputError('The page needs two more packages. Run: pip install "darkbayes[app]"')
    from darkbayes.app.server import serve

    serve(port, browser=not no_browser, workers=workers)
