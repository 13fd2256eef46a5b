"""The report of `darkbayes consensus`. With a design, `regression.py` takes over."""

from functools import partial

from darkbayes.records.consensus import ConsensusRecord, PosteriorSummary
from darkbayes.report import words
from darkbayes.report.blocks import Block, Chart, Folded, Outline, Section, Table
from darkbayes.report.figures import consensus as figures
from darkbayes.report.outlines import measurements, posteriors, publication, regression

# A normal density's peak is this over its standard deviation.
_NORMAL_PEAK = 0.4


def outline(result: ConsensusRecord) -> Outline:
    if result.data.design:
        return regression.outline(result)
    return Outline(
        words.titled("Consensus value", result.data),
        posteriors.opening(result, _headline(result)),
        [
            Section("The posterior of μ", [*_mu(result), _chart(result)], brief=True),
            posteriors.tau_section(result),
            Section("What the field quotes", _classical(result), brief=True),
            *publication.sections(result),
            posteriors.laboratories(result),
            measurements.section(result.data),
            posteriors.methods_section(result),
        ],
    )


def short_section(result: ConsensusRecord) -> Section:
    """The headline and one figure, for the main report."""
    if result.data.design:
        return regression.short_section(result)
    more = Folded(
        "Under each model, and as the field quotes it", [*_mu(result), *_classical(result)]
    )
    return Section("Consensus value", [*_headline(result), _chart(result), more], brief=True)


def _headline(result: ConsensusRecord) -> list[str]:
    """The value to publish, and what someone who is about to publish it should know."""
    value, averaged, plain = result.value, result.averaged, result.estimates["weighted_mean"]
    stated = (
        f"the consensus value is {value.concise}{words.unit_suffix(result.data)}, with a "
        f"{posteriors.level(result)} interval from {posteriors.interval(value)}."
    )
    sentences = [
        f"{posteriors.basis(result)}, {stated}",
        *posteriors.transformed_back(result, value),
    ]
    shrinks = averaged.standard_uncertainty < plain.uncertainty and result.birge_ratio < 1
    if value is not averaged:
        remark = f", {posteriors.SHRINKS}" if shrinks else ""
        sentences.append(
            f"Averaged over {words.all_of(result)} models it would be {averaged.concise}{remark}."
        )
    elif shrinks and result.no_dark_uncertainty is None:
        sentences.append(
            f"That is more precise than the weighted mean, {plain.concise}, {posteriors.SHRINKS}."
        )
    elif averaged.standard_uncertainty * max(averaged.density.density) > 3 * _NORMAL_PEAK:
        sentences.append(
            "Rare large values dominate this standard deviation, so quote the interval."
        )
    return [" ".join(sentences)]


def _chart(result: ConsensusRecord) -> Chart:
    caption = "The posterior of the common value μ under each model, and averaged over them."
    return Chart("consensus", caption, partial(figures.mu, result), size=(6.0, 3.0))


def _mu(result: ConsensusRecord) -> list[Block]:
    lines: list[tuple[str, str, PosteriorSummary]] = [
        *(
            (
                words.title(result, model),
                words.probability(result.model_probabilities[model]),
                posterior,
            )
            for model, posterior in result.models.items()
        ),
        (f"averaged over {words.all_of(result)}", "", result.averaged),
        ("averaged, with no dark uncertainty too", "", result.averaged_over_three),
    ]
    if result.no_dark_uncertainty:
        lines.append(("no dark uncertainty", "", result.no_dark_uncertainty))
    rows = [
        (title, p, summary.concise, posteriors.interval(summary)) for title, p, summary in lines
    ]
    return [
        Table(("model", "probability", "median", f"{posteriors.level(result)} interval"), rows),
        posteriors.parentheses(*(summary for _, _, summary in lines)),
        words.training(result),
    ]


def _classical(result: ConsensusRecord) -> list[Block]:
    return posteriors.classical(result, {"value": result.estimates})
