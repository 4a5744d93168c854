"""Calendar dates as times, in days from an origin, and back."""

import re
from datetime import date, datetime, timedelta
from fractions import Fraction

from wfexact.arithmetic import parsing
from wfexact.arithmetic.errors import InputError, quoted

_DAY = re.compile(
    r"([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})(?:[T ]([0-9]{2}:[0-9]{2}(?::[0-9]{2})?)(?:\.0+)?Z?)?"
)
_WEEK = re.compile(r"([0-9]{4})-?W([0-9]{1,2})(?:-([1-7]))?")
_YEAR_LAST = re.compile(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2,4}( .*)?")
_SECONDS = 86_400


def moment_of(text: str) -> datetime | None:
    """None if the text is no date. A week stands for its Monday."""
    try:
        if match := _DAY.fullmatch(text):
            return datetime.fromisoformat(f"{match[1]}-{match[2]:0>2}-{match[3]:0>2}T{match[4] or '00:00'}")
        if match := _WEEK.fullmatch(text):
            return datetime.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
    except ValueError:
        raise InputError(
            f"there is no date {quoted(text)}; write the year, month and day, as in 2021-03-04"
        ) from None
    if _YEAR_LAST.fullmatch(text):
        raise InputError(
            f"in a date such as {quoted(text)}, either the day or the month may come first; write dates "
            "with the "
            "year first, as in 2021-03-04"
        )
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}", text):
        raise InputError(
            f"{quoted(text)} may be a month or a week; write a day, as in 2021-03-15, or a week, as in "
            "2021-W03"
        )
    return None


def _midnight(origin: date) -> datetime:
    return datetime(origin.year, origin.month, origin.day)


def days_since(origin: date, moment: datetime) -> Fraction:
    return Fraction((moment - _midnight(origin)) // timedelta(seconds=1), _SECONDS)


def moment_at(origin: date, days: Fraction | float) -> datetime:
    try:
        return _midnight(origin) + timedelta(seconds=round(days * _SECONDS))
    except OverflowError:
        raise InputError("this time is outside the years 1 to 9999; ask for a nearer one") from None


def time_of(text: str, origin: date | None, name: str) -> Fraction:
    """A number; or where the data have dates, also a date."""
    if (moment := moment_of(text.strip())) is None:
        return parsing.rational(text, name)
    if origin is None:
        raise InputError(f"{name} is a date, but the data's times are numbers; give a number")
    return days_since(origin, moment)


def time_text(time: Fraction, origin: date | None) -> str:
    """As the data gave it.

    >>> time_text(Fraction(28), date(2021, 1, 4)), time_text(Fraction(1, 2), date(2021, 1, 4))
    ('2021-02-01', '2021-01-04T12:00:00')
    """
    if origin is None:
        return parsing.exact_text(time)
    return moment_at(origin, time).isoformat().removesuffix("T00:00:00")
