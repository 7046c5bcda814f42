"""The command `model pool`."""

import math
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from failoverlab.cli.model import markov_options as options
from failoverlab.cli.model.markov_text import FIGURE_TITLES, figure_cells, print_notes, print_table
from failoverlab.cli.model.planning_inputs import (
    Site,
    SiteArgument,
    load_site,
    needed,
    one_or_each,
    whole,
)
from failoverlab.cli.options import Settings
from failoverlab.cli.output import JsonFlag, out, print_json
from failoverlab.errors import InputError
from failoverlab.files import write_file
from failoverlab.units import HOUR_S, MINUTES_A_YEAR, format_duration, parse_share

if TYPE_CHECKING:
    from failoverlab.reliability.pool import Pool, PoolResult

_MOST_FAILURES_DRAWN = 11
_MOST_TOLERATED = 1000


def pool(
    source: SiteArgument = None,
    units: Annotated[
        int | None, typer.Option(metavar="N", help="Uplinks, bundle members or nodes.")
    ] = None,
    unit_mtbf: Annotated[str | None, typer.Option(metavar="TIME", help="Of one unit.")] = None,
    core_mtbf: Annotated[
        str | None, typer.Option(metavar="TIME", help="Of what all units need, or never.")
    ] = None,
    repair: Annotated[
        str | None, typer.Option(metavar="TIME", help="Mean time to repair a unit.")
    ] = None,
    emergency_repair: Annotated[
        str | None, typer.Option(metavar="TIME", help="The same while the pool is down.")
    ] = None,
    success: Annotated[
        str | None,
        typer.Option(metavar="SHARE,...", help="The chance to reconfigure after each failure."),
    ] = None,
    lost: Annotated[
        str | None, typer.Option(metavar="N,...", help="Units that each failure takes. Default: 1.")
    ] = None,
    tolerate: Annotated[
        int | None,
        typer.Option(min=0, max=_MOST_TOLERATED, metavar="N", help="Failures that it can survive."),
    ] = None,
    torus: Annotated[
        str | None, typer.Option(metavar="4x4", help="Work out --units and --lost from this shape.")
    ] = None,
    routing: Annotated[
        Literal["axes", "connected"] | None,
        typer.Option(help="On the torus: along the axes (default), or by any way that is left."),
    ] = None,
    settings: Settings = None,
    diagram: options.DiagramFile = None,
    prism: options.PrismFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Availability and capacity of a pool of like units whose reconfiguration can fail."""
    from failoverlab.reliability.pool import Pool, solve_pool, torus_losses

    site = load_site(source, settings)
    known, notes = _from_site(site) if site else ({}, {})
    shape = _shape(torus, routing, conflicts=units is not None or lost is not None)
    units = needed("--units", "4", math.prod(shape) if shape else units, _providers(site))
    chances = options.read_list("--success", success, parse_share)
    losses = [int(each) for each in options.read_list("--lost", lost, whole)] or [1]
    if tolerate is None:
        listed = max(len(chances), len(losses))
        tolerate = (
            min(max(0, units - 1), _MOST_TOLERATED)
            if site and listed == 1 and not (lost or shape)
            else listed
        )
    if not chances:
        chances = [needed("--success", "0.9", known.get("--success"), None if tolerate else 1)]

    def rate_per_h(flag: str, text: str | None, example: str, last: float | None = None) -> float:
        if text is None:
            return needed(flag, example, known.get(flag), last)
        notes.pop(flag, None)
        if text.strip().lower() == "never" and flag.endswith("mtbf"):
            return 0
        return options.read_flag(flag, text, options.rate_per_h)

    if success:
        notes.pop("--success", None)
    notes.setdefault("--core-mtbf", "The core never fails; --core-mtbf says otherwise.")
    notes["--emergency-repair"] = "An emergency repair takes as long as an ordinary one."
    repair_per_h = rate_per_h("--repair", repair, "24h")
    given = Pool(
        units=units,
        unit_failure_per_h=rate_per_h("--unit-mtbf", unit_mtbf, "20000h"),
        core_failure_per_h=rate_per_h("--core-mtbf", core_mtbf, "5y", 0),
        repair_per_h=repair_per_h,
        emergency_repair_per_h=rate_per_h("--emergency-repair", emergency_repair, "", repair_per_h),
        success=one_or_each("--success", chances, tolerate, "tolerated failure"),
        lost=torus_losses(shape, routing=routing or "axes", failures=tolerate)
        if shape
        else one_or_each("--lost", losses, tolerate, "tolerated failure"),
    )
    result = solve_pool(given)
    _export(given, diagram=diagram, prism=prism)
    _show(given, result, list(notes.values()), as_json=as_json)


def _providers(site: Site | None) -> int | None:
    return len(site.topology.providers) if site else None


def _shape(torus: str | None, routing: str | None, *, conflicts: bool) -> list[int]:
    if torus is None:
        if routing:
            raise InputError("--routing is that of a torus. Give --torus too, as in --torus 4x4.")
        return []
    if conflicts:
        raise InputError("--torus decides --units and --lost. Leave those out.")
    sides = torus.lower().replace("×", "x").split("x")
    return [int(options.read_flag("--torus", side, whole)) for side in sides]


def _from_site(site: Site) -> tuple[dict[str, float], dict[str, str]]:
    """Return the value that each flag takes by default, and a note on it."""
    providers = site.topology.providers.values()
    failure_per_h = fmean(HOUR_S / each.mtbf for each in providers)
    down_for_up = fmean(each.mttr / each.mtbf for each in providers)
    known = {"--unit-mtbf": failure_per_h, "--repair": failure_per_h / down_for_up}
    notes = {
        "--unit-mtbf": "The units are the providers, taken as alike at their mean rates, and "
        "failover as instant. `model measured` counts their differences and its time."
    }
    if causes := site.topology.common_causes.values():
        known["--core-mtbf"] = core_per_h = sum(HOUR_S / each.mtbf for each in causes)
        mean_h = sum(each.mttr / each.mtbf for each in causes) / core_per_h
        notes["--core-mtbf"] = (
            "The core is the common causes. The model mends it in the emergency repair time, "
            f"where the topology gives it {format_duration(mean_h * HOUR_S)}."
        )
    if site.measured:
        known["--success"] = chance = _recovery(site)
        notes["--success"] = (
            f"Reconfiguration succeeds {chance:.1%} of the time: the share of trials that "
            "recovered, weighted by the failure mix, or equally where the topology has none."
        )
    return known, notes


def _recovery(site: Site) -> float:
    providers = site.measured.providers if site.measured else ()
    chances = [
        fmean([kind.active.recovery for kind in each.kinds], [kind.weight for kind in each.kinds])
        for each in providers
    ]
    return min(1.0, fmean(chances, [each.failure_per_h for each in providers]))


def _export(given: "Pool", *, diagram: Path | None, prism: Path | None) -> None:
    from failoverlab.reliability.pool import pool_chain
    from failoverlab.reliability.prism import to_prism
    from failoverlab.report.diagram import save_diagram

    if diagram:
        if len(given.lost) > _MOST_FAILURES_DRAWN:
            raise InputError(f"--diagram draws up to {_MOST_FAILURES_DRAWN} failures. Use --prism.")
        save_diagram(pool_chain(given), diagram)
    if prism:
        write_file(prism, to_prism(pool_chain(given)))


def _show(given: "Pool", result: "PoolResult", notes: list[str], *, as_json: bool) -> None:
    document = asdict(result) | {
        "mtbf_h": result.mtbf_h if math.isfinite(result.mtbf_h) else None,
        "downtime_min_per_year": result.unavailability * MINUTES_A_YEAR,
        "units": given.units,
        "success": given.success,
        "lost": given.lost,
        "notes": notes,
    }
    if as_json:
        print_json(document)
        return
    more = format_duration(result.mtbf_h * HOUR_S), f"{result.efficiency:.4%}"
    titles = (*FIGURE_TITLES, "MTBF", "Capacity kept")
    print_table(titles, [(*figure_cells(document), *more)], labels=0)
    out.print()
    levels = enumerate(zip(given.usable, result.up_shares, strict=True))
    rows = [(str(failed), str(usable), f"{share:.6g}") for failed, (usable, share) in levels]
    print_table(("Failures", "Units in service", "Share of time"), rows, labels=0)
    print_notes(notes)
