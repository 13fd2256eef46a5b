"""The report of an analysis of many sets."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from darkbayes.records.batch import BatchRecord, comparison_of
from darkbayes.records.document import TrainedRecord
from darkbayes.records.ibf import Finding, IbfRecord
from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.report import methods, verdict, words
from darkbayes.report.blocks import Block, Bullets, Chart, Download, Folded, Outline, Section
from darkbayes.report.exports import ExportedTable
from darkbayes.report.figures import batch as figures
from darkbayes.report.outlines import batch_table, measurements

# The most sets whose table reaches the terminal, and whose verdicts a page gives in sentences.
_SHOWN = 100
# The most sets that a sentence names, and the most errors that reach the terminal.
_NAMED, _ERRORS = 5, 20

_TITLES = {
    "ibf": "Intrinsic Bayes factors",
    "consensus": "Consensus values",
    "sensitivity": "Sensitivity",
}
# What is said of one set with each finding, and of several.
_FINDINGS: dict[Finding, tuple[str, str]] = {
    "too_much": ("needs dark uncertainty", "need dark uncertainty"),
    "unclear": ("may need it", "may need it"),
    "as_stated": ("shows no need for it", "show no need for it"),
    "too_little": ("agrees too well", "agree too well"),
}


def outline(batch: BatchRecord[TrainedRecord], table: ExportedTable) -> Outline:
    """The report, around the `table` of the sets."""
    results = batch.results
    first, comparisons = next(iter(results.values())), list(map(comparison_of, results.values()))
    title = f"{_TITLES[first.kind]} of {words.counted(len(batch.sets), 'set')}"
    return Outline(
        f"{title}: {batch.name}" if batch.name else title,
        [
            _need(comparisons),
            *_preference(comparisons),
            _fit(batch),
            *_robustness(list(results.values())),
            *_missing(batch),
        ],
        [
            Section("The sets", _sets(batch, table), brief=True),
            *_errors(batch),
            *([Section("How they were read", [Bullets(batch.notes)])] if batch.notes else []),
            methods.section(*methods.batch(list(results.values()))),
        ],
    )


def _need(comparisons: Sequence[IbfRecord]) -> str:
    counts = Counter(ibf.scatter.finding for ibf in comparisons if ibf.scatter)
    clauses = [
        f"{count:,} {forms[count > 1]}" if count else f"none {forms[0]}"
        for finding, forms in _FINDINGS.items()
        if (count := counts[finding]) or finding == "too_much"
    ]
    return f"Of {words.counted(len(comparisons), 'set')} analysed, {words.listed(clauses)}."


def _preference(comparisons: Sequence[IbfRecord]) -> list[str]:
    """Only where there is dark uncertainty does the favourite say anything about it."""
    needy = [ibf for ibf in comparisons if ibf.scatter and ibf.scatter.finding == "too_much"]
    if not needy:
        return ["So which model a set favours says little about dark uncertainty."]
    counts = Counter(map(batch_table.favoured, needy)).most_common()
    each = [f"{model} in {words.counted(count, 'set')}" for model, count in counts]
    return [f"Where it is needed, the data favour {words.listed(each)}."]


def _fit(batch: BatchRecord[TrainedRecord]) -> str:
    checks = {name: comparison_of(result).fit for name, result in batch.results.items()}
    failed = {name: check for name, check in checks.items() if check and not check.fits}
    if not failed:
        return "In every set the most probable model passes a check of fit."
    first = next(iter(failed.values()))
    options = " or ".join(f"--model {name}" for name in first.heavier_tails)
    return (
        f"The most probable model fails a check of fit in {words.counted(len(failed), 'set')} "
        f"({words.listed(list(failed), most=_NAMED)}); chance alone fails up to "
        f"{first.false_alarm:.0%}. The table names the values that it cannot explain"
        + (f"; for independent values, try {options}." if options else ".")
    )


def _robustness(results: Sequence[TrainedRecord]) -> list[str]:
    tested = [result for result in results if isinstance(result, SensitivityRecord)]
    robust = sum(result.robust for result in tested)
    return [
        f"In {robust:,} of {len(tested):,} the preference survives every change of prior and "
        "criterion, and leaving out any one value."
    ] * bool(tested)


def _missing(batch: BatchRecord[TrainedRecord]) -> list[str]:
    if not (names := list(batch.errors)):
        return []
    count = words.counted(len(names), "more set")
    return [f"{count} could not be analysed: {words.listed(names, most=_NAMED)}."]


def _sets(batch: BatchRecord[TrainedRecord], exported: ExportedTable) -> list[Block]:
    table = [*measurements.limited(exported.shown), exported.caption]
    blocks: list[Block] = [
        "There are too many sets to list here. The report and the CSV have their table.",
        _chart(batch),
        Folded("Each set", table, printed=True),
    ]
    if len(batch.sets) <= _SHOWN:
        verdicts = [
            f"{name}: {' '.join(verdict.opening(result, comparison_of(result)))}"
            for name, result in batch.results.items()
        ]
        blocks = [
            *table,
            _chart(batch),
            Folded("Each verdict in words", [Bullets(verdicts)]),
            Download("sets.tex", exported.latex()),
        ]
    return [*blocks, Download("sets.csv", exported.csv())]


def _chart(batch: BatchRecord[TrainedRecord]) -> Chart:
    size = figures.size(batch)
    if figures.has_rows(batch) and figures.share_an_axis(batch):
        caption = "Each set's consensus value with its interval, and its average log IBF."
        return Chart("sets", caption, partial(figures.both, batch), (7.0, size[1]), panels=(1, 2))
    against = "" if figures.has_rows(batch) else " against its Birge ratio"
    caption = f"Each set's average log IBF{against}."
    return Chart("sets", caption, partial(figures.log_ibfs, batch), size)


def _errors(batch: BatchRecord[TrainedRecord]) -> list[Section]:
    if not (lines := [f"{name}: {error}" for name, error in batch.errors.items()]):
        return []
    blocks: list[Block] = [Bullets(lines[:_ERRORS])]
    if rest := lines[_ERRORS:]:
        more = f"The report and the CSV have the other {len(rest):,}."
        blocks += [more, Folded("The others", [Bullets(rest)], printed=True)]
    return [Section("Not analysed", blocks, brief=True)]
