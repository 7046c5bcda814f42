"""The `failoverlab` command: its table of commands, and errors turned into exit statuses."""

import signal
import sys

import typer

from failoverlab.cli import (
    by_hand,
    compare,
    devices,
    doctor,
    export,
    files,
    gns3,
    importing,
    model,
    rates,
    report,
    run,
    studies,
)
from failoverlab.cli.output import note
from failoverlab.errors import FailoverlabError, InputError, LabError
from failoverlab.reliability.errors import ModelError

app = typer.Typer(
    name="failoverlab",
    help="Measure BGP failover on real routers and price it in minutes of downtime a year.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(run.run)
app.command()(run.check)
app.command()(studies.advise)
app.command()(studies.sweep)
app.command()(compare.compare)
app.command()(report.report)
app.command()(files.init)
app.command()(files.render)
app.command()(by_hand.up)
app.command()(by_hand.status)
app.command()(by_hand.shell)
app.command("exec", context_settings={"ignore_unknown_options": True})(by_hand.execute)
app.command()(by_hand.fail)
app.command()(by_hand.repair)
app.command()(by_hand.down)
app.command()(devices.restore)
app.command()(doctor.doctor)
app.command()(files.schema)
app.command("import")(importing.import_config)
app.command()(rates.rates)
app.add_typer(model.app, name="model")
app.add_typer(export.app, name="export")
app.command("gns3-image")(gns3.image)


def _interrupt(_signal: int, _frame: object) -> None:
    raise KeyboardInterrupt


def main() -> None:
    # A polite kill cleans up as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupt)
    try:
        app(prog_name="failoverlab")
    except FailoverlabError as error:
        note(f"error: {error}")
        sys.exit(error.exit_status)
    except ModelError as error:
        note(f"error: {error}")
        sys.exit(InputError.exit_status)
    except OSError as error:
        note(f"error: the machine refused: {error}")
        sys.exit(LabError.exit_status)
