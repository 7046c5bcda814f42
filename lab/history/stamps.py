"""The time stamp at the head of a log line.

Many stamps have no year, so a time is kept as a *position*: seconds on a calendar in which every
year has 366 days. A stamp without a year is in year 0, and moves by adding whole years.
"""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from failoverlab.history.zones import ZONE_NAMES

DAY_S = 86400
YEAR_S = 366 * DAY_S
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LEAP_NEW_YEAR = date(2000, 1, 1)
_WITHIN_CHARACTERS = 200

_YEAR = r"(?:19|20)\d\d"
_STAMP = re.compile(
    rf"(?P<date>{_YEAR}(?:[-/]\d\d[-/]\d\d[T ]| [A-Z][a-z][a-z] {{1,2}}\d\d? )"
    rf"|[A-Z][A-Za-z][A-Za-z] {{1,2}}\d\d?,? (?:{_YEAR} )?) ?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>(?:[0-5]\d|60)(?:[.,]\d{1,9})?)"
    rf"(?: ?(?P<zone>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|{'|'.join(ZONE_NAMES)}|[A-Z]{{2,4}}[TZ](?=:))"
    r"(?![\w.-]))?"
    rf"(?: (?P<year>{_YEAR})(?= |$))?"
    r"(?: +(?P<router>[A-Za-z0-9][\w.-]{0,253}) )?",
    re.ASCII,
)


class Stamp(NamedTuple):
    position_s: float
    zone: str
    unsynced: bool
    """Cisco's `*`: nothing has set the clock since the router started."""
    router: str
    date_text: str


def read_stamp(line: str) -> Stamp | None:
    """Read a line's first stamp, which is the collector's if the line came through one."""
    match = _STAMP.search(line, 0, _WITHIN_CHARACTERS)
    # A stamp alone on its line is the time at which `show logging` was typed.
    if not match or match.end() >= len(line.rstrip()):
        return None
    text, hour, minute, second, zone, year, router = match.groups("")
    day_s = _day_position_s(text, year)
    if day_s is None:
        return None
    time_s = int(hour) * 3600 + int(minute) * 60 + float(second.replace(",", "."))
    unsynced = line[match.start() - 1 : match.start()] == "*"
    return Stamp(day_s + time_s, zone, unsynced, router_name(router), text)


@lru_cache(maxsize=4096)
def router_name(host: str) -> str:
    """Spell a host one way, with or without its domain."""
    return host if host.replace(".", "").isdigit() else host.partition(".")[0].lower()


@lru_cache(maxsize=4096)
def _day_position_s(text: str, trailing_year: str) -> int | None:
    numbers = re.findall(r"\d+", text)
    year = int(next((number for number in numbers if len(number) == 4), trailing_year or 0))
    small = [int(number) for number in numbers if len(number) < 4]
    name = re.search(r"[A-Za-z]{3}", text)
    try:
        month = MONTHS.index(name[0].lower()) + 1 if name else small[0]
        day = date(year or _LEAP_NEW_YEAR.year, month, small[-1])
    except ValueError:
        return None
    return position_of(day) if year else position_of(day) % YEAR_S


def position_of(day: date) -> int:
    return day.year * YEAR_S + (day.replace(year=_LEAP_NEW_YEAR.year) - _LEAP_NEW_YEAR).days * DAY_S


def month_and_day(position_s: float) -> str:
    return f"{_LEAP_NEW_YEAR + timedelta(seconds=position_s % YEAR_S):%b %d}"


def wall_time_s(position_s: float) -> float:
    """Turn a position into seconds since 1970 on the log's own clock."""
    day, time_s = divmod(position_s, DAY_S)
    return _midnight_s(int(day)) + time_s


@lru_cache(maxsize=4096)
def _midnight_s(day: int) -> int:
    real = (_LEAP_NEW_YEAR + timedelta(day % 366)).replace(year=day // 366)
    return (real - date(1970, 1, 1)).days * DAY_S
