"""Numbers as metrologists print them: rounded by their uncertainty, to the last exact digit."""

from decimal import Decimal

from darkbayes.core.measurements import EXACT


def concise(value: Decimal | float, uncertainty: float) -> str:
    """6.67430(15): the uncertainty to two digits, in units of the value's last place."""
    number, u, exponent = _rounded(value, uncertainty)
    digits = f"{u:f}" if u >= 1 else f"{u.scaleb(1 - u.adjusted(), EXACT):f}"
    return f"{number:f}({digits}){exponent}"


def rounded(value: Decimal | float, uncertainty: float) -> str:
    """The value alone, to the place of the uncertainty's second digit."""
    number, _, exponent = _rounded(value, uncertainty)
    return f"{number:f}{exponent}"


def shifted(origin: Decimal | str, offset: float) -> Decimal:
    """origin + offset, with no rounding to a float."""
    return EXACT.add(Decimal(origin), Decimal(offset))


def _rounded(value: Decimal | float, uncertainty: float) -> tuple[Decimal, Decimal, str]:
    u = Decimal(f"{uncertainty:.1e}")
    place = u.adjusted() - 1
    number = Decimal(value).quantize(Decimal(f"1e{place}"), context=EXACT)
    number = number if number else number.copy_abs()
    leading = max(number.adjusted(), u.adjusted())
    if leading >= -6 and place <= 2:
        return number, u, ""
    return number.scaleb(-leading, EXACT), u.scaleb(-leading, EXACT), f"e{leading}"
