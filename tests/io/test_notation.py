from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from darkbayes.io.parsing.notation import CellNotation, NotationError, parse

seeded = settings(derandomize=True, max_examples=300, deadline=None, database=None)


def sides(*errors):
    return tuple((Decimal(e.split("/")[0]), Decimal(e.split("/")[-1])) for e in errors)


@pytest.mark.parametrize(
    ("text", "value", "errors"),
    [
        ("−1.5", "-1.5", ()),
        (".5", "0.5", ()),
        ("１２．５", "12.5", ()),
        ("1,234.5", "1234.5", ()),
        ("1'234.5", "1234.5", ()),
        ("1.5D-3", "0.0015", ()),
        ("6.674 × 10^-11", "6.674e-11", ()),
        ("6.674×10⁻¹¹", "6.674e-11", ()),
        ("6.674 x 10-11", "6.674e-11", ()),
        ("6.674*10**-11", "6.674e-11", ()),
        ("6.67430(15)", "6.6743", ["0.00015"]),
        ("6.672 48(43)e-11", "6.67248e-11", ["43e-16"]),
        ("6.67248e-11(43)", "6.67248e-11", ["43e-16"]),
        ("6.626 070 15(81) × 10^{-34}", "6.62607015e-34", ["81e-42"]),
        ("829.8(3.2)", "829.8", ["3.2"]),
        ("80433(9)", "80433", ["9"]),
        ("429\u2009228\u2009004\u2009229\u2009873.13(17)", "429228004229873.13", ["0.17"]),
        ("1.234(5)(12)", "1.234", ["0.005", "0.012"]),
        ("1.234(+5/-12)", "1.234", ["0.005/0.012"]),
        ("887.7 ± 1.2 ± 1.9", "887.7", ["1.2", "1.9"]),
        ("887.7 +- 1.2 (stat) +/- 1.9 (syst.)", "887.7", ["1.2", "1.9"]),
        ("-3+-1", "-3", ["1"]),
        ("877.75 ± 0.28 +0.22/-0.16", "877.75", ["0.28", "0.22/0.16"]),
        ("877.75 −0.16 +0.22", "877.75", ["0.22/0.16"]),
        (r"$877.75 \pm 0.28_{\rm stat}\,^{+0.22}_{-0.16}$", "877.75", ["0.28", "0.22/0.16"]),
        (r"$(6.674 \pm 0.001)\times10^{-11}$", "6.674e-11", ["1e-14"]),
        ("(6.674+/-0.001)e-11", "6.674e-11", ["1e-14"]),
        ("6.674e-11 ± 1e-14", "6.674e-11", ["1e-14"]),
        ("0.5 ± 1.2e-3", "0.5", ["0.0012"]),
        ("1.2e3 ± 50", "1200", ["50"]),
    ],
)
def test_value_and_errors(text, value, errors):
    reading = parse(text)
    assert (reading.value, reading.errors) == (Decimal(value), sides(*errors))


@pytest.mark.parametrize(
    "text", ["0.87 (0.66–1.15)", "0.87 [0.66, 1.15]", "0.87 (0.66 to 1.15)", "0.87 [0.66; 1.15]"]
)
def test_estimate_with_interval(text):
    reading = parse(text)
    assert (reading.value, reading.limits) == (Decimal("0.87"), (Decimal("0.66"), Decimal("1.15")))


def test_interval_with_negative_limits():
    assert parse("-0.4 (-0.9--0.1)").limits == (Decimal("-0.9"), Decimal("-0.1"))
    assert parse("-0.4 (-0.9-0.1)").limits == (Decimal("-0.9"), Decimal("0.1"))


def test_unit_is_kept_apart():
    reading = parse("80.4 ± 0.1 GeV")
    assert (reading.value, reading.unit) == (Decimal("80.4"), "GeV")


@pytest.mark.parametrize(
    "text",
    [
        *["", "abc", "nan", "inf", "<0.5", "~3", "1.2.3", "1_000", "1.5a", "1.23²", "½", "1 2"],
        *["6,67", "(1.5)", "1.5 ±", "1.5 ± -2", "1.5(", "1e", "1e99999", "1.5 + 0.2", "3/4"],
        *["6.674e-11 ± 0.001", "8.2e-5(1.3)", "1.5e3e3", "9" * 1000],
    ],
)
def test_refusals(text):
    with pytest.raises(NotationError):
        parse(text)


def printed(number, mark, space):
    whole, _, fraction = f"{number:,f}".partition(".")
    groups = [fraction[i : i + 3] for i in range(0, len(fraction), 3)]
    text = whole.replace(",", space) + (mark + space.join(groups) if fraction else "")
    return text.replace("-", "−") if space else text


@seeded
@given(
    digits=st.integers(-(10**24), 10**24),
    up=st.integers(1, 999),
    down=st.integers(1, 999),
    places=st.integers(0, 12),
    power=st.integers(-40, 40),
    mark=st.sampled_from(".,"),
    space=st.sampled_from(["", " ", "\u202f"]),
    times=st.sampled_from(["e{}", "E{:+03d}", " × 10^{}", "x10^{{{}}}"]),
    form=st.sampled_from(
        ["{x}({digits}){p}", "({x} ± {u}){p}", "{x}{p} +/- {u}{p}", "({x} +{u}/-{d}){p}"]
    ),
)
def test_printed_numbers_read_back(digits, up, down, places, power, mark, space, times, form):
    x, u, d = (printed(Decimal(f"{n}e-{places}"), mark, space) for n in (digits, up, down))
    reading = parse(
        form.format(x=x, u=u, d=d, digits=up, p=times.format(power)), CellNotation(mark)
    )
    value, up, down = (Decimal(f"{n}e{power - places}") for n in (digits, up, down))
    assert reading.value == value
    assert reading.errors == ((up, down if "{d}" in form else up),)


PIECES = [*"0159.,()[]+-±/ e×^{}%$\\_", "10", "123", "to", "stat", "⁻¹"]


@seeded
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.booleans())
def test_any_text_gives_finite_numbers_or_a_reason(text, comma):
    try:
        reading = parse(text, CellNotation("," if comma else ".", last_digits=comma))
    except NotationError as error:
        reason = str(error)
    else:
        reason = None
        sizes = [size for pair in reading.errors for size in pair]
        assert reading.value is not None or sizes or reading.limits
        assert all(size.is_finite() and size >= 0 for size in sizes)
    assert reason != ""
