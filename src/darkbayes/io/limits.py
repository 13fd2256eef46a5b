"""Sizes far above real use, beyond which input is refused before it fills the memory."""

from darkbayes.core.errors import InputError

MAX_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 100_000
MAX_CELLS = 10_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_CORRELATED = 5_000

#: Titles, headers and notes that a table of `MAX_ROWS` measurements may have besides.
SPARE_ROWS = 200


def require_within(count: int, limit: int, what: str, origin: str) -> None:
    """Refuse `origin` if its `count` of `what` is above `limit`."""
    if count > limit:
        raise InputError(
            f"{origin} has more than {limit:,} {what}, which is the most that darkbayes reads. "
            "Check that it is the right input, and keep only the measurements in it."
        )
