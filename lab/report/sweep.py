"""A sweep's table, on the terminal and as CSV, and its chart."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.console import Group, RenderableType
from rich.text import Text

from failoverlab.analysis.compare import Side, describe
from failoverlab.files import spreadsheet_text, write_file
from failoverlab.job.sweep import SWEEP_FILE, Row, Table
from failoverlab.report.charts import COLOURS, chart, save_chart
from failoverlab.report.comparison import price_span
from failoverlab.report.terminal import bullets, format_minutes, plain_table

_MARKERS = "osD^v<>"
_SHORTEST_S = 0.001


def save_sweep(folder: Path, table: Table) -> None:
    write_file(folder / SWEEP_FILE, table.model_dump_json(indent=1) + "\n")
    write_file(folder / "sweep.csv", sweep_csv(table))
    save_chart(sweep_chart(table), folder / "sweep.svg")


def _faults(table: Table) -> list[str]:
    return list(dict.fromkeys(kind for row in table.designs for kind in row.outages))


def sweep_view(table: Table) -> RenderableType:
    return Group(*_parts(table))


def _parts(table: Table) -> Iterator[RenderableType]:
    faults = _faults(table)
    keys = [key.replace(".", ".\n", key.count(".") * (len(key) > 12)) for key in table.keys]
    kinds = [kind.replace("-", "-\n", 1) for kind in faults]
    view = plain_table(*keys, *kinds, "min/yr", "95% interval", "rank", left=len(keys))
    for row in table.designs:
        view.add_row(
            *map(Text, row.values.values()),
            *(_outage(row.outages.get(kind)) for kind in faults),
            format_minutes(row.overall.downtime_min_per_year) if row.overall else "-",
            price_span(row.overall) if row.overall else "",
            _standing(row, table),
        )
    yield Text(f"{table.name}: mean outage by fault, and downtime", "bold")
    yield view
    problems = [f"{row.name}: {problem}" for row in table.designs for problem in row.problems]
    yield from bullets("Failed:", problems, "red")
    ranks = [row.rank for row in table.designs if row.rank]
    ties = ["Designs of one rank, marked =, tie. More --trials narrow the noise."]
    yield from bullets("", [*ties * (len(set(ranks)) < len(ranks)), *table.notes], "dim")


def _outage(side: Side | None) -> Text:
    if side is None:
        return Text("-")
    return Text("never", "bold red") if side.outage_s is None else Text(describe(side))


def _standing(row: Row, table: Table) -> Text:
    shared = sum(other.rank == row.rank for other in table.designs) > 1
    rank = "" if row.rank is None else f"{row.rank}{'=' * shared}"
    return Text(f"{rank} fails".strip(), "bold red") if row.problems else Text(rank)


def sweep_csv(table: Table) -> str:
    faults, text = _faults(table), io.StringIO()
    figures = ("availability", "downtime_min_per_year", "downtime_low", "downtime_high")
    by_fault = [f"{kind}_{what}" for kind in faults for what in ("outage_s", "recovered_share")]
    rows: list[list[object]] = [[*table.keys, "design", "verdict", "rank", *figures, *by_fault]]
    for row in table.designs:
        price = row.overall
        cells: list[object] = [*row.values.values(), row.name, row.verdict, row.rank]
        cells += (price.availability, price.downtime_min_per_year) if price else (None, None)
        cells += price.interval.downtime_min_per_year if price and price.interval else (None, None)
        for side in map(row.outages.get, faults):
            cells += (side.outage_s, side.recovered / side.trials) if side else (None, None)
        rows.append(cells)
    csv.writer(text).writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def sweep_chart(table: Table) -> Figure:
    rows = table.designs
    labels = [", ".join(row.values.values()) + " (fails)" * bool(row.problems) for row in rows]
    with chart(width_in=10, height_in=2 + 0.35 * len(rows)) as figure:
        downtime, outages = figure.subplots(1, 2, sharey=True)
        downtime.set_yticks(range(len(rows)), labels)
        downtime.set_ylim(len(rows) - 0.5, -0.5)
        figure.suptitle(f"{table.name} by {', '.join(table.keys)}", x=0.01, ha="left")
        _draw_downtime(downtime, rows)
        if faults := _faults(table):
            _draw_outages(outages, rows, faults)
            figure.legend(loc="outside lower center", ncols=min(4, len(faults)))
    return figure


def _draw_downtime(axes: Axes, rows: Sequence[Row]) -> None:
    for place, price in enumerate(row.overall for row in rows):
        if price:
            minutes = price.downtime_min_per_year
            low, high = price.interval.downtime_min_per_year if price.interval else (minutes,) * 2
            bar = axes.barh(
                place, minutes, 0.6, xerr=[[minutes - low], [high - minutes]], color="#b8c4cc"
            )
            axes.bar_label(bar, [format_minutes(minutes)], padding=4)
    axes.margins(x=0.15)
    axes.grid(False, axis="y")
    axes.set(title="Downtime, with its 95% interval", xlabel="Minutes a year")


def _draw_outages(axes: Axes, rows: Sequence[Row], faults: Sequence[str]) -> None:
    for number, kind in enumerate(faults):
        sides = [
            (place, row.outages[kind]) for place, row in enumerate(rows) if kind in row.outages
        ]
        timed = {p: max(s.outage_s, _SHORTEST_S) for p, s in sides if s.outage_s is not None}
        look: dict[str, Any] = {
            "color": COLOURS[number % len(COLOURS)],
            "marker": _MARKERS[number // 2 % 7],
        }
        axes.plot(list(timed.values()), list(timed), linestyle="", label=kind, **look)
        if never := [place for place, side in sides if side.outage_s is None]:
            beyond = axes.get_yaxis_transform()
            axes.plot(
                [1.06] * len(never), never, linestyle="", transform=beyond, clip_on=False, **look
            )
            axes.text(1.06, 1.02, "never", transform=axes.transAxes, ha="center")
    if any(side.outage_s is not None for row in rows for side in row.outages.values()):
        axes.set_xscale("log")
    axes.set(title="Mean outage", xlabel="Seconds")
