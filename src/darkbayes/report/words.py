"""How reports put numbers into words."""

import math
from collections.abc import Sequence

from darkbayes.models import LOCATION_SCALE, MODELS, RANDOM_EFFECTS, TITLES, favoured
from darkbayes.results.result import Document

#: Shown where a figure does not exist.
NONE = "–"

ENGINES = {"pymc": "PyMC", "stan": "Stan"}

#: The criteria that `ibf` and `sensitivity` set side by side, by their names in the JSON.
CRITERIA = {
    "average_log_ibf": "average log IBF",
    "median_log_ibf": "median log IBF",
    "empirical_probability": "empirical probability",
    "log_arithmetic_ibf": "log arithmetic IBF",
    "log_reverse_arithmetic_ibf": "reversed log arithmetic IBF",
    "expected_log_ibf_location_scale": "expected log IBF (location-scale fit)",
    "expected_log_ibf_random_effects": "expected log IBF (random effects fit)",
    "log_fractional_bf": "log fractional Bayes factor",
    "half_aic_difference": "halved AIC difference",
}

_MODEL_PHRASES = {
    LOCATION_SCALE: "the location-scale model (Birge ratio)",
    RANDOM_EFFECTS: "the random effects model",
}

# Kass and Raftery (1995) cut 2 log B at 2, 6 and 10.
_STRENGTHS = [(1, "weakly"), (3, "moderately"), (5, "strongly"), (math.inf, "very strongly")]
_NEGLIGIBLE = 0.05


def is_decided(document: Document) -> bool:
    """Whether the average log IBF is clear of 0, and of the error from sampling its terms."""
    size, error = abs(document["average_log_ibf"]), document["sampling_error"]
    return error is not None and size >= max(_NEGLIGIBLE, 2 * error)


def preference(document: Document) -> str:
    """Which model the data favour, and how strongly, as a sentence."""
    log_bayes_factor, error = document["average_log_ibf"], document["sampling_error"]
    size = abs(log_bayes_factor)
    figure = f"average log intrinsic Bayes factor {with_error(log_bayes_factor, error, 2)}"
    if not is_decided(document):
        if error is None or 2 * error > _NEGLIGIBLE:
            return (
                f"Too few training samples were taken to tell which model is favoured ({figure})."
            )
        return f"The data favour neither location-scale nor random effects ({figure})."
    winner, loser = MODELS[::-1] if log_bayes_factor > 0 else MODELS
    return (
        f"The data {_strength(size)} favour {_MODEL_PHRASES[winner]} over {TITLES[loser]}, "
        f"by odds of {_odds(size)} to 1 ({figure})."
    )


def leaning(log_bayes_factor: float) -> str:
    """The same in a few words."""
    if abs(log_bayes_factor) < _NEGLIGIBLE:
        return "neither"
    return f"{TITLES[favoured(log_bayes_factor)]}, {_strength(abs(log_bayes_factor))}"


def _strength(size: float) -> str:
    return next(word for limit, word in _STRENGTHS if size < limit)


def _odds(log_odds: float) -> str:
    if log_odds > math.log(1e6):
        return "more than a million"
    odds = math.exp(log_odds)
    return f"{odds:.1f}" if odds < 9.95 else f"{float(f'{odds:.2g}'):,.0f}"


def signed(number: float | None, places: int = 4) -> str:
    """A figure with its sign."""
    if number is None:
        return NONE
    return f"{number:+.{places}f}" if abs(number) < 1e7 else f"{number:+.4e}"


def plain(number: float | None, form: str = ".4g") -> str:
    """A figure that may not exist."""
    return NONE if number is None else format(number, form)


def with_error(number: float | None, error: float | None, places: int = 4) -> str:
    """A signed figure, and its error if it has one."""
    if number is None or not error:
        return signed(number, places)
    places = min(max(places, 1 - math.floor(math.log10(error))), 9)
    return f"{signed(number, places)} ± {error:.{places}f}"


def probability(p: float) -> str:
    """A probability, never rounded to an impossibility or a certainty."""
    return "< 0.001" if p < 0.0005 else "> 0.999" if p > 0.9995 else f"{p:.3f}"


def counted(count: int, noun: str) -> str:
    """A count with its noun in the right number."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], conjunction: str = "and", most: int = 10) -> str:
    """A list in prose, cut short after `most` items."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} others"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def training_noun(size: int) -> str:
    """What a training sample of this size is called."""
    return "training pair" if size == 2 else "training sample"


def priors(names: dict[str, str]) -> str:
    """Both priors, named once if they are the same."""
    if names[LOCATION_SCALE] == names[RANDOM_EFFECTS]:
        return names[LOCATION_SCALE]
    return ", ".join(f"{names[model]} for {TITLES[model]}" for model in MODELS)


def training(document: Document) -> str:
    """What an average log IBF was computed from."""
    size, tied = document["training_size"], document["improper_training_samples"]
    used = counted(document["training_samples"], training_noun(size))
    used += "" if size == 2 else f" of size {size}"
    if not document["all_training_samples"]:
        used = f"a random subset of {used} (seed {document['seed']})"
    left_out = f"; {tied:,} more left out as tied" if tied else ""
    return (
        f"From {document['n']:,} measurements and {used}{left_out}. "
        f"Priors: {priors(document['priors'])}."
    )


def in_unit(title: str, data: Document) -> str:
    """A column or axis title with the data's unit."""
    return f"{title} ({data['unit']})" if data["unit"] else title


def unit_suffix(data: Document) -> str:
    """The data's unit, to follow a number."""
    unit = data["unit"]
    return unit and f" {'× ' if unit[0].isdigit() else ''}{unit}"


def titled(title: str, data: Document | None) -> str:
    """A report's title with the name of its data."""
    return f"{title}: {data['name']}" if data and data["name"] else title
