"""The report of `darkbayes sensitivity`."""

from collections.abc import Mapping, Sequence
from functools import partial

from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.report import methods, verdict, words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Outline, Section, Table
from darkbayes.report.exports import ExportedTable
from darkbayes.report.figures import sensitivity as figures
from darkbayes.report.figures.style import rows_size
from darkbayes.report.outlines.ibf import missing_criteria
from darkbayes.report.outlines.measurements import limited

# The titles of the columns in the table of priors.
_COLUMNS = {
    "average_log_ibf": "average",
    "median_log_ibf": "median",
    "empirical_probability": "share",
    "log_arithmetic_ibf": "arith.",
    "log_reverse_arithmetic_ibf": "reverse",
    "log_fractional_bf": "fract.",
}


def outline(result: SensitivityRecord) -> Outline:
    priors, left_out, scales = _charts(result)
    opening = [*verdict.opening(result, result.ibf), *verdict.frequency(result)]
    return Outline(
        words.titled("Sensitivity", result.data),
        [*opening, headline(result), *_near_ties(result)],
        [
            *_every_model(result),
            *_frequency(result),
            Section(
                f"Across priors and criteria ({words.positive_side(result)})",
                [*_priors(result), priors],
                True,
            ),
            Section("With each measurement left out", [*_left_out(result), left_out], True),
            Section("As the scale of a proper prior varies", [*_scales(result), scales], True),
            methods.section(
                *methods.comparison(result, checked=bool(result.ibf and result.ibf.fit)),
                *methods.sensitivity(result),
            ),
        ],
    )


def table(result: SensitivityRecord) -> ExportedTable:
    """One row a prior."""
    computed = [(row, row.criteria) for row in result.by_prior if row.criteria]
    further = [f"average_log_ibf_{model}" for model in result.model_names[2:]]
    rows = [
        (row.prior, row.training_size, *criteria.values(), *row.further_models.values())
        for row, criteria in computed
    ]
    shown, caption, *_ = _priors(result)
    assert isinstance(shown, Table)
    columns = ("prior", "training_size", *computed[0][1], *further)
    return ExportedTable(columns, rows, shown, f"The verdict under each prior. {caption}")


def short_section(result: SensitivityRecord) -> Section:
    """The headline and one figure, for the main report."""
    priors, *others = _charts(result)
    more = Folded("With each measurement left out, and as a prior's scale varies", others)
    blocks: list[Block] = [headline(result), *_near_ties(result), priors, more]
    return Section("Sensitivity", blocks, brief=True)


def headline(result: SensitivityRecord) -> str:
    """Whether the verdict is robust and, if not, what reverses it, in one sentence."""
    decided = len(result.model_names) > 2 or words.is_decided(result)
    subject = f"The {'preference for' if decided else 'slight lean towards'} "
    subject += words.title(result, result.favoured)
    if result.robust:
        return (
            f"{subject} is robust: no prior, criterion, scale or omitted measurement that was "
            "tried reverses it."
        )

    def of(kind: str, key: str) -> list[str]:
        return list(dict.fromkeys(r[key] for r in result.reversals if r.kind == kind))

    causes = []
    if labels := of("left_out", "label"):
        causes.append(f"by leaving out {words.listed(labels, 'or', 5)}")
    if priors := of("prior", "prior"):
        causes.append(f"by the prior {words.listed(priors, 'or', 3)}")
    if criteria := of("criterion", "criterion"):
        causes.append(
            f"by the {words.listed([words.criterion(result, c) for c in criteria], 'or', 2)}"
        )
    only_together = [
        reversal
        for reversal in result.reversals
        if reversal.kind == "prior_and_criterion"
        and reversal.prior not in priors
        and reversal.criterion not in criteria
    ]
    if only_together:
        strongest = max(only_together, key=lambda reversal: abs(reversal.value))
        causes.append(
            f"by the {words.criterion(result, str(strongest.criterion))} under the "
            f"{strongest.prior} prior ({words.signed(strongest.value, 2)})"
        )
    if scaled := of("scale", "prior"):
        causes.append(f"by some scales of the {words.listed(scaled, 'or')} prior")
    return f"{subject} is not robust: it is reversed {'; '.join(causes)}."


def _near_ties(result: SensitivityRecord) -> list[str]:
    ties = result.near_ties
    if not ties or not ties.drive_the_average:
        return []
    noun, differ = ("samples", "miss an exact fit") if result.data.design else ("pairs", "differ")
    without = ties.average_log_ibf_without
    return [
        f"Nearly tied {noun} drive the average: {ties.count:,} of {ties.training_samples:,} "
        f"{differ} by less than {ties.threshold} times their uncertainty"
        + ("." if without is None else f". Without them it is {words.signed(without, 2)}.")
    ]


def _charts(result: SensitivityRecord) -> tuple[Chart, Chart, Chart]:
    return (
        Chart(
            "priors",
            "The verdict under each prior, by each criterion. Proper priors have their default "
            "scale: 1 for a factor τ, and the typical uncertainty for a term.",
            partial(figures.priors, result),
            (6.0, 1.5 + 0.27 * len(result.by_prior)),
        ),
        Chart(
            "leave-one-out",
            "The average log IBF with each measurement left out in turn.",
            partial(figures.leave_one_out, result),
            rows_size(len(result.leave_one_out)),
        ),
        Chart(
            "prior-scale",
            "The log Bayes factor under proper priors whose scale is k for a factor τ, and k "
            "typical uncertainties for a term. Scales below 1 do not count as reversals.",
            partial(figures.scales, result),
            (6.0, 3.0),
        ),
    )


def _frequency(result: SensitivityRecord) -> list[Section]:
    if not (found := result.frequency) or found.not_computed:
        return []
    rows = [
        (words.title(result, model), f"{far.tau:.3g}", f"{far.share:.3f}", f"{far.mcse:.3f}")
        for model, far in found.models.items()
    ]
    rows[-1] = (rows[-1][0], words.NONE, *rows[-1][2:])
    first, second = (words.title(result, model) for model in result.model_names[:2])
    blocks: list[Block] = [
        Table(("drawn from", "τ", "share", "standard error"), rows),
        f"Each model gave {found.repetitions:,} sets with these uncertainties, at the posterior "
        f"median of its τ. The share is of those whose average log IBF of {second} against {first} "
        f"is {words.signed(result.average_log_ibf, 2)} or "
        f"{'more' if result.average_log_ibf > 0 else 'less'}.",
    ]
    return [Section("How often each model gives such a log IBF", blocks)]


def _every_model(result: SensitivityRecord) -> list[Section]:
    """Each model's average log IBF under each change, if there are more than two."""
    first, *others = result.model_names
    if len(others) < 2:
        return []

    def of_models(
        heading: str, rows: Sequence[tuple[str, float | None, Mapping[str, float | None]]]
    ) -> Table:
        cells = [
            (name, *(words.signed(v, 2) for v in (second, *map(further.get, others[1:]))))
            for name, second, further in rows
        ]
        return Table((heading, *(words.title(result, model) for model in others)), cells)

    by_prior = [
        (r.prior, r.criteria["average_log_ibf"], r.further_models)
        for r in result.by_prior
        if r.criteria
    ]
    left_out = [(r.label, r.average_log_ibf, r.further_models) for r in result.leave_one_out]
    by_scale = [
        (
            f"{sweep.prior}, k = {k:.3g}",
            sweep.log_bayes_factors[i],
            {m: v[i] for m, v in sweep.further_models.items()},
        )
        for sweep in result.by_scale
        for i, k in enumerate(sweep.multiples)
    ]
    blocks: list[Block] = [
        of_models("prior", by_prior),
        f"Average log IBFs against {words.title(result, first)}. The sections below compare only "
        f"{words.title(result, others[0])} with it.",
        Chart(
            "models",
            "Each model's average log IBF under each prior, and with each measurement left out.",
            partial(figures.every_model, result),
            rows_size(len(by_prior) + len(left_out)),
        ),
        Folded("With each measurement left out", limited(of_models("without", left_out))),
        Folded("As the scale of a proper prior varies", [of_models("prior", by_scale)]),
    ]
    return [Section("Every model", blocks, brief=True)]


def _priors(result: SensitivityRecord) -> list[Block]:
    def cell(name: str, value: float | None) -> str:
        return (
            words.plain(value, ".2f") if name == "empirical_probability" else words.signed(value, 2)
        )

    computed = [(row, row.criteria) for row in result.by_prior if row.criteria]
    chosen = computed[0][1]
    titles = _COLUMNS | {
        words.EXPECTED + model: f"exp. {words.initials(words.title(result, model))}"
        for model in result.model_names
    }
    columns = [name for name, value in chosen.items() if name in titles and value is not None]
    rows = [
        (row.prior, str(row.training_size), *(cell(name, criteria[name]) for name in columns))
        for row, criteria in computed
    ]
    aic = chosen["half_aic_difference"]
    skipped = [f"{row.prior}: {row.not_computed}" for row in result.by_prior if row.not_computed]
    return [
        Table(("prior", "m", *(titles[name] for name in columns)), rows),
        "m is the training size. Then come the average and median log IBF, the share above 0, the "
        "log arithmetic IBF in both directions, "
        + ("and " if aic is None else "the expected log IBF under each fitted model, and ")
        + "the log fractional Bayes factor."
        + ("" if aic is None else f" Half the AIC difference, under any prior, is {aic:+.2f}."),
        *missing_criteria(result),
        words.training(result),
        *([Bullets(skipped)] if skipped else []),
    ]


def _left_out(result: SensitivityRecord) -> list[Block]:
    entries = result.leave_one_out
    computed = [(e.average_log_ibf, e.label) for e in entries if e.average_log_ibf is not None]
    if not computed:
        return [f"Not possible. Without {entries[0].label}: {entries[0].not_computed}"]
    low, high = (
        f"{words.signed(value, 2)} (without {label})"
        for value, label in (min(computed), max(computed))
    )
    rows = [(entry.label, words.signed(entry.average_log_ibf, 3)) for entry in entries]
    chosen = (
        ""
        if len(entries) == result.n
        else f" Only the {len(entries)} most influential were left out."
    )
    return [
        f"The average log IBF runs from {low} to {high}.{chosen}",
        Folded("The numbers", limited(Table(("without", "average log IBF"), rows))),
    ]


def _scales(result: SensitivityRecord) -> list[Block]:
    sweeps = result.by_scale
    shown = [i for i, multiple in enumerate(sweeps[0].multiples) if multiple >= 1][::2]
    header = ("prior", *(f"k = {sweeps[0].multiples[i]:.3g}" for i in shown))
    rows = [(s.prior, *(words.signed(s.log_bayes_factors[i], 2) for i in shown)) for s in sweeps]
    typical = f"{sweeps[0].typical_uncertainty:.3g}{words.unit_suffix(result.data)}"
    return [
        Table(header, rows),
        f"Log Bayes factors with scale k for a factor τ, and k × {typical} for a term.",
    ]
