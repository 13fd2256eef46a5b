"""How to turn a stated uncertainty into a standard one, in the unit of the values.

It may be in another unit, relative to the value, or expanded by a coverage factor. We look for
evidence of each in the cells, the column's name and the text around the table, and ask if in doubt.
"""

import math
import re
from dataclasses import dataclass, field, replace
from decimal import Decimal
from statistics import NormalDist

from darkbayes.io.formats.grid import Typed, quoted
from darkbayes.io.infer.candidates import SpreadCandidate
from darkbayes.io.infer.survey import Survey
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.parsing.notation import glance
from darkbayes.io.parsing.units import conversion_exponent, is_share_of, share_exponent
from darkbayes.io.plan import NumberColumn, TermForm, UncertaintyTerm
from darkbayes.io.refusal import Refusal, Remedy, option, remedy
from darkbayes.io.table import SAMPLE, Column, DataTable

_SHARES = {"fraction": 0, "percent": -2, "permille": -3, "ppm": -6, "ppb": -9}
_STANDARD = remedy("If these are standard uncertainties", coverage_factor=1)
_ABSOLUTE = remedy("If they are in the unit of the values", relative="no")


@dataclass(eq=False)
class ScaledCandidate:
    """A candidate with its scale worked out as `terms`, and the remarks to make if it is used."""

    candidate: SpreadCandidate
    terms: tuple[UncertaintyTerm, ...]
    remarks: list[str]
    assumes_level: bool

    @property
    def is_interval(self) -> bool:
        """Whether the terms are the limits of an interval."""
        return self.terms[0].is_interval

    def __str__(self) -> str:
        return " and ".join(map(str, self.candidate.columns))


def is_sample_size(column: Column) -> bool:
    """Whether `column` counts the observations behind each row."""
    if column.heading.key == "total":
        return column.is_numeric and all(number.is_integer() for number in column.numbers)
    return column.heading.role is ColumnRole.BOOKKEEPING and column.heading.says(names.SIZES)


@dataclass
class ScaleFinder:
    """Finds the scale of one candidate, for `value` in `unit`."""

    survey: Survey
    options: ReadingOptions
    value: NumberColumn
    unit: str
    remarks: list[str] = field(default_factory=list)
    assumes_level: bool = False

    @property
    def table(self) -> DataTable:
        """The table, with only its measurements."""
        return self.survey.table

    def scaled(self, candidate: SpreadCandidate) -> ScaledCandidate:
        """The terms of `candidate`.

        Raises:
            Refusal: Their scale is not known.
        """
        terms = []
        correlations = candidate.correlations or [None] * len(candidate.sources)
        for source, correlation in zip(candidate.sources, correlations, strict=True):
            cells = [
                self.value if c == self.value.column else self.survey.numbers(c) for c in source
            ]
            term = UncertaintyTerm(candidate.form, tuple(cells), correlation=correlation)
            if term.form is TermForm.VARIANCE:
                terms.append(self._variance(term))
            elif term.form is TermForm.INTERVAL and not self._holds_offsets(term):
                terms.append(self._interval(term))
            else:
                terms.append(self._error(replace(term, form=TermForm.ERROR)))
        if len(terms) > 2 and not candidate.correlations and self.options.correlations is None:
            self.remarks.append(
                "Every source was taken as independent between rows. Give the correlation of one "
                f"that is not with {option('rho')}, or in a row labelled rho."
            )
        return ScaledCandidate(candidate, tuple(terms), self.remarks, self.assumes_level)

    def _variance(self, term: UncertaintyTerm) -> UncertaintyTerm:
        if self.options.given.keys() & {"coverage_factor", "ci_level"}:
            raise self.table.refusal("a variance has no coverage factor or confidence level.")
        if self.options.relative not in (None, "no", "fraction"):
            raise self.table.refusal("a relative variance can only be a fraction.")
        return _times(term, 0, relative=self.options.relative == "fraction")

    def _interval(self, term: UncertaintyTerm) -> UncertaintyTerm:
        column = term.columns[0]
        if self.options.relative not in (None, "no"):
            raise self.table.refusal(f"{option('relative')} does not apply to limits.")
        unit = term.cells[0].unit or column.heading.unit
        if unit and self.unit and conversion_exponent(unit, self.unit):
            raise self.table.refusal(f"{column} is not in the unit of the values. Convert it.")
        return self._given_coverage(term) or self._level(term)

    def _holds_offsets(self, term: UncertaintyTerm) -> bool:
        """Limits enclose the value in every row, and offsets in none."""
        options, low, high = self.options, term.columns[0], term.columns[-1]
        if low == high or options.bounds is not None:
            return low != high and options.bounds == "offsets"
        if low.heading.role in (ColumnRole.UNCERTAINTY, ColumnRole.COMPONENT):
            return True
        if low.heading.says(names.CONFIDENCE, names.LIMIT) or low.heading.level:
            return False
        cells = (
            (low.number(row), self.value.column.number(row), high.number(row))
            for row in self.table.rows[:SAMPLE]
        )
        rows = [(a, x, b) for a, x, b in cells if a is not None and x is not None and b is not None]
        if len({a < 0 for a, _, _ in rows if a}) > 1 or any(b < 0 for _, _, b in rows):
            return False
        # Limits of a ratio beside its logarithm enclose no value either.
        of_ratio = all(a > 0 < b and math.log(a) <= x <= math.log(b) for a, x, b in rows)
        enclosed = len(rows) if of_ratio else sum(a <= x <= b for a, x, b in rows)
        has_level = options.ci_level or options.coverage_factor or self.table.statements.level
        if not enclosed or (has_level and enclosed > len(rows) / 2):
            return not enclosed
        raise self.table.refusal(
            f"{low} and {high} may be confidence limits or offsets from the value.",
            remedy("If they are 95% limits", bounds="limits", ci_level=95),
            remedy("If they are offsets", bounds="offsets"),
        )

    def _error(self, term: UncertaintyTerm) -> UncertaintyTerm:
        column = term.columns[0]
        is_deviation = column.heading.says(names.DEVIATION) or column.heading.key == "std"
        is_named = "uncertainty" in self.options.given
        if is_deviation and not is_named and any(map(is_sample_size, self.table.columns)):
            raise self.table.refusal(
                f"beside a sample size, {column} looks like the scatter of single observations, "
                "not the uncertainty of their mean. Add a column 'se' with sd/√n.",
                remedy("If it is the uncertainty", uncertainty=self.table.name_for(column)),
            )
        if column.heading.role is ColumnRole.VARIANCE:
            self.remarks.append(
                f"{column} was read as an uncertainty. If it is a variance, name it with "
                f"{option('variance')} instead."
            )
        if column == self.value.column:
            term = self._in_cells(term)
        elif self._counts_last_digits(column):
            term = replace(term, last_digits=True, scale=("in the last digits of the value",))
        else:
            term = self._in_column(term)
        return self._given_coverage(term) or self._coverage(term)

    def _counts_last_digits(self, column: Column) -> bool:
        """Lines such as "5.31 6" may hold two numbers, or one in the notation of nuclear data."""
        values, table = self.value.column, self.table
        if self.options.last_digits and any(isinstance(cell, Typed) for cell in values.sample):
            raise table.refusal(
                f"{values} is stored as numbers, which lose their trailing zeros, so its last "
                "digits are not known. Store it as text."
            )
        if self.options.last_digits is not None:
            return self.options.last_digits
        if not (
            all(re.fullmatch("[0-9]{1,2}", cell) for cell in column.sample)
            and all(re.fullmatch(r"[+−-]?[0-9]+[.,][0-9]+(?:[eE].*)?", c) for c in values.sample)
            and len(set(column.numbers)) > 1
            and not self.value.notation.grouped
        ):
            return False
        # If the values scatter far less than their smallest uncertainty, we have misread those.
        scatter = (max(values.numbers) - min(values.numbers)) / (min(column.numbers) or 1)
        is_bare = not table.has_header and table.grid.delimiter == " "
        if scatter < 1 / 3 and is_bare:
            self.remarks.append(
                "The uncertainties were taken to count the last digits, as in nuclear data. If "
                "they do not, give --no-last-digits (last_digits=False)."
            )
            return True
        if scatter < (1 if is_bare else 1 / 10) and values.heading.role is not ColumnRole.VALUE:
            raise table.refusal(
                f"the whole numbers in {column} are larger than the scatter of the values.",
                remedy("If they count last digits, so that 5.31 6 is 5.31(6)", last_digits=True),
                remedy("If they are in the unit of the values", last_digits=False),
            )
        return False

    def _in_cells(self, term: UncertaintyTerm) -> UncertaintyTerm:
        """An error in the value's cell shares its unit, unless something says otherwise."""
        column, said, relative = term.columns[0], self.table.statements, self.options.relative
        for row in self.table.rows:
            text = row.cell(column.index)
            if column.heading.says(("se", "sem", "sd")) and re.search(r"[.,]\d+ \(\d+\)", text):
                cause = (
                    f"the brackets in {quoted(text)} may hold the uncertainty or its last digits."
                )
                raise Refusal(
                    f"{self.table.grid.where(row)}: {cause} Write it with ±.", row=row.number
                )
        if relative is not None:
            return _times(term, _SHARES.get(relative, 0), relative=relative != "no")
        if any(reading.loose_percent for reading in column.readings):
            raise self.table.refusal(
                f"in cells such as {quoted(column.sample[0])}, the % could mean two things.",
                remedy("If it is the unit of both numbers", relative="no"),
                remedy("If the error is a percentage of the value", relative="percent"),
            )
        if self._said_unit(column) and (
            said.relative or conversion_exponent(said.unit, self.unit) != 0
        ):
            raise self._unclear_scale(column, f"in {said.unit}")
        return term

    def _in_column(self, term: UncertaintyTerm) -> UncertaintyTerm:
        """The unit comes from the cells, else from the name, else from the text around."""
        column, relative = term.columns[0], self.options.relative
        heading, key = column.heading, self.value.column.heading.key
        if relative is not None and relative != "no":
            return _times(term, _SHARES[relative], relative=True)
        in_cells = max(cells.unit for cells in term.cells)
        has_own = in_cells or (heading.unit and not heading.argument)
        has_own = has_own or share_exponent(heading.unit or "none") is not None
        said = "" if has_own else self._said_unit(column)
        why = ", as the text says" * bool(said)
        unit = in_cells or said or heading.unit
        is_argument = heading.argument and not (in_cells or said)
        # "u/x" is divided by the value and not by a unit, and the x of "u(x)" is no unit either.
        over_value = unit.casefold() in (key, "x") and "/" in column.name and not is_argument
        over_value &= unit not in ("", self.unit)
        unit = "" if over_value or (is_argument and unit.casefold() == key) else unit
        share = share_exponent(unit)
        called_relative = heading.says(names.RELATIVE) or (said and self.table.statements.relative)
        is_of_r = (heading.key, key) == ("ur", "r")
        if (over_value or called_relative) and relative is None and not is_of_r:
            is_bare = not unit or (is_argument and share is None)
            # Without a unit, a coefficient of variation is as often a percentage as a fraction.
            if is_bare and max(column.numbers, default=0) < 1 and not heading.says(("rsd", "cv")):
                return _times(term, 0, relative=True)
            if share is not None and not is_bare:
                return _times(term, share, relative=True, why=why)
            cause = f"{column} is a relative uncertainty, but on what scale?"
            raise self.table.refusal(cause, *_shares("percent", "fraction", "ppm"))
        if unit and self.unit and (power := conversion_exponent(unit, self.unit)) is not None:
            return _times(term, power, why=why)
        if not unit or relative == "no" or (share is None and is_argument):
            return term
        if share is None and not self.unit:
            self.remarks.append(
                f"The values have no unit, and were taken to be in {quoted(unit)} as {column} is."
            )
            return term
        if share is not None and (
            (share == -2 and not unit[0].isdecimal()) or is_share_of(unit, self.unit)
        ):
            return _times(term, share, relative=True, why=why)
        target = f"in {quoted(self.unit)}" if self.unit else "without a unit"
        raise self.table.refusal(
            f"{column} is in {quoted(unit)} but the values are {target}. Write both in one unit.",
            *_shares(*(name for name, power in _SHARES.items() if power == share)),
            remedy("Only if these are two names of one unit", relative="no"),
        )

    def _said_unit(self, column: Column) -> str:
        """The unit or share that the text around the table gives the errors in `column`."""
        said = self.table.statements
        if self.options.relative == "no":
            return said.unit if share_exponent(said.unit) is None else ""
        if not self._is_share(column) and any(
            map(self._is_share, self.table.having(ColumnRole.UNCERTAINTY))
        ):
            return ""  # The text is about that column.
        if said.unclear_scale and not column.heading.says(names.RELATIVE):
            raise self._unclear_scale(column, said.unclear_scale)
        return said.unit

    def _is_share(self, column: Column) -> bool:
        unit = column.heading.unit
        has_share = unit not in ("", self.unit) and share_exponent(unit) is not None
        return has_share or column.heading.says(names.RELATIVE)

    def _unclear_scale(self, column: Column, words: str) -> Refusal:
        return self.table.refusal(
            f"the text around the table ({quoted(words)}) leaves the scale of the uncertainties in "
            f"{column} open. If their unit differs from that of the values, put both units in "
            "the header, as in 'mass (GeV)' and 'u (MeV)'.",
            _ABSOLUTE,
            *_shares("percent", "fraction"),
        )

    def _given_coverage(self, term: UncertaintyTerm) -> UncertaintyTerm | None:
        """The coverage that an option gives, or else the name of the column."""
        level, factor = self.options.ci_level, self.options.coverage_factor
        if level is not None:
            return _at_level(term, Decimal(f"{level * (100 if level < 1 else 1):.12g}"))
        if factor is None:
            return _over(term, k) if (k := term.columns[0].heading.coverage) else None
        reading = glance(str(factor))
        if reading is None or reading.value is None:
            return _over(term, self.table.find(str(factor), "coverage_factor"))
        if not 1 <= reading.value < 50:
            raise self.table.refusal(
                f"{option('coverage_factor')} is {factor}, but a coverage factor is a number such "
                f"as 1 or 2. Give a probability with {option('ci_level')}."
            )
        return _over(term, reading.value)

    def _level(self, term: UncertaintyTerm) -> UncertaintyTerm:
        column = term.columns[0]
        if level := column.heading.level or self.table.statements.level:
            return _at_level(term, level)
        if not column.heading.says(names.CONFIDENCE):
            cause = f"{column} gives limits, but not their confidence level."
            raise self.table.refusal(cause, remedy("If it is 95%", ci_level=95))
        self.remarks.append(
            "The file does not give the level of its confidence intervals; the usual 95% was "
            f"taken. Give another with {option('ci_level')}."
        )
        self.assumes_level = True
        return _at_level(term, Decimal(95))

    def _coverage(self, term: UncertaintyTerm) -> UncertaintyTerm:
        """The coverage of errors, from a column of factors or from the text around the table."""
        table, column, said = self.table, term.columns[0], self.table.statements
        heading = column.heading
        if heading.role is ColumnRole.INTERVAL:
            return self._level(term)
        factors = [c for c in table.having(ColumnRole.COVERAGE) if c.readings]
        stated = sorted(said.factors - {1})
        likely = [table.name_for(c) for c in factors] + [float(k) for k in stated] or [2]
        answers = [remedy(f"If the factor is {k}", coverage_factor=k) for k in likely[:3]]
        if heading.expanded or heading.level is not None:
            if len(factors) == 1:
                return _over(term, factors[0])
            if len(stated) == 1 and not factors:
                return _over(term, stated[0], ", as the text says")
            raise table.refusal(
                f"{column} is an expanded uncertainty, but by what factor?", *answers
            )
        is_standard, doubt = heading.says(names.STANDARD), ""
        others = [c.heading for c in table.columns if c != column]
        if any(h.expanded or (is_standard and h.coverage in stated) for h in others):
            return term  # The factors are those of the other column.
        if is_standard and said.multiple not in (None, 1):
            doubt = f"{column} names a standard uncertainty, but the text says {said.multiple}σ."
        elif is_standard:
            return term
        elif any(number != 1 for c in factors for number in c.numbers):
            doubt = f"{column} may or may not be expanded by {factors[0]}."
        elif said.multiple not in (None, 1):
            return _over(term, stated[0], ", as the text says")
        elif stated or said.expanded or said.level:
            doubt = f"the text around the table suggests that {column} is an expanded uncertainty."
        elif said.probable:
            doubt = f"the text around the table suggests that {column} holds probable errors."
            answers = [remedy("If it does", ci_level=50)]
        if doubt:
            raise table.refusal(doubt, *answers, _STANDARD)
        return term


def _shares(*shares: str) -> list[Remedy]:
    return [remedy(f"If it is relative to the value ({s})", relative=s) for s in shares]


def _times(
    term: UncertaintyTerm, power: int, *, relative: bool = False, why: str = ""
) -> UncertaintyTerm:
    share = next((name for name, known in _SHARES.items() if known == power), f"1e{power}")
    words = f"relative to the value ({share}{why})" if relative else f"times 1e{power}{why}"
    return replace(term, power=power, relative=relative, scale=(words,) * bool(relative or power))


def _over(term: UncertaintyTerm, factor: Decimal | Column, why: str = "") -> UncertaintyTerm:
    words = f"divided by {'k = ' * isinstance(factor, Decimal)}{factor}{why}"
    return replace(term, coverage=factor, scale=term.scale + (words,) * (factor != 1))


def _at_level(term: UncertaintyTerm, level: Decimal) -> UncertaintyTerm:
    z = NormalDist().inv_cdf(0.5 + float(level) / 200)
    words = f"divided by {z:.3f} (normal, {level}% confidence)"
    return replace(term, coverage=Decimal(z), scale=(*term.scale, words))
