"""The report of `darkbayes simulate`."""

import itertools
from collections.abc import Sequence
from functools import partial

from darkbayes.records.document import THRESHOLDS
from darkbayes.records.simulation import SimulationRecord, StudyTraining
from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Outline, Section, Table
from darkbayes.report.exports import ExportedTable
from darkbayes.report.figures import simulation as figures
from darkbayes.report.outlines import measurements

_MAIN = "average_log_ibf"


def table(result: SimulationRecord) -> ExportedTable:
    """One row for each cell and criterion."""
    columns, rows = list(result.table[0]), [list(row.values()) for row in result.table]
    shown = [[cell if isinstance(cell, str) else words.plain(cell) for cell in row] for row in rows]
    caption = f"Each criterion's mean and share of right decisions in {result.repetitions:,} sets."
    return ExportedTable(columns, rows, Table(columns, shown), caption)


def outline(result: SimulationRecord) -> Outline:
    scenarios = list(result.grid.tau)
    sections = [
        *(_decisions(result, scenario) for scenario in scenarios),
        Section("The study", [Bullets(_settings(result))], brief=True),
        *(_criteria(result, scenario) for scenario in scenarios),
    ]
    if result.data:
        sections.append(measurements.section(result.data))
    opening = [_answer(result, scenario) for scenario in scenarios]
    return Outline(words.titled("Simulation study", result.data), opening, sections)


def _answer(result: SimulationRecord, scenario: str) -> str:
    rows = result.rows(scenario=scenario, criterion=_MAIN)
    dark = [row for row in rows if row.tau != _not_dark(result, scenario)]
    shares = sorted(row.share_right for row in dark or rows)
    low, high = f"{shares[0]:.1%}", f"{shares[-1]:.1%}"
    return (
        f"When the data follow the {words.title(result, scenario)} model "
        f"{'with' if dark else 'without'} dark uncertainty, the {words.criterion(result, _MAIN)} "
        "picks that model in "
        + (f"{low} of data sets." if low == high else f"{low} to {high} of data sets.")
    )


def _decisions(result: SimulationRecord, scenario: str) -> Section:
    """The share of right decisions at each τ: by n and r, or for a user's U by criterion."""
    grid, data = result.grid, result.data
    lines: dict[tuple[str, ...], dict[str, object]]
    if data:
        keys, by = ["criterion"], "each criterion"
        lines = {(words.criterion(result, name),): {"criterion": name} for name in THRESHOLDS}
    else:
        keys, by = ["n", "r"], f"the {words.criterion(result, _MAIN)}"
        lines = {
            (str(n), f"{r:g}"): {"criterion": _MAIN, "n": n, "r": r}
            for n, r in itertools.product(grid.n, grid.r or ())
        }
    select = partial(result.rows, scenario=scenario)
    rows = [
        (*names, *(f"{row.share_right:.3f}" for row in select(**line)))
        for names, line in lines.items()
    ]
    first, *others = grid.tau[scenario]
    header = (*keys, f"τ = {first:g}", *(f"{tau:g}" for tau in others))
    in_unit = words.in_unit("τ", data, result.candidates[scenario].tau_unit_power)
    unit = "" if in_unit == "τ" else f"; τ in {in_unit[3:-1]}"
    caption = f"The share of data sets in which {by} picks {words.title(result, scenario)}"
    chart = Chart(
        _file_name(scenario, "share_right"),
        f"{caption}, with 95% Monte Carlo intervals.",
        partial(figures.shares, result, scenario),
        **figures.layout(result),
    )
    blocks: list[Block] = [f"{caption}{unit}.", Table(header, rows, int(bool(data))), chart]
    return Section(f"Right decisions on {words.title(result, scenario)} data", blocks, brief=True)


def _criteria(result: SimulationRecord, scenario: str) -> Section:
    """The paper's three figures of a scenario, and the numbers in them."""
    side = "below" if scenario == result.model_names[0] else "above"
    first, second, *further = (words.title(result, model) for model in result.model_names)
    over = f" over {second if side == 'below' else first}" if further else ""
    charts = [
        Chart(
            _file_name(scenario, criterion),
            f"The {words.criterion(result, criterion)} on {words.title(result, scenario)} data: "
            f"its mean over the repetitions, with 95% Monte Carlo intervals. Values {side} the "
            f"dashed line favour the right model{over}.",
            partial(figures.means, result, scenario, criterion),
            **figures.layout(result),
        )
        for criterion in THRESHOLDS
    ]
    rows = [
        (
            words.criterion(result, row.criterion),
            str(row.n),
            words.plain(row.r, "g"),
            f"{row.tau:g}",
            words.with_error(row.mean, row.mean_mcse),
            f"{row.share_right:.4f} ± {row.share_right_mcse:.4f}",
        )
        for row in result.rows(scenario=scenario)
    ]
    table = Table(("criterion", "n", "r", "τ", "mean", "share right"), rows)
    blocks: list[Block] = [*charts, Folded("Every cell", measurements.limited(table))]
    return Section(f"The criteria on {words.title(result, scenario)} data", blocks)


def _settings(result: SimulationRecord) -> list[str]:
    repetitions, cells = result.repetitions, len(result.rows(criterion=_MAIN))
    largest = max(row.share_right_mcse for row in result.table)
    remarks = [
        f"{cells * repetitions:,} data sets: {words.counted(cells, 'cell')} of {repetitions:,} "
        f"repetitions, seed {result.seed}.",
        f"The Monte Carlo error of a share is at most {largest:.2g}.",
        "A decision is right if it prefers the true model to each of the other "
        f"{len(result.model_names) - 1}."
        if len(result.model_names) > 2
        else "",
        "U is that of the measurements; their values are not used."
        if result.data
        else "Each set has new uncertainties, uniform from 0 to 1, and correlations r^|i − j|.",
        f"Priors: {words.priors(result, result.priors)}. {_training(result.training)}",
    ]
    if any(_not_dark(result, scenario) in taus for scenario, taus in result.grid.tau.items()):
        remarks.append(
            "A factor τ = 1 or a term τ = 0 is no dark uncertainty: the paper's two models are "
            "then the same."
        )
    return list(filter(None, remarks))


def _not_dark(result: SimulationRecord, scenario: str) -> float:
    """The τ at which a scenario has no dark uncertainty."""
    return float(result.candidates[scenario].tau == "factor")


def _training(training: Sequence[StudyTraining]) -> str:
    sizes = " or ".join(map(str, sorted({entry.training_size for entry in training})))
    subsets = [
        f"{entry.training_samples:,} at n = {entry.n:,}"
        for entry in training
        if not entry.all_training_samples
    ]
    which = f"a seeded subset of {', '.join(subsets)}" if subsets else "all of them"
    return f"Training samples of size {sizes}: {which}."


def _file_name(scenario: str, quantity: str) -> str:
    return f"{scenario}-{quantity}".replace("_", "-")
