"""The entries of one analysis of many sets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any, Generic, TypeVar

from darkbayes.core.errors import InputError
from darkbayes.records.base import ByName, Record
from darkbayes.records.codec import encode
from darkbayes.records.consensus import ConsensusRecord
from darkbayes.records.document import ResultRecord, TrainedRecord
from darkbayes.records.ibf import IbfRecord
from darkbayes.records.sensitivity import SensitivityRecord

#: The kind of result that each set has.
Each = TypeVar("Each", bound=TrainedRecord, covariant=True)


class AnalysedSet(Record, Generic[Each]):
    """A set with its `result`, or with the `error` that says why it has none."""

    name: str
    result: Each | None = field(repr=False)
    error: str | None


class BatchRecord(ResultRecord, Generic[Each]):
    """The fields of `Batch`. At least one set has a result."""

    kind: str = "batch"
    name: str
    by: Sequence[str]
    notes: Sequence[str]
    sets: Sequence[AnalysedSet[Each]]

    @property
    def results(self) -> ByName[Each]:
        """The result of each set that has one, by its name."""
        return ByName({each.name: each.result for each in self.sets if each.result is not None})

    @property
    def errors(self) -> ByName[str]:
        """Why each other set has none, by its name."""
        return ByName({each.name: each.error for each in self.sets if each.error is not None})

    def _entry(self, name: str) -> Any:
        return list(map(_document, self.sets)) if name == "sets" else super()._entry(name)


def comparison_of(result: TrainedRecord) -> IbfRecord:
    """The comparison of the models that a set's result is, or rests on."""
    ibf = result.ibf if isinstance(result, ConsensusRecord | SensitivityRecord) else result
    assert isinstance(ibf, IbfRecord)
    return ibf


def _document(analysed: AnalysedSet[TrainedRecord]) -> Any:
    """Some entries are first computed here, and a refusal among them must stop no other set."""
    try:
        return encode(analysed)
    except InputError as error:
        return {"name": analysed.name, "result": None, "error": str(error)}
