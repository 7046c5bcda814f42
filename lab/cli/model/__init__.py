"""The `model` commands: one reliability model each, with no lab."""

import typer

app = typer.Typer(
    help="Solve one reliability model, with no lab.", no_args_is_help=True, rich_markup_mode=None
)
