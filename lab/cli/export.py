"""`export`: labs that other tools open by themselves. One line a tool."""

import typer

app = typer.Typer(help="Write a lab that another tool opens by itself.", no_args_is_help=True)
