"""The entries of a simulation study."""

from __future__ import annotations

from collections.abc import Sequence

from darkbayes.records.base import ByName, Record
from darkbayes.records.document import ResultRecord


class StudyGrid(Record):
    """Every combination of n, r and a scenario's τ is one cell. `r` is None for a user's U."""

    n: Sequence[int]
    r: Sequence[float] | None
    tau: ByName[Sequence[float]]

    @property
    def correlations(self) -> Sequence[float | None]:
        """The values that `r` takes in the table."""
        return [None] if self.r is None else self.r


class StudyTraining(Record):
    """The training samples of each simulated set of `n` values."""

    n: int
    training_size: int
    training_samples: int
    all_training_samples: bool


class StudyRow(Record):
    """One criterion in one cell.

    Attributes:
        scenario: The model that made the data.
        mean: The criterion's mean over the repetitions. It is for the scenario's model against
            location-scale; on location-scale data, for random effects against it.
        share_right: The share of data sets in which the criterion prefers the scenario's model to
            every other.
        mean_mcse, share_right_mcse: Their Monte Carlo errors.
    """

    scenario: str
    n: int
    r: float | None
    tau: float
    criterion: str
    mean: float
    mean_mcse: float
    share_right: float
    share_right_mcse: float


class SimulationRecord(ResultRecord):
    """The fields of `Simulation`."""

    kind: str = "simulation"
    grid: StudyGrid
    repetitions: int
    seed: int
    priors: ByName[str]
    training: Sequence[StudyTraining]
    integration_error: float
    table: Sequence[StudyRow]

    def rows(self, **wanted: object) -> list[StudyRow]:
        """The rows of the table that have these entries."""
        return [row for row in self.table if wanted.items() <= row.items()]
