"""Running a study: plan it, spread its tasks, and gather the cells as they finish."""

from __future__ import annotations

import contextlib
import os
import warnings

from darkbayes.analyses.preparation import described
from darkbayes.analyses.simulation.checkpoint import Checkpoint
from darkbayes.analyses.simulation.grid import Cell, Values, cells_of, choose_grid
from darkbayes.analyses.simulation.plan import StudyPlan, plan_analysis
from darkbayes.analyses.simulation.tally import Totals
from darkbayes.analyses.simulation.tasks import divide, perform
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.errors import DarkbayesWarning
from darkbayes.core.measurements import Measurements, require_measurements
from darkbayes.core.types import Seed
from darkbayes.execution import Scheduler, run_tasks
from darkbayes.execution.progress import progress_bar
from darkbayes.models import ModelChoice, PriorChoice, choose_models, with_priors
from darkbayes.records.base import frozen
from darkbayes.records.data import RecordedMeasurements
from darkbayes.records.simulation import StudyRow
from darkbayes.results import Simulation

# Where μ is integrated numerically a set takes about 0.1 s, and a study of more gets a warning.
_MANY_NUMERICAL_SETS = 20_000


def simulate(
    data: Measurements | None = None,
    *,
    scenario: str | None = None,
    n: Values = None,
    r: Values = None,
    tau_ls: Values = None,
    tau_re: Values = None,
    repetitions: int = 10_000,
    models: ModelChoice = (),
    use_dof: bool = False,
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
        data: Simulate with the U and the design of these measurements. Their values are not used.
        scenario: Draw only from this model, such as "random_effects"; by default from each.
        n: The numbers of measurements; by default 5, 10, 15 and 20.
        r: The correlations of neighbours; by default −0.8, −0.4, 0, 0.4 and 0.8. Added models
            are for independent values, so with them it is 0.
        tau_ls: Each τ that is a factor; by default 1, 1.2, 1.5, 2, 2.5 and 3.
        tau_re: Each τ that is a term; by default 0, 0.25, 0.5, 1, 1.5 and 2. With `data` it is in
            their unit, and the default is those multiples of twice the median uncertainty.
        repetitions: The data sets in each cell. With `models` or `use_dof`, each takes about a
            tenth of a second, so ask for fewer.
        models, use_dof, prior, training_size, pairs: As for `intrinsic_bayes_factor`.
        rng: The seed, on which alone the draws depend. None takes a new one, or the checkpoint's.
        workers: The number of local processes; by default one a core, up to 8.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run there instead.
        checkpoint: A file in which to save finished cells. If it exists, the study resumes from it.
        progress: Show progress on standard error.

    Returns:
        For each cell and criterion, its mean and its share of right decisions.

    Raises:
        InputError: An option cannot be used, or the checkpoint is of another study.

    Example:
        >>> study = simulate(scenario="random_effects", n=10, r=0, tau_re=2, workers=1)
        >>> study.table[0].criterion, study.table[0].share_right > 0.8
        ('average_log_ibf', True)

    References:
        O. Bodnar and V. Eriksson, "Bayesian model selection: Application to adjustment of
        fundamental physical constants", arXiv:2104.01977, section 4.
    """
    if data is not None:
        require_measurements(data)
    chosen = choose_models(models, data, use_dof=use_dof)
    grid = choose_grid(data, chosen, scenario, n, r, tau_ls, tau_re)
    candidates = with_priors(chosen, prior, 1 if data is None else data.centred.coefficients)
    finished = Checkpoint(checkpoint)
    seed = as_seed(finished.seed if rng is None else rng)
    analyses = {m: plan_analysis(data, m, candidates, training_size, pairs, seed) for m in grid.n}
    repetitions = whole_number(repetitions, "The number of repetitions", 2)
    sets = repetitions * len(cells_of(grid))
    if analyses[grid.n[0]].numerical and sets > _MANY_NUMERICAL_SETS:
        message = f"With these models, {sets:,} data sets take hours. Consider fewer repetitions."
        warnings.warn(message, DarkbayesWarning, stacklevel=2)
    plan = StudyPlan(data, candidates, grid, repetitions, seed, analyses)
    finished.begin(plan.identify())
    _run(plan, finished, workers, scheduler, progress)
    cells = {cell: finished.cells[cell] for cell in cells_of(grid)}
    table = [
        StudyRow(**cell._asdict(), criterion=criterion, **estimate._asdict())
        for cell, found in cells.items()
        for criterion, estimate in found.estimates.items()
    ]
    return Simulation(
        data=None if data is None else RecordedMeasurements.of(data),
        candidates=described(chosen),
        use_dof=bool(use_dof),
        **plan.settings(),
        integration_error=max(found.integration_error for found in cells.values()),
        table=frozen(table),
    )


def _run(
    plan: StudyPlan, finished: Checkpoint, workers: int | None, scheduler: Scheduler, progress: bool
) -> None:
    cells = cells_of(plan.grid)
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
