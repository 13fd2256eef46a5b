"""How estimates and doubts are written, in text, HTML and JSON."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape

_MAX_DECIMALS = 10


def with_error(estimate: float, mcse: float, *, reliable: bool) -> str:
    """The estimate to two digits of its error; without the error if a doubt voids it."""
    if not (reliable and 0 < mcse < math.inf):
        return f"{estimate:.2f}" + ("" if reliable else " (unreliable)")
    decimals = min(max(1 - math.floor(math.log10(mcse)), 0), _MAX_DECIMALS)
    return f"{estimate:.{decimals}f} ± {max(mcse, 10.0**-decimals):.{decimals}f}"


def html_list(items: Iterable[str]) -> str:
    """A bulleted list of escaped text, or nothing if there are no items."""
    bullets = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{bullets}</ul>" if bullets else ""


def json_number(number: float) -> float | None:
    """The number, or None where JSON has no way to write it."""
    return float(number) if math.isfinite(number) else None
