"""What the name of a column says about its numbers."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.units import is_unit_symbol


class ColumnRole(Enum):
    """The part that a column plays, going by its name alone."""

    UNKNOWN = auto()
    LABEL = auto()
    VALUE = auto()
    UNCERTAINTY = auto()
    COMPONENT = auto()
    VARIANCE = auto()
    BOUND = auto()
    INTERVAL = auto()
    COVERAGE = auto()
    FREEDOM = auto()
    INCLUDE = auto()
    EXCLUDE = auto()
    UNIT = auto()
    BOOKKEEPING = auto()


#: The roles that say something about an uncertainty.
SPREADS = (
    ColumnRole.UNCERTAINTY,
    ColumnRole.COMPONENT,
    ColumnRole.VARIANCE,
    ColumnRole.BOUND,
    ColumnRole.INTERVAL,
)


@dataclass(frozen=True)
class Heading:
    """The name of a column, taken apart.

    Attributes:
        words: The words in lower case, without unit, coverage factor and level.
        argument: The unit may as well be the argument of a function, as in u(x).
        side: The side of an asymmetric error, or the end of an interval.
        expanded: The uncertainty is called expanded, or U.
        coverage: The k in "U (k=2)" or "2σ".
        level: The percentage in "95% CI".
    """

    words: tuple[str, ...]
    role: ColumnRole
    unit: str
    argument: bool
    side: Literal["lower", "upper"] | None
    expanded: bool
    coverage: Decimal | None
    level: Decimal | None

    @property
    def key(self) -> str:
        """The words run together."""
        return "".join(self.words)

    @property
    def stem(self) -> str:
        """What the two columns of a pair have in common, and say about their quantity."""
        sided = {*_SIDES, *_SHORT_SIDES, *names.CONFIDENCE, *names.LIMIT}
        return "".join(word for word in self.words if word not in sided)

    @property
    def subject(self) -> set[str]:
        """The words that say what an uncertainty is of: "ref" in u_ref, and none in "std error"."""
        return set(self.words) - _GENERIC

    @property
    def is_source(self) -> bool:
        """Whether the name is plainly that of a statistical or a systematic error."""
        return self.role is ColumnRole.COMPONENT and self.says(names.STATISTICAL, names.SYSTEMATIC)

    @property
    def is_logarithm(self) -> bool:
        """Whether the name is that of a logarithm or its uncertainty, as "SE(log OR)" is."""
        return self.says(("log", "ln"))

    @property
    def is_ratio(self) -> bool:
        """Whether the name is that of a ratio of risks, and not of its logarithm."""
        return self.says(names.RATIOS) and not self.is_logarithm

    def says(self, *vocabularies: tuple[str, ...]) -> bool:
        """Whether the whole name or one of its words is in one of `vocabularies`."""
        return _says(self.words, *vocabularies)


_SIDES: dict[str, Literal["lower", "upper"]] = {
    **dict.fromkeys((*names.PLUS, *names.UPPER), "upper"),
    **dict.fromkeys((*names.MINUS, *names.LOWER), "lower"),
}
_SHORT_SIDES: dict[str, Literal["lower", "upper"]] = {"p": "upper", "m": "lower", "n": "lower"}
_ERRORS = (*names.STANDARD, *names.UNCERTAINTY, *names.DEVIATION, *names.RELATIVE, *names.EXPANDED)
_COMPONENTS = (*names.STATISTICAL, *names.SYSTEMATIC, *names.DOUBTFUL_SOURCES)
_QUALIFIERS = {*_ERRORS, *_COMPONENTS, *_SIDES, *names.TOTAL, *names.CONFIDENCE, *names.RATIOS}
_QUALIFIERS |= {"log", "ln", "abs", "absolute", "type", "a", "b"}
_DEVIATIONS = ("sigmas", "dev", "deviation", "deviations")
_GENERIC = {
    *_QUALIFIERS,
    *_DEVIATIONS,
    *_SHORT_SIDES,
    *names.VARIANCE,
    *names.LIMIT,
    *names.FILLERS,
}
_GENERIC = (_GENERIC | {"squared", "sampling"}) - {*names.RATIOS, "log", "ln"}
# Words that are often run together in lower case, as in "selnor" and "cilower".
_SIDE_WORDS = "lower|upper|low|high|lo|hi|lb|ub"
_GLUED = re.compile(
    rf"(se|var)?(log|ln)(or|rr|hr|irr)?|(ci|or|rr|hr)({_SIDE_WORDS})|({_SIDE_WORDS})(ci|cl)"
)

_COVERAGE = re.compile(r"(?<![a-z])k ?[=≈]? ?([1-9](?:[.,][0-9]+)?)(?![0-9])", re.I)
_SIGMAS = re.compile(
    r"(?<![^\W_])([1-9](?:\.[0-9]+)?)[ _*×·-]?"
    r"(?=(?:σ|sigmas?|sd|sem?|std|stdev|standard (?:dev|err)[a-z]*|uc?)(?![a-z]))",
    re.I,
)
_SHORT_SIGMAS = re.compile(r"(?<![^ _(\[±,])([1-3])s(?![^ _)\],%(])", re.I)
_DOTTED = re.compile(r"(?<![a-z])s\. ?([de])\b\.?(m\b)?\.?", re.I)
_SHARE_SIGN = re.compile("[%‰]")
_LEVEL = re.compile(
    r"(?<![0-9.])([5-9][0-9](?:[.,][0-9]+)?) ?%|(?<![0-9.])(68|90|95|99)(?![0-9])", re.I
)
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_CAPITAL_U = re.compile(r"(?<![^\W_])U(?:[ix]|rel|r|exp)?(?![^\W\d_])")
_WHOLE_NAMES = (
    (names.LABELS, ColumnRole.LABEL),
    ((*names.VALUES, *names.VALUES_OR_LABELS, *names.RATIOS), ColumnRole.VALUE),
    (names.COVERAGE, ColumnRole.COVERAGE),
    (names.FREEDOM, ColumnRole.FREEDOM),
    ((*names.INCLUDE, *names.INCLUDE_IF_FLAGS), ColumnRole.INCLUDE),
    (names.EXCLUDE, ColumnRole.EXCLUDE),
    (names.UNIT, ColumnRole.UNIT),
    (names.VARIANCE, ColumnRole.VARIANCE),
    ((*names.WEIGHT[1:], "oe", "ome"), ColumnRole.BOOKKEEPING),
)


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Take apart a name such as "Result (mg/kg)", "U(k=2)" or "HR_CI_lower"."""
    name = " ".join(re.sub(r"\+/?[-−]", "±", text[:200]).split())
    name, coverage = _take(_COVERAGE, _spelled_out(name))
    if coverage is None:
        name, coverage = _take(_SIGMAS, name)
    name, level = _take(_LEVEL, name)
    name, unit, argument = _take_unit(name)
    words = split_name(name)
    if _says(words, names.CONFIDENCE) and sum(word in names.ENDS for word in words) == 1:
        words = (*words[:-1], names.ENDS.get(words[-1], words[-1]))
    expanded = _CAPITAL_U.search(name) is not None or _says(words, names.EXPANDED)
    role = _role(words)
    if words == ("v",) and unit and not argument and not unit.endswith(("2", "²")):
        role = ColumnRole.UNKNOWN  # A voltage, a volume or a speed: a variance has a squared unit.
    side = next((_SIDES[word] for word in words if word in _SIDES), None)
    if role in (ColumnRole.UNCERTAINTY, ColumnRole.COMPONENT):
        side = None if words in (("ub",), ("u", "b")) else side or _SHORT_SIDES.get(words[-1])
    return Heading(words, role, unit, argument, side, expanded, coverage, level)


def _says(words: tuple[str, ...], *vocabularies: tuple[str, ...]) -> bool:
    pairs = (a + b for a, b in pairwise(words))
    found = {*words, *pairs, "".join(words)}
    return any(not found.isdisjoint(vocabulary) for vocabulary in vocabularies)


def _spelled_out(name: str) -> str:
    """`name` with "2s" as "2σ" and "s.e." as "se". In "E(2s)" the s is no standard deviation."""
    name = _DOTTED.sub(lambda match: f"s{match[1]}{match[2] or ''}".lower(), name)
    if match := _SHORT_SIGMAS.search(name):
        before = split_name(name[: match.start()])
        if not before or _says(before, _ERRORS, _COMPONENTS):
            return f"{name[: match.end(1)]}σ{name[match.end() :]}"
    return name


def _take(pattern: re.Pattern[str], name: str) -> tuple[str, Decimal | None]:
    """`name` without the number that `pattern` finds, and that number."""
    if match := pattern.search(name):
        number = Decimal(match[match.lastindex or 0].replace(",", "."))
        return f"{name[: match.start()]} {name[match.end() :]}".strip(), number
    return name, None


def _take_unit(name: str) -> tuple[str, str, bool]:
    """The name without its unit, the unit, and whether that may be an argument."""
    outside = _BRACKETS.sub(lambda match: "_" * len(match[0]), name)
    # In "dσ/dpT [pb/GeV]" the slash is part of the quantity.
    dividers = r" in " if re.search(r"[^/ ] \[[^\[\]]*\]$", name) else r"/| in "
    if divider := re.search(rf"(?<=.)(?:{dividers})(?!kcrv|use|cons)", outside, re.I):
        unit = name[divider.end() :].strip()
        unit = unit[1:-1] if _BRACKETS.fullmatch(unit) else unit
        if name[: divider.start()] in (f"Δ{unit}", f"δ{unit}"):
            return name, "", False
        return _take_unit(name[: divider.start()].strip())[0], unit, False
    unit, argument = "", False
    for match in _BRACKETS.finditer(name):
        content = match[match.lastindex or 0].strip(" ,;")
        is_qualifier = set(split_name(content)) <= {*_QUALIFIERS, *_DEVIATIONS} and content != "A"
        is_qualifier |= "".join(split_name(content)) in names.RATIOS
        if _SHARE_SIGN.search(content) or not is_qualifier:
            unit, argument = content, match[1] is not None and f" {match[0]}" not in name
            name = name.replace(match[0], " ")
    if not unit and (sign := _SHARE_SIGN.search(name)):
        return name.replace(sign[0], " "), sign[0], False
    suffix = re.fullmatch(r"(.+)[ _]([^ _]+)", name)
    if not unit and suffix and is_unit_symbol(suffix[2]):
        is_side = suffix[2] == "m" and _says(split_name(suffix[1]), _ERRORS, _COMPONENTS)
        if not is_side:
            return suffix[1], suffix[2], len(suffix[2]) == 1
    return name, unit, argument


def split_name(name: str) -> tuple[str, ...]:
    """The words of a name in lower case, however they are joined."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name.replace("−", "-")
    )
    spaced = re.sub(r"²|(?:\^|\*\*)2", " squared ", spaced)
    spaced = re.sub(r"(?<=\w)-(?=\w)", " ", spaced)
    bare = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|[±+]|(?<! )-|^-|-$", bare.casefold()):
        words += filter(None, glued.groups()) if (glued := _GLUED.fullmatch(word)) else [word]
    return tuple(words)


def _role(words: tuple[str, ...]) -> ColumnRole:
    key = "".join(words)
    for vocabulary, role in _WHOLE_NAMES:
        if key in vocabulary:
            return role
    if not words:
        return ColumnRole.UNKNOWN
    if words[0] in ("include", "included", "used"):
        return ColumnRole.INCLUDE
    if words[0] in ("exclude", "excluded"):
        return ColumnRole.EXCLUDE
    if words[0] in names.SIZES and words[-1] in ("stat", "stats"):
        return ColumnRole.BOOKKEEPING
    if _says(words, ("samplesize", "pvalue", "tstat", "zstat", "fstat", "teststat", "tailed")):
        return ColumnRole.BOOKKEEPING
    for divider in ("±", *names.CONFIDENCE):
        # "Result ± U" and "OR (95% CI)" hold the value, with its uncertainty in the same cell.
        if divider in words[1:] and not _says(words, tuple(_SIDES)):
            before = _role(words[: words.index(divider, 1)])
            if before is ColumnRole.VALUE or (divider == "±" and before is ColumnRole.UNKNOWN):
                return before
    is_limit = _says(words, names.CONFIDENCE) and any(word in _SIDES for word in words)
    if not is_limit and _says(words, _COMPONENTS) and not _says(words, names.TOTAL):
        both = _says(words, names.STATISTICAL) and _says(words, names.SYSTEMATIC)
        return ColumnRole.UNCERTAINTY if both else ColumnRole.COMPONENT
    if re.fullmatch("v[0-9]i", key):  # metafor's variance of y1i, y2i, …
        return ColumnRole.VARIANCE
    if _says(words, ("variance", "var", "vi")) or (
        words[-1] == "squared" and _says(words, _ERRORS)
    ):
        return ColumnRole.VARIANCE
    if not is_limit and (_says(words, _ERRORS) or key in (*names.PLUS, *names.MINUS, "total")):
        return ColumnRole.UNCERTAINTY
    if any(word in _SIDES and word not in "+-" for word in words):
        return ColumnRole.BOUND
    if _says(words, names.CONFIDENCE):
        return ColumnRole.INTERVAL
    if _says(words, names.BOOKKEEPING, names.SIZES):
        return ColumnRole.BOOKKEEPING
    return ColumnRole.UNKNOWN
