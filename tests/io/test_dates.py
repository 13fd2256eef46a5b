"""Dates as covariates, in the forms that spreadsheets show."""

import datetime

import pytest

from darkbayes.core.errors import InputError

DAYS = [datetime.date(2020, month, day) for month, day in ((1, 15), (3, 2), (5, 6), (9, 1), (9, 4))]


def table(dates):
    rows = (f"L{i}\t{10 + i * i}\t0.5\t{date}\n" for i, date in enumerate(dates))
    return "lab\tvalue\tu\tdate\n" + "".join(rows)


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y"]
)
def test_dates_whose_order_is_clear_are_read(read, form):
    data = read(table(day.strftime(form) for day in DAYS), covariate="date")
    assert data.design.covariates[0].entries == tuple(map(str, DAYS))
    assert "The dates in 'date' were read as" in data.notes[1]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%d-%b-%y"])
def test_other_dates_are_refused_and_never_taken_for_groups(read, form):
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        read(table(day.strftime(form) for day in DAYS[1:3] * 3), covariate="date")


def test_a_spreadsheets_day_numbers_get_a_remark(read):
    data = read(table([43845, 43910, 44007, 44100]), covariate="date")
    assert "not per year" in data.notes[1]
