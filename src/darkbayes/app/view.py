"""The page, and the parts of it that follow from a form. They are made of the report's blocks."""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import jinja2

from darkbayes import __version__, datasets
from darkbayes.app import repeat
from darkbayes.app.analysis import Analysis
from darkbayes.app.form import FIELDS, fields_for
from darkbayes.core.text import printable
from darkbayes.io import account, limits
from darkbayes.io.options import DECLARED
from darkbayes.io.refusal import Refusal, flag
from darkbayes.models.choice import FURTHER_MODELS
from darkbayes.priors.choice import priors_with_defaults
from darkbayes.report import html, words
from darkbayes.report.figures import style
from darkbayes.report.outlines import comparison
from darkbayes.results import CrossCheck, Result

#: Each file that a result gives, by the ending of its name.
FILES: dict[str, Callable[[Result], str]] = {
    "html": Result.to_html,
    "json": Result.to_json,
    "csv": Result.to_csv,
}
# Beyond this, a list of switches is too long to use.
_MOST_SWITCHES = 500
# Each figure takes a tenth of a second to draw. The report has them all.
_MOST_CHARTS = 3


class _ColumnRow(NamedTuple):
    """A column under the `name` that options know it by, with its `use` if the table was read."""

    name: str
    title: str
    sample: str
    use: account.ColumnUse | None


def page() -> str:
    """The page with its form, before any analysis."""
    return _render(
        "app.html",
        sets=datasets.catalogue(),
        fields={keyword: DECLARED[keyword] for keyword in FIELDS},
        priors=priors_with_defaults(),
        models=FURTHER_MODELS,
        max_bytes=limits.MAX_BYTES,
        version=__version__,
    )


def parts(analysis: Analysis) -> dict[str, str]:
    """The content of each part of the page, by its id. A part that is not named stays as it is."""
    error, form = analysis.error, analysis.form
    found = dict.fromkeys(("data-error", "laboratories-error", "models-error", "notes"), "")
    if error:
        remedies = error.remedies if isinstance(error, Refusal) else ()
        found[f"{analysis.step}-error"] = _render(
            "error.html",
            cause=error.cause if isinstance(error, Refusal) else str(error),
            remedies=[(each, fields_for(each)) for each in remedies],
        )
    # While a table is being edited it may be unreadable, and its switches must outlast that.
    if analysis.table or analysis.whole:
        columns = _columns(analysis)
        found["columns"] = _render("columns.html", form=form, columns=columns)
        spare = [c.name for c in columns if not c.use or c.use.may_be_covariate]
        names = spare if columns else analysis.covariates
        found["covariates"] = _render("covariates.html", form=form, names=names)
    if whole := analysis.whole:
        found["notes"] = _render("notes.html", notes=whole.notes)
        found["laboratories"] = _render(
            "laboratories.html", form=form, data=whole, most=_MOST_SWITCHES
        )
    return found | {"result": _result(analysis)}


def check(analysis: Analysis, result: CrossCheck) -> str:
    """The verdict of the MCMC check, and its comparison of the two routes."""
    outline = result._typeset_outline()
    return _render(
        "check.html",
        report=outline,
        section=next(s for s in outline.sections if s.title == comparison.TITLE),
        repeat=repeat.blocks(analysis, as_check=True),
    )


def _result(analysis: Analysis) -> str:
    if (result := analysis.result) is None:
        return _render("no-result.html", step=analysis.step)
    outline = result._typeset_outline()
    charts = list(outline.charts())
    fits = [chart for chart in charts if chart.name.startswith("fit-")][:_MOST_CHARTS]
    return _render(
        "result.html",
        report=outline,
        warnings=analysis.warnings,
        models=[
            (words.title(result, model), p, words.probability(p, 2))
            for model, p in result.model_probabilities.items()
        ],
        colours=[style.look(place).colour for place in range(len(result.model_names))],
        charts=fits or [chart for chart in charts if chart.name == "forest"],
        repeat=repeat.blocks(analysis),
    )


def _columns(analysis: Analysis) -> list[_ColumnRow]:
    if (table := analysis.table) is None:
        return []
    uses = {use.column: use for use in account.column_uses(analysis.plan)} if analysis.plan else {}
    return [
        _ColumnRow(table.name_for(c), c.name or str(c), " · ".join(c.sample[:2]), uses.get(c))
        for c in table.columns
    ]


def _message(text: str) -> str:
    """The reader names each option twice, as in "--value (value=)". The page has only the first."""
    return printable(re.sub(r"(--[a-z-]+) \(\w+=\w*\)", r"\1", text))


def _render(template: str, **context: Any) -> str:
    return _templates().get_template(template).render(context)


@functools.cache
def _templates() -> jinja2.Environment:
    reports = html.templates()
    assert reports.loader is not None
    environment = reports.overlay(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("darkbayes.app"), reports.loader])
    )
    environment.filters = {**reports.filters, "flag": flag, "message": _message}
    return environment
