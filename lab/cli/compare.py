"""The `compare` command."""

from pathlib import Path
from typing import Annotated

import typer

from failoverlab.cli.model.markov_options import read_flag
from failoverlab.cli.output import JsonFlag, out, print_json
from failoverlab.errors import InputError
from failoverlab.units import parse_duration_s


def compare(
    before: Annotated[Path, typer.Argument(metavar="A", help="A run's folder or results.json.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="The run to judge against it.")],
    fail_on_regression: Annotated[
        bool, typer.Option("--fail-on-regression", help="Exit with status 1 if B is worse.")
    ] = False,
    margin: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="A change in outage up to this is a tie. Default: 100ms."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show two runs side by side, and say whether the second is better, worse or a tie."""
    from failoverlab.analysis.compare import compare as compared
    from failoverlab.analysis.differences import MARGIN_S
    from failoverlab.analysis.results import load_results
    from failoverlab.report.comparison import comparison_view

    margin_s = MARGIN_S if margin is None else read_flag("--margin", margin, parse_duration_s)
    comparison = compared(load_results(before), load_results(after), margin_s=margin_s)
    if as_json:
        print_json(comparison.model_dump(mode="json"))
    else:
        out.print(comparison_view(comparison, names=(str(before), str(after))))
    if not fail_on_regression:
        return
    if comparison.regressions:
        raise typer.Exit(1)
    # A gate that cannot judge must not open.
    if comparison.obstacles:
        raise InputError(
            f"a regression cannot be ruled out. {comparison.obstacles[0]} Run both alike."
        )
    if any(part and part.outcome == "unknown" for part in (*comparison.outages, comparison.saving)):
        raise InputError(
            "a regression cannot be ruled out from single trials. Use --trials 2 or more."
        )
