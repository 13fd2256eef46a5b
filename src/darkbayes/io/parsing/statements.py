"""What the titles, notes and comments around a table say about its uncertainties."""

import re
from dataclasses import dataclass
from decimal import Decimal

from darkbayes.io.parsing.units import is_unit_symbol, share_exponent

_SUBJECT = r"(?:uncertaint(?:y|ies)|errors?(?: bars?)?)"
_FILLER = (
    r"(?:all|the|are|is|at|as|in|to|of|level|values?|quoted|given|reported|stated|expressed|listed"
    r"|shown|represents?|corresponds?|absolute)"
)
_ABOUT_ERRORS = re.compile(rf"\b{_SUBJECT}\b|±|\+/?-", re.I)
_MULTIPLE = re.compile(
    r"(?<![\w.^-])([1-9](?:[.,][0-9]+)?|one|two|three)(?:[ ×*-]{0,3}"
    r"(?:σ|sigmas?|s\.?[de]\.?(?:m\.?)?|(?:standard|std\.?) (?:deviation|dev|error)s?)|s)(?!\w)",
    re.I,
)
_FACTOR = re.compile(
    r"(?:(?<![a-z])k ?[=≈]|coverage factor(?: k| \(k\))?(?: of| is| was)? ?[=:]?) ?"
    r"([1-4](?:[.,][0-9]+)?)(?![0-9]| ?%)",
    re.I,
)
_LEVEL = re.compile(r"([5-9][0-9](?:\.[0-9]+)?) ?%[ -]?(?:CI|C\.?L|conf|cred)", re.I)
_NUMBERS = {"one": "1", "two": "2", "three": "3"}
# Multiples of σ also measure how far results lie apart.
_ABOUT_DISTANCE = re.compile(r"outlier|tension|discrepan|disagree|differ|beyond|significan", re.I)
_SHARE = re.compile(
    r"\b(?:relative(?! to (?!the (?:value|result)))|fractional|ppm|ppb)\b"
    r"|(?<![0-9])(?<![0-9] )(?:%|‰|\bper ?(?:cent|mil))",
    re.I,
)
_UNIT = re.compile(r"(?:\bin |\()(per ?cent|per ?mill?e?|[^\s(),]+)\)?", re.I)
_PLAIN = re.compile(
    rf"(?:notes? )?(?:(?:{_FILLER}|relative) )*{_SUBJECT}(?: (?:{_FILLER}|relative))*", re.I
)
_SENTENCES = re.compile(r"[\n;]|(?<=\w\w)\. |\. (?=[A-Z])")


@dataclass(frozen=True)
class Statements:
    """What the text says.

    A sentence is "plain" if it is about all the uncertainties and has no word that may qualify it.

    Attributes:
        factors: Every coverage factor that is mentioned, as "k = 2" or as "2σ".
        multiple: The 2 of a plain "Errors are 2σ", if no other factor is mentioned.
        unit: That of a plain "Uncertainties in percent".
        relative: A plain statement with a unit calls the uncertainties relative.
        unclear_scale: A sentence that bears on the scale of the uncertainties and is not plain.
        level: The confidence level in percent, if just one is mentioned.
        expanded: The word "expanded" occurs.
        probable: The errors are called probable errors, which cover one half.
    """

    factors: frozenset[Decimal]
    multiple: Decimal | None
    unit: str
    relative: bool
    unclear_scale: str
    level: Decimal | None
    expanded: bool
    probable: bool


def read_statements(prose: str) -> Statements:
    """The statements in the text around a table."""
    factors = set(map(_number, _FACTOR.findall(prose)))
    multiple, unclear = None, ""
    scales: dict[tuple[str, bool], str] = {}
    for part in _SENTENCES.split(prose):
        sentence = " ".join(part.split()).rstrip(".")
        about_errors = _ABOUT_ERRORS.search(sentence) is not None
        multiples = [
            _number(match[1])
            for match in _MULTIPLE.finditer(sentence)
            # Elsewhere "2s" is a time or an atomic state.
            if about_errors or not (match[0][:-1] == match[1] or _ABOUT_DISTANCE.search(sentence))
        ]
        factors.update(multiples)
        if not about_errors:
            continue
        rest, unit = _take_unit(_MULTIPLE.sub(" ", sentence))
        is_plain = _PLAIN.fullmatch(" ".join(re.findall(r"[\w%‰]+", rest))) is not None
        if is_plain and multiples:
            multiple = multiples[0]
        if is_plain and unit:
            scales[unit, "relative" in rest.casefold()] = sentence
        elif _SHARE.search(sentence) or _take_unit(rest)[1] not in ("", unit):  # or two units
            unclear = sentence
    if len(scales) > 1:
        unclear = "; ".join(scales.values())
    unit, relative = next(iter(scales), ("", False))
    multiple = multiple if len(factors) == 1 else None
    levels = set(_LEVEL.findall(prose))
    return Statements(
        frozenset(factors),
        multiple,
        unit,
        relative,
        unclear,
        level=Decimal(levels.pop()) if len(levels) == 1 else None,
        expanded=re.search("expanded|erweitert|élargie", prose, re.I) is not None,
        probable="probable error" in prose.casefold(),
    )


def _number(text: str) -> Decimal:
    return Decimal(_NUMBERS.get(text.casefold(), text.replace(",", ".")))


def _take_unit(sentence: str) -> tuple[str, str]:
    for match in _UNIT.finditer(sentence):
        if share_exponent(match[1]) is not None or is_unit_symbol(match[1]):
            return f"{sentence[: match.start()]} {sentence[match.end() :]}", match[1]
    return sentence, ""
