"""The sentences that open a report, in the order in which a reader needs them.

They say whether the values need dark uncertainty at all, which model they favour, whether that
model fits, and how often each model would give such a result.
"""

from darkbayes.records.document import TrainedRecord
from darkbayes.records.ibf import IbfRecord, Scatter
from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.report import words

# The most laboratories that a sentence names.
_NAMED = 5


def opening(result: TrainedRecord, ibf: IbfRecord | None) -> list[str]:
    """The need, the preference and the fit. `ibf` is the comparison that `result` rests on."""
    return [*need(ibf), *preference(result, ibf), *fit(ibf)]


def need(ibf: IbfRecord | None) -> list[str]:
    """Whether the values scatter more than their uncertainties explain, or less."""
    if ibf is None or ibf.scatter is None:
        return [
            "This result was saved without the checks of scatter and of fit. To get them, give its "
            "file to `darkbayes ibf`."
        ]
    scatter = ibf.scatter
    about = " about the fit" if ibf.data.design else ""
    return [
        {
            "too_little": f"The values agree too well: they scatter less{about} than their "
            "uncertainties imply, so they need no dark uncertainty",
            "as_stated": "The values show no need for dark uncertainty: their stated uncertainties "
            f"explain their scatter{about}",
            "unclear": "The values may need dark uncertainty, but the evidence is weak",
            "too_much": f"The values need dark uncertainty: they scatter more{about} than their "
            "uncertainties explain",
        }[scatter.finding]
        + f" ({_figures(ibf, scatter)})."
    ]


def preference(result: TrainedRecord, ibf: IbfRecord | None) -> list[str]:
    """Which model is favoured, worded so that it claims no dark uncertainty where none shows."""
    ranking = words.ranking(result, ibf.model_probabilities) if ibf else []
    scatter = ibf.scatter if ibf else None
    if scatter is None or scatter.finding == "too_much":
        return [*ranking, words.preference(result)]
    if scatter.favourite_shrinks and result.average_log_ibf < 0 and words.is_decided(result):
        first, second = (words.title(result, model) for model in result.model_names[:2])
        return [
            *ranking,
            f"The {first} model (Birge ratio) is favoured over {second}, {words.margin(result)}, "
            "but it is the one that can shrink the uncertainties.",
        ]
    return [*ranking, words.preference(result, "If there is dark uncertainty, the data")]


def fit(ibf: IbfRecord | None) -> list[str]:
    """Whether the favoured model predicts each value from the others, and what to try if not."""
    if ibf is None or (check := ibf.fit) is None:
        return []
    model = f"The {words.title(ibf, check.model)} model"
    if check.fits:
        return [f"{model} passes a check of fit, which predicts each value from the others."]
    names = words.listed([value.label for value in check.unexplained], most=_NAMED)
    least = "the least " * (len(check.unexplained) > 1) + words.p_value(check.worst.p_value)
    those = "those values" if len(check.unexplained) > 1 else "that value"
    if not check.heavier_tails:
        advice = f"Look into {those}."
    elif ibf.data.design or ibf.data.correlation is not None:
        advice = (
            f"Look into {those}. A heavy-tailed model might fit, but those of darkbayes cannot "
            "take correlations or covariates."
        )
    else:
        options = words.listed([f"--model {name}" for name in check.heavier_tails], "or")
        advice = f"Look into {those}, or try a heavy-tailed model: {options}."
    return [f"{model} does not fit: it cannot explain {names} ({least}). {advice}"]


def frequency(result: SensitivityRecord) -> list[str]:
    """How often each fitted model gives a log IBF at least as far to the observed side."""
    if (found := result.frequency) is None:
        return []
    if found.not_computed:
        return [
            f"How often each model gives such a log IBF was not simulated, as {found.not_computed}."
        ]
    side = words.title(result, result.model_names[result.average_log_ibf > 0])
    least = 1 / found.repetitions
    shares = [
        f"{words.share(as_far.share, least)} under {words.title(result, model)}"
        for model, as_far in found.models.items()
    ]
    shares[0] = shares[0].replace(" under ", " of sets under ", 1)
    return [
        f"In simulation with these uncertainties, a log IBF at least this far towards {side} comes "
        f"in {words.listed(shares)}."
    ]


def _figures(ibf: IbfRecord, scatter: Scatter) -> str:
    dof, too_little = scatter.degrees_of_freedom, scatter.finding == "too_little"
    text = f"χ² {scatter.chi_squared:.3g} on {words.counted(dof, 'degree')} of freedom"
    if not ibf.use_dof:  # with Student's errors, χ² has another distribution
        text += f", {words.p_value(scatter.p_below if too_little else scatter.p_above)}"
    *_, (name, p) = ibf.three_model_probabilities.items()
    if scatter.finding in ("as_stated", "unclear") and ibf.weights[name]:
        text += f"; the probability that there is none is {words.probability(p, 2)}"
    return text
