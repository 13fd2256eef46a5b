"""Numbers as they are printed, with their uncertainties: 6.674 30(15), 887.7 ± 1.2 ± 1.9."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache

from darkbayes.core.measurements import EXACT
from darkbayes.io.options import Exponent
from darkbayes.io.parsing.tex import plain_text


class NotationError(ValueError):
    """A cell that is not a number. The message completes a sentence about the cell."""


@dataclass(frozen=True, slots=True)
class CellReading:
    """What one cell says.

    Attributes:
        value: The number; none in a cell with only errors or only limits.
        errors: The upward and the downward error of each component.
        limits: The ends of an interval.
        unit: What follows the numbers.
        loose_percent: The cell is like "12 ± 3%", where % may be the unit or a share of 12.
        exponents: In a cell like "5.2 ± 1.1e-3", the readings of the exponent that its digits fit.
    """

    value: Decimal | None
    errors: tuple[tuple[Decimal, Decimal], ...] = ()
    limits: tuple[Decimal, Decimal] | None = None
    unit: str = ""
    loose_percent: bool = False
    exponents: frozenset[Exponent] | None = None


@dataclass(frozen=True)
class CellNotation:
    """What a single cell cannot tell, and so is decided for its whole column.

    Attributes:
        grouped: The other mark separates thousands in some cell.
        shared_exponent: The power of ten in "5.2 ± 0.9e-3" is that of both numbers.
        last_digits: "5.31 6" and "5.19 +8-6" stand for 5.31(6) and 5.19(+8-6).
    """

    mark: str = "."
    grouped: bool = False
    shared_exponent: bool = False
    last_digits: bool = False

    @property
    def words(self) -> list[str]:
        """What is unusual about the notation, in a few words each."""
        said = {
            "decimal commas": self.mark == ",",
            f"{'commas' if self.mark == '.' else 'points'} between thousands": self.grouped,
            "one exponent for both numbers of a cell": self.shared_exponent,
            "uncertainties in the last digits": self.last_digits,
        }
        return [words for words, holds in said.items() if holds]


PLAIN = CellNotation()
#: The notation of nuclear data: a value, perhaps a unit, and the uncertainty of its last digits.
NUCLEAR = re.compile(
    r"(?P<value>[+−-]?[0-9]+(?:[.,][0-9]+)?(?:[eE][+-]?[0-9]+)?)(?P<unit> [^\W\d_]{1,3}(?= ))?"
    r"(?: +(?P<digits>[0-9]{1,2})| *(?P<sides>\+[0-9]{1,3} ?-[0-9]{1,3}|-[0-9]{1,3} ?\+[0-9]{1,3}))"
)


_LONGEST = 400
_NOT_A_NUMBER = "is not a number. Write it like 6.674, 6.674(15) or 6.674 ± 0.015"
_MISSING = re.compile(
    r"[-–—.?]*|n[./]?[adr]\.?|nan|none|null|<na>|missing|not estimable|#[a-z/0]+[!?]?", re.I
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")

_SIGNS = str.maketrans(
    {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
    | dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("·⋅∙*", "×")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\x00", "")
    | {"’": "'"}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SUPERSCRIPT = re.compile("(?<=10)[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SOURCE = r"(?:stat|syst?|theo?r?y?|th|exp|lumi|model|pdf|ext|norm|tot|total)(?:istical|ematic)?\.?"
_TAG = re.compile(rf"_?(?:\( ?{_SOURCE} ?\)|\{{{_SOURCE}\}}|(?<![a-z]){_SOURCE}(?![a-z]))", re.I)
_SCRIPT = re.compile(r"(?:\{\})?[_^]\{ ?([+-][^{}]*)\}")
_POWER = re.compile(r" ?[x×] ?10(?: ?\^ ?(?:\{ ?(\S+?) ?\}|\((\S+?)\)|([+-]?[0-9]+))|(-[0-9]+))")

# After `_tidy`, a printed power of ten is this letter and the exponent.
_TIMES_TEN = "\ue000"
_EXPONENT = rf"(?:(?: ?[eE]|[dD]|{_TIMES_TEN})[+-]?[0-9]{{1,3}})"
_UNIT = r"(?P<unit> ?[%‰]| [(\[]?(?![eEx]\b)(?:°|[^\W\d_])[^\s±]*(?: [^\W\d_][^\s±]*){0,3})?"


class _Grammar:
    """The patterns of the notation for one decimal mark."""

    def __init__(self, mark: str) -> None:
        self.mark, self.group = mark, "," if mark == "." else "."
        point, group = re.escape(mark), re.escape(self.group)
        whole = rf"(?:[1-9][0-9]{{0,2}}(?:(?:[ '][0-9]{{3}})+|(?:{group}[0-9]{{3}})+)|[0-9]+)"
        fraction = r"(?:(?:[0-9]{3} )+[0-9]{1,4}|[0-9]+)"
        digits = rf"(?:{whole}(?:{point}{fraction}?)?|{point}{fraction})"
        size = rf"{digits}{_EXPONENT}?"
        signed = rf"(?:[+-] ?)?{size}"
        up_down = rf"\+ ?(?P<up>{size}) ?[/,]? ?- ?(?P<down>{size})"
        down_up = rf"- ?(?P<down2>{size}) ?[/,]? ?\+ ?(?P<up2>{size})"
        interval = rf"(?P<low>{signed}) ?(?:[,;:-]|to) ?(?P<high>{signed})"
        self.value = re.compile(rf"(?P<number>{signed})(?P<percent> ?%(?= ?[±+(-]))?")
        self.error = re.compile(
            rf" ?(?:± ?(?P<both>{size})|(?P<open>\()?(?:{up_down}|{down_up})(?(open)\))"
            rf"|\( ?(?P<concise>{size}) ?\))"
        )
        self.ending = re.compile(rf"(?P<power>{_EXPONENT})?{_UNIT}")
        self.bracketed = re.compile(rf"\((?P<inner>.+)\)(?=.){self.ending.pattern}")
        self.estimate = re.compile(
            rf"(?P<number>{signed})? ?[(\[] ?(?:CI:? )?{interval} ?[)\]]", re.I
        )
        self.interval = re.compile(interval)

    def number(self, text: str) -> Decimal:
        """The number that one of the patterns matched."""
        bare = re.sub(rf"[ '{self.group}]", "", text).replace(self.mark, ".")
        return Decimal(re.sub(f"[dD{_TIMES_TEN}]", "e", bare))


_grammar = lru_cache(_Grammar)
_ANY_NOTATION = [CellNotation(mark, last_digits=last) for last in (False, True) for mark in ".,"]


def is_missing(text: str) -> bool:
    """Whether the cell is empty or says that it is, as "NA" and "#DIV/0!" do."""
    return _MISSING.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Whether the cell is a number in any notation."""
    if not text or text[0].isalpha():
        return False
    return _PLAIN.fullmatch(text) is not None or glance(text) is not None


@lru_cache(maxsize=4096)
def glance(text: str) -> CellReading | None:
    """The cell in whichever notation fits: good for telling its kind, not its size."""
    for notation in _ANY_NOTATION:
        try:
            return parse(text, notation)
        except NotationError:
            continue
    return None


def parse(text: str, notation: CellNotation = PLAIN) -> CellReading:
    """Read a cell in the `notation` of its column. No digit is lost.

    Raises:
        NotationError: The cell is not in the notation, or could mean two things.
    """
    if len(text) > _LONGEST:
        raise NotationError(_NOT_A_NUMBER)
    if notation.mark == "." and _PLAIN.fullmatch(text):
        return CellReading(Decimal(text))
    if _TIMES_TEN in text:
        raise NotationError(_NOT_A_NUMBER)
    text, grammar = _tidy(text), _grammar(notation.mark)
    if notation.last_digits and (match := NUCLEAR.fullmatch(text)):
        text = f"{match['value']}({match['digits'] or match['sides']}){match['unit'] or ''}"
    if match := grammar.bracketed.fullmatch(text):
        inner = _with_errors(match["inner"], grammar, shared=False)
        if not inner.errors or inner.unit:
            raise NotationError(_NOT_A_NUMBER)
        return replace(_scaled(inner, _exponent(match["power"] or "")), unit=_unit(match))
    try:
        return _with_errors(text, grammar, shared=notation.shared_exponent)
    except NotationError:
        match = grammar.estimate.fullmatch(text) or grammar.interval.fullmatch(text)
        # "6,67" under a decimal point is a number with the other mark, not the interval 6 to 67.
        if match is None or re.fullmatch(r"[+-]?[0-9.]+,[0-9.]+(?:[eE].*)?", text):
            raise
    centre = match.groupdict().get("number")
    limits = grammar.number(match["low"]), grammar.number(match["high"])
    return CellReading(grammar.number(centre) if centre else None, limits=limits)


def _tidy(text: str) -> str:
    """One spelling for each sign, without markup and without tags such as "(stat)"."""
    if "\\" in text or "$" in text:
        text = plain_text(text)
    text = _SUPERSCRIPT.sub(lambda match: "^" + match[0].translate(_RAISED), text)
    text = " ".join(text.replace("**", "^").translate(_SIGNS).split())
    text = _POWER.sub(lambda match: _TIMES_TEN + match[match.lastindex or 0], text)
    text = _SCRIPT.sub(r" \1", _TAG.sub(" ", text))
    return " ".join(re.sub(r"\+ ?/? ?-", "±", text).split())


def _with_errors(text: str, grammar: _Grammar, *, shared: bool) -> CellReading:
    """A value and its errors, or errors alone. The last error's exponent may be `shared`."""
    head = grammar.value.match(text)
    if head and grammar.error.match(text) and not grammar.error.match(text, head.end()):
        head = None  # "+0.3/-0.2" has no value.
    position, errors = head.end() if head else 0, []
    while error := grammar.error.match(text, position):
        errors.append(error)
        position = error.end()
    ending = grammar.ending.fullmatch(text, position)
    if ending is None or not (head or errors):
        raise NotationError(_NOT_A_NUMBER)
    printed = head["number"] if head else ""
    if ending["power"] and (_has_exponent(printed) or not text[:position].endswith(")")):
        raise NotationError(_NOT_A_NUMBER)
    value = grammar.number(printed) if head else None
    sizes = [size for error in errors for size in _sizes(error, printed, grammar)]
    power, exponents = _exponent(ending["power"] or ""), None
    if head and errors and not errors[-1][0].endswith(")"):
        last = errors[-1][errors[-1].lastindex or 0]
        exponents = _fitting_exponents(printed, last, text, grammar)
        if shared and exponents is not None:
            # The last number has the power already: in both sizes, the upward or the downward.
            power = _exponent(last)
            for index in (-2, -1) if errors[-1]["both"] else (-2,) if errors[-1]["up2"] else (-1,):
                sizes[index] = sizes[index].scaleb(-power, EXACT)
    unit = _unit(ending)
    marked = bool(head and head["percent"])
    reading = CellReading(
        value,
        tuple(zip(sizes[::2], sizes[1::2], strict=True)),
        unit=unit or ("%" if marked else ""),
        loose_percent=unit == "%" and not marked and bool(head and errors and errors[-1]["both"]),
        exponents=exponents,
    )
    return _scaled(reading, power)


def _sizes(error: re.Match[str], printed: str, grammar: _Grammar) -> tuple[Decimal, Decimal]:
    """The upward and the downward size of one error that follows the value `printed`."""
    same = error["both"] or error["concise"]
    up, down = same or error["up"] or error["up2"], same or error["down"] or error["down2"]
    if not (error["concise"] or error["open"]):
        return grammar.number(up), grammar.number(down)
    if not printed:
        if error["concise"]:
            raise NotationError("is a number in brackets. Write it with its sign, or without")
        return grammar.number(up), grammar.number(down)
    if _has_exponent(up + down):
        power = 0
    elif grammar.mark in up + down:
        if _has_exponent(printed):
            raise NotationError("could mean two things. Put the power of ten last: 8.2(1.3)e-5")
        power = 0
    else:
        power = _last_place(grammar.number(printed))
    return grammar.number(up).scaleb(power, EXACT), grammar.number(down).scaleb(power, EXACT)


def _fitting_exponents(
    printed: str, last: str, text: str, grammar: _Grammar
) -> frozenset[Exponent] | None:
    """Whether the `last` error's power of ten may apply to both numbers, or to it alone.

    Journals apply it to both, and give both the same decimals: 6.67 ± 0.01 × 10⁻¹¹. Programs apply
    it to the error alone, with one digit before the point: 0.5312 ± 1.2e-3. The result is None if
    the question does not arise.
    """
    value, error = grammar.number(printed), grammar.number(last)
    is_bare = _has_exponent(printed) and not _has_exponent(last)
    if is_bare and value and error.adjusted() > value.adjusted() + 2:
        raise NotationError(
            "does not show which numbers the power of ten is for. Write (6.67 ± 0.01)e-11"
        )
    if not _has_exponent(last) or len(re.findall(_EXPONENT, text)) > 1:
        return None
    power = _exponent(last)
    mantissa = error.scaleb(-power, EXACT)
    aligned = _last_place(mantissa) == _last_place(value)
    in_reach = _last_place(value) - 6 <= power <= max(value.adjusted(), 0)
    fits: dict[Exponent, bool] = {
        "shared": aligned,
        "separate": 1 <= mantissa < 10 and in_reach and not (aligned and _TIMES_TEN in last),
    }
    return frozenset(reading for reading, holds in fits.items() if holds)


def _has_exponent(text: str) -> bool:
    return re.search(_EXPONENT, text) is not None


def _exponent(text: str) -> int:
    match = re.search(_EXPONENT, text)
    return int(match[0].strip()[1:]) if match else 0


def _last_place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def _unit(match: re.Match[str]) -> str:
    unit = (match["unit"] or "").strip()
    return unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit


def _scaled(reading: CellReading, power: int) -> CellReading:
    if not power:
        return reading
    return replace(
        reading,
        value=None if reading.value is None else reading.value.scaleb(power, EXACT),
        errors=tuple((a.scaleb(power, EXACT), b.scaleb(power, EXACT)) for a, b in reading.errors),
    )
