"""The report of `darkbayes sensitivity`."""

from functools import partial

from darkbayes.models import TITLES
from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Outline, Section, Table
from darkbayes.report.figures import sensitivity as figures
from darkbayes.report.figures.style import rows_size
from darkbayes.report.outlines.measurements import limited
from darkbayes.results.result import Document

# The columns of the table of priors.
_COLUMNS = {
    "average_log_ibf": "average",
    "median_log_ibf": "median",
    "empirical_probability": "share",
    "log_arithmetic_ibf": "arith.",
    "log_reverse_arithmetic_ibf": "reverse",
    "expected_log_ibf_location_scale": "exp. LS",
    "expected_log_ibf_random_effects": "exp. RE",
    "log_fractional_bf": "fract.",
}


def outline(document: Document) -> Outline:
    priors, left_out, scales = _charts(document)
    return Outline(
        words.titled("Sensitivity", document["data"]),
        [words.preference(document), headline(document), *_near_ties(document)],
        [
            Section(
                "Across priors and criteria (positive favours random effects)",
                [*_priors(document), priors],
                True,
            ),
            Section("With each measurement left out", [*_left_out(document), left_out], True),
            Section("As the scale of a proper prior varies", [*_scales(document), scales], True),
        ],
    )


def short_section(document: Document) -> Section:
    """The headline and one figure, for the main report."""
    priors, *others = _charts(document)
    more = Folded("With each measurement left out, and as a prior's scale varies", others)
    blocks: list[Block] = [headline(document), *_near_ties(document), priors, more]
    return Section("Sensitivity", blocks, brief=True)


def headline(document: Document) -> str:
    """Whether the verdict is robust and, if not, what reverses it, in one sentence."""
    subject = f"The {'preference for' if words.is_decided(document) else 'slight lean towards'} "
    subject += TITLES[document["favoured"]]
    if document["robust"]:
        return (
            f"{subject} is robust: no prior, criterion, scale or omitted measurement that was "
            "tried reverses it."
        )

    def of(kind: str, key: str) -> list[str]:
        return list(dict.fromkeys(r[key] for r in document["reversals"] if r["kind"] == kind))

    causes = []
    if labels := of("left_out", "label"):
        causes.append(f"by leaving out {words.listed(labels, 'or', 5)}")
    if priors := of("prior", "prior"):
        causes.append(f"by the {words.listed(priors, 'or', 3)} prior")
    if criteria := of("criterion", "criterion"):
        causes.append(f"by the {words.listed([words.CRITERIA[c] for c in criteria], 'or', 2)}")
    only_together = [
        reversal
        for reversal in document["reversals"]
        if reversal["kind"] == "prior_and_criterion"
        and reversal["prior"] not in priors
        and reversal["criterion"] not in criteria
    ]
    if only_together:
        strongest = max(only_together, key=lambda reversal: abs(reversal["value"]))
        causes.append(
            f"by the {words.CRITERIA[strongest['criterion']]} under the {strongest['prior']} "
            f"prior ({words.signed(strongest['value'], 2)})"
        )
    if scaled := of("scale", "prior"):
        causes.append(f"by some scales of the {words.listed(scaled, 'or')} prior")
    return f"{subject} is not robust: it is reversed {'; '.join(causes)}."


def _near_ties(document: Document) -> list[str]:
    ties = document["near_ties"]
    if not ties or not ties["drive_the_average"]:
        return []
    without = ties["average_log_ibf_without"]
    return [
        f"Nearly tied pairs drive the average: {ties['count']:,} of {ties['training_samples']:,} "
        f"differ by less than {ties['threshold']} of their uncertainty"
        + ("." if without is None else f", and without them it is {words.signed(without, 2)}.")
    ]


def _charts(document: Document) -> tuple[Chart, Chart, Chart]:
    return (
        Chart(
            "priors",
            "The verdict under each prior, by each criterion. Proper priors have their default "
            "scale: the typical uncertainty for random effects, and 1 for location-scale.",
            partial(figures.priors, document),
            (6.0, 1.5 + 0.27 * len(document["by_prior"])),
        ),
        Chart(
            "leave-one-out",
            "The average log IBF with each measurement left out in turn.",
            partial(figures.leave_one_out, document),
            rows_size(len(document["leave_one_out"])),
        ),
        Chart(
            "prior-scale",
            "The log Bayes factor under proper priors whose scale is k for location-scale and k "
            "typical uncertainties for random effects. Scales below 1 do not count as reversals.",
            partial(figures.scales, document),
            (6.0, 3.0),
        ),
    )


def _priors(document: Document) -> list[Block]:
    def cell(name: str, value: float) -> str:
        return f"{value:.2f}" if name == "empirical_probability" else words.signed(value, 2)

    computed = [row for row in document["by_prior"] if row["criteria"]]
    rows = [
        (row["prior"], str(row["training_size"]), *(cell(c, row["criteria"][c]) for c in _COLUMNS))
        for row in computed
    ]
    aic = words.signed(computed[0]["criteria"]["half_aic_difference"], 2)
    skipped = [
        f"{row['prior']}: {row['not_computed']}"
        for row in document["by_prior"]
        if not row["criteria"]
    ]
    return [
        Table(("prior", "m", *_COLUMNS.values()), rows),
        "m is the training size. Then come the average and median log IBF, the share above 0, the "
        "log arithmetic IBF in both directions, the expected log IBF under each fitted model, and "
        f"the log fractional Bayes factor. Half the AIC difference, under any prior, is {aic}.",
        words.training(document),
        *([Bullets(skipped)] if skipped else []),
    ]


def _left_out(document: Document) -> list[Block]:
    entries = document["leave_one_out"]
    computed = [entry for entry in entries if entry["average_log_ibf"] is not None]
    if not computed:
        return [f"Not possible. Without {entries[0]['label']}: {entries[0]['not_computed']}"]
    low, high = (pick(computed, key=lambda entry: entry["average_log_ibf"]) for pick in (min, max))
    rows = [(entry["label"], words.signed(entry["average_log_ibf"], 3)) for entry in entries]
    chosen = (
        ""
        if len(entries) == document["n"]
        else f" Only the {len(entries)} most influential were left out."
    )
    return [
        f"The average log IBF runs from {words.signed(low['average_log_ibf'], 2)} (without "
        f"{low['label']}) to {words.signed(high['average_log_ibf'], 2)} (without {high['label']})."
        + chosen,
        Folded("The numbers", limited(Table(("without", "average log IBF"), rows))),
    ]


def _scales(document: Document) -> list[Block]:
    sweeps = document["by_scale"]
    shown = [i for i, multiple in enumerate(sweeps[0]["multiples"]) if multiple >= 1][::2]
    header = ("prior", *(f"k = {sweeps[0]['multiples'][i]:.3g}" for i in shown))
    rows = [
        (s["prior"], *(words.signed(s["log_bayes_factors"][i], 2) for i in shown)) for s in sweeps
    ]
    typical = f"{sweeps[0]['typical_uncertainty']:.3g}{words.unit_suffix(document['data'])}"
    return [
        Table(header, rows),
        f"Log Bayes factors with scale k for location-scale and k × {typical} for random effects.",
    ]
