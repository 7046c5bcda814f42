"""`run` and `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from failoverlab.cli import options
from failoverlab.cli.output import JsonFlag, note, out, print_json
from failoverlab.cli.report import finish_with_report
from failoverlab.errors import InputError
from failoverlab.files import write_file
from failoverlab.units import parse_share

if TYPE_CHECKING:
    from failoverlab.analysis.results import Results
    from failoverlab.backends.base import Backend
    from failoverlab.job.run import Run

Providers = Annotated[
    list[str] | None,
    typer.Option("--provider", metavar="NAME", help="Fail only this provider. Repeatable."),
]
Precision = Annotated[
    str | None,
    typer.Option(metavar="2%", help="Add trials until γ's 95% interval is within this share."),
]
Resume = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Go on with the interrupted run in this folder.")
]
Capture = Annotated[bool, typer.Option("--capture", help="Save pcaps of the edge router.")]


def run(
    topology: options.TopologyArgument = None,
    settings: options.Settings = None,
    faults: options.Faults = None,
    providers: Providers = None,
    trials: options.Trials = None,
    precision: Precision = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    real_time: options.RealTime = False,
    backend: options.BackendName = "netns",
    platform: options.PlatformName = "frr",
    templates: options.Templates = None,
    inventory: options.Inventory = None,
    yes: options.Yes = False,
    scheduler: options.Scheduler = None,
    capture: Capture = False,
    folder: options.OutFolder = None,
    resume: Resume = None,
    junit: options.JUnit = None,
    as_json: JsonFlag = False,
) -> None:
    """Build the lab, check it, fail each provider, measure, and price the downtime."""
    from failoverlab.analysis.results import load_results, results_path
    from failoverlab.job.folder import REPORT_FILE, new_folder
    from failoverlab.job.request import Request
    from failoverlab.job.run import Run
    from failoverlab.topology.load import load_topology

    earlier = load_results(resume) if resume else None
    share = _precision(precision)
    if resume and earlier:
        if any([topology, settings, faults, providers, trials, seed is not None, folder]):
            raise InputError(
                "--resume takes the topology, faults, trials and seed from the earlier run. "
                "Leave them out, and --out too."
            )
        was, design = earlier.settings, earlier.topology
        faults, providers, trials, seed = [*was.faults], [*was.providers], was.trials, earlier.seed
        backend, platform, share = was.backend, was.platform, share or was.precision
        real_time = real_time or not was.fast_clock
    else:
        design = load_topology(topology, settings=settings or ())
    where = options.opened_backend(
        backend,
        platform=platform,
        templates=templates,
        inventory=inventory,
        real_time=real_time,
        capture=capture,
        yes=yes,
    )
    request = Request(
        faults=faults or (),
        providers=providers or (),
        trials=trials,
        precision=share,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    job = Run(design, where, request, earlier=earlier)
    folder = results_path(resume).parent if resume else new_folder(folder, design.name)
    try:
        results = _execute(job, where, folder)
    except BaseException:
        if results_path(folder).exists():
            note(f"Finished trials are kept. To go on: failoverlab run --resume {folder}")
        raise
    _show(results, junit=junit, as_json=as_json)
    status = finish_with_report(results, folder / REPORT_FILE)
    note(f"Results are in {folder}")
    raise typer.Exit(status)


def check(
    topology: options.TopologyArgument = None,
    settings: options.Settings = None,
    faults: options.Faults = None,
    trials: options.Trials = None,
    real_time: options.RealTime = False,
    backend: options.BackendName = "netns",
    platform: options.PlatformName = "frr",
    templates: options.Templates = None,
    inventory: options.Inventory = None,
    yes: options.Yes = False,
    folder: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Keep the results and logs here.")
    ] = None,
    junit: options.JUnit = None,
    as_json: JsonFlag = False,
) -> None:
    """Check the routing policy. Runs trials only if the topology has `require:`."""
    from failoverlab.job.folder import kept_on_failure, new_folder
    from failoverlab.job.request import Request
    from failoverlab.job.run import Run
    from failoverlab.topology.load import load_topology

    design = load_topology(topology, settings=settings or ())
    where = options.opened_backend(
        backend,
        platform=platform,
        templates=templates,
        inventory=inventory,
        real_time=real_time,
        yes=yes,
    )
    job = Run(design, where, Request(faults=faults or (), trials=trials, checks_only=True))
    with kept_on_failure(folder and new_folder(folder, design.name)) as place:
        results = _execute(job, where, place)
    _show(results, junit=junit, as_json=as_json)
    raise typer.Exit(results.exit_status)


def _precision(text: str | None) -> float | None:
    try:
        share = None if text is None else parse_share(text)
    except ValueError as error:
        raise InputError(f"--precision: {error}.") from None
    if share == 0:
        raise InputError("--precision: no number of trials gives 0%. Try 2%.")
    return share


def _execute(job: "Run", backend: "Backend", folder: Path) -> "Results":
    from failoverlab.cli.progress import shown_progress

    # Other backends may ask for a password or a yes.
    with shown_progress(bar=backend.name == "netns") as progress:
        return job.execute(folder, progress)


def _show(results: "Results", *, junit: Path | None, as_json: bool) -> None:
    from failoverlab.report.junit import junit_xml
    from failoverlab.report.terminal import summary

    if as_json:
        print_json(results.model_dump(mode="json"))
    else:
        out.print(summary(results))
    if junit:
        write_file(junit, junit_xml(results))
