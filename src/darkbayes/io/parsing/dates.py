"""Dates as spreadsheets show them. The form is decided for a whole column."""

import datetime
from collections.abc import Collection

#: Each form, and what it is called. One with points always has the day first.
FORMS = {
    "%d/%m/%Y": "day/month/year",
    "%m/%d/%Y": "month/day/year",
    "%d-%m-%Y": "day-month-year",
    "%m-%d-%Y": "month-day-year",
    "%d.%m.%Y": "day.month.year",
    "%Y/%m/%d": "year/month/day",
    **dict.fromkeys(("%d %b %Y", "%d %B %Y", "%d-%b-%Y"), "day month year"),
    **dict.fromkeys(("%b %d, %Y", "%B %d, %Y"), "month day, year"),
}


def iso_date(text: str, form: str) -> str | None:
    """`text` as YYYY-MM-DD, if it is a date in this form."""
    try:
        return datetime.datetime.strptime(text, form).date().isoformat()
    except ValueError:
        return None


def form_of(cells: Collection[str]) -> str | None:
    """The form of all `cells`. There is none if day and month could be in either order."""
    fitting = [form for form in FORMS if all(iso_date(cell, form) for cell in cells)]
    readings = {tuple(iso_date(cell, form) for cell in cells) for form in fitting}
    return fitting[0] if cells and len(readings) == 1 else None
