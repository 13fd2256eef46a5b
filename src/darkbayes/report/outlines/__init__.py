"""What each kind of report says: one module a kind, each with `outline(document)`."""

import importlib

from darkbayes.report.blocks import Outline
from darkbayes.results.result import Document

#: The values of a document's "kind".
KINDS = ("ibf", "check", "consensus", "sensitivity", "simulation")


def outline(document: Document) -> Outline:
    """The report on `document`."""
    return importlib.import_module(f"{__name__}.{document['kind']}").outline(document)
