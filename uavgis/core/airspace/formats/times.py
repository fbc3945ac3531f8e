"""When a zone applies: whether only at times, and whether it ends for good."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from ...options import normalise_name
from .fields import Fields, as_list, as_text, is_yes

#: ED-269's and ED-318's lists of periods, and their names in a Shapefile.
_PERIOD_LISTS = ("applicability", "limitedapplicability", "applicabil", "limitedapp")
#: The start and the end of a period in those standards, and in openAIP.
_START_FIELDS = ("startdatetime", "activefrom")
_END_FIELDS = ("enddatetime", "activeuntil")
#: The keys of fields that confine a zone to some hours or days.
_SCHEDULE_KEY = re.compile(r"schedule|dailyperiod|hours|days?$|^(start|end)(time|event)")
#: openAIP's flags for a zone that may be activated at any time.
_ON_CALL_FIELDS = ("bynotam", "ondemand", "onrequest")
#: Where a zone may say in words that a NOTAM activates it.
_REMARK_FIELDS = ("name", "message", "restrictionconditions", "otherreasoninfo", "remarks")

_MOMENT = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r" ?(?P<offset>Z|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?",
    re.IGNORECASE,
)
#: A time with no offset is taken in the time zone where it comes last.
_LAST_TIME_ZONE = timedelta(hours=-12)
_FIRST_TIME_ZONE = timedelta(hours=14)


def is_about_times(key: str) -> bool:
    """Return whether a field may bear on when a zone applies."""
    known = (*_PERIOD_LISTS, *_START_FIELDS, *_END_FIELDS, *_ON_CALL_FIELDS, *_REMARK_FIELDS)
    return key in (*known, "permanent") or bool(_SCHEDULE_KEY.search(key))


def applies_at_times(fields: Fields) -> bool:
    """Return whether a zone is active only at some times."""
    return _is_on_call(fields) or not all(map(_is_permanent, _periods(fields)))


def end_of(fields: Fields) -> datetime | None:
    """Return a zone's last moment, if every period has an end and nothing can activate it again."""
    periods = _periods(fields)
    if not periods or _is_on_call(fields) or is_yes(fields.get("permanent")):
        return None
    if any(mentions_notam(str(fields.get(key))) for key in _REMARK_FIELDS):
        return None
    return last_of(map(_end_text, periods))


def sure_period(fields: Fields) -> tuple[datetime, datetime] | None:
    """Return when a zone surely applies, if its own fields give one period with no schedule."""
    if _periods(fields) != [fields] or any(map(_SCHEDULE_KEY.search, fields)):
        return None
    if end_of(fields) is None:
        return None
    start = _start_text(fields)
    try:
        first = _moment(start, hour=0) if start else datetime.min.replace(tzinfo=timezone.utc)
        return first, _moment(_end_text(fields), offset=_FIRST_TIME_ZONE)
    except (ValueError, OverflowError):
        return None


def mentions_notam(text: str) -> bool:
    """Return whether a text speaks of a NOTAM, which may activate a zone beyond its periods."""
    return "notam" in normalise_name(text)


def last_of(texts: Iterable[str]) -> datetime | None:
    """Return the last of some ISO 8601 moments; None if there is none, or one cannot be read.

    >>> last_of(["2020-01-01T10:00+02:00", "2020-01-01T09:00:00.00Z"]).isoformat()
    '2020-01-01T09:00:00+00:00'
    """
    try:
        return max(map(_moment, texts))
    except (ValueError, OverflowError):
        return None


def _periods(fields: Fields) -> list[object]:
    """Return a zone's periods. A flat layer has its one period among its own fields."""
    periods = [period for key in _PERIOD_LISTS for period in as_list(fields.get(key))]
    return [*periods, fields] if any(key in fields for key in _END_FIELDS) else periods


def _is_on_call(fields: Fields) -> bool:
    return any(is_yes(fields[key]) for key in _ON_CALL_FIELDS if key in fields)


def _is_permanent(period: object) -> bool:
    return isinstance(period, dict) and is_yes(period.get("permanent")) and "schedule" not in period


def _end_text(period: object) -> str:
    """Return the end of a period as text, which is empty if it has none."""
    if not isinstance(period, dict) or is_yes(period.get("permanent")):
        return ""
    end = next((as_text(period[key]) for key in _END_FIELDS if key in period), "")
    return period_end(_start_text(period), end)


def _start_text(period: Fields) -> str:
    return next((as_text(period[key]) for key in _START_FIELDS if key in period), "")


def period_end(start: str, end: str) -> str:
    """Return a period's end, or nothing if it comes before the start, as a placeholder may."""
    first, last = last_of([start]), last_of([end])
    # A year such as 0001, 1899 or 1970 is what a program writes for a missing date.
    if last is None or last.year < 2000 or (first is not None and last.date() < first.date()):
        return ""
    return end


def _moment(text: str, hour: int = 24, offset: timedelta = _LAST_TIME_ZONE) -> datetime:
    """Parse a moment, or raise a `ValueError`. The hour and the offset fill in what it lacks."""
    match = _MOMENT.fullmatch(text)
    if match is None:
        raise ValueError(text)
    if match["offset"]:
        offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
        offset *= -1 if match["sign"] == "-" else 1
    year, month, day = map(int, match.group(1, 2, 3))
    since_midnight = timedelta(
        hours=int(match["hour"] or hour),
        minutes=int(match["minute"] or 0),
        seconds=int(match["second"] or 0),
    )
    midnight = datetime(year, month, day, tzinfo=timezone(offset))
    return (midnight + since_midnight).astimezone(timezone.utc)
