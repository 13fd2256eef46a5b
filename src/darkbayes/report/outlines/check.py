"""The report of `darkbayes check`."""

import json
import shlex

from darkbayes.models import LOCATION_SCALE, MODELS, RANDOM_EFFECTS, TITLES
from darkbayes.priors.builtin import BUILTIN
from darkbayes.report import words
from darkbayes.report.blocks import Block, Code, Download, Folded, Outline, Section
from darkbayes.report.outlines import comparison, consensus, ibf, measurements, sensitivity
from darkbayes.results.result import SCHEMA, Document


def outline(document: Document) -> Outline:
    data, analytic = document["data"], document["analytic"]
    of_consensus, of_sensitivity = (
        {**document[p], "data": data} for p in ("consensus", "sensitivity")
    )
    more = [ibf.other_criteria(analytic), *ibf.probabilities(analytic)]
    return Outline(
        words.titled("Cross-check", data),
        [words.preference(analytic), _agreement(document)],
        [
            measurements.section(data),
            ibf.main_section(analytic, Folded("Other criteria, and model probabilities", more)),
            comparison.section(document),
            comparison.diagnostics(document),
            consensus.short_section(of_consensus),
            sensitivity.short_section(of_sensitivity),
            Section("Repeating this run", _repeating(document)),
        ],
        document["verdict"],
    )


def _agreement(document: Document) -> str:
    engines = document["engines"]
    route = f"MCMC in {words.listed([words.ENGINES[engine] for engine in engines])}"
    if document["verdict"] == "agree":
        count = len(next(iter(engines.values()))["marginals"])
        largest = max(found["largest_difference"] for found in engines.values())
        return (
            f"The analytic route and {route} agree: all {count:,} log marginals match within "
            f"Monte Carlo error, the largest difference being {largest:.2g}."
        )
    if document["verdict"] == "disagree":
        faults = [
            f"the {TITLES[f['model']]} model in {words.ENGINES[f['engine']]}"
            for f in document["faults"]
        ]
        at_fault = words.listed(faults) if faults else f"the average log IBF from {route}"
        return f"The routes disagree: the analytic values do not match {at_fault}."
    failed = sum(
        m["outcome"] == "unreliable" for found in engines.values() for m in found["marginals"]
    )
    reason = (
        f"{words.counted(failed, 'fit')} failed the diagnostics"
        if failed
        else "its errors are too large to tell, so ask for more draws"
    )
    return f"The check against {route} is inconclusive: {reason}."


def _repeating(document: Document) -> list[Block]:
    settings, priors = document["settings"], document["analytic"]["priors"]
    weights = document["analytic"]["weights"].values()
    options = [("--engine", engine) for engine in document["engines"]]
    options += [
        ("--seed", document["seed"]),
        ("--pairs", settings["pairs"]),
        ("--draws", settings["draws"]),
    ]
    options += [("--prior-ls", priors[LOCATION_SCALE]), ("--prior-re", priors[RANDOM_EFFECTS])]
    if settings["training_size"]:
        options.append(("--training-size", settings["training_size"]))
    if len(set(weights)) > 1:
        options.append(("--weights", ",".join(map(repr, weights))))
    files = [
        Download("measurements.json", json.dumps({"schema": SCHEMA, "data": document["data"]}))
    ]
    if programs := settings["stan_programs"]:
        options.append(("--stan-dir", "."))
        files += [Download(f"{model}.stan", programs[model]) for model in MODELS]
    arguments = [str(part) for option in options for part in option]
    own = any(name.partition(":")[0] not in BUILTIN for name in priors.values())
    return [
        "With the same versions, this command gives the same numbers on any number of workers."
        + (" Name the file of your own prior in place of its name." if own else ""),
        Code(shlex.join(["darkbayes", "check", "measurements.json", *arguments])),
        *files,
        "Versions: " + ", ".join(f"{name} {v}" for name, v in document["versions"].items()) + ".",
    ]
