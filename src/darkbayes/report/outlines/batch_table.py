"""The table of many sets. Its columns are those that any of the sets has."""

from collections.abc import Mapping

from darkbayes.records.batch import BatchRecord, comparison_of
from darkbayes.records.consensus import ConsensusRecord, PosteriorSummary
from darkbayes.records.document import TrainedRecord
from darkbayes.records.ibf import IbfRecord
from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.report import words
from darkbayes.report.blocks import Table
from darkbayes.report.exports import ExportedTable
from darkbayes.report.outlines import posteriors

# The columns that are words, and so come first and are flush left.
_WORDS = ("set", "dark uncertainty", "favours", "cannot explain", "robust", "unit")


def table(batch: BatchRecord[TrainedRecord]) -> ExportedTable:
    """One row a set. The rounded form leaves out those that were not analysed."""
    results = batch.results
    entries = {name: _entries(result) for name, result in results.items()}
    columns = ["set", *dict.fromkeys(key for each in entries.values() for key in each), "error"]
    rows = [
        [each.name, *map(entries.get(each.name, {}).get, columns[1:-1]), each.error]
        for each in batch.sets
    ]
    cells = [{"set": name} | _cells(result) for name, result in results.items()]
    units = {each.get("unit") for each in cells}
    unit = units.pop() if len(units) == 1 else None
    used = dict.fromkeys(title for each in cells for title, cell in each.items() if cell)
    texts = [title for title in _WORDS if title in used and not (title == "unit" and unit)]
    header = [*texts, *(title for title in used if title not in _WORDS)]
    shown = Table(header, [[each.get(title, "") for title in header] for each in cells], len(texts))
    return ExportedTable(columns, rows, shown, _caption(batch, results, unit))


def favoured(ibf: IbfRecord) -> str:
    """The most probable model in words, unless nothing tells the paper's two apart."""
    first, second, *added = ibf.model_names
    is_decided = added or ibf.weights[first] != ibf.weights[second] or words.is_decided(ibf)
    return words.title(ibf, ibf.favourite) if is_decided else "neither model"


def _entries(result: TrainedRecord) -> dict[str, object]:
    """A set's row of the CSV."""
    ibf = comparison_of(result)
    scatter, fit = ibf.scatter, ibf.fit
    assert scatter is not None
    assert fit is not None
    row: dict[str, object] = {
        "n": result.n,
        "scatter": scatter.finding,
        "chi_squared": scatter.chi_squared,
        "birge_ratio": scatter.birge_ratio,
        "i_squared": scatter.i_squared,
        "average_log_ibf": result.average_log_ibf,
        "favoured": ibf.favourite,
        **{f"probability_{model}": p for model, p in ibf.model_probabilities.items()},
        "fits": int(fit.fits),
        "unexplained": ", ".join(value.label for value in fit.unexplained),
    }
    if isinstance(result, ConsensusRecord):
        row |= {"unit": result.data.unit, "headline": result.headline, **_posterior(result.summary)}
        for name, posterior in _coefficients(result).items():
            row |= {f"{key}: {name}": value for key, value in _posterior(posterior).items()}
    if isinstance(result, SensitivityRecord):
        row |= {"robust": int(result.robust), "reversals": len(result.reversals)}
        shares = result.frequency.models.items() if result.frequency else ()
        row |= {f"share_under_{model}": as_far.share for model, as_far in shares}
    return row


def _posterior(posterior: PosteriorSummary) -> dict[str, object]:
    entries: dict[str, object] = {
        "value": posterior.median,
        "uncertainty": posterior.standard_uncertainty,
        **dict(zip(("lower", "upper"), posterior.interval, strict=True)),
        "concise": posterior.concise,
    }
    if back := posterior.transformed_back:
        names = ("back_value", "back_lower", "back_upper")
        entries |= zip(names, (back.median, *back.interval), strict=True)
    return entries


def _coefficients(result: ConsensusRecord) -> dict[str, PosteriorSummary]:
    """Those of a design, and the fitted values that were asked for."""
    quantities = [*result.coefficients, *result.fitted] if result.data.design else []
    return {quantity.name: result.leading(quantity) for quantity in quantities}


def _cells(result: TrainedRecord) -> dict[str, str]:
    """A set's row as it is read."""
    ibf = comparison_of(result)
    assert ibf.scatter is not None
    assert ibf.fit is not None
    cells = {
        "dark uncertainty": words.FINDINGS[ibf.scatter.finding],
        "favours": favoured(ibf),
        "cannot explain": ", ".join(value.label for value in ibf.fit.unexplained),
        "n": f"{result.n:,}",
        "log IBF": words.with_error(result.average_log_ibf, result.sampling_error, 2),
    }
    if isinstance(result, ConsensusRecord):
        value, mark = result.summary, "*" * (result.headline != "averaged")
        cells["unit"] = result.data.unit
        if result.data.design:
            return cells | {  # the space keeps a covariate called "n" or "unit" in its own column
                f"{name} ": each.concise + mark for name, each in _coefficients(result).items()
            }
        cells["value"] = value.concise + mark
        interval = f"{posteriors.level(result)} interval"
        if back := value.transformed_back:
            noun = "ratio" if result.data.transform == "log" else "correlation"
            low, high = back.interval
            return cells | {f"{noun} ({interval})": f"{back.median:.3g} ({low:.3g} to {high:.3g})"}
        return cells | {interval: posteriors.interval(value)}
    cells["Birge ratio"] = f"{ibf.scatter.birge_ratio:.2f}"
    if isinstance(result, SensitivityRecord):
        cells["robust"] = "yes" if result.robust else "no"
        if (found := result.frequency) is not None:
            for model in (name for name in result.model_names if name in found.models):
                share = found.models[model].share
                title = f"under {words.initials(words.title(result, model))}"
                cells[title] = f"{share:.1%}" if share else f"< {1 / found.repetitions:.1%}"
    return cells


def _caption(
    batch: BatchRecord[TrainedRecord], results: Mapping[str, TrainedRecord], unit: str | None
) -> str:
    first = next(iter(results.values()))
    caption = (
        f"The log IBF is the average log intrinsic Bayes factor; {words.positive_side(batch)}."
    )
    if isinstance(first, ConsensusRecord):
        caption += (
            f" The values{f' ({unit})' if unit else ''} are averaged over the models, with their "
            "standard uncertainties in parentheses."
        )
        headlines = {each.headline for each in results.values() if isinstance(each, type(first))}
        if headlines != {"averaged"}:
            caption += (
                " A star marks one without dark uncertainty, where the values scatter less than "
                "their uncertainties imply."
            )
    if isinstance(first, SensitivityRecord) and not batch.use_dof:
        titles = [words.title(batch, model) for model in batch.model_names]
        models = words.listed([f"{title} ({words.initials(title)})" for title in titles], "or")
        caption += (
            f" The percentages say how often {models} gives one at least as far to that side."
        )
    return caption
