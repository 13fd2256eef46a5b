"""A paragraph for a paper's methods section. It states what was done, and no result."""

from collections.abc import Sequence

from darkbayes.records.consensus import ConsensusRecord
from darkbayes.records.document import TrainedRecord
from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.report import words
from darkbayes.report.blocks import Bullets, Section

TITLE = "For a methods section"

#: How every such paragraph begins. A command replaces an existing file only if it begins so.
OPENING = "We analysed "

# Each work by the words that cite it.
_WORKS = {
    "Berger and Bernardo 1992": "Berger, J. O. and Bernardo, J. M. (1992). On the development of "
    "reference priors. Bayesian Statistics 4, 35–60. Oxford University Press.",
    "Berger and Pericchi 1996": "Berger, J. O. and Pericchi, L. R. (1996). The intrinsic Bayes "
    "factor for model selection and prediction. Journal of the American Statistical Association "
    "91(433), 109–122.",
    "Birge 1932": "Birge, R. T. (1932). The calculation of errors by the method of least squares. "
    "Physical Review 40(2), 207–227.",
    "Bodnar and Eriksson 2021": "Bodnar, O. and Eriksson, V. (2021). Bayesian model selection: "
    "Application to adjustment of fundamental physical constants. arXiv:2104.01977.",
    "Higgins et al. 2009": "Higgins, J. P. T., Thompson, S. G. and Spiegelhalter, D. J. (2009). A "
    "re-evaluation of random-effects meta-analysis. Journal of the Royal Statistical Society A "
    "172(1), 137–159.",
    "Meng and Wong 1996": "Meng, X.-L. and Wong, W. H. (1996). Simulating ratios of normalizing "
    "constants via a simple identity: a theoretical exploration. Statistica Sinica 6, 831–860.",
}


def section(*sentences: str) -> Section:
    """The paragraph, and the works that it cites."""
    paragraph = " ".join(sentences)
    cited = [work for citation, work in _WORKS.items() if citation in paragraph]
    return Section(TITLE, [paragraph, Bullets(cited)])


def text(methods: Section) -> str:
    """`section` as a text file."""
    paragraph, cited = methods.blocks
    assert isinstance(cited, Bullets)
    return "\n".join([str(paragraph), "", *cited.items]) + "\n"


def comparison(result: TrainedRecord, *, checked: bool) -> list[str]:
    """The data, the models and the Bayes factor; and the check of fit, if they were `checked`."""
    data, size = result.data, result.training_size
    kind = "independent" if data.correlation is None else "correlated"
    scale = {"log": " on the log scale", "fisher-z": " as Fisher's z", None: ""}[data.transform]
    sentences = [f"{OPENING}{data.n:,} {kind} values{scale} with darkbayes {result.darkbayes}."]
    if data.excluded:
        labels = words.listed([each.label for each in data.excluded])
        sentences.append(f"We left {labels} out of the fit.")
    if data.design:
        sentences.append(f"The mean was linear in {words.listed(data.design.names)}.")
    used = words.counted(result.training_samples, "training sample") + f" of size {size}"
    used = (
        f"all {used}" if result.all_training_samples else f"{used}, drawn with seed {result.seed}"
    )
    if result.improper_training_samples:
        used += f", leaving out {result.improper_training_samples:,} with an infinite marginal"
    return [*sentences, *models(result, used, checked=checked)]


def batch(results: Sequence[TrainedRecord]) -> list[str]:
    """The same for many sets, which were all analysed alike."""
    first, fewest, most = results[0], min(r.n for r in results), max(r.n for r in results)
    sizes = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
    sentences = [
        f"{OPENING}{words.counted(len(results), 'set')} of {sizes} values with darkbayes "
        f"{first.darkbayes}, each on its own and with no allowance for the number of sets."
    ]
    if first.data.design:
        names = [covariate.name for covariate in first.data.design.covariates]
        sentences.append(f"The mean was linear in {words.listed(names)}.")
    used = "each set's proper training samples"
    if not all(each.all_training_samples for each in results):
        used += f", or a subset of them drawn with seed {first.seed}"
    sentences += models(first, used, checked=True)
    if isinstance(first, ConsensusRecord):
        sentences.append(
            "Each estimate is the median of the posterior averaged over the models by their "
            f"posterior probabilities{_prior_weights(first)}; or of that without dark uncertainty, "
            "where the values agree too well or the average would shrink their uncertainties. Its "
            "uncertainty is the posterior standard deviation, or half the central 68.3% interval "
            f"where there is none, and its interval the central {100 * first.level:.10g}%."
        )
    if isinstance(first, SensitivityRecord):
        sentences.append(
            f"We repeated each comparison under {len(first.by_prior) - 1} other priors, by other "
            "criteria, and with single values left out."
        )
    return sentences


def _prior_weights(result: ConsensusRecord) -> str:
    if result.ibf is None:
        return ""
    weights = [result.ibf.weights[model] for model in result.model_names]
    ratio = " : ".join(f"{weight / sum(weights):.3g}" for weight in weights)
    return ", from " + (
        "equal prior weights" if len(set(weights)) == 1 else f"prior weights of {ratio}"
    )


def models(result: TrainedRecord, training: str, *, checked: bool) -> list[str]:
    """The part of `comparison` that does not depend on the data, but for the `training` samples."""
    added = [words.title(result, model) for model in result.model_names[2:]]
    names = set(result.priors.values())
    each = [f"{name} prior for {words.title(result, m)}" for m, name in result.priors.items()]
    priors = words.listed(each, "and the") if len(names) > 1 else f"{min(names)} priors"
    is_reference = "reference" in result.priors.values()
    sentences = [
        "Following Bodnar and Eriksson 2021, we compared a location-scale model, in which a factor "
        "τ multiplies the stated uncertainties (Birge 1932), with a random effects model, in which "
        "a term τ is added to them in quadrature"
        + (f"; and also with {words.listed(added)}." if added else "."),
        "The errors of the first two had Student's t distribution, with the stated degrees of "
        "freedom." * result.use_dof,
        f"The prior on the mean was flat, and on τ we took the {priors}"
        + (" (Berger and Bernardo 1992)." if is_reference else "."),
        "Marginal likelihoods came from quadrature, and the log intrinsic Bayes factor (Berger and "
        f"Pericchi 1996) was averaged over {training}.",
        "We tested the need for dark uncertainty by χ² and by the Bayes factor against a model "
        "without it. We checked the most probable model by predicting each value from the others, "
        "at the 5% level with Bonferroni's correction." * checked,
    ]
    return list(filter(None, sentences))


def consensus(result: ConsensusRecord) -> list[str]:
    """How the value, its uncertainty and the degrees of equivalence came about."""
    subject = "Each coefficient" if result.data.design else "The consensus value"
    basis = "without dark uncertainty, since the values scatter less than their uncertainties imply"
    if result.headline == "averaged":
        basis = f"averaged over the models by their posterior probabilities{_prior_weights(result)}"
    spread = "half the central 68.3% interval"
    if result.value.standard_deviation is not None:
        spread = "the posterior standard deviation"
    sentences = [
        f"{subject} is the median of the posterior {basis}. Its uncertainty is {spread}, and its "
        f"interval the central {100 * result.level:.10g}%."
    ]
    if result.equivalence:
        sentences.append(
            "The uncertainties of the degrees of equivalence include the dark uncertainty at the "
            "posterior median of τ, and each value's covariance with the fit."
            if result.headline == "averaged"
            else "The uncertainties of the degrees of equivalence allow for each value's "
            "covariance with the fit."
        )
    if result.heterogeneity and result.heterogeneity.classical_prediction_interval:
        sentences.append("Prediction intervals are under random effects (Higgins et al. 2009).")
    return sentences


def sensitivity(result: SensitivityRecord) -> list[str]:
    """What was varied and simulated."""
    sentences = [
        f"We repeated the comparison under {len(result.by_prior) - 1} other priors, by other "
        f"criteria, and with each of {len(result.leave_one_out):,} values left out in turn."
    ]
    if result.frequency and result.frequency.repetitions:
        sentences.append(
            f"We drew {result.frequency.repetitions:,} sets with the same uncertainties from each "
            "fitted model, to see how often each gives such a Bayes factor."
        )
    return sentences
