"""The unit of work that a core or a Dask worker gets: some blocks of one cell."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from darkbayes.analyses.simulation.draws import Setting, block_length, draw
from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analyses.simulation.plan import Analysis, StudyPlan
from darkbayes.analyses.simulation.tally import Tally, Totals
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.scores import scores_of
from darkbayes.analytic.stack import Stack, StackScores, stack_scores
from darkbayes.analytic.summary import summarise
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Ints
from darkbayes.records.document import THRESHOLDS

# A task has this many blocks, or more if a cell would otherwise have more tasks than the second
# number. So memory does not grow with the repetitions. Neither number changes a result.
_BLOCKS, _TASKS_PER_CELL = 10, 32


@dataclass(frozen=True)
class StudyTask:
    """`blocks` of the `repetitions` of `cell`. `setting` is None if U is to be drawn."""

    cell: Cell
    blocks: range
    repetitions: int
    seed: int
    analysis: Analysis
    setting: Setting | None


def divide(plan: StudyPlan, cells: Sequence[Cell]) -> list[StudyTask]:
    """The tasks that make up `cells`, cell by cell."""
    setting = None if plan.data is None else Setting.of(plan.data)
    tasks = []
    for cell in cells:
        blocks = range(-(-plan.repetitions // block_length(cell.n)))
        step = max(_BLOCKS, -(-len(blocks) // _TASKS_PER_CELL))
        common = plan.repetitions, plan.seed, plan.analyses[cell.n], setting
        tasks += [
            StudyTask(cell, blocks[start : start + step], *common) for start in blocks[::step]
        ]
    return tasks


def perform(task: StudyTask) -> Totals:
    """Draw and analyse the task's data sets, and keep only their totals."""
    return functools.reduce(operator.add, (_totals(batch, task.cell) for batch in _batches(task)))


def _batches(task: StudyTask) -> Iterator[StackScores]:
    cell, analysis = task.cell, task.analysis
    setting = task.setting or Setting.drawn(cell.n, cell.r or 0.0)
    model = analysis.integrators[cell.scenario].model
    rows, length = list(analysis.training.blocks()), block_length(cell.n)
    for block in task.blocks:
        count = min(length, task.repetitions - block * length)
        stack = draw(cell, model, setting, task.seed, block, count)
        if analysis.numerical:
            yield from _one_by_one(stack, analysis, np.concatenate(rows))
        else:
            yield from stack_scores(stack, analysis.integrators, rows)


def _one_by_one(stack: Stack, analysis: Analysis, rows: Ints) -> Iterator[StackScores]:
    """Where μ is integrated numerically, a set is enough work to be analysed on its own."""
    for index, (x, u) in enumerate(zip(stack.offsets, stack.uncertainties, strict=True)):
        marginals = Marginals(Measurements(x, u, degrees_of_freedom=stack.dof), analysis.candidates)
        if not len(proper := marginals.proper(rows)):
            raise InputError(
                "No training sample is proper under these priors. Use --prior at-least-one."
            )
        whole, trained = marginals.of_whole, marginals.of_rows(proper)
        scores = scores_of({name: whole[name] for name in marginals.integrators}, trained)
        error = max(found.error for found in (*whole.values(), *trained.values()))
        yield StackScores(np.array([index]), scores, error)


def _totals(batch: StackScores, cell: Cell) -> Totals:
    """A criterion is right if it prefers the scenario's model to each other one.

    It is always for the later of two models against the earlier, and a draw goes to the earlier.
    """
    names, thresholds = list(batch.scores), np.array([*THRESHOLDS.values()])[:, None]
    criteria, right = [], np.ones((len(THRESHOLDS), len(batch.sets)), dtype=bool)
    for other in names:
        if other != cell.scenario:
            earlier, later = sorted((other, cell.scenario), key=names.index)
            criteria.append(np.array(summarise(batch.scores[later] - batch.scores[earlier])))
            right &= (criteria[-1] > thresholds) == (later == cell.scenario)
    each = zip(THRESHOLDS, criteria[0], right.sum(axis=1).tolist(), strict=True)
    return Totals({name: Tally.of(values, count) for name, values, count in each}, batch.error)
