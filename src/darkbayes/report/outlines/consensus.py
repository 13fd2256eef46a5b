"""The report of `darkbayes consensus`."""

from functools import partial

from darkbayes.core.notation import concise
from darkbayes.models import CANDIDATES, MODELS, NO_DARK_UNCERTAINTY, TITLES
from darkbayes.report import words
from darkbayes.report.blocks import Block, Chart, Folded, Outline, Section, Table
from darkbayes.report.figures import consensus as figures
from darkbayes.report.figures.style import rows_size
from darkbayes.report.outlines import measurements
from darkbayes.results.result import Document

_ESTIMATES = {
    "weighted_mean": "weighted mean",
    "birge": "expanded by the Birge ratio",
    "codata": "expanded by the CODATA factor",
    "pdg": "expanded by the PDG scale factor",
    "dersimonian_laird": "DerSimonian-Laird",
    "paule_mandel": "Paule-Mandel",
    "reml": "REML",
}
_FACTORS = {"birge": "birge_ratio", "codata": "codata_expansion_factor", "pdg": "pdg_scale_factor"}

# A longer table of laboratories is folded, and so stays out of the terminal.
_LABORATORIES_SHOWN = 45


def outline(document: Document) -> Outline:
    tau_chart = Chart(
        "tau",
        "The posterior of τ: a factor on the uncertainties (left), or a term added (right).",
        partial(figures.both_taus, document),
        size=(6.0, 2.6),
        panels=(1, 2),
    )
    return Outline(
        words.titled("Consensus value", document["data"]),
        [headline(document), *_cautions(document), words.preference(document)],
        [
            Section("The posterior of μ", [*_mu(document), _chart(document)], brief=True),
            Section("The dark uncertainty τ", [_tau(document), tau_chart], brief=True),
            Section("What the field quotes", _classical(document), brief=True),
            Section("The laboratories", _laboratories(document), brief=True),
            measurements.section(document["data"]),
        ],
    )


def headline(document: Document) -> str:
    """The value to publish, as a sentence."""
    averaged, unit = document["averaged"], words.unit_suffix(document["data"])
    low, high = averaged["concise_interval"]
    return (
        f"Averaged over both models, the consensus value is {averaged['concise']}{unit}, with a "
        f"{_level(document)} interval from {low} to {high}."
    )


def _cautions(document: Document) -> list[str]:
    """What someone about to publish the headline should know."""
    averaged, plain = document["averaged"], document["estimates"]["weighted_mean"]
    cautions = []
    if averaged["standard_uncertainty"] < plain["uncertainty"]:
        cautions.append(
            f"That is more precise than the weighted mean, {plain['concise']}: the values agree so "
            "well that the location-scale model shrinks their uncertainties. The prior "
            "at-least-one forbids this."
        )
    # A normal density's peak is 0.4 over its standard deviation.
    if averaged["standard_uncertainty"] * max(averaged["density"]["density"]) > 3 * 0.4:
        cautions.append(
            "Rare large values dominate this standard deviation, so quote the interval."
        )
    return cautions


def short_section(document: Document) -> Section:
    """The headline and one figure, for the main report."""
    more = Folded(
        "Under each model, and as the field quotes it", [*_mu(document), *_classical(document)]
    )
    return Section(
        "Consensus value",
        [headline(document), *_cautions(document), _chart(document), more],
        brief=True,
    )


def _level(document: Document) -> str:
    return f"{100 * document['level']:.10g}%"


def _chart(document: Document) -> Chart:
    caption = "The posterior of the common value μ under each model, and averaged over the two."
    return Chart("consensus", caption, partial(figures.mu, document), size=(6.0, 3.0))


def _interval(summary: Document) -> str:
    return " to ".join(summary["concise_interval"])


def _mu(document: Document) -> list[Block]:
    probabilities = document["model_probabilities"]
    titles = {model: TITLES[model] for model in MODELS}
    titles |= {
        "averaged": "averaged over both",
        "averaged_over_three": "averaged, with no dark uncertainty too",
    }
    rows = [
        (
            title,
            words.probability(probabilities[name]) if name in MODELS else "",
            document[name]["concise"],
            _interval(document[name]),
        )
        for name, title in titles.items()
    ]
    header = ("model", "probability", "median", f"{_level(document)} interval")
    missing = any(document[name]["standard_deviation"] is None for name in titles)
    return [
        Table(header, rows),
        "In parentheses: the posterior standard deviation"
        + (
            ", or half the 68% interval where there are too few values for it to exist"
            if missing
            else ""
        )
        + ".",
        words.training(document),
    ]


def _tau(document: Document) -> Table:
    kinds = ("factor", words.in_unit("term", document["data"]))
    rows = [
        (TITLES[model], kind, document[model]["tau"]["concise"], _interval(document[model]["tau"]))
        for model, kind in zip(MODELS, kinds, strict=True)
    ]
    return Table(
        ("model", "τ is a", "median", f"{_level(document)} interval"), rows, text_columns=2
    )


def _classical(document: Document) -> list[Block]:
    rows = []
    for name, title in _ESTIMATES.items():
        estimate, factor = document["estimates"][name], _FACTORS.get(name)
        added = "" if factor or name == "weighted_mean" else f"{estimate['tau']:.3g}"
        rows.append(
            (title, estimate["concise"], f"{document[factor]:.2f}" if factor else "", added)
        )
    shrinks = " A Birge ratio below 1 is not applied here." if document["birge_ratio"] < 1 else ""
    p = document["chi_squared_p_value"]
    return [
        Table(("method", "value", "factor", "τ"), rows),
        f"χ² is {document['chi_squared']:.4g} on {document['n'] - 1:,} degrees of freedom "
        f"(p {'< 1e-300' if p < 1e-300 else f'= {p:.3g}'}).{shrinks}",
    ]


def _laboratories(document: Document) -> list[Block]:
    def difference(entry: Document) -> str:
        value, uncertainty = entry["degree_of_equivalence"], entry["uncertainty"]
        return concise(value, uncertainty) if uncertainty else f"{value:.3g}"

    models = (NO_DARK_UNCERTAINTY, *CANDIDATES[:2])
    laboratories = document["laboratories"]
    rows = [
        (
            lab["label"],
            words.signed(lab["normalised_residual"], 2),
            *(difference(lab[m]) for m in models),
        )
        for lab in laboratories
    ]
    table = measurements.limited(Table(("label", "residual", *(TITLES[m] for m in models)), rows))
    worst = max(laboratories, key=lambda lab: abs(lab["normalised_residual"]))
    return [
        *(
            table
            if len(rows) <= _LABORATORIES_SHOWN
            else [Folded("Each laboratory", table, printed=True)]
        ),
        "The normalised residual is (value − weighted mean)/uncertainty; the largest is "
        f"{words.signed(worst['normalised_residual'], 2)} ({worst['label']}). The degrees of "
        "equivalence are value − consensus under each model, with standard uncertainties.",
        Chart(
            "equivalence",
            "The degrees of equivalence, with two standard uncertainties to either side.",
            partial(figures.equivalence, document),
            rows_size(len(rows), spacing=1.3),
        ),
    ]
