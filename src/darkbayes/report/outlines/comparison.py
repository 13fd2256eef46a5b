"""The parts of a `check` report that compare the routes and describe the sampling."""

from functools import partial

from darkbayes.core.notation import rounded, shifted
from darkbayes.records.check import CheckedEngine, CheckedMarginal, CheckRecord, VerdictRule
from darkbayes.records.consensus import PosteriorSummary
from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Section, Table
from darkbayes.report.figures import comparison as figures
from darkbayes.report.outlines.measurements import limited

_DOUBTS_SHOWN = 3

TITLE = "Analytic against MCMC"


def section(result: CheckRecord) -> Section:
    """Analytic against MCMC."""
    blocks: list[Block] = [_overview(result), *_further_averages(result), *_subset(result)]
    if findings := [*_findings(result), *result.notes]:
        blocks.append(Bullets(findings))
    blocks += [
        Chart(
            "comparison",
            "MCMC minus analytic, for the log IBF of each checked training sample, with two Monte "
            "Carlo errors to either side. The errors of the whole-sample fits move all points "
            "of an engine together.",
            partial(figures.log_ibfs, result),
        ),
        Chart(
            "z-scores",
            "The z-score of every log marginal. If both routes are right and the error bars "
            "honest, they scatter like a standard normal variable. Large marks are the whole "
            "sample; a z that is off the scale is drawn at its edge.",
            partial(figures.z_scores, result),
        ),
        Folded("How the verdict is reached", [_rule(result.rule)]),
        Folded("The posteriors by both routes", [_quantiles(result)]),
        Folded("Every marginal", limited(_marginals(result))),
    ]
    return Section(TITLE, blocks, brief=True)


def diagnostics(result: CheckRecord) -> Section:
    """R-hat, effective sample sizes and divergences."""
    rows = [
        (
            _named(result, engine, model),
            str(found.fits),
            words.plain(found.largest_r_hat, ".3f"),
            words.plain(found.smallest_ess, ",.0f"),
            f"{found.divergences:,} of {found.draws:,}",
            str(found.repeated),
        )
        for engine in result.engines.values()
        for model, found in engine.models.items()
    ]
    settings = result.settings
    return Section(
        "Sampler diagnostics",
        [
            Table(("", "fits", "largest R-hat", "least ESS", "divergent", "run again"), rows),
            Folded(
                "What these mean",
                [
                    f"Each fit has {settings.chains} NUTS chains: {settings.draws:,} draws "
                    f"for a training sample and {settings.whole_sample_draws:,} for the "
                    "whole sample. R-hat near 1 says that the chains agree, and ESS is the number "
                    "of independent draws that they are worth. A fit that fails a diagnostic, or "
                    "is too short to be precise, is run again with more draws. If the last run "
                    "fails too, the check is inconclusive."
                ],
            ),
        ],
        brief=True,
    )


def _overview(result: CheckRecord) -> Table:
    rows = [("analytic", "", words.signed(result.checked.average_log_ibf, 5), "", "", "")]
    for engine in result.engines.values():
        average = engine.average_log_ibf
        error = None if average.outcome == "unreliable" else average.mcse
        rows.append(
            (
                engine.title,
                engine.verdict,
                words.with_error(average.estimate, error, 5),
                words.plain(engine.largest_difference, ".2g"),
                words.plain(engine.largest_abs_z, ",.1f"),
                words.plain(engine.z_standard_deviation, ",.2f"),
            )
        )
    header = ("route", "verdict", "average log IBF", "largest difference", "largest |z|", "sd of z")
    return Table(header, rows, text_columns=2)


def _subset(result: CheckRecord) -> list[str]:
    checked, analytic = result.checked, result.analytic
    count = words.counted(checked.training_samples, words.training_noun(analytic.training_size))
    if checked.all_training_samples:
        return [f"Checked: the whole sample and all {count} (seed {result.seed})."]
    return [
        f"Checked: the whole sample and a random subset of {count} (seed {result.seed}). "
        "Every average in this table is over that subset."
    ]


def _findings(result: CheckRecord) -> list[str]:
    findings = []
    for engine in result.engines.values():
        for model, found in engine.models.items():
            if found.differs:
                findings.append(
                    f"{_named(result, engine, model)}: {found.differs} of "
                    f"{found.comparisons} comparisons differ; its log marginals are off by "
                    f"{words.signed(found.mean_difference)} on average."
                )
        doubted = [marginal for marginal in engine.marginals if marginal.doubts]
        findings += [
            f"{_named(result, engine, m.model)}, {_fitted(m)}: {m.doubts[0]}"
            for m in doubted[:_DOUBTS_SHOWN]
        ]
        if (more := len(doubted) - _DOUBTS_SHOWN) > 0:
            findings.append(f"{engine.title}: {more} more such fits are in the JSON.")
    return findings


def _rule(rule: VerdictRule) -> str:
    return (
        f"There are {rule.comparisons:,} comparisons: every log marginal, each engine's average "
        "log IBFs, and three quantiles of each parameter. The routes disagree if any |z| is above "
        f"{rule.allowance} times a limit, which is set by Bonferroni's inequality so that a "
        f"correct run exceeds it at most once in {1 / rule.false_alarm:,.0f} times. The check is "
        "inconclusive if a fit fails its diagnostics, or is too imprecise to reveal an error of "
        f"{rule.resolution} in a log marginal."
    )


def _fitted(marginal: CheckedMarginal) -> str:
    return "whole sample" if marginal.training is None else ", ".join(marginal.training)


def _marginals(result: CheckRecord) -> Table:
    rows = [
        (
            _named(result, engine, m.model),
            _fitted(m),
            words.signed(m.analytic, 5),
            words.with_error(m.estimate, None if m.doubts else m.mcse, 5),
            words.signed(m.z, 1),
            m.outcome,
        )
        for engine in result.engines.values()
        for m in engine.marginals
    ]
    return Table(("", "fitted to", "analytic", "MCMC", "z", "outcome"), rows, text_columns=2)


def _quantiles(result: CheckRecord) -> Table:
    rows, consensus = [], result.consensus
    for engine in result.engines.values():
        for q in engine.posterior_quantiles:
            posteriors: dict[str, tuple[str, PosteriorSummary]] = {
                "mu": ("μ", consensus.models[q.model]),
                "tau": ("τ", consensus.models[q.model].tau),
            }
            for k, coefficient in enumerate(consensus.coefficients, 1):
                posteriors[f"beta[{k}]"] = coefficient.name, coefficient.models[q.model]
            symbol, posterior = posteriors[q.parameter]
            values = (
                shifted(q.origin, offset) for offset in (q.analytic_offset, q.estimate_offset)
            )
            rows.append(
                (
                    _named(result, engine, q.model),
                    f"{symbol}, {q.probability:.0%}",
                    *(rounded(value, posterior.standard_uncertainty / 10) for value in values),
                    words.signed(q.z, 1),
                    q.outcome,
                )
            )
    return Table(("", "quantile", "analytic", "MCMC", "z", "outcome"), rows, text_columns=2)


def _further_averages(result: CheckRecord) -> list[Block]:
    """The average log IBF of each added model, by both routes."""
    rows = [
        (
            _named(result, engine, model),
            found.verdict,
            words.signed(average.analytic, 5),
            words.with_error(
                average.estimate, average.mcse if average.outcome != "unreliable" else None, 5
            ),
        )
        for engine in result.engines.values()
        for model, found in engine.models.items()
        if (average := found.average_log_ibf)
    ]
    header = ("added model", "verdict", "average log IBF, analytic", "by MCMC")
    return [Table(header, rows, text_columns=2)] if rows else []


def _named(result: CheckRecord, engine: CheckedEngine, model: str) -> str:
    return f"{engine.title}, {words.title(result, model)}"
