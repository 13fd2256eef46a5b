"""The report of `darkbayes simulate`."""

import itertools
from functools import partial

from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS, THRESHOLDS, TITLES
from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Outline, Section, Table
from darkbayes.report.figures import simulation as figures
from darkbayes.report.outlines import measurements
from darkbayes.results.result import Document

_MAIN = "average_log_ibf"

# The τ at which a scenario has no dark uncertainty, and both models are true.
_NOT_DARK = {LOCATION_SCALE: 1.0, RANDOM_EFFECTS: 0.0}


def outline(document: Document) -> Outline:
    scenarios = list(document["grid"]["tau"])
    sections = [
        *(_decisions(document, scenario) for scenario in scenarios),
        Section("The study", [Bullets(_settings(document))], brief=True),
        *(_criteria(document, scenario) for scenario in scenarios),
    ]
    if document["data"]:
        sections.append(measurements.section(document["data"]))
    opening = [_answer(document, scenario) for scenario in scenarios]
    return Outline(words.titled("Simulation study", document["data"]), opening, sections)


def _answer(document: Document, scenario: str) -> str:
    rows = figures.select(document, scenario=scenario, criterion=_MAIN)
    dark = [row for row in rows if row["tau"] != _NOT_DARK[scenario]]
    shares = sorted(row["share_right"] for row in dark or rows)
    low, high = f"{shares[0]:.1%}", f"{shares[-1]:.1%}"
    return (
        f"When the data follow the {TITLES[scenario]} model {'with' if dark else 'without'} dark "
        f"uncertainty, the {words.CRITERIA[_MAIN]} picks that model in "
        + (f"{low} of data sets." if low == high else f"{low} to {high} of data sets.")
    )


def _decisions(document: Document, scenario: str) -> Section:
    """The share of right decisions at each τ: by n and r, or for a user's U by criterion."""
    grid, data = document["grid"], document["data"]
    lines: dict[tuple[str, ...], Document]
    if data:
        keys, by = ["criterion"], "each criterion"
        lines = {(words.CRITERIA[name],): {"criterion": name} for name in THRESHOLDS}
    else:
        keys, by = ["n", "r"], f"the {words.CRITERIA[_MAIN]}"
        lines = {
            (str(n), f"{r:g}"): {"criterion": _MAIN, "n": n, "r": r}
            for n, r in itertools.product(grid["n"], grid["r"])
        }
    select = partial(figures.select, document, scenario=scenario)
    rows = [
        (*names, *(f"{row['share_right']:.3f}" for row in select(**line)))
        for names, line in lines.items()
    ]
    first, *others = grid["tau"][scenario]
    header = (*keys, f"τ = {first:g}", *(f"{tau:g}" for tau in others))
    unit = f"; τ in {data['unit']}" if data and data["unit"] and scenario == RANDOM_EFFECTS else ""
    caption = f"The share of data sets in which {by} picks {TITLES[scenario]}"
    chart = Chart(
        _file_name(scenario, "share_right"),
        f"{caption}, with 95% Monte Carlo intervals.",
        partial(figures.shares, document, scenario),
        **figures.layout(document),
    )
    blocks: list[Block] = [f"{caption}{unit}.", Table(header, rows, int(bool(data))), chart]
    return Section(f"Right decisions on {TITLES[scenario]} data", blocks, brief=True)


def _criteria(document: Document, scenario: str) -> Section:
    """The paper's three figures of a scenario, and the numbers in them."""
    side = "below" if scenario == LOCATION_SCALE else "above"
    charts = [
        Chart(
            _file_name(scenario, criterion),
            f"The {words.CRITERIA[criterion]} on {TITLES[scenario]} data: its mean over the "
            f"repetitions, with 95% Monte Carlo intervals. Values {side} the dashed line favour "
            "the right model.",
            partial(figures.means, document, scenario, criterion),
            **figures.layout(document),
        )
        for criterion in THRESHOLDS
    ]
    rows = [
        (
            words.CRITERIA[row["criterion"]],
            str(row["n"]),
            words.plain(row["r"], "g"),
            f"{row['tau']:g}",
            words.with_error(row["mean"], row["mean_mcse"]),
            f"{row['share_right']:.4f} ± {row['share_right_mcse']:.4f}",
        )
        for row in figures.select(document, scenario=scenario)
    ]
    table = Table(("criterion", "n", "r", "τ", "mean", "share right"), rows)
    blocks: list[Block] = [*charts, Folded("Every cell", measurements.limited(table))]
    return Section(f"The criteria on {TITLES[scenario]} data", blocks)


def _settings(document: Document) -> list[str]:
    repetitions, cells = document["repetitions"], len(figures.select(document, criterion=_MAIN))
    largest = max(row["share_right_mcse"] for row in document["table"])
    remarks = [
        f"{cells * repetitions:,} data sets: {words.counted(cells, 'cell')} of {repetitions:,} "
        f"repetitions, seed {document['seed']}.",
        f"The Monte Carlo error of a share is at most {largest:.2g}.",
        "U is that of the measurements; their values are not used."
        if document["data"]
        else "Each set has new uncertainties, uniform from 0 to 1, and correlations r^|i − j|.",
        f"Priors: {words.priors(document['priors'])}. {_training(document['training'])}",
    ]
    if any(_NOT_DARK[scenario] in taus for scenario, taus in document["grid"]["tau"].items()):
        remarks.append(
            "A factor τ = 1 or a term τ = 0 is no dark uncertainty: both models are then true."
        )
    return remarks


def _training(training: list[Document]) -> str:
    sizes = " or ".join(map(str, sorted({entry["training_size"] for entry in training})))
    subsets = [
        f"{entry['training_samples']:,} at n = {entry['n']:,}"
        for entry in training
        if not entry["all_training_samples"]
    ]
    which = f"a seeded subset of {', '.join(subsets)}" if subsets else "all of them"
    return f"Training samples of size {sizes}: {which}."


def _file_name(scenario: str, quantity: str) -> str:
    return f"{scenario}-{quantity}".replace("_", "-")
