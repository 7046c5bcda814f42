"""How the commands for models 1, 2 and 3 show an answer."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from failoverlab.cli.output import out
from failoverlab.units import MINUTES_A_YEAR, format_availability, format_number

if TYPE_CHECKING:
    from failoverlab.reliability.chain import Availability

FIGURE_TITLES = ("Availability", "Unavailability", "Minutes a year")


def figures(result: "Availability[Any]") -> dict[str, Any]:
    return {
        "availability": result.availability,
        "unavailability": result.unavailability,
        "downtime_min_per_year": result.downtime_min_per_year,
    }


def gamma_field(gamma_per_h: float) -> float | str | None:
    """Write γ for JSON, which has no infinity. As in a results file, null means never."""
    return "instant" if math.isinf(gamma_per_h) else gamma_per_h or None


def figure_cells(solved: Mapping[str, Any]) -> tuple[str, str, str]:
    share = solved["unavailability"]
    return format_availability(share), f"{share:.4g}", format_number(share * MINUTES_A_YEAR)


def print_table(titles: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> None:
    """Print `labels` columns of text and then columns of numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(titles):
        table.add_column(title, justify="left" if column < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    out.print(table)


def print_notes(notes: Iterable[str]) -> None:
    if text := "\n".join(notes):
        out.print(f"\n{text}", soft_wrap=True)
