"""The result of a study: one tidy table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analyses.simulation.plan import Plan
from darkbayes.analyses.simulation.tally import Estimate, Outcome
from darkbayes.core.measurements import Measurements
from darkbayes.results.result import Document, Result, new_document

if TYPE_CHECKING:
    import pandas as pd

#: The columns of the table.
COLUMNS = (*Cell._fields, "criterion", *Estimate._fields)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """How the paper's three criteria behave on data from a known model."""

    _plan: Plan
    _outcomes: dict[Cell, Outcome]

    @property
    def data(self) -> Measurements | None:
        """The measurements whose U was used; None if U was drawn."""
        return self._plan.data

    @property
    def repetitions(self) -> int:
        """The number of data sets in each cell."""
        return self._plan.repetitions

    @property
    def seed(self) -> int:
        """The seed that repeats this study."""
        return self._plan.seed

    @property
    def integration_error(self) -> float:
        """A bound on the quadrature error of any one log marginal in the study."""
        return max(outcome.integration_error for outcome in self._outcomes.values())

    @property
    def table(self) -> list[Document]:
        """The rows of `to_frame`, as dictionaries."""
        return [
            dict(zip(COLUMNS, (*cell, criterion, *estimate), strict=True))
            for cell, outcome in self._outcomes.items()
            for criterion, estimate in outcome.estimates.items()
        ]

    def to_frame(self) -> pd.DataFrame:
        """One row for each cell and criterion.

        The columns are `scenario` (the model that made the data), `n`, `r` (NaN with your own U),
        `tau` and `criterion`; the criterion's `mean`; `share_right`, the share of data sets in
        which it picks the scenario's model; and the Monte Carlo errors `mean_mcse` and
        `share_right_mcse`.
        """
        import pandas as pd

        return pd.DataFrame(self.table).astype({"r": float})

    def to_dict(self) -> Document:
        return new_document("simulation", self.data) | {
            **self._plan.describe(),
            "integration_error": self.integration_error,
            "table": self.table,
        }
