"""Ranked fixes on the terminal, and their config lines in files."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from failoverlab.files import write_file
from failoverlab.job.advice import ADVICE_FILE, Advice, Option
from failoverlab.job.folder import config_file
from failoverlab.job.steps import Step
from failoverlab.report.comparison import OUTCOME_STYLES, price_span, signed_minutes, span
from failoverlab.report.terminal import bullets, checks_table, format_minutes, plain_table


def save_advice(folder: Path, advice: Advice) -> None:
    write_file(folder / ADVICE_FILE, advice.model_dump_json(indent=1) + "\n")
    for option in _options(advice):
        for step in option.steps:
            name = config_file(step.router, step.platform)
            write_file(folder / option.name / "paste" / step.platform / name, _script(step))


def _options(advice: Advice) -> list[Option]:
    return [*filter(None, [advice.together]), *advice.fixes]


def _script(step: Step) -> str:
    """Resets stay comments: pasted together, they would take every provider down at once."""
    then = ["! Then, one at a time, once the session before is up again:"] * bool(step.then)
    return "\n".join([*step.lines, *then, *(f"!   {command}" for command in step.then), ""])


def advice_view(advice: Advice, folder: Path) -> RenderableType:
    """The table comes last, where the eye is when the command ends."""
    return Group(*_parts(advice, folder))


def _parts(advice: Advice, folder: Path) -> Iterator[RenderableType]:
    for option in advice.fixes:
        if option.recommended:
            yield from _details(option, folder)
    if advice.together:
        yield from _together(advice.together, folder)
    yield from bullets("Not recommended:", list(_rejected(advice)), "")
    yield from bullets("Left out:", [f"{o.name}: {o.reason}." for o in advice.left_out], "dim")
    yield from bullets("", advice.notes, "dim")
    if failed := [check for check in advice.checks if check.status in ("fail", "error")]:
        yield Text("\nThe present design fails these:", "bold red")
        yield checks_table(failed)
    if today := advice.baseline:
        minutes = format_minutes(today.downtime_min_per_year)
        yield Text(f"\n{advice.name} is down {minutes} min a year ({price_span(today)}).", "bold")
        if advice.fixes:
            yield _table(advice)
        yield Text(f"\n{_verdict(advice)}", "bold")


def _table(advice: Advice) -> Table:
    table = plain_table("rank", "fix", "needs", "saves min/yr", "95% interval", "leaves", left=3)
    for option in _options(advice):
        saving, overall = option.saving, option.overall
        together = option is advice.together
        table.add_row(
            "" if together else _standing(option, advice),
            "best together" if together else option.name,
            "provider" if option.needs_provider else "only you",
            signed_minutes(saving.min_per_year) if saving else "-",
            span(saving.interval if saving else None),
            format_minutes(overall.downtime_min_per_year) if overall else "-",
            style="bold" if together else None,
        )
    return table


def _standing(option: Option, advice: Advice) -> Text:
    if option.problems or not option.saving:
        return Text("fails", "bold red")
    if not option.recommended:
        return Text(option.saving.outcome, OUTCOME_STYLES[option.saving.outcome])
    shared = sum(other.rank == option.rank for other in advice.fixes) > 1
    return Text(f"{option.rank}{'=' * shared}", "green")


def _verdict(advice: Advice) -> str:
    good = [option for option in advice.fixes if option.recommended]
    if not good:
        ties = any(option.saving and option.saving.outcome == "tie" for option in advice.fixes)
        return "No fix can be recommended." + " More --trials may settle a tie." * ties
    first = " or ".join(option.name for option in good if option.rank == 1)
    sentences = [f"Start with {first}."]
    alone = next((option for option in good if not option.needs_provider), None)
    if alone is None:
        sentences.append("Every fix that helps needs a provider.")
    elif any(option.needs_provider for option in good if option.rank == 1):
        sentences.append(f"Without a provider's help: {alone.name}.")
    if advice.together:
        sentences.append(f"Best together: {advice.together.name.replace('+', ' + ')}.")
    return " ".join(sentences)


def _rejected(advice: Advice) -> Iterator[str]:
    for option in advice.fixes:
        if not option.recommended:
            outcome = option.saving and option.saving.outcome
            why = "It adds downtime." if outcome == "worse" else "A tie with the present design."
            reasons = " ".join((*(option.problems or [why]), *option.notes))
            yield f"{option.name}: {option.summary}. {reasons}"


def _facts(option: Option) -> list[str]:
    words = [*option.ask] or ["You can do this without your providers."]
    words += option.notes
    words += [f"With it, {check.name} is a {check.status}." for check in option.requirements]
    settings = " ".join(f"--set {shlex.quote(setting)}" for setting in option.settings)
    return [*words, f"To run this design: {settings}"]


def _details(option: Option, folder: Path) -> Iterator[RenderableType]:
    yield from bullets(f"{option.rank}. {option.name}: {option.summary}", _facts(option), "")
    # Your own router's lines; or, if there are none, what one provider would enter.
    for step in (step for step in option.steps if step.router == option.steps[0].router):
        yield Text(f"\n! {step.router}, {step.platform.upper()}", "cyan")
        yield Text(_script(step).rstrip(), no_wrap=True, overflow="ignore")
    if len({step.router for step in option.steps}) > 1:
        yield Text(f"\nEvery router's lines are in {folder / option.name / 'paste'}", "dim")


def _together(option: Option, folder: Path) -> Iterator[RenderableType]:
    assert option.overall
    facts = [
        f"What is left: {option.overall.costs_most}",
        *(fact for fact in _facts(option) if fact not in (*option.ask, *option.notes)),
        f"Its lines are in {folder / option.name / 'paste'}",
    ]
    yield from bullets(f"Best together: {option.name.replace('+', ' + ')}", facts, "")
