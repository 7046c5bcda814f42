"""Flags of the commands that solve models 1, 2 and 3, and the parsing of their values."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from failoverlab.errors import InputError
from failoverlab.units import HOUR_S, parse_duration_s

ResultsArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[RESULTS]", help="A run's results.json or folder.", show_default=False),
]
RatesTopology = Annotated[
    str | None,
    typer.Option("--topology", metavar="FILE", help="Take MTBF, MTTR and the like from it."),
]
Mtbf = Annotated[
    str | None,
    typer.Option("--mtbf", metavar="TIME,...", help="Each provider's mean time between failures."),
]
Mttr = Annotated[
    str | None, typer.Option("--mttr", metavar="TIME,...", help="Each one's mean time to repair.")
]
Activation = Annotated[
    str | None,
    typer.Option(
        "--activation", metavar="TIME,...", help="Each one's mean time to start carrying traffic."
    ),
]
At = Annotated[
    str | None,
    typer.Option("--at", metavar="TIME,...", help="Also solve for these times after a cold start."),
]
Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind",
        metavar="NAME,KEY=VALUE,...",
        help="A way to fail, as in silent,share=30%,outage=150s. Other keys: recovery, restore, "
        "failback-loss and idle-outage. Repeatable.",
    ),
]
RoutingMode = Annotated[
    str | None,
    typer.Option(
        "--mode",
        metavar="MODE",
        help="primary-backup (default), sticky, active-active or conflict.",
    ),
]
CommonCauses = Annotated[
    list[str] | None,
    typer.Option(
        "--common-cause", metavar="NAME,MTBF,MTTR", help="It takes all providers down. Repeatable."
    ),
]
ChartFile = Annotated[
    Path | None, typer.Option("--chart", metavar="FILE", help="Draw a chart, as .svg or .png.")
]
DiagramFile = Annotated[
    Path | None, typer.Option("--diagram", metavar="FILE", help="Draw the chain, as .svg or .dot.")
]
PrismFile = Annotated[
    Path | None, typer.Option("--prism", metavar="FILE", help="Write the chain as a PRISM model.")
]

_SHORTEST_H = 1e-9 / HOUR_S
_LONGEST_H = 1e12


def read_flag(flag: str, text: str, parse: Callable[[str], float]) -> float:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None


def time_h(text: str) -> float:
    hours = parse_duration_s(text) / HOUR_S
    if hours and not _SHORTEST_H <= hours <= _LONGEST_H:
        raise ValueError(f"{text} is out of range; give a time from 1e-9s to 1e12h")
    return hours


def time_or_never_h(text: str) -> float:
    return math.inf if text.strip().lower() == "never" else time_h(text)


def rate_per_h(text: str) -> float:
    """Read a mean time as the rate that it stands for."""
    hours = time_h(text)
    if not hours:
        raise ValueError(f"{text} would be an infinite rate; give a time above zero")
    return 1 / hours


def read_list(flag: str, text: str | None, parse: Callable[[str], float]) -> list[float]:
    return [] if text is None else [read_flag(flag, part, parse) for part in text.split(",")]
