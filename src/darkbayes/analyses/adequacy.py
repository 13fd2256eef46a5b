"""What a Bayes factor cannot say: whether any dark uncertainty is needed, and whether a model fits.

A Bayes factor between two models of dark uncertainty favours one of them even if the values have
none, and even if neither describes them. These two checks stand before and after it in a report.
"""

from __future__ import annotations

from collections.abc import Mapping

from darkbayes.analytic.predictive import chi_squared_tails, predictive_p_values
from darkbayes.analytic.scores import Scores
from darkbayes.models import NO_DARK_UNCERTAINTY
from darkbayes.models.choice import FURTHER_MODELS
from darkbayes.records.ibf import Finding, FitCheck, PredictedValue, Scatter

#: The most often that each check may raise an alarm when nothing is wrong.
FALSE_ALARM = 0.05

# The log Bayes factor from which Kass and Raftery (1995) count evidence as more than a mention.
_POSITIVE_EVIDENCE = 1.0


def scatter_of(scores: Scores) -> Scatter:
    """Dark uncertainty is needed if χ² and the Bayes factor against having none both say so."""
    whole, average = scores.marginals.rotated, scores.average
    chi_squared, dof = float(whole.at_zero.chi_squared[0]), round(whole.dof)
    below, above = chi_squared_tails(chi_squared, dof)
    model, prior = max(scores.marginals.candidates, key=lambda c: average[c.model.name])
    evidence = average[model.name] - average[NO_DARK_UNCERTAINTY]
    signs = (above < FALSE_ALARM) + (evidence > _POSITIVE_EVIDENCE and chi_squared > dof)
    findings: tuple[Finding, ...] = ("as_stated", "unclear", "too_much")
    return Scatter(
        finding="too_little" if below < FALSE_ALARM else findings[signs],
        chi_squared=chi_squared,
        degrees_of_freedom=dof,
        p_below=below,
        p_above=above,
        log_ibf_against_none=evidence,
        favourite_shrinks=chi_squared < dof and prior.lower < model.tau.neutral,
    )


def fit_of(scores: Scores, probabilities: Mapping[str, float]) -> FitCheck:
    """Predict each value from the others, under the most probable model.

    By Bonferroni's inequality, the least of n p-values is below α/n at most a share α of the time.
    """
    marginals, data = scores.marginals, scores.marginals.data
    model = max(probabilities, key=probabilities.__getitem__)
    p_values = predictive_p_values(marginals, model, FALSE_ALARM / data.n)
    ranked = sorted(p_values, key=p_values.__getitem__)
    failed = [row for row in ranked if data.n * p_values[row] < FALSE_ALARM]
    worst, *unexplained = (
        PredictedValue(label=data.labels[row], p_value=min(1.0, data.n * p_values[row]))
        for row in (ranked[0], *failed)
    )
    tried = [(other.choice or "").partition(":")[0] for other, _ in marginals.candidates]
    return FitCheck(
        model=model,
        fits=not failed,
        false_alarm=FALSE_ALARM,
        worst=worst,
        unexplained=unexplained,
        heavier_tails=[name for name in FURTHER_MODELS if failed and name not in tried],
    )
