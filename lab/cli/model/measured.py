"""The commands on the measured model: `model measured`, `sensitivity` and `simulate`."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from failoverlab.cli.model import markov_options as options
from failoverlab.cli.model.markov_text import figure_cells, figures, print_notes, print_table
from failoverlab.cli.output import JsonFlag, out, print_json
from failoverlab.units import MINUTES_A_YEAR, format_number, parse_share

if TYPE_CHECKING:
    from failoverlab.reliability.sensitivity import Gain
    from failoverlab.reliability.simulation import Simulation

_GAINS_SHOWN = 12
_DEFAULT_YEARS = 10_000
_DEFAULT_EVENTS = 1_000_000
_DEFAULT_LEVELS = (0.999, 0.9999, 0.99999)
_PERCENTILES = (5, 50, 95, 99)
_CHANGES = {
    "mtbf": "fails less often",
    "mttr": "is repaired sooner",
    "activation": "activates sooner",
    "outage": "shorter outage",
    "non-recovery": "gets stuck less often",
    "restore": "back sooner after the repair",
    "failback-loss": "less loss at failback",
}


def measured(
    results: options.ResultsArgument = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    activation: options.Activation = None,
    kind: options.Kinds = None,
    mode: options.RoutingMode = None,
    common_cause: options.CommonCauses = None,
    topology: options.RatesTopology = None,
    chart: options.ChartFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Downtime by cause, from what the lab measured."""
    from failoverlab.cli.model.markov_source import Flags, read_source
    from failoverlab.reliability.measured import measured as solve

    source = read_source(Flags(results, topology, mtbf, mttr, activation, kind, mode, common_cause))
    result = solve(source.design)
    causes = sorted(result.causes.items(), key=lambda cause: -cause[1])
    minutes = {name: share * MINUTES_A_YEAR for name, share in causes}
    notes = list(source.assumptions)
    if result.truncation_error > result.unavailability / 100:
        notes.append(
            f"For {format_number(result.truncation_error * MINUTES_A_YEAR)} minutes a year more "
            "providers are down than the chain follows, and the total may be off by that much. "
            "`model simulate` has no such limit."
        )
    if chart:
        _draw_minutes(minutes, chart, title="Downtime by cause")
    if as_json:
        by_cause = {
            name: {"unavailability": share, "downtime_min_per_year": minutes[name]}
            for name, share in causes
        }
        extra = {"causes": by_cause, "truncation_error": result.truncation_error, "notes": notes}
        print_json(figures(result) | extra)
        return
    availability, _, total = figure_cells(figures(result))
    out.print(f"Availability {availability}: {total} minutes of downtime a year.\n")
    rows = [
        (name, format_number(minutes[name]), f"{share / (result.unavailability or 1):.1%}")
        for name, share in causes
    ]
    print_table(("Cause", "Minutes a year", "Share"), rows)
    print_notes(notes)


def sensitivity(
    results: options.ResultsArgument = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    activation: options.Activation = None,
    kind: options.Kinds = None,
    mode: options.RoutingMode = None,
    common_cause: options.CommonCauses = None,
    topology: options.RatesTopology = None,
    factor: Annotated[float, typer.Option(help="How many times better each is made.")] = 2,
    chart: options.ChartFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Which one improvement saves the most minutes a year."""
    from failoverlab.cli.model.markov_source import Flags, read_source
    from failoverlab.reliability.measured import measured as solve
    from failoverlab.reliability.sensitivity import sensitivity as rank

    source = read_source(Flags(results, topology, mtbf, mttr, activation, kind, mode, common_cause))
    result = solve(source.design)
    gains = rank(source.design, factor=factor)
    best = {_in_words(gain): gain.saved_min_per_year for gain in gains[:_GAINS_SHOWN]}
    title = f"Saved by making one thing {factor:g} times better"
    if chart:
        _draw_minutes(best, chart, title=title)
    if as_json:
        ranked = {"factor": factor, "gains": [asdict(gain) for gain in gains]}
        print_json(figures(result) | ranked | {"notes": source.assumptions})
        return
    out.print(
        f"Downtime is {format_number(result.downtime_min_per_year)} minutes a year. {title}:\n"
    )
    print_table(("Change", "Minutes a year"), [(x, format_number(n)) for x, n in best.items()])
    if len(gains) > len(best):
        out.print(f"{len(gains) - len(best)} more save less; --json lists them.")
    print_notes(source.assumptions)


def simulate(
    results: options.ResultsArgument = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    activation: options.Activation = None,
    kind: options.Kinds = None,
    mode: options.RoutingMode = None,
    common_cause: options.CommonCauses = None,
    topology: options.RatesTopology = None,
    service_level: Annotated[
        str | None,
        typer.Option(metavar="SHARE,...", help="As in 99.99%. Default: the topology's, if any."),
    ] = None,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 10,000, or fewer if failures abound.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Fixes the random draws.")] = 0,
    chart: options.ChartFile = None,
    as_json: JsonFlag = False,
) -> None:
    """The chance of missing a service level."""
    from failoverlab.cli.model.markov_source import Flags, read_source
    from failoverlab.reliability import simulation
    from failoverlab.reliability.measured import measured as solve

    source = read_source(Flags(results, topology, mtbf, mttr, activation, kind, mode, common_cause))
    levels = options.read_list("--service-level", service_level, parse_share)
    levels = levels or ([source.service_level] if source.service_level else list(_DEFAULT_LEVELS))
    if years is None:
        affordable = _DEFAULT_EVENTS / max(1, simulation.events_a_year(source.design))
        years = max(2, min(_DEFAULT_YEARS, int(affordable)))
    simulated = simulation.simulate(source.design, years=years, seed=seed)
    document = _summary(simulated, levels) | {
        "seed": seed,
        "chain": figures(solve(source.design)),
        "notes": source.assumptions,
    }
    if chart:
        from failoverlab.report.charts import save_chart
        from failoverlab.report.model_charts import years_chart

        allowed = {_percent(level): simulation.allowed_min_per_year(level) for level in levels}
        save_chart(years_chart(simulated.year_min, allowed_min=allowed), chart)
    if as_json:
        print_json(document)
    else:
        _print_simulation(document)


def _in_words(gain: "Gain") -> str:
    change = _CHANGES[gain.parameter.removeprefix("idle-")]
    if gain.kind is None:
        return f"{gain.subject} {change}"
    return f"{gain.kind} of {'idle ' * gain.parameter.startswith('idle-')}{gain.subject}: {change}"


def _summary(simulated: "Simulation", levels: list[float]) -> dict[str, Any]:
    import numpy as np

    from failoverlab.reliability.simulation import allowed_min_per_year

    return {
        "years": len(simulated.month_min),
        "downtime_min_per_year": simulated.downtime_min_per_year,
        "standard_error_min": simulated.standard_error_min,
        "year_percentiles_min": {
            str(rank): float(np.percentile(simulated.year_min, rank)) for rank in _PERCENTILES
        },
        "service_levels": [
            {
                "service_level": level,
                "allowed_min_per_year": allowed_min_per_year(level),
                "chance_of_missing_in_month": simulated.chance_of_missing_in_month(level),
                "chance_of_missing_in_year": simulated.chance_of_missing_in_year(level),
            }
            for level in levels
        ],
    }


def _print_simulation(document: Mapping[str, Any]) -> None:
    years = document["years"]
    low, median, high, worst = map(format_number, document["year_percentiles_min"].values())
    out.print(
        f"Over {years:,} years: {format_number(document['downtime_min_per_year'])} minutes a year "
        f"(standard error {document['standard_error_min']:.2g}). "
        f"The chain gives {format_number(document['chain']['downtime_min_per_year'])}.\n"
        f"The median year loses {median} minutes, 9 years in 10 lose {low} to {high}, "
        f"and 1 in 100 more than {worst}.\n",
        soft_wrap=True,
    )
    rows = [
        (
            _percent(each["service_level"]),
            format_number(each["allowed_min_per_year"]),
            _chance(each["chance_of_missing_in_month"], 12 * years),
            _chance(each["chance_of_missing_in_year"], years),
        )
        for each in document["service_levels"]
    ]
    print_table(("Service level", "Minutes a year", "Missed in a month", "Missed in a year"), rows)
    print_notes(document["notes"])


def _chance(share: float, periods: int) -> str:
    """Write a chance; as a count where too few periods tell it from never or always."""
    missed = round(share * periods)
    if min(missed, periods - missed) < 10:
        return f"{missed:,} of {periods:,}"
    return f"{100 * share:.{3 if share < 0.999 else 6}g}%"


def _percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _draw_minutes(minutes: Mapping[str, float], path: Path, *, title: str) -> None:
    from failoverlab.report.charts import save_chart
    from failoverlab.report.model_charts import minutes_chart

    save_chart(minutes_chart(minutes, title=title), path)
