"""`--vary KEY=A,B`: from lists of values to the designs of a sweep."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from failoverlab.errors import InputError
from failoverlab.job.study import Design
from failoverlab.topology.expand import expand
from failoverlab.topology.load import load_topology
from failoverlab.units import parse_duration_s

MAX_DESIGNS = 200
_OFF = ("off", "none", "no", "false")
_NAME_LENGTH = 60


@dataclass(frozen=True, kw_only=True)
class Point:
    values: Mapping[str, str]
    settings: tuple[str, ...]
    design: Design


def grid(
    varied: Sequence[str], source: str | None = None, *, fixed: Sequence[str] = ()
) -> list[Point]:
    """Every combination, on a topology file with the `fixed` settings."""
    axes = _axes(varied)
    size = math.prod(map(len, axes.values()))
    if size > MAX_DESIGNS:
        raise InputError(f"--vary: {size} designs are over the limit of {MAX_DESIGNS}. Vary less.")
    given = {text.partition("=")[0].strip().lower() for text in (*fixed, *varied)}
    points = []
    for number, row in enumerate(itertools.product(*axes.values()), start=1):
        values = dict(zip(axes, row, strict=True))
        settings = tuple(_settings(values))
        if "timers.keepalive" not in given:
            settings += _keepalive(values)
        try:
            topology = load_topology(source, settings=[*fixed, *settings])
        except InputError as error:
            message = str(error)
            for setting in settings:
                message = message.replace(f"--set {setting}: ", "")
            if message == str(error):
                load_topology(source, settings=fixed)  # Raises if the fault is not a design's.
            raise InputError(f"in the design {label(values)}: {message}") from None
        sessions = expand(topology).edge.sessions if "bfd=" in settings else ()
        if kept := [session.peer.node for session in sessions if session.bfd]:
            raise InputError(
                f"in the design {label(values)}: edge.config runs BFD with {kept[0]}, and the lab "
                "does not take it out. Remove it from the config and `import` that."
            )
        words = re.sub(r"[^A-Za-z0-9.]+", "-", " ".join(row))[:_NAME_LENGTH].strip("-.")
        name = f"{number:0{len(str(size))}}-{words}".rstrip("-")
        points.append(Point(values=values, settings=settings, design=Design(name, topology)))
    return points


def label(values: Mapping[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())


def _axes(varied: Sequence[str]) -> dict[str, list[str]]:
    example = "as in --vary timers.hold=9s,30s,180s"
    if not varied:
        raise InputError(f"say what to vary, {example}.")
    axes: dict[str, list[str]] = {}
    for text in varied:
        key, _, listing = (part.strip() for part in text.partition("="))
        values = list(_split(listing))
        if not key or not all(values):
            raise InputError(f"--vary {text}: write KEY=VALUE,VALUE with none empty, {example}.")
        if key.lower() in map(str.lower, axes):
            raise InputError(f"--vary {key} is given twice. List all its values in one.")
        if len(set(values)) < len(values):
            raise InputError(f"--vary {text}: a value is listed twice. Remove one.")
        axes[key] = values
    return axes


def _split(listing: str) -> Iterator[str]:
    """A comma within brackets belongs to its value."""
    depth = start = 0
    for position, letter in enumerate(listing):
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and not depth:
            yield listing[start:position].strip()
            start = position + 1
    yield listing[start:].strip()


def _settings(values: Mapping[str, str]) -> Iterator[str]:
    by_key = {key.lower(): value for key, value in values.items()}
    no_bfd = any(by_key.get(key, "").lower() in _OFF for key in ("bfd", "bfd.interval"))
    for key, value in values.items():
        if not (no_bfd and key.lower().partition(".")[0] == "bfd"):
            yield f"{key}={value}"
    if no_bfd:
        yield "bfd="


def _keepalive(values: Mapping[str, str]) -> tuple[str, ...]:
    """A third of a varied hold time. One that cannot be read is refused with the topology."""
    holds = [value for key, value in values.items() if key.lower() == "timers.hold"]
    try:
        return tuple(f"timers.keepalive={max(1, parse_duration_s(h) // 3):.0f}s" for h in holds)
    except ValueError:
        return ()
