"""Reads the user's logs and tables into one record for each provider."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from failoverlab.errors import InputError
from failoverlab.history.dates import DateOrder
from failoverlab.history.dialects import Change, Kind, Neighbor
from failoverlab.history.incidents import is_table, read_incidents
from failoverlab.history.logs import MAX_MARKS, NO_STAMP, Log, Skipped, scan_log
from failoverlab.history.order import straighten
from failoverlab.history.outages import Outage, Span, join
from failoverlab.history.sessions import Session
from failoverlab.history.timeline import (
    Timeline,
    in_real_time,
    refuse_shifted_copies,
    watched,
    witnesses,
)
from failoverlab.history.years import assign_years
from failoverlab.history.zones import Clock

MAX_FILES = 2000
_MOST_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the files cannot say for themselves."""

    names: Mapping[Neighbor, str] = field(default_factory=dict)
    """The providers' sessions. Without any, every neighbour is a provider."""
    zone: tzinfo | None = None
    first_year: int | None = None
    date_order: DateOrder | None = None


@dataclass
class Record:
    name: str
    neighbors: list[Neighbor] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    watched: list[Span] = field(default_factory=list)


@dataclass
class History:
    clock: Clock
    records: dict[str, Record] = field(default_factory=dict)
    lines: int = 0
    skipped: dict[str, Skipped] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def record(self, name: str) -> Record:
        """`ISP 1` and `isp1` are one provider."""
        return self.records.setdefault("".join(name.casefold().split()), Record(name))

    def skip(self, reason: str, skipped: Skipped) -> None:
        self.skipped.setdefault(reason, Skipped(0, skipped.first)).lines += skipped.lines


def read_history(paths: Sequence[Path], reading: Reading) -> History:
    if len(paths) > MAX_FILES:
        raise InputError(f"more than the limit of {MAX_FILES:,} files. Join some of them.")
    paths = list({path.resolve(): path for path in paths}.values())
    tables = [path for path in paths if is_table(path)]
    history = History(Clock(reading.zone))
    for name in reading.names.values():
        history.record(name)
    if len(tables) < len(paths):
        _add_logs(history, [path for path in paths if path not in tables], reading)
    if tables:
        _add_tables(history, tables, reading)
    history.notes += history.clock.doubts()
    return history


def _listed(things: Sequence[object]) -> str:
    return ", ".join(map(str, things[:_MOST_NAMED])) + ", ..." * (len(things) > _MOST_NAMED)


def _add_tables(history: History, paths: Sequence[Path], reading: Reading) -> None:
    expected = [record.name for record in history.records.values()] if reading.names else []
    by_session = {str(neighbor): name for neighbor, name in reading.names.items()}
    named: dict[str, Record] = {}
    times_s: list[float] = []
    for path in paths:
        table = read_incidents(path, clock=history.clock, order=reading.date_order)
        history.lines += table.rows
        history.notes += table.notes
        if table.totals:
            history.skip("a row of totals", Skipped(len(table.totals), table.totals[0]))
        for name, outages in table.outages.items():
            record = history.record(by_session.get(name, name))
            record.outages += outages
            named[record.name] = record
            times_s += (
                time_s for start_s, end_s, _ in outages for time_s in _known(start_s, end_s)
            )
    if not times_s:
        raise InputError(f"{paths[0]}: the table has no rows under its header. Add the incidents.")
    if expected and (strangers := [name for name in named if name not in expected]):
        history.notes.append(
            f"The table's {_listed(strangers)} is none of {_listed(expected)}. If one is the same "
            f"provider, say so with --neighbor '{strangers[0]}={expected[0]}'."
        )
    for record in history.records.values():
        if record.name in named or not record.watched:
            record.watched = join([*record.watched, Span(min(times_s), max(times_s))])


def _known(start_s: float, end_s: float) -> tuple[float, ...]:
    return (start_s,) if end_s == float("inf") else (start_s, end_s)


def _add_logs(history: History, paths: Sequence[Path], reading: Reading) -> None:
    addresses = {neighbor.address for neighbor in reading.names}
    others: set[Neighbor] = set()

    def wanted(change: Change) -> bool:
        if not addresses or change.neighbor.address in addresses:
            return True
        if change.kind is not Kind.CEASE_SENT and len(others) <= _MOST_NAMED:
            others.add(change.neighbor)
        return False

    logs: list[Log] = []
    for path in paths:
        log = scan_log(path, wanted=wanted, room=MAX_MARKS - sum(len(log.tags) for log in logs))
        history.notes += straighten(log)
        history.lines += log.lines
        for reason, skipped in log.skipped.items():
            history.skip(reason, skipped)
        if log.tags:
            logs.append(log)
        elif log.lines or len(paths) == 1:
            raise _no_times(log)
    if not logs:
        raise InputError(f"{_listed(paths)}: all empty. Are they the right files?")
    history.notes += assign_years(logs, first_year=reading.first_year)
    timelines = [in_real_time(logs.pop(), history.clock) for _ in range(len(logs))]
    timelines.sort(key=lambda timeline: timeline.span)
    seen = sorted({neighbor for timeline in timelines for neighbor in timeline.tracks})
    _assign(history, seen, sorted(others), reading.names)
    for record in history.records.values():
        _follow(history, record, timelines)


def _no_times(log: Log) -> InputError:
    if NO_STAMP in log.skipped:
        return InputError(
            f"{log.skipped[NO_STAMP].first}: the BGP changes have no date and time, so nothing "
            "can be measured. On IOS, configure `service timestamps log datetime msec year`."
        )
    return InputError(
        f"{log.path}: no line has a date and time. Give a router's log (plain, gz, bz2 or xz), or "
        "an incident table with the columns provider, start, and end or duration."
    )


def _assign(
    history: History, seen: list[Neighbor], others: list[Neighbor], names: Mapping[Neighbor, str]
) -> None:
    if not names:
        for neighbor in seen:
            history.record(str(neighbor)).neighbors.append(neighbor)
        if not seen:
            history.notes.append(
                "No BGP session changes state in the logs. If the router logs such changes, name "
                "the providers with --neighbor or --topology to get a lower bound on their MTBF."
            )
        return
    matched: dict[Neighbor, str] = {}
    for given, name in names.items():
        alike = [one for one in seen if one.address == given.address and one not in names]
        if given.vrf or given in seen or not alike:
            matched[given] = name
        elif len(alike) == 1:
            matched[alike[0]] = name
        else:
            raise InputError(
                f"{given} is a neighbour in several VRFs: {_listed(alike)}. "
                f"Choose with --neighbor {alike[0]}={name}."
            )
    for neighbor, name in matched.items():
        history.record(name).neighbors.append(neighbor)
    others = others + [neighbor for neighbor in seen if neighbor not in matched]
    mend = f"Name a provider's with --neighbor {others[0] if others else ''}=NAME."
    if others and not set(matched) & set(seen):
        raise InputError(
            f"the logs' neighbours are {_listed(others)}, and none is a provider's address "
            f"({_listed(list(names))}). {mend}"
        )
    if others:
        history.notes.append(f"Other neighbours were left out: {_listed(others)}. {mend}")


def _follow(history: History, record: Record, timelines: Sequence[Timeline]) -> None:
    record.watched = watched(witnesses(timelines, record.neighbors))
    sessions: set[tuple[Neighbor, str]] = set()
    for neighbor in record.neighbors:
        refuse_shifted_copies(timelines, neighbor)
        tracks = [log.tracks[neighbor] for log in timelines if neighbor in log.tracks]
        ceases_s = (
            time_s for log in timelines for time_s in log.ceases_s.get(neighbor.address, ())
        )
        session = Session(sorted(ceases_s))
        events = heapq.merge(*(track.events() for track in tracks), key=lambda event: event.time_s)
        record.outages += session.outages(events)
        routers = {tag.router for track in tracks for tag in track.tags}
        sessions.update((neighbor, router) for router in routers - {""} or routers)
        if session.unexplained_ups:
            history.notes.append(
                f"{record.name}: Up lines that follow no Down: {session.unexplained_ups}. The "
                "router restarted, or lines were lost; no failure was counted for them."
            )
    if len(sessions) > 1:
        seen_by = [f"{who} on {router}" if router else who for who, router in sorted(sessions)]
        history.notes.append(
            f"{record.name} has several sessions ({_listed(seen_by)}), and counts as down while "
            "any of them is."
        )
