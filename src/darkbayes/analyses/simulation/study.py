"""Running a study: plan it, spread its tasks, and gather the cells as they finish."""

from __future__ import annotations

import contextlib
import os

from darkbayes.analyses.simulation.checkpoint import Checkpoint
from darkbayes.analyses.simulation.grid import Cell, Grid, Values
from darkbayes.analyses.simulation.plan import Plan, plan_analysis
from darkbayes.analyses.simulation.result import Simulation
from darkbayes.analyses.simulation.tally import Totals
from darkbayes.analyses.simulation.tasks import divide, perform
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.measurements import Measurements, require_measurements
from darkbayes.core.types import Seed
from darkbayes.execution import Scheduler, run_tasks
from darkbayes.execution.progress import progress_bar
from darkbayes.priors import PriorChoice, choose_priors


def simulate(
    data: Measurements | None = None,
    *,
    scenario: str | None = None,
    n: Values = None,
    r: Values = None,
    tau_ls: Values = None,
    tau_re: Values = None,
    repetitions: int = 10_000,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    rng: Seed = 0,
    workers: int | None = None,
    scheduler: Scheduler = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Simulation:
    """Draw data from each model, and see how often the intrinsic Bayes factor picks that model.

        location-scale:  x ~ N(0, τ_LS² U)        random effects:  x ~ N(0, U + τ_RE² I)

    Without `data`, U_ij = r^|i−j| u_i u_j, with each u_i drawn uniformly from (0, 1] for each
    repetition. The defaults are the study in section 4 of the paper.

    Args:
        data: Simulate with the U of these measurements. Their values are not used.
        scenario: Draw only from "location_scale" or "random_effects"; by default from both.
        n: The numbers of measurements; by default 5, 10, 15 and 20.
        r: The correlations of neighbours; by default −0.8, −0.4, 0, 0.4 and 0.8.
        tau_ls: By default 1, 1.2, 1.5, 2, 2.5 and 3.
        tau_re: By default 0, 0.25, 0.5, 1, 1.5 and 2. With `data` it is in their unit, and the
            default is those multiples of twice the median uncertainty.
        repetitions: The data sets in each cell.
        prior, training_size, pairs: As for `intrinsic_bayes_factor`.
        rng: The seed, on which alone the draws depend. None takes a new one, or the checkpoint's.
        workers: The number of local processes; by default one a core, up to 8.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run there instead.
        checkpoint: A file in which to save finished cells. If it exists, the study resumes from it.
        progress: Show progress on standard error.

    Raises:
        InputError: An option cannot be used, or the checkpoint is of another study.
    """
    if data is not None:
        require_measurements(data)
    grid, priors = Grid.choose(data, scenario, n, r, tau_ls, tau_re), choose_priors(prior)
    repetitions = whole_number(repetitions, "The number of repetitions", 2)
    finished = Checkpoint(checkpoint)
    seed = as_seed(finished.seed if rng is None else rng)
    analyses = {m: plan_analysis(data, m, priors, training_size, pairs, seed) for m in grid.n}
    plan = Plan(data, grid, repetitions, seed, analyses)
    finished.begin(plan.identify())
    _run(plan, finished, workers, scheduler, progress)
    return Simulation(plan, {cell: finished.cells[cell] for cell in grid.cells()})


def _run(
    plan: Plan, finished: Checkpoint, workers: int | None, scheduler: Scheduler, progress: bool
) -> None:
    cells = plan.grid.cells()
    remaining = [cell for cell in cells if cell not in finished.cells]
    if not remaining:
        return
    tasks, started = divide(plan, remaining), dict[Cell, Totals]()
    total, left = len(cells) * plan.repetitions, len(remaining) * plan.repetitions
    with (
        progress_bar("Data sets", total, show=progress, done=total - left) as advance,
        contextlib.closing(
            run_tasks(perform, tasks, workers=workers, scheduler=scheduler)
        ) as parts,
    ):
        for index, part in parts:
            cell = tasks[index].cell
            started[cell] = started[cell] + part if cell in started else part
            if started[cell].count == plan.repetitions:
                finished.add(cell, started.pop(cell).outcome())
            advance(part.count)
