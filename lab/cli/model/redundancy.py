"""The command `model redundancy`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from failoverlab.cli.model import markov_options as options
from failoverlab.cli.model import planning_inputs as inputs
from failoverlab.cli.model.markov_text import print_notes, print_table
from failoverlab.cli.options import Settings
from failoverlab.cli.output import JsonFlag, out, print_json
from failoverlab.errors import InputError
from failoverlab.units import MINUTES_A_YEAR, format_availability, format_number, parse_share

if TYPE_CHECKING:
    from failoverlab.reliability.redundancy import Plan

_ASSUMED = "Channels fail independently, and a spare takes over at once and every time."


def redundancy(
    source: inputs.SiteArgument = None,
    cost: Annotated[
        str | None, typer.Option(metavar="PRICE,...", help="Of one spare in each section.")
    ] = None,
    unavailability: Annotated[
        str | None, typer.Option(metavar="SHARE,...", help="Of one channel in each section.")
    ] = None,
    names: Annotated[str | None, typer.Option(metavar="NAME,...", help="Of the sections.")] = None,
    target: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Reach this unavailability at least cost.")
    ] = None,
    budget: Annotated[
        str | None, typer.Option(metavar="PRICE", help="Get the most for this much.")
    ] = None,
    settings: Settings = None,
    chart: options.ChartFile = None,
    as_json: JsonFlag = False,
) -> None:
    """How many spares to buy for each section in series, for a target or a budget."""
    from failoverlab.reliability.redundancy import least_cost, least_unavailability

    site = inputs.load_site(source, settings)
    labels, down = _sections(site, unavailability, names)
    costs = options.read_list("--cost", inputs.needed("--cost", "3,1,5", cost), inputs.amount)
    if len(costs) != len(down):
        raise InputError(
            f"--cost has {len(costs)} values; give one for each of {', '.join(labels)}, "
            "with a point as the decimal sign and no thousands separator."
        )
    if budget is None:
        plan = least_cost(costs, down, target=_target(target, site))
    elif target is None:
        most = options.read_flag("--budget", budget, inputs.amount)
        plan = least_unavailability(costs, down, budget=most)
    else:
        raise InputError("--target and --budget ask two questions. Give one of them.")
    if chart:
        from failoverlab.cli.model.planning_charts import draw_redundancy

        draw_redundancy(chart, costs, down, plan)
    if as_json:
        _print_document(plan, labels)
    else:
        _print_text(plan, labels, costs, down)


def _sections(
    site: inputs.Site | None, shares: str | None, names: str | None
) -> tuple[list[str], list[float]]:
    if site and shares is None:
        causes = site.topology.common_causes
        labels = ["provider", *causes]
        down = [site.mean_unavailability(), *map(inputs.unavailability, causes.values())]
    else:
        text = inputs.needed("--unavailability", "0.05,0.1,0.02", shares)
        down = options.read_list("--unavailability", text, _share_down)
        labels = [f"section {number + 1}" for number in range(len(down))]
    if names is not None:
        labels = [name.strip() for name in names.split(",")]
    if len(labels) != len(down):
        raise InputError(
            f"--names has {len(labels)} names for {len(down)} sections. Give one each."
        )
    return labels, down


def _share_down(text: str) -> float:
    share = parse_share(text)
    if 0.9 <= share < 1:
        raise ValueError(f"{text} looks like an availability; give the share down, {1 - share:.9g}")
    return share


def _target(text: str | None, site: inputs.Site | None) -> float:
    if text is not None:
        return options.read_flag("--target", text, _share_down)
    if site and site.topology.require.availability is not None:
        return float(f"{1 - site.topology.require.availability:.7g}")
    raise InputError(
        "give --target 1e-4 or --budget 15, or a topology that has require.availability."
    )


def _print_document(plan: "Plan", labels: list[str]) -> None:
    print_json(
        asdict(plan)
        | {
            "cost": int(plan.cost) if plan.cost.is_integer() else plan.cost,
            "availability": 1 - plan.unavailability,
            "downtime_min_per_year": plan.unavailability * MINUTES_A_YEAR,
            "sections": labels,
            "notes": [_ASSUMED],
        }
    )


def _print_text(plan: "Plan", labels: list[str], costs: list[float], down: list[float]) -> None:
    sections = zip(labels, plan.spares, plan.continuous, costs, down, strict=True)
    rows = [
        (name, str(spares), f"{ideal:.3f}", f"{cost * spares:,.12g}", f"{q ** (spares + 1):.4g}")
        for name, spares, ideal, cost, q in sections
    ]
    print_table(("Section", "Spares", "Continuous optimum", "Cost", "Unavailability"), rows)
    minutes = format_number(plan.unavailability * MINUTES_A_YEAR)
    out.print(
        f"\nCost {plan.cost:,.12g}. Unavailability {plan.unavailability:.4g}: "
        f"{format_availability(plan.unavailability)} available, {minutes} minutes a year.",
        soft_wrap=True,
    )
    print_notes([_ASSUMED])
