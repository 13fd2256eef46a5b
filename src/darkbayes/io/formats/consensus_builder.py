"""The .ncb files of the NIST Consensus Builder: one `key=a, b, c` line a column."""

import re

from darkbayes.core.errors import InputError
from darkbayes.io.formats.grid import CellGrid, Row, collect

_SETTING = re.compile(r"(?:\A|(?<=[\r\n]))[ \t]*(\w+)[ \t]*=([^\r\n]*)")
_COLUMNS = ("lablabels", "mean", "se", "df")


def recognises(text: str) -> bool:
    """Whether `text` opens as the Consensus Builder's files do, or has their settings."""
    start = text[:100_000]
    return start.lstrip()[:5].upper() == "NICOB" or {"mean", "se"} <= _settings(start).keys()


def read(text: str, origin: str) -> CellGrid:
    """One row a laboratory."""
    settings = _settings(text)
    for key in ("mean", "se"):
        if not settings.get(key):
            raise InputError(f"{origin} has no numbers after {key}=. Add one for each laboratory.")
    columns = {key: settings[key].rstrip(", ").split(",") for key in _COLUMNS if settings.get(key)}
    for key, entries in columns.items():
        if len(entries) != len(columns["mean"]):
            raise InputError(
                f"{origin} has {len(columns['mean'])} entries after mean= but {len(entries)} "
                f"after {key}=. Give one for each laboratory, with decimal points."
            )
    rows = (
        Row(number, [cell.strip() for cell in cells])
        for number, cells in enumerate(zip(*columns.values(), strict=True), 1)
    )
    return CellGrid(
        origin,
        [Row(0, list(columns)), *collect(rows, origin)],
        row_word="entry",
        delimiter=",",
        headed=True,
        metadata={"unit": settings.get("units", "")},
        minus_excludes=True,
        form=["NIST Consensus Builder"],
    )


def _settings(text: str) -> dict[str, str]:
    return {key.lower(): setting.strip() for key, setting in _SETTING.findall(text)}
