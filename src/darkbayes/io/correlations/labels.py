"""Finding the measurement that a label stands for."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Sequence

from darkbayes.core.errors import InputError
from darkbayes.io.formats.grid import CellGrid, Row, clean_label, listing, quoted

#: The position of a label whose row was left out.
UNUSED = -1


class LabelIndex:
    """Finds the measurement that a label in a file of correlations stands for."""

    def __init__(self, given: Sequence[str], distinct: Sequence[str], unused: Collection[str]):
        self.distinct = distinct
        self._exact = dict.fromkeys(unused, UNUSED) | {x: i for i, x in enumerate(distinct)}
        folded = Counter(map(_fold, self._exact))
        self._folded = {_fold(x): i for x, i in self._exact.items() if folded[_fold(x)] == 1}
        self._repeats = {label for label, count in Counter(given).items() if count > 1}

    def get(self, text: str) -> int | None:
        """The position of the measurement; -1 if its row was left out, none if there is none."""
        if text in self._exact:
            return self._exact[text] if text else None
        label = clean_label(text)
        return self._exact.get(label, self._folded.get(_fold(label)))

    def find(self, text: str, grid: CellGrid, row: Row) -> int:
        """The same, for a label in `row` that must be known."""
        if (position := self.get(text)) is not None:
            return position
        near = difflib.get_close_matches(text, self.distinct, n=3)
        known = listing([quoted(label) for label in near or self.distinct])
        advice = f"Did you mean {known}?" if near else f"The labels are {known}."
        raise InputError(
            f"{grid.where(row)}: no measurement has the label {quoted(text)}. {advice}"
        )

    def require_unambiguous(self, positions: Collection[int], origin: str) -> None:
        """Refuse a repeated label, unless the file also uses its numbered form, "NPL (2)"."""
        named = {self.distinct[position] for position in positions if position != UNUSED}
        for label in sorted(named & self._repeats):
            if not any(other.startswith(f"{label} (") for other in named):
                raise InputError(
                    f"{origin}: several measurements have the label {quoted(label)}, so it is not "
                    "clear which is meant. Give each its own label in both files."
                )


def _fold(label: str) -> str:
    """R turns "Lab A-1" into Lab.A.1 in the names of columns."""
    return re.sub(r"[\s._-]+", " ", label.casefold()).strip()
