"""Users' text in messages."""

import re
from collections.abc import Sequence

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def counted(count: int, noun: str) -> str:
    """`count` with `noun` in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def row_name(index: int, labels: Sequence[str]) -> str:
    """How a message names a row: by its number, and by its label if it has one."""
    label = labels[index]
    return f"row {index + 1}" + ("" if label == str(index + 1) else f" ({label})")
