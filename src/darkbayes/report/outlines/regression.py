"""The report of `darkbayes consensus` on a design: the coefficients, and the fit."""

from collections.abc import Sequence
from functools import partial

from darkbayes.records.consensus import Coefficient, ConsensusRecord
from darkbayes.report import words
from darkbayes.report.blocks import Block, Chart, Folded, Outline, Section, Table
from darkbayes.report.figures import regression as figures
from darkbayes.report.outlines import measurements, posteriors, publication

# The most coefficients that a sentence names, or that stand side by side in a table.
_FEW = 4


def outline(result: ConsensusRecord) -> Outline:
    fitted = [Section("Fitted values", _fitted(result), brief=True)] if result.fitted else []
    return Outline(
        words.titled("Fitted coefficients", result.data),
        posteriors.opening(result, _headline(result)),
        [
            Section("The coefficients", [*_coefficients(result), *_charts(result)], brief=True),
            *fitted,
            *_correlations(result),
            posteriors.tau_section(result),
            Section("What the field quotes", _classical(result), brief=True),
            *publication.sections(result),
            posteriors.laboratories(result),
            measurements.section(result.data),
            posteriors.methods_section(result),
        ],
    )


def short_section(result: ConsensusRecord) -> Section:
    """The headline and the figures of the fit, for the main report."""
    more = Folded(
        "Under each model, and as the field quotes them",
        [*_coefficients(result), *_classical(result)],
    )
    return Section("Fitted coefficients", [*_headline(result), *_charts(result), more], brief=True)


def _headline(result: ConsensusRecord) -> list[str]:
    coefficients, opening = result.coefficients, posteriors.basis(result)
    if len(coefficients) > _FEW:
        sentences = [
            f"{opening}, {len(coefficients)} coefficients were fitted to {result.n:,} values."
        ]
    else:
        each = [f"{result.leading(c).concise} for {c.name}" for c in coefficients]
        sentences = [
            f"{opening}, the coefficient{'s are' if len(each) > 1 else ' is'} {words.listed(each)}."
        ]
    if result.birge_ratio < 1 and any(
        c.averaged.standard_uncertainty < c.estimates["weighted_mean"].uncertainty
        for c in coefficients
    ):
        sentences.append(
            f"The average over the models is more precise than least squares, {posteriors.SHRINKS}."
        )
    return [" ".join(sentences)]


def _table(result: ConsensusRecord, heading: str, quantities: Sequence[Coefficient]) -> Table:
    titles = [
        f"{words.title(result, model)} ({probability:.0%})"
        for model, probability in result.model_probabilities.items()
    ]
    plain = result.headline != "averaged"
    rows = [
        (
            q.name,
            result.leading(q).concise,
            posteriors.interval(result.leading(q)),
            *[q.averaged.concise] * plain,
            *(m.concise for m in q.models.values()),
        )
        for q in quantities
    ]
    leading, interval = "as stated" if plain else "averaged", f"{posteriors.level(result)} interval"
    return Table((heading, leading, interval, *["averaged"] * plain, *titles), rows)


def _coefficients(result: ConsensusRecord) -> list[Block]:
    assert result.data.design is not None
    covariates = result.data.design.covariates
    remarks = [f"The slope of {c.name} is per year." for c in covariates if c.kind == "date"]
    if remarks and result.data.design.intercept:
        remarks.append("The intercept is the value in the year 0; --at gives that on any date.")
    remarks += [
        f"The groups of {c.name} are measured against {c.groups[0]}."
        for c in covariates
        if c.kind == "group" and f"{c.name}={c.groups[0]}" not in result.data.design.names
    ]
    return [
        _table(result, "coefficient", result.coefficients),
        " ".join([posteriors.parentheses(*(c.averaged for c in result.coefficients)), *remarks]),
        words.training(result),
    ]


def _fitted(result: ConsensusRecord) -> list[Block]:
    back = [
        f"At {point.name}: {sentence}"
        for point in result.fitted
        for sentence in posteriors.transformed_back(result, result.leading(point))
    ]
    return [
        _table(result, "at", result.fitted),
        "A covariate that is not named is at its average.",
        *back,
    ]


def _charts(result: ConsensusRecord) -> list[Chart]:
    assert result.data.design is not None
    moved = " Each value is adjusted to the average of the other covariates."
    return [
        Chart(
            f"fit-{place}",
            f"The values with their standard uncertainties, and the fit along {curve.covariate}: "
            f"its median under each model, and its {posteriors.level(result)} interval averaged "
            "over them." + (moved if len(result.data.design.covariates) > 1 else ""),
            partial(figures.fit, result, curve),
        )
        for place, curve in enumerate(result.curves, 1)
    ]


def _correlations(result: ConsensusRecord) -> list[Section]:
    names = [coefficient.name for coefficient in result.coefficients]
    if len(names) < 2:
        return []
    if (matrix := result.coefficient_correlations["averaged"]) is None:
        blocks: list[Block] = ["They do not exist: with so few values the variances are infinite."]
    else:
        header = ("", *(names if len(names) <= _FEW else map(str, range(1, len(names) + 1))))
        rows = [
            (name if len(names) <= _FEW else f"{place}. {name}", *(f"{r:+.3f}" for r in row))
            for place, (name, row) in enumerate(zip(names, matrix, strict=True), 1)
        ]
        blocks = [Table(header, rows), "From the posterior averaged over the models."]
    return [Section("Correlations of the coefficients", blocks, brief=len(names) <= _FEW)]


def _classical(result: ConsensusRecord) -> list[Block]:
    coefficients = result.coefficients
    if len(coefficients) <= 2:  # more columns would not fit a terminal
        return posteriors.classical(result, {c.name: c.estimates for c in coefficients})
    methods = {
        "weighted_mean": "least squares",
        "birge": "Birge",
        "codata": "CODATA",
        "reml": "REML",
    }
    rows = [(c.name, *(c.estimates[method].concise for method in methods)) for c in coefficients]
    return [*posteriors.classical(result, {}), Table(("coefficient", *methods.values()), rows)]
