"""From a form to a result, keeping what was learnt on the way even if a step is refused."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import darkbayes
from darkbayes.app.form import Form
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.measurements import Measurements
from darkbayes.io.plan import ReadingPlan
from darkbayes.io.reader import covariates_of, read_input, table_of, without
from darkbayes.io.table import DataTable
from darkbayes.results import Consensus

# The options that decide which columns there are.
_FINDING_THE_TABLE = ("sheet", "encoding", "transpose")


@dataclass
class Analysis:
    """How far a form got. What belongs to a step that was not reached stays empty.

    Attributes:
        covariates: The columns that could be covariates.
        reading: The keywords of `read_measurements` that give `data`, except for correlations.
        whole: The measurements before any was switched off.
        step: The last step that was begun: "data", "laboratories" or "models".
        error: Why that step was refused.
    """

    form: Form
    table: DataTable | None = None
    plan: ReadingPlan | None = None
    covariates: list[str] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    whole: Measurements | None = None
    data: Measurements | None = None
    result: Consensus | None = None
    warnings: list[str] = field(default_factory=list)
    step: str = "data"
    error: InputError | None = None

    @classmethod
    def of(cls, form: Form) -> "Analysis":
        """Read the data, leave out what was switched off, and find the consensus."""
        self = cls(form)
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always", DarkbayesWarning)
            try:
                whole = self._read()
                self.step = "laboratories"
                # A switch may be left over from before the data were edited.
                off = [label for label in form.all("exclude") if label in whole.labels]
                self.reading |= {"exclude": off} if off else {}
                self.data = without(whole, off)
                self.step = "models"
                self.result = darkbayes.consensus(self.data, **form.modelling())
            except InputError as error:
                self.error = error
        self.warnings = list(dict.fromkeys(str(warning.message) for warning in seen))
        return self

    def _read(self) -> Measurements:
        form = self.form
        about_file = {k: v for k, v in form.reading().items() if k in _FINDING_THE_TABLE}
        table = self.table = table_of(form.source(), form.options(about_file))
        if table:
            self.covariates = list(map(table.name_for, table.columns))
        else:
            self.covariates = list(covariates_of(read_input(form.source(), form.options({})).data))
        chosen = [name for name in form.all("covariate") if name in self.covariates]
        self.reading = form.reading(table) | ({"covariate": chosen} if chosen else {})
        read = read_input(form.source(), form.options(self.reading))
        self.plan, self.whole = read.plan, read.data
        return read.data
