"""The `model` commands: one reliability model each, with no lab."""

import typer

from failoverlab.cli.model import fading, measured, paths, pool, providers, redundancy, timers

app = typer.Typer(
    help="Solve one reliability model, with no lab.", no_args_is_help=True, rich_markup_mode=None
)
app.command()(providers.one_provider)
app.command()(providers.two_provider)
app.command()(measured.measured)
app.command()(measured.sensitivity)
app.command()(measured.simulate)
app.command()(pool.pool)
app.command()(redundancy.redundancy)
app.command()(paths.paths)
app.command()(timers.timers)
app.command()(fading.fading_link)
