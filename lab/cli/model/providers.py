"""The commands `model one-provider` and `model two-provider`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from failoverlab.cli.model import markov_options as options
from failoverlab.cli.model.markov_text import (
    FIGURE_TITLES,
    figure_cells,
    figures,
    gamma_field,
    print_notes,
    print_table,
)
from failoverlab.cli.output import JsonFlag, note, out, print_json
from failoverlab.errors import InputError, suggest
from failoverlab.files import write_file
from failoverlab.units import HOUR_S, format_duration, format_number

if TYPE_CHECKING:
    from failoverlab.reliability.chain import Chain
    from failoverlab.reliability.design import Design
    from failoverlab.reliability.reduction import Reduction

_INSTANT = "instant failover"


def one_provider(
    results: options.ResultsArgument = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    activation: options.Activation = None,
    topology: options.RatesTopology = None,
    provider: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of a file's. Default: the primary.")
    ] = None,
    at: options.At = None,
    chart: options.ChartFile = None,
    diagram: options.DiagramFile = None,
    prism: options.PrismFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Availability with a single provider."""
    from failoverlab.cli.model.markov_source import Flags, read_source
    from failoverlab.reliability.basic import one_provider_chain

    flags = Flags(results, topology, mtbf, mttr, activation)
    design = read_source(flags, providers=1).design
    by_name = {each.name: each for each in design.providers}
    chosen = by_name[_choose("--provider", provider or design.providers[0].name, list(by_name))]
    gamma_per_h = 1 / chosen.activation_h if chosen.activation_h else math.inf
    chain, instant = (
        one_provider_chain(
            failure_per_h=chosen.failure_per_h, repair_per_h=chosen.repair_per_h, gamma_per_h=gamma
        )
        for gamma in (gamma_per_h, math.inf)
    )
    times_h = options.read_list("--at", at, options.time_h)
    solved, ideal = _solve(chain, times_h), figures(instant.availability())
    warnings = _common_cause_notes(design)
    _export(chain, diagram=diagram, prism=prism)
    if chart:
        _draw_transient({chosen.name: chain}, chart, times_h or [10 / chosen.repair_per_h])
    if as_json:
        described = {"provider": chosen.name, "gamma_per_h": gamma_field(gamma_per_h)}
        print_json({**solved, **described, "instant_failover": ideal, "warnings": warnings})
        return
    _print_solved("", {chosen.name: solved}, ideal=("activated at once", ideal))
    print_notes(warnings)


def two_provider(
    results: options.ResultsArgument = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    activation: options.Activation = None,
    topology: options.RatesTopology = None,
    fault: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="Take γ from this fault of the results alone."),
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Only this one: active-active, sticky, prefer-first, prefer-second or conflict.",
        ),
    ] = None,
    at: options.At = None,
    chart: options.ChartFile = None,
    diagram: options.DiagramFile = None,
    prism: options.PrismFile = None,
    spreadsheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an .xlsx file with live formulas.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Availability with two providers, under each routing policy."""
    from failoverlab.cli.model.markov_source import Flags, read_source
    from failoverlab.cli.model.two_rates import TwoRates
    from failoverlab.reliability.basic import POLICIES

    source = read_source(Flags(results, topology, mtbf, mttr, activation), providers=2)
    if fault and source.faults is None:
        raise InputError("--fault picks a fault from a results file. Give one, or leave it out.")
    rates = TwoRates(source, fault=fault and _choose("--fault", fault, list(source.faults or ())))
    names = [_choose("--policy", policy, list(POLICIES))] if policy else list(POLICIES)
    chains = {name: rates.reduced.chain(name) for name in names if rates.is_solvable}
    times_h = options.read_list("--at", at, options.time_h)
    warnings = [*rates.warnings(), *_common_cause_notes(source.design)]
    document = {
        "policies": {name: _solve(chain, times_h) for name, chain in chains.items()},
        **rates.describe(),
        "warnings": warnings,
        "notes": source.assumptions,
    }
    if (diagram or prism or spreadsheet or chart) and not chains:
        raise InputError(f"there is no chain to export or draw. {' '.join(warnings)}")
    if diagram or prism:
        _export(chains[names[0] if policy else rates.policy], diagram=diagram, prism=prism)
        if not policy:
            note(f"The exported chain is that of {rates.policy}; --policy chooses another.")
    if spreadsheet:
        _write_spreadsheet(spreadsheet, rates.reduced, warnings)
    if chart and times_h:
        _draw_transient(chains, chart, times_h)
    elif chart:
        _draw_policies(document, chart)
    if as_json:
        print_json(document)
    else:
        _print_two_provider(document)


def _choose(flag: str, name: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if choice.lower() == name.lower():
            return choice
    raise InputError(f"{flag}: there is no {name}. {suggest(name, choices)}")


def _solve(chain: "Chain", times_h: Sequence[float]) -> dict[str, Any]:
    solved = figures(chain.availability())
    if times_h:
        moments = [chain.availability(at_h=time_h) for time_h in times_h]
        solved["transient"] = [
            {"time_h": time_h, "availability": at.availability, "unavailability": at.unavailability}
            for time_h, at in zip(times_h, moments, strict=True)
        ]
    return solved


def _common_cause_notes(design: "Design") -> list[str]:
    names = ", ".join(cause.name for cause in design.common_causes)
    return [f"Common causes ({names}) are left out; `model measured` counts them."] if names else []


def _print_two_provider(document: Mapping[str, Any]) -> None:
    def gammas(part: Mapping[str, Any]) -> dict[str, str]:
        return {
            name: format_number(gamma) if isinstance(gamma, float) else gamma or "none"
            for name, gamma in part["gamma_per_h"].items()
        }

    for warning in document["warnings"]:
        out.print(f"{warning}\n", style="bold", soft_wrap=True)
    out.print(f"γ per hour: {', '.join(f'{n} {cell}' for n, cell in gammas(document).items())}\n")
    _print_solved("Policy", document["policies"], ideal=(_INSTANT, document["instant_failover"]))
    if "faults" in document:
        out.print(f"\nIf every failure were of one kind, under {document['policy']}:\n")
        rows = [
            (kind, *gammas(part).values(), _fault_minutes(part))
            for kind, part in document["faults"].items()
        ]
        print_table(("Fault", *(f"γ of {n}" for n in gammas(document)), FIGURE_TITLES[-1]), rows)
        minutes = figure_cells(document["measured"])[-1]
        out.print(f"\nWith every measured loss (`model measured`): {minutes} minutes a year.")
    print_notes(document["notes"])


def _fault_minutes(part: Mapping[str, Any]) -> str:
    if part["two_provider"]:
        return figure_cells(part["two_provider"])[-1]
    recoveries = [case["recovery"] for case in part["left_out"]]
    if not recoveries:
        return "not measured"
    return "does not always recover" if any(recoveries) else "never recovers"


def _print_solved(
    title: str, solved: Mapping[str, Mapping[str, Any]], *, ideal: tuple[str, Mapping[str, Any]]
) -> None:
    rows = [(name, *figure_cells(each)) for name, each in (*solved.items(), ideal)]
    print_table((title, *FIGURE_TITLES), rows)
    moments = [
        (name, format_duration(moment["time_h"] * HOUR_S), *figure_cells(moment)[:2])
        for name, each in solved.items()
        for moment in each.get("transient", ())
    ]
    if moments:
        out.print()
        print_table((title, "After a cold start", *FIGURE_TITLES[:2]), moments)


def _export(chain: "Chain", *, diagram: Path | None, prism: Path | None) -> None:
    from failoverlab.reliability.prism import to_prism
    from failoverlab.report.diagram import save_diagram

    if prism:
        write_file(prism, to_prism(chain))
    if diagram:
        save_diagram(chain, diagram)


def _write_spreadsheet(path: Path, reduced: "Reduction", notes: Sequence[str]) -> None:
    from failoverlab.report.spreadsheet import save_spreadsheet

    if not all(reduced.gamma_per_h):
        raise InputError(
            "--spreadsheet needs an activation time for both, and one never activates."
        )
    save_spreadsheet(
        path,
        mtbf_h=[1 / rate for rate in reduced.failure_per_h],
        mttr_h=[1 / rate for rate in reduced.repair_per_h],
        activation_s=[HOUR_S / rate for rate in reduced.gamma_per_h],
        caveats=notes,
    )


def _draw_transient(chains: Mapping[str, "Chain"], path: Path, times_h: Sequence[float]) -> None:
    from failoverlab.report.charts import save_chart
    from failoverlab.report.model_charts import transient_chart

    save_chart(transient_chart(chains, until_h=max(times_h) or 1), path)


def _draw_policies(document: Mapping[str, Any], path: Path) -> None:
    from failoverlab.report.charts import save_chart
    from failoverlab.report.model_charts import minutes_chart

    bars = {**document["policies"], _INSTANT: document["instant_failover"]}
    if "measured" in document:
        bars["with every measured loss"] = document["measured"]
    minutes = {name: solved["downtime_min_per_year"] for name, solved in bars.items()}
    save_chart(minutes_chart(minutes, title="Downtime under each policy"), path)
