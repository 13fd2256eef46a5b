"""Units as headers give them, only as far as needed to put an uncertainty in its value's unit."""

import re
import unicodedata

_PREFIXES = {
    **{"a": -18, "f": -15, "p": -12, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2},
    **{"h": 2, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15},
}
_BASES = "eV|Hz|Bq|Pa|Gy|Sv|mol|rad|Ohm|[gmsKVAJWNFLlbΩ]"
_SYMBOL = re.compile(rf"([{''.join(_PREFIXES)}]?)({_BASES})")
_POWER = re.compile(r"(?:[x×*] ?)?(?:1[eE]|10 ?(?:\^|\*\*|(?=-)))[({]?([+-]?[0-9]{1,3})[)}]? ?")
_SHARES = {"": 0, "1": 0, "%": -2, "percent": -2, "pct": -2, "ppm": -6, "ppb": -9}
_SHARES |= dict.fromkeys(("‰", "permil", "permill", "permille"), -3)
# A difference of temperatures is the same in degrees Celsius as in kelvins.
_CELSIUS = re.compile(r"([mμu]?)(?:° ?|[dD]eg(?:rees?)?[. ]*|o)?C(?:elsius)?")


def is_unit_symbol(word: str) -> bool:
    """Whether `word` at the end of a name, as in mass_GeV, can only be a unit."""
    if word.casefold() in ("percent", "pct", "permil", "permille", "ppm", "ppb"):
        return True
    # Single letters are subscripts more often than units, and lb, ub, ul and cl are limits.
    plain = len(word) > 1 and word.casefold() not in ("ub", "ul", "cl", "ua", "as", "am")
    return (plain or word in ("g", "s", "m")) and _SYMBOL.fullmatch(_tidy(word)) is not None


def share_exponent(unit: str) -> int | None:
    """The power of ten that a unit like %, ppm, 1e-6 or µg/g stands for; none for other units."""
    power, base = _split(unit)
    if base.casefold() in _SHARES:
        return power + _SHARES[base.casefold()]
    above, slash, below = base.partition("/")
    return power if slash and above == below else None


def is_share_of(unit: str, whole: str) -> bool:
    """Whether `unit` is a part per `whole`, as µV/V is for V or mV."""
    base = _split(whole)[1]
    return bool(base) and _split(unit)[1] == f"{base}/{base}"


def conversion_exponent(unit: str, target: str) -> int | None:
    """The power of ten that takes a difference in `unit` to `target`; none if it is not known."""
    (power, base), (target_power, target_base) = _split(unit), _split(target)
    if base == target_base:
        return power - target_power
    return 0 if _tidy(unit).casefold() == _tidy(target).casefold() else None


def _tidy(unit: str) -> str:
    raised = re.sub("(?<=10)(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", unit)
    return unicodedata.normalize("NFKC", raised).replace("−", "-").strip()


def _split(unit: str) -> tuple[int, str]:
    """The power of ten in `unit`, and what is left without it and without SI prefixes."""
    text, power = _tidy(unit), 0
    if match := _POWER.match(text):
        text, power = text[match.end() :], int(match[1])
    if celsius := _CELSIUS.fullmatch(text):
        text = f"{celsius[1]}K"
    parts = text.split("/", 1)
    for index, part in enumerate(parts):
        if symbol := _SYMBOL.fullmatch(part.strip()):
            power += _PREFIXES.get(symbol[1], 0) * (-1 if index else 1)
            parts[index] = symbol[2]
    return power, "/".join(parts).replace(" ", "")
