"""The parts that the reports on one mean and on a design have in common."""

from collections.abc import Mapping
from functools import partial

from darkbayes.core.notation import concise
from darkbayes.records.consensus import (
    ClassicalEstimate,
    ConsensusRecord,
    Equivalence,
    PosteriorSummary,
)
from darkbayes.report import methods, verdict, words
from darkbayes.report.blocks import Block, Chart, Folded, Section, Table
from darkbayes.report.figures import consensus as figures
from darkbayes.report.figures.style import rows_size
from darkbayes.report.outlines import measurements

_ESTIMATES = {
    "weighted_mean": "weighted mean",
    "birge": "expanded by the Birge ratio",
    "codata": "expanded by the CODATA factor",
    "pdg": "expanded by the PDG scale factor",
    "dersimonian_laird": "DerSimonian-Laird",
    "paule_mandel": "Paule-Mandel",
    "reml": "REML",
}

# A longer table of laboratories is folded, and so stays out of the terminal.
_LABORATORIES_SHOWN = 45

#: Why an average over the models can be more precise than the uncertainties allow.
SHRINKS = "because a factor below 1 shrinks the uncertainties (the prior at-least-one forbids that)"


def opening(result: ConsensusRecord, value: list[str]) -> list[str]:
    """The verdict, with the sentences on the `value` as soon as the need for it is known."""
    ibf = result.ibf
    if ibf is None or ibf.scatter is None:
        return [*value, *verdict.preference(result, ibf), *verdict.need(ibf)]
    return [*verdict.need(ibf), *value, *verdict.preference(result, ibf), *verdict.fit(ibf)]


def methods_section(result: ConsensusRecord) -> Section:
    """What was done, for a paper."""
    comparison = methods.comparison(result, checked=bool(result.ibf and result.ibf.fit))
    return methods.section(*comparison, *methods.consensus(result))


def basis(result: ConsensusRecord) -> str:
    """What the value to publish rests on, to open a sentence."""
    if result.headline == "averaged":
        return f"Averaged over {words.all_of(result)} models"
    return "With the uncertainties as stated"


def level(result: ConsensusRecord) -> str:
    """The probability inside each interval, as a percentage."""
    return f"{100 * result.level:.10g}%"


def interval(summary: PosteriorSummary) -> str:
    """The central interval, to the digits that count."""
    return " to ".join(summary.concise_interval)


def transformed_back(result: ConsensusRecord, summary: PosteriorSummary) -> list[str]:
    """The median and interval as a ratio or a correlation, if the values were transformed."""
    if (back := summary.transformed_back) is None:
        return []
    noun = "a ratio" if result.data.transform == "log" else "a correlation"
    low, high = back.interval
    return [f"Transformed back, that is {noun} of {back.median:.3g}, from {low:.3g} to {high:.3g}."]


def parentheses(*summaries: PosteriorSummary) -> str:
    """What the digits in parentheses are."""
    missing = any(summary.standard_deviation is None for summary in summaries)
    other = ", or half the 68% interval where there are too few values for it to exist"
    return f"In parentheses: the posterior standard deviation{other if missing else ''}."


def tau_section(result: ConsensusRecord) -> Section:
    """The posterior of τ under each model."""
    rows = [
        (
            model.title,
            words.in_unit(str(model.tau), result.data, model.tau_unit_power),
            posterior.tau.concise,
            interval(posterior.tau),
        )
        for model, posterior in zip(
            result.candidates.values(), result.models.values(), strict=False
        )
    ]
    table = Table(("model", "τ is a", "median", f"{level(result)} interval"), rows, text_columns=2)
    chart = Chart(
        "tau",
        "The posterior of τ under each model: a factor on the uncertainties, or a term added.",
        partial(figures.every_tau, result),
        size=(6.0, 2.6 * (lines := -(-len(rows) // 2))),
        panels=(lines, 2),
    )
    return Section("The dark uncertainty τ", [table, chart], brief=True)


def classical(
    result: ConsensusRecord, values: Mapping[str, Mapping[str, ClassicalEstimate]]
) -> list[Block]:
    """Each classical method with its factor or τ, and a column for each of `values`."""
    factors = {
        "birge": result.birge_ratio,
        "codata": result.codata_expansion_factor,
        "pdg": result.pdg_scale_factor,
    }
    titles = _ESTIMATES | ({"weighted_mean": "least squares"} if result.data.design else {})
    rows = [
        (
            titles.get(name, name),
            *(estimates[name].concise for estimates in values.values()),
            f"{factors[name]:.2f}" if name in factors else "",
            "" if name in factors or name == "weighted_mean" else f"{estimate.tau:.3g}",
        )
        for name, estimate in result.estimates.items()
        if values or name != "weighted_mean"  # which has neither a factor nor τ
    ]
    shrinks = " A Birge ratio below 1 is not applied here." if result.birge_ratio < 1 else ""
    p, dof = result.chi_squared_p_value, result.n - len(result.coefficients)
    return [
        Table(("method", *values, "factor", "τ"), rows),
        f"χ² is {result.chi_squared:.4g} on {dof:,} degrees of freedom "
        f"(p {'< 1e-300' if p < 1e-300 else f'= {p:.3g}'}).{shrinks}"
        + (
            " These methods do not use the uncertainties' degrees of freedom."
            if result.use_dof
            else ""
        ),
    ]


def laboratories(result: ConsensusRecord) -> Section:
    """Each measurement's normalised residual and degrees of equivalence."""

    def difference(entry: Equivalence) -> str:
        value, uncertainty = entry.degree_of_equivalence, entry.uncertainty
        return concise(value, uncertainty) if uncertainty else f"{value:.3g}"

    *models, no_dark = result.candidates
    columns = (no_dark, *models)
    rows = [
        (
            lab.label,
            words.signed(lab.normalised_residual, 2),
            *(difference(lab.candidates[m]) for m in columns),
        )
        for lab in result.laboratories
    ]
    header = ("label", "residual", *(words.title(result, model) for model in columns))
    table = measurements.limited(Table(header, rows))
    worst = max(result.laboratories, key=lambda lab: abs(lab.normalised_residual))
    plain, posterior = (
        ("least-squares fit", "fit") if result.data.design else ("weighted mean", "consensus")
    )
    blocks: list[Block] = [
        *(
            table
            if len(rows) <= _LABORATORIES_SHOWN
            else [Folded("Each laboratory", table, printed=True)]
        ),
        f"The normalised residual is (value − {plain})/uncertainty; the largest is "
        f"{words.signed(worst.normalised_residual, 2)} ({worst.label}). The degrees of "
        f"equivalence are value − {posterior} under each model, with standard uncertainties.",
        Chart(
            "equivalence",
            "The degrees of equivalence, with two standard uncertainties to either side.",
            partial(figures.equivalence, result),
            rows_size(len(rows), spacing=0.3 + 0.5 * len(models)),
        ),
    ]
    return Section("The laboratories under each model", blocks, brief=not result.equivalence)
