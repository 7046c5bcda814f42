"""The command `model timers`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Annotated

import typer

from failoverlab.cli.model import planning_inputs as inputs
from failoverlab.cli.model.markov_options import ChartFile, rate_per_h, read_flag, read_list
from failoverlab.cli.model.markov_text import print_notes, print_table
from failoverlab.cli.options import Settings
from failoverlab.cli.output import JsonFlag, print_json
from failoverlab.errors import InputError
from failoverlab.units import format_duration, parse_duration_s, parse_share

_STEPS_NOT_TIME = "This chain counts steps and not time, so K is no share of the year."


def timers(
    source: inputs.SiteArgument = None,
    mtbf: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Of the provider in use; a list for --target."),
    ] = None,
    loss: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Of packets, on the working link.")
    ] = None,
    silent: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Of failures, that only a timer finds.")
    ] = None,
    drop_cost: Annotated[
        str | None, typer.Option(metavar="TIME", help="The outage that one false alarm causes.")
    ] = None,
    ride_through: Annotated[
        str | None, typer.Option(metavar="TIME", help="A silence that must not drop the session.")
    ] = None,
    min_interval: Annotated[
        str | None, typer.Option(metavar="TIME", help="The provider's least for BFD. Else 300ms.")
    ] = None,
    min_hold: Annotated[
        str | None, typer.Option(metavar="TIME", help="The provider's least hold time. Else 3s.")
    ] = None,
    rto: Annotated[
        str | None, typer.Option(metavar="TIME", help="TCP's retransmission timeout. Else 300ms.")
    ] = None,
    hello: Annotated[
        str | None, typer.Option(metavar="TIME", help="Solve the published chain at this interval.")
    ] = None,
    wait: Annotated[
        str | None, typer.Option(metavar="TIME", help="The chain's further wait. Else 5 hellos.")
    ] = None,
    mttr: Annotated[str | None, typer.Option(metavar="TIME", help="For --hello.")] = None,
    target: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Find the chain's longest hello for this K.")
    ] = None,
    connected: Annotated[
        str | None, typer.Option(metavar="SHARE", help="For --target, from `model paths`.")
    ] = None,
    backups_ready: Annotated[
        bool, typer.Option("--backups-ready", help="The chain reconfigures in one step.")
    ] = False,
    settings: Settings = None,
    chart: ChartFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Which BGP and BFD timers to set: detection time against false alarms."""
    advice = {
        "--loss": loss,
        "--silent": silent,
        "--drop-cost": drop_cost,
        "--ride-through": ride_through,
        "--min-interval": min_interval,
        "--min-hold": min_hold,
        "--rto": rto,
        "--chart": chart,
    }
    site = inputs.load_site(source or (None if mtbf else "dual-isp"), settings)
    if hello is not None:
        _refuse({**advice, "--target": target, "--connected": connected}, "with --hello")
        _solve_chain(site, hello, wait, mtbf, mttr, backups_ready=backups_ready, as_json=as_json)
        return
    _refuse({"--wait": wait, "--mttr": mttr}, "without --hello")
    if target is not None:
        _refuse(advice, "with --target")
        _adapt(site, target, connected, mtbf, backups_ready=backups_ready, as_json=as_json)
        return
    _refuse({"--connected": connected, "--backups-ready": backups_ready}, "without --target")
    from failoverlab.cli.model import timer_advice

    def read(flag: str, text: str | None, parse: Callable[[str], float]) -> float | None:
        return None if text is None else read_flag(flag, text, parse)

    uplink, notes = timer_advice.describe_uplink(
        site,
        failure_per_h=read("--mtbf", mtbf, rate_per_h),
        silent=read("--silent", silent, parse_share),
        loss=read("--loss", loss, parse_share),
        drop_cost_s=read("--drop-cost", drop_cost, parse_duration_s),
    )
    interval_s = read_flag("--min-interval", min_interval or "300ms", parse_duration_s)
    limits = timer_advice.Limits(
        least_interval_ms=max(10, math.ceil(round(interval_s * 1000, 6))),
        least_hold_s=max(3, math.ceil(read_flag("--min-hold", min_hold or "3s", parse_duration_s))),
        ride_through_s=read_flag("--ride-through", ride_through or "0s", parse_duration_s),
        rto_s=read_flag("--rto", rto or "300ms", parse_duration_s),
    )
    timer_advice.advise(site, uplink, limits, notes, chart=chart, as_json=as_json)


def _refuse(flags: Mapping[str, object], when: str) -> None:
    for flag, value in flags.items():
        if value:
            raise InputError(f"{flag} has no meaning {when}. Leave it out.")


def _solve_chain(
    site: inputs.Site | None,
    hello: str,
    wait: str | None,
    mtbf: str | None,
    mttr: str | None,
    *,
    backups_ready: bool,
    as_json: bool,
) -> None:
    from failoverlab.reliability.hello import WAIT_IN_HELLOS, hello_chain

    def time_s(flag: str, text: str | None, default_s: float | None) -> float:
        if text is None:
            return inputs.needed(flag, "1h", default_s)
        return read_flag(flag, text, parse_duration_s)

    hello_s = time_s("--hello", hello, None)
    shares = hello_chain(
        hello_s=hello_s,
        wait_s=time_s("--wait", wait, WAIT_IN_HELLOS * hello_s),
        mtbf_s=time_s("--mtbf", mtbf, site.primary.mtbf if site else None),
        mttr_s=time_s("--mttr", mttr, site.primary.mttr if site else None),
        backups_ready=backups_ready,
    )
    if as_json:
        print_json({"k": shares.working, "states": asdict(shares), "notes": [_STEPS_NOT_TIME]})
        return
    names = ("working (K)", "failed, unnoticed", "waiting", "reconfiguring")
    values = (f"{share:.10g}" for share in asdict(shares).values())
    print_table(("State", "Share of steps"), zip(names, values, strict=True))
    print_notes([_STEPS_NOT_TIME])


def _adapt(
    site: inputs.Site | None,
    target: str,
    connected: str | None,
    mtbf: str | None,
    *,
    backups_ready: bool,
    as_json: bool,
) -> None:
    from failoverlab.reliability.hello import WAIT_IN_HELLOS, longest_hello_s

    given_s = read_list("--mtbf", mtbf, parse_duration_s)
    rows = []
    for mtbf_s in given_s or [inputs.needed("--mtbf", "60s", site.primary.mtbf if site else None)]:
        hello_s = longest_hello_s(
            mtbf_s,
            target=read_flag("--target", target, parse_share),
            connected=read_flag("--connected", connected or "1", parse_share),
            backups_ready=backups_ready,
        )
        rows.append({"mtbf_s": mtbf_s, "hello_s": hello_s, "wait_s": WAIT_IN_HELLOS * hello_s})
    if as_json:
        print_json({"adaptive": rows, "notes": [_STEPS_NOT_TIME]})
        return
    cells = [[format_duration(seconds) for seconds in row.values()] for row in rows]
    print_table(("MTBF", "Longest hello", "Further wait"), cells, labels=0)
    print_notes([_STEPS_NOT_TIME])
