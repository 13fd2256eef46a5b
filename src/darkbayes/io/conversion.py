"""From errors and variances as the file states them to standard uncertainties."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from darkbayes.core.errors import InputError
from darkbayes.io import vocabulary as names
from darkbayes.io.coverage import error_coverage
from darkbayes.io.grid import counted, quoted
from darkbayes.io.headings import Role
from darkbayes.io.notation import Reading, is_missing
from darkbayes.io.options import Options, option
from darkbayes.io.selection import Selection
from darkbayes.io.spread import Spread
from darkbayes.io.table import Column
from darkbayes.io.units import conversion_exponent, is_share_of, share_exponent

_RELATIVE = {"fraction": 0, "percent": -2, "permille": -3, "ppm": -6, "ppb": -9}


@dataclass(frozen=True)
class Values:
    """The column of the values, as read."""

    column: Column
    readings: list[Reading]
    numbers: list[Decimal]
    unit: str


@dataclass
class Uncertainties:
    """Standard uncertainties, how they were obtained, and the columns that it took.

    Attributes:
        written: Their sizes before units, shares, coverage factors and logarithms were applied.
    """

    numbers: list[Decimal]
    written: list[Decimal]
    text: str
    columns: list[Column] = field(default_factory=list)


def from_variances(selection: Selection, values: Values, column: Column) -> Uncertainties:
    """u = √v."""
    numbers = []
    for position in range(len(values.numbers)):
        variance = selection.number(position, column)
        if variance <= 0:
            message = f"the variance is {variance}. It must be positive: correct it."
            raise selection.error(position, column, message)
        numbers.append(variance.sqrt())
    return Uncertainties(numbers, numbers, f"the square root of {column}", [column])


def from_errors(
    selection: Selection, values: Values, spread: Spread, options: Options
) -> Uncertainties:
    """u² = Σ (e/k)² over the components e, each the mean of its upward and downward size."""
    n = len(values.numbers)
    components: list[list[Decimal]] = [[] for _ in range(n)]
    squares = [Decimal(0)] * n
    texts, used, asymmetric = [], spread.columns, set()
    for term in spread.terms:
        first = term[0]
        readings = _term_readings(selection, values, term, optional=len(spread.terms) > 1)
        scales, scale_text = _scales(selection, values, first, readings, options)
        coverage = error_coverage(selection, first, options)
        for position, reading in enumerate(readings):
            for up, down in reading.errors:
                size = up if up == down else (up + down) / 2
                components[position].append(size * scales[position] / coverage.factors[position])
                squares[position] += size * size
                if up != down:
                    asymmetric.add(position)
        name = " and ".join(map(str, term))
        texts.append(f"{'in the cells of ' * (first is values.column)}{name}")
        texts[-1] += scale_text + coverage.text
        used += filter(None, [coverage.column])
    if asymmetric:
        rows = [selection.rows[position] for position in sorted(asymmetric)]
        selection.table.grid.remarks.append(
            f"Asymmetric errors in {counted(len(rows), 'row')} were symmetrised to the mean of "
            f"their two sides; the values are unchanged ({selection.table.grid.places(rows)})."
        )
    numbers = [
        sizes[0] if len(sizes) == 1 else sum((size * size for size in sizes), Decimal(0)).sqrt()
        for sizes in components
    ]
    combined = ", components added in quadrature" * any(len(sizes) > 1 for sizes in components)
    written = [square.sqrt() for square in squares]
    return Uncertainties(numbers, written, " with ".join(texts) + combined, used)


def _term_readings(
    selection: Selection, values: Values, term: tuple[Column, ...], *, optional: bool
) -> list[Reading]:
    """The errors that `term` gives each row. An `optional` component may be left empty."""
    if term[0] is values.column:
        for position, reading in enumerate(values.readings):
            _require_errors(selection, position, values.column, reading)
        return values.readings
    readings, blank, one_sided = [], [], []
    for position, row in enumerate(selection.rows):
        cells = [row.cell(column.index) for column in term]
        filled = [column for column, cell in zip(term, cells, strict=True) if not is_missing(cell)]
        if optional and set(cells) <= {"", "-", "–", "—"}:
            readings.append(Reading(None))
            blank.append(row)
        elif len(term) == 1:
            readings.append(_as_errors(selection, position, term[0]))
        else:
            # Tables of asymmetric errors give a symmetric one once: first, or as the upward one.
            first = min(term, key=lambda column: column.index)
            sides = filled if filled in ([first], [term[1]]) else list(term)
            sizes = [abs(selection.number(position, column)) for column in sides]
            unit = selection.reading(position, sides[0]).unit
            readings.append(Reading(None, ((sizes[-1], sizes[0]),), unit=unit))
            one_sided += [row] * (len(sides) == 1)
    grid = selection.table.grid
    if blank:
        grid.remarks.append(f"{term[0]} is empty, and was taken as 0, in {grid.places(blank)}.")
    if one_sided:
        grid.remarks.append(f"A single error was taken for both sides in {grid.places(one_sided)}.")
    return readings


def _require_errors(selection: Selection, position: int, column: Column, reading: Reading) -> None:
    text = selection.text(position, column)
    if not reading.errors:
        message = f"{quoted(text)} has no uncertainty, unlike other rows. Add it."
        raise selection.error(position, column, message)
    if column.heading.says(("se", "sem", "sd")) and re.search(r"[.,][0-9]+ \([0-9]+\)", text):
        message = (
            f"the brackets in {quoted(text)} may or may not hold last digits. Write it with ±."
        )
        raise selection.error(position, column, message)


def _as_errors(selection: Selection, position: int, column: Column) -> Reading:
    reading = selection.reading(position, column)
    if reading.value is None and reading.errors:
        return reading
    size = selection.number(position, column)
    if size < 0:
        message = (
            f"the uncertainty is {size}. It must be positive: correct it or leave the row out."
        )
        raise selection.error(position, column, message)
    return Reading(None, ((size, size),), unit=reading.unit)


def _scales(
    selection: Selection, values: Values, column: Column, readings: list[Reading], options: Options
) -> tuple[list[Decimal], str]:
    """For each row, what takes an error in `column` to the unit of the value."""
    source = ""
    if column is values.column:
        power, relative = _scale_in_cells(selection, values, options)
        # An error in the value's cell shares its unit, unless the text says otherwise.
        if _stated_unit(selection, values, column, options):
            said = selection.statements
            if said.relative or conversion_exponent(said.unit, values.unit) != 0:
                raise _unclear_scale(selection, column, f"in {said.unit}")
    else:
        usual = next((reading for reading in readings if reading.errors), Reading(None))
        in_cells = selection.cell_unit(column, [r if r.errors else usual for r in readings])
        own = in_cells or (column.heading.unit and not column.heading.argument)
        own = own or share_exponent(column.heading.unit or "none") is not None
        stated = "" if own else _stated_unit(selection, values, column, options)
        called_relative = bool(stated) and selection.statements.relative
        source = ", as the text says" * bool(stated)
        power, relative = _scale(
            selection, values, column, in_cells or stated, options, called_relative=called_relative
        )
    factor = Decimal(1).scaleb(power)
    if relative:
        name = next((key for key, known in _RELATIVE.items() if known == power), f"1e{power}")
        return [abs(x) * factor for x in values.numbers], f" relative to the value ({name}{source})"
    text = f" times 1e{power}, to the unit of the value{source}" if power else ""
    return [factor] * len(values.numbers), text


def _stated_unit(selection: Selection, values: Values, column: Column, options: Options) -> str:
    """The unit or share that the text around the table gives the errors in `column`."""
    said = selection.statements
    if options.relative is not None:
        is_share = share_exponent(said.unit) is not None
        return "" if options.relative != "no" or is_share or column is values.column else said.unit
    if not _is_share(column, values) and any(
        _is_share(other, values) for other in selection.table.having(Role.UNCERTAINTY)
    ):
        return ""  # The text is about that column.
    if said.unclear_scale and not column.heading.says(names.RELATIVE):
        raise _unclear_scale(selection, column, said.unclear_scale)
    return said.unit


def _is_share(column: Column, values: Values) -> bool:
    unit = column.heading.unit
    has_share = unit not in ("", values.unit) and share_exponent(unit) is not None
    return has_share or column.heading.says(names.RELATIVE)


def _unclear_scale(selection: Selection, column: Column, words: str) -> InputError:
    return selection.table.error(
        f"the text around the table ({quoted(words)}) leaves the scale of the uncertainties in "
        f"{column} open. Give {option('relative', 'percent')}, or fraction, permille, ppm or ppb; "
        "or no if they are in the unit of the values. If their unit is another, put both units in "
        "the header, as in 'mass (GeV)' and 'u (MeV)'."
    )


def _scale_in_cells(selection: Selection, values: Values, options: Options) -> tuple[int, bool]:
    if options.relative is not None:
        return _RELATIVE.get(options.relative, 0), options.relative != "no"
    for position, reading in enumerate(values.readings):
        if reading.loose_percent:
            raise selection.error(
                position,
                values.column,
                f"in {quoted(selection.text(position, values.column))}, % may be the unit of both "
                f"numbers or a share of the value. Say which: {option('relative', 'no')} or "
                f"{option('relative', 'percent')}.",
            )
    return 0, False


def _scale(
    selection: Selection,
    values: Values,
    column: Column,
    given: str,
    options: Options,
    *,
    called_relative: bool,
) -> tuple[int, bool]:
    """The power of ten of the errors in `column`, and whether they are relative.

    A unit `given` by the cells or by the text around the table replaces that in the name.
    """
    heading = column.heading
    if options.relative is not None and options.relative != "no":
        return _RELATIVE[options.relative], True
    unit = given or heading.unit
    is_argument = heading.argument and not given
    if is_argument and unit.casefold() == values.column.heading.key:
        unit = ""
    # "u/x" is divided by the value, not by a unit.
    over_value = unit.casefold() in (values.column.heading.key, "x") and not is_argument
    over_value &= unit not in ("", values.unit) and "/" in column.name
    unit = "" if over_value else unit
    share = share_exponent(unit)
    if (over_value or called_relative or heading.says(names.RELATIVE)) and options.relative is None:
        # Without a unit, a coefficient of variation is as often a percentage as a fraction.
        is_plain = not unit or (is_argument and share is None)
        largest = max((r.value for r in column.readings if r.value is not None), default=0)
        if is_plain and largest < 1 and not heading.says(("rsd", "cv")):
            return 0, True
        if share is not None and not is_plain:
            return share, True
        raise selection.table.error(
            f"{column} is a relative uncertainty, but on what scale? Give "
            f"{option('relative', 'percent')}, or fraction, permille, ppm or ppb."
        )
    if not unit:
        return 0, False
    if values.unit and (power := conversion_exponent(unit, values.unit)) is not None:
        return power, False
    if options.relative == "no" or (share is None and is_argument):
        return 0, False
    if share is None and not values.unit:
        selection.table.grid.remarks.append(
            f"The values have no unit, and were taken to be in {quoted(unit)} as {column} is."
        )
        return 0, False
    if share is None:
        raise selection.table.error(
            f"{column} is in {quoted(unit)} but the values are in {quoted(values.unit)}. Write "
            f"both in one unit. Only if these are two names of one unit, give "
            f"{option('relative', 'no')}."
        )
    if (share == -2 and not unit[0].isdecimal()) or is_share_of(unit, values.unit):
        return share, True
    target = f"in {quoted(values.unit)}" if values.unit else "without a unit"
    raise selection.table.error(
        f"{column} is in {quoted(unit)} but the values are {target}. Write both in one unit, or "
        f"say with {option('relative')} that it is a fraction, percent, permille, ppm or ppb of "
        "the value, or no if the values are in that unit too."
    )
