"""Text as numbered lines, whatever its line ends."""

import io
from collections.abc import Iterator

from darkbayes.io.limits import MAX_LINE_LENGTH, require_within


def numbered_lines(text: str, origin: str) -> Iterator[tuple[int, str]]:
    """Each line with its end, numbered as an editor does."""
    for number, line in enumerate(io.StringIO(text, newline=""), 1):
        require_within(len(line), MAX_LINE_LENGTH, "characters in a line", origin)
        yield number, line
