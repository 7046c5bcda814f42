"""`sweep` and `advise`: the commands that run many designs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from failoverlab.cli import options
from failoverlab.cli.model.markov_options import read_flag
from failoverlab.cli.output import JsonFlag, note, out, print_json
from failoverlab.errors import FailoverlabError, InputError
from failoverlab.units import parse_duration_s

if TYPE_CHECKING:
    from failoverlab.job.request import Progress

Vary = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="KEY=A,B", help="A topology key and its values. Repeatable."),
]
Fixes = Annotated[
    list[str] | None,
    typer.Option("--fix", metavar="NAME", help="Try only this fix. Repeatable."),
]
NewMtbf = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Of an added provider. Default: your providers' shortest."),
]
NewMttr = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Of an added provider. Default: your providers' longest."),
]
Resume = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="In place of --out: go on with the same command, here."),
]


def sweep(
    topology: options.TopologyArgument = None,
    varied: Vary = None,
    settings: options.Settings = None,
    faults: options.Faults = None,
    trials: options.Trials = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    real_time: options.RealTime = False,
    backend: options.BackendName = "netns",
    platform: options.PlatformName = "frr",
    templates: options.Templates = None,
    inventory: options.Inventory = None,
    scheduler: options.Scheduler = None,
    folder: options.OutFolder = None,
    resume: Resume = None,
    as_json: JsonFlag = False,
) -> None:
    """Run every combination of some topology values, into one table and one chart."""
    from failoverlab.job.grid import grid
    from failoverlab.job.request import Request
    from failoverlab.job.study import Study
    from failoverlab.job.sweep import Sweep
    from failoverlab.report.sweep import save_sweep, sweep_view

    points = grid(varied or (), topology, fixed=settings or ())
    where = options.opened_backend(
        backend, platform=platform, templates=templates, inventory=inventory, real_time=real_time
    )
    seed = _seed(seed, folder, resume)
    request = Request(faults=faults or (), trials=trials, seed=seed, jobs=jobs, scheduler=scheduler)
    job = Sweep(points, Study(where, request))
    place = resume or _new_folder(folder, f"{points[0].design.topology.name}-sweep")

    def save() -> None:
        if so_far := job.table():
            save_sweep(place, so_far)

    with _kept(place, save, bar=where.name == "netns") as progress:
        job.execute(place, progress, note)
    table = job.table()
    assert table
    if as_json:
        print_json(table.model_dump(mode="json"))
    else:
        out.print(sweep_view(table))
    save_sweep(place, table)
    note(f"\nThe table, the chart and each design's run are in {place}")
    raise typer.Exit(table.exit_status)


def advise(
    topology: options.TopologyArgument = None,
    settings: options.Settings = None,
    fixes: Fixes = None,
    new_mtbf: NewMtbf = None,
    new_mttr: NewMttr = None,
    faults: options.Faults = None,
    trials: options.Trials = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    real_time: options.RealTime = False,
    backend: options.BackendName = "netns",
    platform: options.PlatformName = "frr",
    templates: options.Templates = None,
    inventory: options.Inventory = None,
    scheduler: options.Scheduler = None,
    folder: options.OutFolder = None,
    resume: Resume = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the fixes that apply, and rank them by minutes saved a year."""
    from failoverlab.job.advise import TRIALS, Advisor
    from failoverlab.job.fixes import NewProvider
    from failoverlab.job.request import Request
    from failoverlab.job.study import Study
    from failoverlab.report.advice import advice_view, save_advice
    from failoverlab.topology.load import load_topology

    if trials == 1:
        raise InputError(
            "one trial hides the noise, so no fix could be ranked. Use --trials 2 or more."
        )
    new = NewProvider(
        mtbf_s=_time_s("--new-mtbf", new_mtbf), mttr_s=_time_s("--new-mttr", new_mttr)
    )
    design = load_topology(topology, settings=settings or ())
    where = options.opened_backend(
        backend, platform=platform, templates=templates, inventory=inventory, real_time=real_time
    )
    seed, trials = _seed(seed, folder, resume), trials or TRIALS
    request = Request(faults=faults or (), trials=trials, seed=seed, jobs=jobs, scheduler=scheduler)
    job = Advisor(
        design, Study(where, request), only=fixes or (), new_provider=new, templates=templates
    )
    place = resume or _new_folder(folder, f"{design.name}-advice")

    def save() -> None:
        if so_far := job.advice():
            save_advice(place, so_far)

    with _kept(place, save, bar=where.name == "netns") as progress:
        job.execute(place, progress, note)
    advice = job.advice()
    assert advice
    if as_json:
        print_json(advice.model_dump(mode="json"))
    else:
        out.print(advice_view(advice, place), crop=False)
    save_advice(place, advice)
    note(f"\nThe advice, the config lines and each design's run are in {place}")
    raise typer.Exit(advice.exit_status)


def _time_s(flag: str, text: str | None) -> float | None:
    seconds = None if text is None else read_flag(flag, text, parse_duration_s)
    if seconds == 0:
        raise InputError(f"{flag}: {text} is no time at all. Give a duration above zero.")
    return seconds


def _seed(given: int | None, folder: Path | None, resume: Path | None) -> int | None:
    from failoverlab.job.study import earlier_seed

    if resume is None:
        return given
    if folder:
        raise InputError("--resume names the folder already. Leave out --out.")
    earlier = earlier_seed(resume)
    return earlier if given is None else given


def _new_folder(folder: Path | None, name: str) -> Path:
    from failoverlab.job.folder import new_folder

    if folder and folder.is_dir() and any(folder.glob("*/results.json")):
        raise InputError(
            f"{folder}: it already holds runs. Choose another --out, or go on with an "
            f"interrupted command by --resume {folder}."
        )
    return new_folder(folder, name, ours=())


@contextmanager
def _kept(folder: Path, save: Callable[[], None], *, bar: bool) -> Iterator["Progress"]:
    """Show progress, and save what has finished if the work ends early."""
    from failoverlab.cli.progress import shown_progress

    try:
        with shown_progress(bar=bar) as progress:
            yield progress
    except InputError:
        raise  # It may be a --resume of another command, whose table must not be replaced.
    except BaseException:
        with suppress(FailoverlabError):
            save()
        if any(folder.glob("*/results.json")):
            note(f"What finished is kept. To go on, repeat the command with --resume {folder}")
        raise
