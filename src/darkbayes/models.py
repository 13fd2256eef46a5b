"""The names of the candidate models, as they appear in results and in prose."""

#: x ~ N(μ1, τ²U): the uncertainties are multiplied, as by the Birge ratio.
LOCATION_SCALE = "location_scale"
#: x ~ N(μ1, U + τ²I): a term is added to the uncertainties in quadrature.
RANDOM_EFFECTS = "random_effects"
#: x ~ N(μ1, U): the uncertainties are complete.
NO_DARK_UNCERTAINTY = "no_dark_uncertainty"

MODELS = (LOCATION_SCALE, RANDOM_EFFECTS)
CANDIDATES = (*MODELS, NO_DARK_UNCERTAINTY)

TITLES = {
    LOCATION_SCALE: "location-scale",
    RANDOM_EFFECTS: "random effects",
    NO_DARK_UNCERTAINTY: "no dark uncertainty",
}

#: The paper's three criteria, and the value above which each picks random effects.
THRESHOLDS = {"average_log_ibf": 0.0, "median_log_ibf": 0.0, "empirical_probability": 0.5}


def favoured(log_bayes_factor: float) -> str:
    """The model that a log Bayes factor favours. As in the paper, 0 goes to location-scale."""
    return RANDOM_EFFECTS if log_bayes_factor > 0 else LOCATION_SCALE
