"""How reports put numbers into words."""

import math
import re
from collections.abc import Mapping, Sequence

from darkbayes.core.measurements import Measurements
from darkbayes.core.text import counted as counted
from darkbayes.records.document import ResultRecord, TrainedRecord

#: Shown where a figure does not exist.
NONE = "–"

#: Whether dark uncertainty is needed, in a word or two, by the finding on the scatter.
FINDINGS = {
    "too_much": "needed",
    "unclear": "unclear",
    "as_stated": "not needed",
    "too_little": "agree too well",
}

_CRITERIA = {
    "average_log_ibf": "average log IBF",
    "median_log_ibf": "median log IBF",
    "empirical_probability": "empirical probability",
    "log_arithmetic_ibf": "log arithmetic IBF",
    "log_reverse_arithmetic_ibf": "reversed log arithmetic IBF",
    "log_fractional_bf": "log fractional Bayes factor",
    "half_aic_difference": "halved AIC difference",
}
#: The name of an expected log IBF is this, followed by that of the fitted model.
EXPECTED = "expected_log_ibf_"

# Kass and Raftery (1995) cut 2 log B at 2, 6 and 10.
_STRENGTHS = [(1, "weakly"), (3, "moderately"), (5, "strongly"), (math.inf, "very strongly")]
_NEGLIGIBLE = 0.05


def title(result: ResultRecord, model: str) -> str:
    """What a model is called in prose."""
    return result.candidates[model].title


def criterion(result: ResultRecord, name: str) -> str:
    """What a criterion is called in prose."""
    if name.startswith(EXPECTED):
        return f"expected log IBF ({title(result, name.removeprefix(EXPECTED))} fit)"
    return _CRITERIA.get(name, name)


def initials(name: str) -> str:
    """ "LS" for "location-scale"."""
    return "".join(re.findall(r"\b[A-Za-z]", name)).upper() or "?"


def positive_side(result: ResultRecord) -> str:
    """Which way the sign of a log IBF goes."""
    return f"positive favours {title(result, result.model_names[1])}"


def is_decided(result: TrainedRecord) -> bool:
    """Whether the average log IBF is clear of 0, and of the error from sampling its terms."""
    size, error = abs(result.average_log_ibf), result.sampling_error
    return error is not None and size >= max(_NEGLIGIBLE, 2 * error)


def preference(result: TrainedRecord, subject: str = "The data") -> str:
    """Which of the first two models the data favour, and how strongly, as a sentence."""
    log_bayes_factor, error = result.average_log_ibf, result.sampling_error
    pair, figure = [title(result, model) for model in result.model_names[:2]], _figure(result)
    if not is_decided(result):
        if error is None or 2 * error > _NEGLIGIBLE:
            return (
                f"Too few training samples were taken to tell which model is favoured ({figure})."
            )
        return f"{subject} favour neither {pair[0]} nor {pair[1]} ({figure})."
    winner, loser = pair[::-1] if log_bayes_factor > 0 else pair
    known_as = "" if log_bayes_factor > 0 else " (Birge ratio)"
    return (
        f"{subject} {_strength(abs(log_bayes_factor))} favour the {winner} model{known_as} over "
        f"{loser}, {margin(result)}."
    )


def margin(result: TrainedRecord) -> str:
    """By how much one of the first two models is favoured."""
    return f"by odds of {_odds(abs(result.average_log_ibf))} to 1 ({_figure(result)})"


def _figure(result: TrainedRecord) -> str:
    value = with_error(result.average_log_ibf, result.sampling_error, 2)
    return f"average log intrinsic Bayes factor {value}"


def ranking(result: ResultRecord, probabilities: Mapping[str, float]) -> list[str]:
    """The models in the order of their probabilities, as a sentence, if there are more than two."""
    if len(probabilities) <= 2:
        return []
    best, *rest = (
        f"{title(result, model)} ({probability(probabilities[model])})"
        for model in sorted(probabilities, key=lambda model: -probabilities[model])
    )
    return [
        f"Of the {len(probabilities)} models, the most probable is {best}, followed by "
        f"{listed(rest)}."
    ]


def leaning(result: TrainedRecord) -> str:
    """`preference` in a few words."""
    if abs(result.average_log_ibf) < _NEGLIGIBLE:
        return "neither"
    favoured = title(result, result.model_names[result.average_log_ibf > 0])
    return f"{favoured}, {_strength(abs(result.average_log_ibf))}"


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


def probability(p: float, places: int = 3) -> str:
    """A probability, never rounded to an impossibility or a certainty."""
    unit = 10.0**-places
    if unit / 2 <= p <= 1 - unit / 2:
        return f"{p:.{places}f}"
    return f"< {unit:.{places}f}" if p < 0.5 else f"> {1 - unit:.{places}f}"


def p_value(p: float) -> str:
    """A p-value, to two digits while they matter."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def share(part: float, least: float) -> str:
    """A share as a percentage. `least` is the smallest that could have been seen."""
    if least <= part <= 1 - least + 1e-12:
        return f"{part:.{0 if 0.02 <= part <= 0.98 else 1}%}"
    return f"less than {least:.1%}" if part < least else f"more than {1 - least:.1%}"


def listed(items: Sequence[str], conjunction: str = "and", most: int = 10) -> str:
    """A list in prose, cut short after `most` items."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} others"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def training_noun(size: int) -> str:
    """What a training sample of this size is called."""
    return "training pair" if size == 2 else "training sample"


def all_of(result: ResultRecord) -> str:
    """ "both", or "all 4": the models, counted."""
    return "both" if len(result.model_names) == 2 else f"all {len(result.model_names)}"


def priors(result: ResultRecord, names: Mapping[str, str]) -> str:
    """The priors, named once if they are all the same."""
    if len(distinct := set(names.values())) == 1:
        return distinct.pop()
    return ", ".join(f"{name} for {title(result, model)}" for model, name in names.items())


def training(result: TrainedRecord) -> str:
    """What an average log IBF was computed from."""
    size, improper, design = (
        result.training_size,
        result.improper_training_samples,
        result.data.design,
    )
    used = counted(result.training_samples, training_noun(size))
    used += "" if size == 2 else f" of size {size}"
    if not result.all_training_samples:
        used = f"a random subset of {used} (seed {result.seed})"
    reason = "as tied"
    if design:
        reason = "because they leave a coefficient undetermined or are fitted exactly"
    left_out = f"; {improper:,} more left out {reason}" if improper else ""
    mean = f" Coefficients: {listed(design.names, most=6)}." if design else ""
    dof = " The degrees of freedom of the uncertainties are used." if result.use_dof else ""
    return (
        f"From {result.n:,} measurements and {used}{left_out}.{mean} "
        f"Priors: {priors(result, result.priors)}.{dof}"
    )


def in_unit(name: str, data: Measurements | None, power: float | None = 1) -> str:
    """A column or axis title with the data's unit, raised to `power`."""
    if data is None or not data.unit or not power:
        return name
    return (
        f"{name} ({data.unit})" if power == 1 else f"{name} ({data.unit}, to the power {power:g})"
    )


def unit_suffix(data: Measurements) -> str:
    """The data's unit, to follow a number."""
    return data.unit and f" {'× ' if data.unit[0].isdigit() else ''}{data.unit}"


def titled(name: str, data: Measurements | None) -> str:
    """A report's title with the name of its data."""
    return f"{name}: {data.name}" if data is not None and data.name else name
