"""The unit of work that a core or a Dask worker gets: some blocks of one cell."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from darkbayes.analyses.simulation.draws import Covariance, block_length, draw
from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analyses.simulation.plan import Analysis, Plan
from darkbayes.analyses.simulation.tally import Tally, Totals
from darkbayes.analytic.stack import Batch, log_ibfs
from darkbayes.analytic.summary import summarise
from darkbayes.models import RANDOM_EFFECTS, THRESHOLDS

# A task has this many blocks, or more if a cell would otherwise have more tasks than the second
# number. So memory does not grow with the repetitions. Neither number changes a result.
_BLOCKS, _TASKS_PER_CELL = 10, 32


@dataclass(frozen=True)
class Task:
    """`blocks` of the `repetitions` of `cell`. `covariance` is None if U is to be drawn."""

    cell: Cell
    blocks: range
    repetitions: int
    seed: int
    analysis: Analysis
    covariance: Covariance | None


def divide(plan: Plan, cells: Sequence[Cell]) -> list[Task]:
    """The tasks that make up `cells`, cell by cell."""
    covariance = None if plan.data is None else Covariance.of(plan.data)
    tasks = []
    for cell in cells:
        blocks = range(-(-plan.repetitions // block_length(cell.n)))
        step = max(_BLOCKS, -(-len(blocks) // _TASKS_PER_CELL))
        common = plan.repetitions, plan.seed, plan.analyses[cell.n], covariance
        tasks += [Task(cell, blocks[start : start + step], *common) for start in blocks[::step]]
    return tasks


def perform(task: Task) -> Totals:
    """Draw and analyse the task's data sets, and keep only their totals."""
    return functools.reduce(operator.add, (_totals(batch, task.cell) for batch in _batches(task)))


def _batches(task: Task) -> Iterator[Batch]:
    cell, (priors, ends, training) = task.cell, task.analysis
    covariance = task.covariance or Covariance.drawn(cell.n, cell.r or 0.0)
    rows, length = list(training.blocks()), block_length(cell.n)
    for block in task.blocks:
        count = min(length, task.repetitions - block * length)
        yield from log_ibfs(draw(cell, covariance, task.seed, block, count), priors, ends, rows)


def _totals(batch: Batch, cell: Cell) -> Totals:
    tallies = {}
    for (name, threshold), values in zip(
        THRESHOLDS.items(), summarise(batch.log_ibfs), strict=True
    ):
        right = (values > threshold) == (cell.scenario == RANDOM_EFFECTS)
        tallies[name] = Tally.of(values, int(np.count_nonzero(right)))
    return Totals(tallies, batch.error)
