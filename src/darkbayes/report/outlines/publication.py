"""What each field reports beside a consensus value: equivalence, heterogeneity and a budget."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial

from darkbayes.core.errors import InputError
from darkbayes.core.notation import rounded
from darkbayes.io.export import shortest
from darkbayes.records.consensus import Bilateral, ConsensusRecord, PredictionInterval
from darkbayes.report import words
from darkbayes.report.blocks import Block, Chart, Download, Folded, Section, Table
from darkbayes.report.exports import ExportedTable
from darkbayes.report.figures import publication as figures
from darkbayes.report.figures.style import NAMED_ROWS
from darkbayes.report.outlines import measurements, posteriors

# The most values whose bilateral degrees of equivalence are shown as a square.
_WIDEST_SQUARE = 8

_COLUMNS = (
    "label", "included", "value", "uncertainty", "degree_of_equivalence", "u_equivalence", "U95",
    "weight", "weight_in_weighted_mean",
)  # fmt: skip


def table(result: ConsensusRecord) -> ExportedTable:
    """One row a laboratory: its value, its degree of equivalence and its weight."""
    if not result.equivalence:
        raise InputError(
            "This result was saved without its table. Give its file to `darkbayes consensus`."
        )
    data, rows, shown = result.data, [], []
    values = data.by_label()
    *_, plain = result.measurement_weights.values()
    for place, row in enumerate(result.equivalence):
        (value, u), difference = values[row.label], row.degree_of_equivalence
        weights = row.weight, plain[place] if row.included else 0.0
        spread = row.uncertainty, row.expanded_uncertainty
        rows.append(
            (row.label, int(row.included), shortest(value, u), u, difference, *spread, *weights)
        )
        shown.append(
            (
                row.label if row.included else f"{row.label} (left out)",
                *_to_its_place([value, u], u),
                *_to_its_place(
                    [difference, row.uncertainty, row.expanded_uncertainty], row.uncertainty
                ),
                f"{row.weight:.1%}" if row.included else words.NONE,
            )
        )
    reference = "the fit" if data.design else f"the consensus value, {result.value.concise}"
    return ExportedTable(
        _COLUMNS,
        rows,
        Table(("label", "value", "u", "D", "u(D)", "U95(D)", "weight"), shown),
        f"Degrees of equivalence D against {reference}, with their standard and 95% expanded "
        f"uncertainties{f', in {data.unit}' if data.unit else ''}.",
    )


def sections(result: ConsensusRecord) -> list[Section]:
    """Those that the result has the entries for. A file of release 0.1.0 has none."""
    if not result.equivalence:
        return []
    return [_equivalence(result), *_budget(result), _heterogeneity(result)]


def _equivalence(result: ConsensusRecord) -> Section:
    exported, rows = table(result), result.equivalence
    shown = measurements.limited(exported.shown)
    outside = [r.label for r in rows if abs(r.degree_of_equivalence) > r.expanded_uncertainty > 0]
    remarks = [
        exported.caption,
        f"|D| exceeds U95 for {words.listed(outside)}." if outside else "No |D| exceeds its U95.",
    ]
    if result.data.design:
        remarks.append("The weights are those in the fitted value at the covariates' averages.")
    if min(row.weight for row in rows) < 0:
        remarks.append("A negative weight is no error: correlations or a fit can call for one.")
    if missing := len(result.data.excluded) + result.n - len(rows):
        remarks.append(f"The fit says nothing about {words.counted(missing, 'excluded value')}.")
    blocks: list[Block] = [
        *(shown if len(rows) <= NAMED_ROWS else [Folded("Each laboratory", shown, printed=True)]),
        " ".join(remarks),
        Chart(
            "degrees-of-equivalence",
            "Each degree of equivalence with its U95.",
            partial(figures.degrees_of_equivalence, result),
            (6.0, 3.8),
        ),
        Folded("Between each two laboratories", _bilateral(result)),
        Folded("Each value's weight under each model", measurements.limited(_weights(result))),
    ]
    if len(rows) <= measurements.LONGEST_TABLE:
        blocks += [Download("table.csv", exported.csv()), Download("table.tex", exported.latex())]
    return Section("Degrees of equivalence", blocks, brief=True)


def _bilateral(result: ConsensusRecord) -> list[Block]:
    if (pairs := result.bilateral) is None:
        reason = "the values have different means" if result.data.design else "there are too many"
        return [f"Bilateral degrees of equivalence are not given, as {reason}."]
    labels, places = pairs.labels, range(len(pairs.labels))
    if len(labels) <= _WIDEST_SQUARE:
        rows = [
            (labels[i], *(" ± ".join(_pair(pairs, i, j)) if i != j else "" for j in places))
            for i in places
        ]
        return [Table(("", *labels), rows), "The row's value less the column's, with its U95."]
    rows = [(labels[i], labels[j], *_pair(pairs, i, j)) for i in places for j in places[i + 1 :]]
    return measurements.limited(Table(("a", "b", "a − b", "U95"), rows, text_columns=2))


def _pair(pairs: Bilateral, i: int, j: int) -> list[str]:
    expanded = pairs.expanded_uncertainties[i][j]
    return _to_its_place([pairs.differences[i][j], expanded], expanded)


def _to_its_place(numbers: Sequence[Decimal | float], uncertainty: float) -> list[str]:
    return [rounded(x, uncertainty) if uncertainty else f"{x:.2g}" for x in numbers]


def _weights(result: ConsensusRecord) -> Table:
    weights = result.measurement_weights
    columns = ([f"{weight:.1%}" for weight in each] for each in weights.values())
    header = ("label", *(words.title(result, model) for model in weights))
    return Table(header, list(zip(result.data.labels, *columns, strict=True)))


def _budget(result: ConsensusRecord) -> list[Section]:
    if not (sources := result.budget):
        return []
    rows = [
        (
            source.source,
            f"{source.correlation:g}",
            f"{source.weighted_mean_uncertainty:.3g}",
            f"{source.weighted_mean_share:.1%}",
            f"{source.uncertainty:.3g}",
            f"{source.share:.1%}",
        )
        for source in sources
    ]
    if result.headline == "averaged":
        rest = max(0.0, 1 - sum(source.share for source in sources))
        size = result.value.standard_uncertainty * rest**0.5
        rows.append(("dark uncertainty", "", "", "", f"{size:.3g}", f"{rest:.1%}"))
    plain, posterior = (
        ("least squares", "fit") if result.data.design else ("weighted mean", "consensus")
    )
    blocks: list[Block] = [
        Table(("source", "correlation", plain, "share", posterior, "share"), rows),
        "The standard uncertainty that each source brings, and its share of the variance."
        + " The dark uncertainty is what they leave." * (result.headline == "averaged"),
    ]
    return [Section("The budget", blocks, brief=True)]


def _heterogeneity(result: ConsensusRecord) -> Section:
    found = result.heterogeneity
    assert found is not None
    posterior, classical = found.prediction_interval, found.classical_prediction_interval
    sentences = [f"I² is {found.i_squared:.0%}."]
    if first := posterior or classical:
        where = ", at the covariates' averages," if result.data.design else ""
        sentences.append(
            f"Under random effects, the {posteriors.level(result)} prediction interval for the "
            f"true value of a further study{where} is {_interval(result, first)}."
        )
    if posterior and classical:
        sentences.append(f"The classical one, from REML, is {_interval(result, classical)}.")
    elif classical:
        sentences.append("That is the classical one, which does not use the degrees of freedom.")
    chart = Chart(
        "forest",
        "Each value with its interval and its weight, and the result of each model"
        + (" at the averages of the covariates." if result.data.design else "."),
        partial(figures.forest, result),
        figures.forest_size(result),
    )
    return Section("Heterogeneity", [" ".join(sentences), chart], brief=True)


def _interval(result: ConsensusRecord, found: PredictionInterval) -> str:
    text = " to ".join(found.concise_interval)
    if found.transformed_back is None:
        return text
    noun = "a ratio" if result.data.transform == "log" else "a correlation"
    return text + " (as {}, {:.3g} to {:.3g})".format(noun, *found.transformed_back)
