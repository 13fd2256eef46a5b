"""The report of `darkbayes ibf`."""

from functools import partial

from darkbayes.models import CANDIDATES, MODELS, NO_DARK_UNCERTAINTY, THRESHOLDS, TITLES
from darkbayes.report import words
from darkbayes.report.blocks import Block, Chart, Folded, Outline, Section, Table
from darkbayes.report.figures import ibf as figures
from darkbayes.report.outlines import measurements
from darkbayes.results.result import Document


def outline(document: Document) -> Outline:
    return Outline(
        words.titled("Intrinsic Bayes factor", document["data"]),
        [words.preference(document)],
        [
            measurements.section(document["data"]),
            main_section(document),
            Section("Other criteria", [other_criteria(document)], brief=True),
            Section("Posterior model probabilities", probabilities(document), brief=True),
        ],
    )


def main_section(document: Document, *more: Block) -> Section:
    """The paper's three criteria, and the log IBF of each training sample."""
    noun = words.training_noun(document["training_size"])
    caption = (
        f"The log IBF of each {noun}."
        if document["log_ibfs"] is not None
        else f"The distribution of the log IBF over the {noun}s."
    )
    blocks: list[Block] = [
        _papers_criteria(document),
        words.training(document),
        *_remarks(document),
        Chart("log-ibfs", caption, partial(figures.log_ibfs, document)),
    ]
    if document["log_ibfs"] is not None:
        blocks.append(Folded(f"Each {noun}", measurements.limited(_each_log_ibf(document))))
    return Section(
        "Intrinsic Bayes factor (positive favours random effects)", [*blocks, *more], True
    )


def other_criteria(document: Document) -> Table:
    """The criteria that the paper does not compute."""
    errors = {f"expected_log_ibf_{m}": e for m, e in document["expected_log_ibf_mcse"].items()}
    rows = [
        (title, words.with_error(document["criteria"][name], errors.get(name)))
        for name, title in words.CRITERIA.items()
        if name not in THRESHOLDS
    ]
    return Table(("criterion", "value"), rows)


def probabilities(document: Document) -> list[Block]:
    """Each candidate's marginal, AIC and posterior probability."""
    two, three = document["model_probabilities"], document["three_model_probabilities"]
    rows = [
        (
            TITLES[model],
            words.signed(document["log_marginal"].get(model), 6),
            words.plain(document["aic"][model], ".6g"),
            f"{document['weights'][model]:.3f}",
            words.probability(two[model]) if model in MODELS else words.NONE,
            words.probability(three[model]),
        )
        for model in CANDIDATES
    ]
    return [Table(("model", "log marginal", "AIC", "prior weight", "of two", "of three"), rows)]


def _papers_criteria(document: Document) -> Table:
    published = document["published"]

    def column(source: Document, error: float | None = None) -> list[str]:
        average, median, share = (source[name] for name in THRESHOLDS)
        return [words.with_error(average, error), words.signed(median), f"{share:.4f}"]

    columns = [[words.CRITERIA[name] for name in THRESHOLDS]]
    columns.append(column(document, document["sampling_error"]))
    if published:
        columns.append(column(published))
    header = ("criterion", "darkbayes", "published") if published else ("criterion", "value")
    return Table(header, list(zip(*columns, strict=True)))


def _remarks(document: Document) -> list[str]:
    remarks = []
    if published := document["published"]:
        difference = abs(published["average_log_ibf"] - document["average_log_ibf"])
        remarks.append(
            f"The published average ({published['source']}) differs by {difference:.4f}; "
            "the cause is not known."
        )
    if (p := document["three_model_probabilities"][NO_DARK_UNCERTAINTY]) > 0.5:
        remarks.append(
            "These data may need no dark uncertainty at all: the model without it has posterior "
            f"probability {words.probability(p)}."
        )
    return remarks


def _each_log_ibf(document: Document) -> Table:
    labels = document["data"]["labels"]
    pairs = zip(document["training_rows"], document["log_ibfs"], strict=True)
    rows = [
        (str(number), ", ".join(labels[i] for i in training), words.signed(log_ibf))
        for number, (training, log_ibf) in enumerate(pairs, 1)
    ]
    return Table(("no.", "trained on", "log IBF"), rows, text_columns=2)
