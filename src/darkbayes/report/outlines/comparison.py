"""The parts of a `check` report that compare the routes and describe the sampling."""

from functools import partial

from darkbayes.core.notation import rounded, shifted
from darkbayes.models import TITLES
from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Section, Table
from darkbayes.report.figures import comparison as figures
from darkbayes.report.outlines.measurements import limited
from darkbayes.results.result import Document

_DOUBTS_SHOWN = 3


def section(document: Document) -> Section:
    """Analytic against MCMC."""
    blocks: list[Block] = [_overview(document), *_subset(document)]
    if findings := [*_findings(document), *document["notes"]]:
        blocks.append(Bullets(findings))
    blocks += [
        Chart(
            "comparison",
            "MCMC minus analytic, for the log IBF of each checked training sample, with two Monte "
            "Carlo errors to either side. The errors of the whole-sample fits move all points "
            "of an engine together.",
            partial(figures.log_ibfs, document),
        ),
        Chart(
            "z-scores",
            "The z-score of every log marginal. If both routes are right and the error bars "
            "honest, they scatter like a standard normal variable. Large marks are the whole "
            "sample; a z beyond the frame is drawn on it.",
            partial(figures.z_scores, document),
        ),
        Folded("How the verdict is reached", [_rule(document["rule"])]),
        Folded("The posteriors of μ and τ by both routes", [_quantiles(document)]),
        Folded("Every marginal", limited(_marginals(document))),
    ]
    return Section("Analytic against MCMC", blocks, brief=True)


def diagnostics(document: Document) -> Section:
    """R-hat, effective sample sizes and divergences."""
    rows = [
        (
            f"{words.ENGINES[engine]}, {TITLES[model]}",
            str(found["fits"]),
            words.plain(found["largest_r_hat"], ".3f"),
            words.plain(found["smallest_ess"], ",.0f"),
            f"{found['divergences']:,} of {found['draws']:,}",
            str(found["repeated"]),
        )
        for engine, results in document["engines"].items()
        for model, found in results["models"].items()
    ]
    settings = document["settings"]
    return Section(
        "Sampler diagnostics",
        [
            Table(("", "fits", "largest R-hat", "least ESS", "divergent", "run again"), rows),
            Folded(
                "What these mean",
                [
                    f"Each fit has {settings['chains']} NUTS chains: {settings['draws']:,} draws "
                    f"for a training sample and {settings['whole_sample_draws']:,} for the "
                    "whole sample. R-hat near 1 says that the chains agree, and ESS is the number "
                    "of independent draws that they are worth. A fit that fails a diagnostic is "
                    "run again, three times as long; if it fails again, the check is inconclusive."
                ],
            ),
        ],
        brief=True,
    )


def _overview(document: Document) -> Table:
    rows = [("analytic", "", words.signed(document["checked"]["average_log_ibf"], 5), "", "", "")]
    for engine, found in document["engines"].items():
        average = found["average_log_ibf"]
        error = None if average["outcome"] == "unreliable" else average["mcse"]
        rows.append(
            (
                words.ENGINES[engine],
                found["verdict"],
                words.with_error(average["estimate"], error, 5),
                words.plain(found["largest_difference"], ".2g"),
                words.plain(found["largest_abs_z"], ",.1f"),
                words.plain(found["z_standard_deviation"], ",.2f"),
            )
        )
    header = ("route", "verdict", "average log IBF", "largest difference", "largest |z|", "sd of z")
    return Table(header, rows, text_columns=2)


def _subset(document: Document) -> list[str]:
    checked, analytic = document["checked"], document["analytic"]
    count = words.counted(
        checked["training_samples"], words.training_noun(analytic["training_size"])
    )
    if checked["all_training_samples"]:
        return [f"Checked: the whole sample and all {count} (seed {document['seed']})."]
    return [
        f"Checked: the whole sample and a random subset of {count} (seed {document['seed']}). "
        "Every average in this table is over that subset."
    ]


def _findings(document: Document) -> list[str]:
    findings = []
    for engine, results in document["engines"].items():
        for model, found in results["models"].items():
            if found["differs"]:
                findings.append(
                    f"{words.ENGINES[engine]}, {TITLES[model]}: {found['differs']} of "
                    f"{found['comparisons']} comparisons differ; its log marginals are off by "
                    f"{words.signed(found['mean_difference'])} on average."
                )
        doubted = [marginal for marginal in results["marginals"] if marginal["doubts"]]
        findings += [
            f"{words.ENGINES[engine]}, {TITLES[m['model']]}, {_fitted(m)}: {m['doubts'][0]}"
            for m in doubted[:_DOUBTS_SHOWN]
        ]
        if (more := len(doubted) - _DOUBTS_SHOWN) > 0:
            findings.append(f"{words.ENGINES[engine]}: {more} more such fits are in the JSON.")
    return findings


def _rule(rule: Document) -> str:
    return (
        f"There are {rule['comparisons']:,} comparisons: every log marginal, each engine's average "
        "log IBF, and three quantiles each of μ and τ. The routes disagree if any |z| is above "
        f"{rule['allowance']} times the limit that Bonferroni's inequality sets for a false alarm "
        f"in 1 run of {1 / rule['false_alarm']:,.0f}. The check is inconclusive if a fit fails its "
        f"diagnostics, or could not reveal an error of {rule['resolution']} in a log marginal."
    )


def _fitted(marginal: Document) -> str:
    return "whole sample" if marginal["training"] is None else ", ".join(marginal["training"])


def _marginals(document: Document) -> Table:
    rows = [
        (
            f"{words.ENGINES[engine]}, {TITLES[m['model']]}",
            _fitted(m),
            words.signed(m["analytic"], 5),
            words.with_error(m["estimate"], None if m["doubts"] else m["mcse"], 5),
            words.signed(m["z"], 1),
            m["outcome"],
        )
        for engine, found in document["engines"].items()
        for m in found["marginals"]
    ]
    return Table(("", "fitted to", "analytic", "MCMC", "z", "outcome"), rows, text_columns=2)


def _quantiles(document: Document) -> Table:
    rows = []
    for engine, found in document["engines"].items():
        for q in found["posterior_quantiles"]:
            posterior = document["consensus"][q["model"]]
            symbol, posterior = (
                ("μ", posterior) if q["parameter"] == "mu" else ("τ", posterior["tau"])
            )
            values = (
                shifted(q["origin"], q[f"{route}_offset"]) for route in ("analytic", "estimate")
            )
            rows.append(
                (
                    f"{words.ENGINES[engine]}, {TITLES[q['model']]}",
                    f"{symbol}, {q['probability']:.0%}",
                    *(rounded(value, posterior["standard_uncertainty"] / 10) for value in values),
                    words.signed(q["z"], 1),
                    q["outcome"],
                )
            )
    return Table(("", "quantile", "analytic", "MCMC", "z", "outcome"), rows, text_columns=2)
