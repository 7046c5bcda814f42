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
    print_notes,
    print_table,
)
from failoverlab.cli.output import JsonFlag, note, out, print_json
from failoverlab.errors import InputError, suggest
from failoverlab.files import write_file
from failoverlab.units import HOUR_S, format_duration, format_number

if TYPE_CHECKING:
    from failoverlab.cli.model.markov_source import Source
    from failoverlab.reliability.chain import Chain
    from failoverlab.reliability.design import Design
    from failoverlab.reliability.reduction import Reduction

_INSTANT = "instant failover"
_POLICY_OF_MODE = {"primary-backup": "prefer-first"}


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
    gamma_per_h = _rate_per_h(chosen.activation_h)
    chain, instant = (
        one_provider_chain(
            failure_per_h=chosen.failure_per_h, repair_per_h=chosen.repair_per_h, gamma_per_h=gamma
        )
        for gamma in (gamma_per_h, math.inf)
    )
    times_h = options.read_list("--at", at, options.time_h)
    solved, ideal = _solve(chain, times_h), figures(instant.availability())
    notes = _common_cause_notes(design)
    _export(chain, diagram=diagram, prism=prism)
    if chart:
        _draw_transient({chosen.name: chain}, chart, times_h or [10 / chosen.repair_per_h])
    if as_json:
        described = {"provider": chosen.name, "gamma_per_h": _finite(gamma_per_h)}
        print_json({**solved, **described, "instant_failover": ideal, "notes": notes})
        return
    _print_solved("", {chosen.name: solved}, ideal=("activated at once", ideal))
    print_notes(notes)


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
    from failoverlab.reliability.basic import POLICIES
    from failoverlab.reliability.reduction import reduce_design

    flags = Flags(results, topology, mtbf, mttr, activation)
    source = read_source(flags, providers=2)
    design = source.design
    own = _POLICY_OF_MODE.get(design.mode, design.mode)
    names = [_choose("--policy", policy, list(POLICIES))] if policy else list(POLICIES)
    reduced = reduce_design(design, kind=_choose_fault(source, fault))
    chains = {name: reduced.chain(name) for name in names}
    times_h = options.read_list("--at", at, options.time_h)
    notes = [*source.assumptions, *_left_out_notes(design, reduced), *_common_cause_notes(design)]
    document = {
        "policies": {name: _solve(chain, times_h) for name, chain in chains.items()},
        "instant_failover": figures(reduced.instant().availability()),
        **_describe(design, reduced),
        **(_measured_part(design, own) if source.is_measured else {}),
        "notes": notes,
    }
    _export(chains[names[0] if policy else own], diagram=diagram, prism=prism)
    if (diagram or prism) and not policy:
        note(f"The exported chain is that of {own}; --policy chooses another.")
    if spreadsheet:
        _write_spreadsheet(spreadsheet, reduced, notes)
    if chart and times_h:
        _draw_transient(chains, chart, times_h)
    elif chart:
        _draw_policies(document, chart)
    if as_json:
        print_json(document)
    else:
        _print_two_provider(document, own)


def _choose(flag: str, name: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if choice.lower() == name.lower():
            return choice
    raise InputError(f"{flag}: there is no {name}. {suggest(name, choices)}")


def _choose_fault(source: "Source", fault: str | None) -> str | None:
    if fault and not source.is_measured:
        raise InputError("--fault picks a fault from a results file. Give one, or leave it out.")
    return fault and _choose("--fault", fault, _faults(source.design))


def _faults(design: "Design") -> list[str]:
    return list(dict.fromkeys(kind.name for each in design.providers for kind in each.kinds))


def _rate_per_h(mean_h: float) -> float:
    return 1 / mean_h if mean_h else math.inf


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _solve(chain: "Chain", times_h: Sequence[float]) -> dict[str, Any]:
    solved = figures(chain.availability())
    if times_h:
        moments = [chain.availability(at_h=time_h) for time_h in times_h]
        solved["transient"] = [
            {"time_h": time_h, "availability": at.availability, "unavailability": at.unavailability}
            for time_h, at in zip(times_h, moments, strict=True)
        ]
    return solved


def _describe(design: "Design", reduced: "Reduction") -> dict[str, Any]:
    names = [provider.name for provider in design.providers]
    return {
        "gamma_per_h": dict(zip(names, map(_finite, reduced.gamma_per_h), strict=True)),
        "left_out": [
            {"fault": kind, "provider": provider, "recovery": recovery}
            for (kind, provider), recovery in reduced.left_out.items()
        ],
    }


def _measured_part(design: "Design", policy: str) -> dict[str, Any]:
    """Solve for each fault by itself, and for all of them with the measured model."""
    from failoverlab.reliability.measured import measured
    from failoverlab.reliability.reduction import reduce_design

    faults = {}
    for kind in _faults(design):
        reduced = reduce_design(design, kind=kind)
        solved = figures(reduced.chain(policy).availability()) if all(reduced.gamma_per_h) else None
        faults[kind] = {**_describe(design, reduced), "two_provider": solved}
    return {"policy": policy, "faults": faults, "measured": figures(measured(design))}


def _left_out_notes(design: "Design", reduced: "Reduction") -> list[str]:
    from failoverlab.reliability.measured import measured

    if not reduced.left_out:
        return []
    cases = "; ".join(
        f"{kind} of {provider} "
        + (
            f"recovers only {format_number(100 * recovery)}% of the time"
            if recovery
            else "never recovers"
        )
        for (kind, provider), recovery in reduced.left_out.items()
    )
    return [
        f"Warning: {cases}. This model assumes that failover always ends, and cannot price that. "
        f"`model measured` does: {format_number(measured(design).downtime_min_per_year)} "
        "minutes a year."
    ]


def _common_cause_notes(design: "Design") -> list[str]:
    names = ", ".join(cause.name for cause in design.common_causes)
    return [f"Common causes ({names}) are left out; `model measured` counts them."] if names else []


def _print_two_provider(document: Mapping[str, Any], policy: str) -> None:
    def gamma_cells(part: Mapping[str, Any]) -> list[str]:
        return ["∞" if g is None else format_number(g) for g in part["gamma_per_h"].values()]

    names = list(document["gamma_per_h"])
    gammas = (f"{name} {cell}" for name, cell in zip(names, gamma_cells(document), strict=True))
    out.print(f"γ per hour: {', '.join(gammas)}\n")
    _print_solved("Policy", document["policies"], ideal=(_INSTANT, document["instant_failover"]))
    if "faults" in document:
        out.print(f"\nIf every failure were of one kind, under {policy}:\n")
        rows = [
            (
                kind + " *" * bool(part["left_out"]),
                *gamma_cells(part),
                figure_cells(part["two_provider"])[-1]
                if part["two_provider"]
                else "never recovers",
            )
            for kind, part in document["faults"].items()
        ]
        print_table(("Fault", *(f"γ of {name}" for name in names), FIGURE_TITLES[-1]), rows)
        if any(part["left_out"] for part in document["faults"].values()):
            out.print("* Some trials never recovered.")
        if not document["left_out"]:
            minutes = figure_cells(document["measured"])[-1]
            out.print(f"\nWith every measured loss (`model measured`): {minutes} minutes a year.")
    print_notes(document["notes"])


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
    if document["left_out"]:
        bars["with faults that never recover"] = document["measured"]
    minutes = {name: solved["downtime_min_per_year"] for name, solved in bars.items()}
    save_chart(minutes_chart(minutes, title="Downtime under each policy"), path)
