"""Where commands print: results on standard output, everything else on standard error."""

import json
import sys
from typing import Annotated

import typer
from rich.console import Console

# Markup is off so that users' text is printed as it is. Style with rich.text.Text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def note(message: str) -> None:
    err.print(message, soft_wrap=True)
