"""The report of `darkbayes ibf`."""

from functools import partial
from typing import Any

from darkbayes.records.document import THRESHOLDS, TrainedRecord
from darkbayes.records.ibf import IbfRecord, PublishedFigures
from darkbayes.report import methods, verdict, words
from darkbayes.report.blocks import Block, Chart, Folded, Outline, Section, Table
from darkbayes.report.exports import ExportedTable
from darkbayes.report.figures import ibf as figures
from darkbayes.report.figures.style import rows_size
from darkbayes.report.outlines import measurements


def outline(result: IbfRecord) -> Outline:
    return Outline(
        words.titled("Intrinsic Bayes factor", result.data),
        verdict.opening(result, result),
        [
            measurements.section(result.data),
            *ranking(result),
            main_section(result),
            Section("Other criteria", other_criteria(result), brief=True),
            Section("Posterior model probabilities", probabilities(result), brief=True),
            methods.section(*methods.comparison(result, checked=bool(result.fit))),
        ],
    )


def table(result: IbfRecord) -> ExportedTable:
    """One row a model."""
    columns = ("log_marginal", "average_log_ibf", "median_log_ibf", "probability")
    rows: list[Any] = [
        (model, *(score[name] for name in columns)) for model, score in result.models.items()
    ]
    shown = [
        (words.title(result, model), *(words.signed(x, 2) for x in logs), words.probability(p))
        for model, *logs, p in rows
    ]
    header = ("model", "log marginal", "average log IBF", "median log IBF", "probability")
    caption = f"The log intrinsic Bayes factors (IBF) against {shown[0][0]}."
    return ExportedTable(("model", *columns), rows, Table(header, shown), caption)


def ranking(result: IbfRecord) -> list[Section]:
    """All models in the order of their probabilities, if there are more than two."""
    if len(result.models) <= 2:
        return []
    rows = [
        (
            words.title(result, model),
            words.probability(score.probability),
            words.with_error(score.average_log_ibf, score.sampling_error),
            words.signed(score.median_log_ibf),
            f"{score.integration_error:.0e}" if score.integration_error else "exact",
        )
        for model, score in sorted(result.models.items(), key=lambda item: item[1].rank)
    ]
    first, second = (words.title(result, model) for model in result.model_names[:2])
    blocks: list[Block] = [
        Table(("model", "probability", "average log IBF", "median", "quadrature error"), rows),
        f"The log IBFs are against {first}. The criteria below compare only {second} with it.",
        Chart(
            "models",
            f"Each model's average log IBF against {first}.",
            partial(figures.models, result),
            rows_size(len(rows)),
        ),
    ]
    return [Section("The models", blocks, brief=True)]


def main_section(result: IbfRecord, *more: Block) -> Section:
    """The paper's three criteria, and the log IBF of each training sample."""
    noun = words.training_noun(result.training_size)
    caption = (
        f"The log IBF of each {noun}."
        if result.training_rows is not None
        else f"The distribution of the log IBF over the {noun}s."
    )
    blocks: list[Block] = [
        _papers_criteria(result),
        words.training(result),
        *_remarks(result),
        Chart("log-ibfs", caption, partial(figures.log_ibfs, result)),
    ]
    if result.training_rows is not None:
        blocks.append(Folded(f"Each {noun}", measurements.limited(_each_log_ibf(result))))
    return Section(
        f"Intrinsic Bayes factor ({words.positive_side(result)})", [*blocks, *more], True
    )


def other_criteria(result: IbfRecord) -> list[Block]:
    """The criteria that the paper does not compute."""
    errors = {words.EXPECTED + model: e for model, e in result.expected_log_ibf_mcse.items()}
    rows = [
        (words.criterion(result, name), words.with_error(value, errors.get(name)))
        for name, value in result.criteria.items()
        if name not in THRESHOLDS and value is not None
    ]
    return [Table(("criterion", "value"), rows), *missing_criteria(result)]


def missing_criteria(result: TrainedRecord) -> list[str]:
    """Why some criteria are not given, if they are not."""
    reason = "The expected IBF and AIC need normal errors, so --use-dof leaves them out."
    return [reason] if result.use_dof else []


def probabilities(result: IbfRecord) -> list[Block]:
    """Each candidate's marginal, AIC and posterior probability."""
    dark, count = result.model_probabilities, len(result.model_probabilities)
    rows = [
        (
            model.title,
            words.signed(result.log_marginal.get(name), 6),
            words.plain(result.aic.get(name), ".6g"),
            f"{result.weights[name]:.3f}",
            words.probability(dark[name]) if name in dark else words.NONE,
            words.probability(result.three_model_probabilities[name]),
        )
        for name, model in result.candidates.items()
    ]
    among = ("of two", "of three") if count == 2 else (f"of {count}", f"of {count + 1}")
    return [
        Table(("model", "log marginal", "AIC", "prior weight", *among), rows),
        "The last two columns are the probabilities among the models with dark uncertainty, and "
        "among all.",
    ]


def _papers_criteria(result: IbfRecord) -> Table:
    published = result.published

    def column(source: IbfRecord | PublishedFigures, error: float | None = None) -> list[str]:
        return [
            words.with_error(source.average_log_ibf, error),
            words.signed(source.median_log_ibf),
            f"{source.empirical_probability:.4f}",
        ]

    columns = [[words.criterion(result, name) for name in THRESHOLDS]]
    columns.append(column(result, result.sampling_error))
    if published:
        columns.append(column(published))
    header = ("criterion", "darkbayes", "published") if published else ("criterion", "value")
    return Table(header, list(zip(*columns, strict=True)))


def _remarks(result: IbfRecord) -> list[str]:
    remarks = []
    if published := result.published:
        difference = abs(published.average_log_ibf - result.average_log_ibf)
        remarks.append(
            f"The published average ({published.source}) differs by {difference:.4f}; "
            "the cause is not known."
        )
    *_, p = result.three_model_probabilities.values()
    if p > 0.5 and result.scatter is None:
        remarks.append(
            "These data may need no dark uncertainty at all: the model without it has posterior "
            f"probability {words.probability(p)}."
        )
    if check := result.fit:
        remarks.append(
            f"In the check of fit, the value predicted least well is {check.worst.label} "
            f"({words.p_value(check.worst.p_value)}, corrected for testing {result.n:,} values). "
            f"The check fails if p is below {check.false_alarm}."
        )
    return remarks


def _each_log_ibf(result: IbfRecord) -> Table:
    labels = result.data.labels
    assert result.training_rows is not None
    assert result.log_ibfs is not None
    pairs = zip(result.training_rows, result.log_ibfs, strict=True)
    rows = [
        (str(number), ", ".join(labels[i] for i in training), words.signed(log_ibf))
        for number, (training, log_ibf) in enumerate(pairs, 1)
    ]
    return Table(("no.", "trained on", "log IBF"), rows, text_columns=2)
