"""Many sets of measurements, each with a name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements


@dataclass(frozen=True, eq=False, repr=False)
class Sets(Mapping[str, Measurements]):
    """The sets of a table that could be read, by name.

    Attributes:
        entries: Every set in the order of the table: its measurements, or why it has none.
        name: What the table is called in reports.
        by: The columns that tell the sets apart.
        notes: How the table was read, one remark each.
    """

    entries: Mapping[str, Measurements | str]
    name: str = ""
    by: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def errors(self) -> dict[str, str]:
        """Why each other set could not be read, by its name."""
        return {name: entry for name, entry in self.entries.items() if isinstance(entry, str)}

    def __getitem__(self, name: str) -> Measurements:
        if isinstance(entry := self.entries[name], str):
            raise KeyError(f"{name} could not be read. {entry}")
        return entry

    def __iter__(self) -> Iterator[str]:
        return (name for name, entry in self.entries.items() if not isinstance(entry, str))

    def __len__(self) -> int:
        return len(self.entries) - len(self.errors)

    def __repr__(self) -> str:
        return f"<Sets: {len(self):,} of {len(self.entries):,} read>"


def none_left(errors: Mapping[str, str]) -> InputError:
    """The refusal of sets that all have `errors`. A cause that they share is given once."""
    name, reason = next(iter(errors.items()))
    if len(set(errors.values())) == 1:
        return InputError(reason)
    return InputError(f"None of the {len(errors):,} sets can be used. For {name}: {reason}")
