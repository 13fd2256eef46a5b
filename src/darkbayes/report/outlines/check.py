"""The report of `darkbayes check`."""

import json
import shlex

from darkbayes.priors.choice import is_builtin
from darkbayes.records.check import CheckRecord
from darkbayes.records.document import SCHEMA
from darkbayes.report import methods, verdict, words
from darkbayes.report.blocks import Block, Code, Download, Folded, Outline, Section
from darkbayes.report.outlines import comparison, consensus, ibf, measurements, sensitivity


def outline(result: CheckRecord) -> Outline:
    analytic = result.analytic
    more = [*ibf.other_criteria(analytic), *ibf.probabilities(analytic)]
    return Outline(
        words.titled("Cross-check", result.data),
        [
            *verdict.opening(analytic, analytic),
            *verdict.frequency(result.sensitivity),
            _agreement(result),
        ],
        [
            measurements.section(result.data),
            *ibf.ranking(analytic),
            ibf.main_section(analytic, Folded("Other criteria, and model probabilities", more)),
            comparison.section(result),
            comparison.diagnostics(result),
            consensus.short_section(result.consensus),
            sensitivity.short_section(result.sensitivity),
            _methods(result),
            Section("Repeating this run", _repeating(result)),
        ],
        result.verdict,
    )


def _methods(result: CheckRecord) -> Section:
    engines = words.listed([engine.title for engine in result.engines.values()])
    return methods.section(
        *methods.comparison(result.analytic, checked=bool(result.analytic.fit)),
        "We compared the marginal likelihoods with those from bridge sampling (Meng and Wong 1996) "
        f"of MCMC draws in {engines}.",
        *methods.consensus(result.consensus),
        *methods.sensitivity(result.sensitivity),
    )


def _agreement(result: CheckRecord) -> str:
    engines = list(result.engines.values())
    route = f"MCMC in {words.listed([engine.title for engine in engines])}"
    if result.verdict == "agree":
        largest = max(engine.largest_difference or 0 for engine in engines)
        return (
            f"The analytic route and {route} agree: all {len(engines[0].marginals):,} log "
            f"marginals match within Monte Carlo error, the largest difference being {largest:.2g}."
        )
    if result.verdict == "disagree":
        faults = [
            f"the {words.title(result, fault.model)} model in {result.engines[fault.engine].title}"
            for fault in result.faults
        ]
        at_fault = words.listed(faults) if faults else f"the average log IBF from {route}"
        return f"The routes disagree: the analytic values do not match {at_fault}."
    failed = sum(m.outcome == "unreliable" for engine in engines for m in engine.marginals)
    reason = (
        f"{words.counted(failed, 'fit')} failed the diagnostics"
        if failed
        else "its errors are too large to tell, so ask for more draws"
    )
    return f"The check against {route} is inconclusive: {reason}."


def _repeating(result: CheckRecord) -> list[Block]:
    settings, priors = result.settings, result.analytic.priors
    (first, second, *further), (*_, no_dark) = result.model_names, result.candidates
    choices = [result.candidates[model].choice for model in further]
    options: list[tuple[object, ...]] = [("--engine", engine) for engine in result.engines]
    options += [("--seed", result.seed), ("--pairs", settings.pairs)]
    options += [] if settings.draws_by_precision else [("--draws", settings.draws)]
    options += [
        ("--model", choice or f"{m}.py") for m, choice in zip(further, choices, strict=True)
    ]
    options += [("--prior-ls", priors[first]), ("--prior-re", priors[second])]
    if result.use_dof:
        options.append(("--use-dof",))
    if settings.training_size:
        options.append(("--training-size", settings.training_size))
    weights = [result.analytic.weights[model] for model in (first, second, no_dark, *further)]
    if len(set(weights)) > 1:
        options.append(("--weights", ",".join(map(repr, weights))))
    files = [Download("measurements.json", json.dumps({"schema": SCHEMA, "data": result["data"]}))]
    if programs := settings.stan_programs:
        options.append(("--stan-dir", "."))
        files += [Download(f"{name}.stan", code) for name, code in programs.items()]
    arguments = [str(part) for option in options for part in option]
    own = {"prior": not all(map(is_builtin, priors.values())), "model": not all(choices)}
    return [
        "With the same versions, this command gives the same numbers on any number of workers."
        + "".join(
            f" Name the file of your own {noun} in place of its name." for noun in own if own[noun]
        ),
        Code(shlex.join(["darkbayes", "check", "measurements.json", *arguments])),
        *files,
        "Versions: " + ", ".join(f"{name} {v}" for name, v in result.versions.items()) + ".",
    ]
