"""Fills in what a saved document leaves out, before it is decoded.

A result within another does not repeat what they share. And a document of release 0.1.0 lacks the
entries that were added since, most of which follow from the two models that it could compare. The
rest would need a new analysis, and are None.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from darkbayes.records.codec import decode
from darkbayes.records.data import RecordedMeasurements
from darkbayes.records.document import THRESHOLDS, Document

_FIRST_CANDIDATES = {
    name: dict(zip(("title", "tau", "tau_unit_power", "choice"), description, strict=True))
    for name, description in {
        "location_scale": ("location-scale", "factor", 0.0, "location-scale"),
        "random_effects": ("random effects", "term", 1.0, "random-effects"),
        "no_dark_uncertainty": ("no dark uncertainty", None, None, None),
    }.items()
}
_FIRST_ENGINES = {"pymc": "PyMC", "stan": "Stan"}


def completed(document: Document, **shared: Any) -> Document:
    """A copy of `document` with every entry of its kind. `shared` come from an enclosing one."""
    whole = {"candidates": _FIRST_CANDIDATES, "use_dof": False, **document, **shared}
    whole["data"] = decode(RecordedMeasurements | None, whole["data"])
    return _BY_KIND.get(whole["kind"], dict)(whole)


def _ibf(document: Document) -> Document:
    document = {"scatter": None, "fit": None} | document
    if "models" in document:
        return document
    probabilities = document["model_probabilities"]
    ranked = sorted(probabilities, key=lambda name: -probabilities[name])
    criteria = (*THRESHOLDS, "sampling_error")
    against_itself = dict.fromkeys(criteria, 0.0)
    models = {
        name: ({key: document[key] for key in criteria} if place else against_itself)
        | {
            "log_marginal": log_marginal,
            "probability": probabilities[name],
            "rank": ranked.index(name) + 1,
            "integration_error": document["integration_error"],
        }
        for place, (name, log_marginal) in enumerate(document["log_marginal"].items())
    }
    return document | {"models": models, "training_log_marginals": None}


def _with_ibf(document: Document) -> Document:
    ibf = document.get("ibf")
    return document | {"ibf": ibf and completed(ibf, data=document["data"])}


def _sensitivity(document: Document) -> Document:
    return {"frequency": None} | _with_ibf(document)


def _consensus(document: Document) -> Document:
    names = ("location_scale", "random_effects", "averaged", "estimates")
    mean = {"name": "intercept"} | {name: document[name] for name in names}
    absent = dict.fromkeys(("no_dark_uncertainty", "bilateral", "heterogeneity"))
    return {"coefficients": [mean], "equivalence": [], **absent} | _with_ibf(document)


def _check(document: Document) -> Document:
    data, analytic = document["data"], document["analytic"]
    engines = {
        name: {"title": _FIRST_ENGINES.get(name)} | engine
        for name, engine in document["engines"].items()
    }
    parts = {
        p: completed(document[p], data=data, ibf=analytic) for p in ("consensus", "sensitivity")
    }
    return document | parts | {"analytic": completed(analytic, data=data), "engines": engines}


_BY_KIND: dict[str, Callable[[Document], Document]] = {
    "ibf": _ibf,
    "consensus": _consensus,
    "sensitivity": _sensitivity,
    "check": _check,
}
