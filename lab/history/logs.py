"""One pass over a log file, which keeps its BGP changes and the first and last time of each day."""

import bz2
import gzip
import io
import lzma
import zlib
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from failoverlab.errors import InputError
from failoverlab.files import detect_encoding
from failoverlab.history.dialects import Change, Kind, UnknownWording, read_change
from failoverlab.history.stamps import Stamp, read_stamp

MAX_BYTES = 64 * 2**30
MAX_LINE = 2**20
MAX_MARKS = 2_000_000
MAX_SOURCES = 50_000

NO_STAMP = "a BGP change with no date and time"
UNKNOWN_WORDING = "a BGP change in unknown words"

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


class Tag(NamedTuple):
    """All that is kept of a line beside its time. Equal tags are one object, to save memory."""

    zone: str
    unsynced: bool
    router: str
    change: Change | None


@dataclass
class Skipped:
    lines: int
    first: str


@dataclass
class Log:
    path: Path
    positions_s: "array[float]" = field(default_factory=lambda: array("d"))
    tags: list[Tag] = field(default_factory=list)
    lines: int = 0
    skipped: dict[str, Skipped] = field(default_factory=dict)

    def skip(self, reason: str, place: str) -> None:
        self.skipped.setdefault(reason, Skipped(0, place)).lines += 1


def scan_log(path: Path, *, wanted: Callable[[Change], bool], room: int = MAX_MARKS) -> Log:
    """Keep up to `room` lines. Changes that are not `wanted` only tell the time."""
    scanner = _Scanner(Log(path), wanted)
    for lines in _blocks(path):
        scanner.feed(lines)
        if len(scanner.log.tags) > room or len(scanner.known) > MAX_SOURCES:
            raise InputError(
                f"{path}: more than the limit of {MAX_MARKS:,} BGP changes or {MAX_SOURCES:,} "
                "sessions. Choose the providers with --neighbor, or give fewer files."
            )
    scanner.finish()
    return scanner.log


class _Scanner:
    def __init__(self, log: Log, wanted: Callable[[Change], bool]) -> None:
        self.log = log
        self.known: dict[Tag, Tag] = {}
        self._wanted = wanted
        self._dates = ("\n", "\n")
        self._latest = ""
        self._hours: set[float] = set()

    def feed(self, lines: list[str]) -> None:
        # This loop sees every line. It reads a stamp only when the date changes, and knows two
        # dates because routers in different zones share a collector.
        today, other = self._dates
        latest = self._latest
        for number, line in enumerate(lines, start=self.log.lines + 1):
            if today in line or other in line:
                latest = line
            elif ":" in line and (stamp := read_stamp(line)):
                self._add_time(read_stamp(latest))
                self._add_time(stamp)
                today, other, latest = stamp.date_text, today, line
            if "ADJCHANGE" in line or "Established" in line or "NOTIFICATION" in line:
                self._add_change(line, number)
        self._dates, self._latest = (today, other), latest
        self.log.lines += len(lines)

    def finish(self) -> None:
        self._hours.clear()
        self._add_time(read_stamp(self._latest))

    def _add_time(self, stamp: Stamp | None) -> None:
        if stamp and (hour := stamp.position_s // 3600) not in self._hours:
            if len(self._hours) > 100:
                self._hours.clear()
            self._hours.add(hour)
            self._add(stamp.position_s, Tag(stamp.zone, stamp.unsynced, stamp.router, None))

    def _add_change(self, line: str, number: int) -> None:
        try:
            change = read_change(line)
        except UnknownWording:
            self.log.skip(UNKNOWN_WORDING, f"{self.log.path}, line {number}")
            return
        if change is None or not self._wanted(change):
            return
        if stamp := read_stamp(line):
            self._add(stamp.position_s, Tag(stamp.zone, stamp.unsynced, stamp.router, change))
        elif change.kind is not Kind.CEASE_SENT:
            self.log.skip(NO_STAMP, f"{self.log.path}, line {number}")
            if change.kind is Kind.UP and self.log.tags:
                self._add(self.log.positions_s[-1], untimed_up(change, after=self.log.tags[-1]))

    def _add(self, position_s: float, tag: Tag) -> None:
        self.log.positions_s.append(position_s)
        self.log.tags.append(self.known.setdefault(tag, tag))


def untimed_up(change: Change, *, after: Tag) -> Tag:
    """An Up without a usable time still ends its outage, which would else run on for weeks."""
    return after._replace(router="", change=change._replace(kind=Kind.UP_SOMETIME))


def _blocks(path: Path) -> Iterator[list[str]]:
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            unpack = next((_UNPACKERS[mark] for mark in _UNPACKERS if start.startswith(mark)), None)
            stream = io.BufferedReader(unpack(file)) if unpack else file
            with io.TextIOWrapper(stream, _encoding(stream.peek(4096)), errors="replace") as text:
                yield from _split(path, text)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot read it: {cause}. Check the path, and that the file is whole."
        ) from None


def _encoding(head: bytes) -> str:
    # Only ASCII matters here, so any code page will do. Truncating a log leaves zeros at its head.
    encoding = detect_encoding(head)
    return encoding if encoding.startswith("utf") and any(head[:4]) else "utf-8"


def _split(path: Path, text: io.TextIOBase) -> Iterator[list[str]]:
    rest, size = "", 0
    while block := text.read(MAX_LINE):
        size += len(block)
        *lines, rest = (rest + block.replace("\0", "")).split("\n")
        if len(rest) > MAX_LINE or size > MAX_BYTES:
            raise InputError(
                f"{path}: past the limit of {MAX_LINE // 2**20} MiB a line or "
                f"{MAX_BYTES // 2**30} GiB a file. Is it a text log?"
            )
        yield lines
    if rest:
        yield [rest]
