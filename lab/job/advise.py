"""Trying the fixes that apply, singly and the best together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from failoverlab.analysis.compare import newly_failing
from failoverlab.analysis.differences import Downtime, ranks
from failoverlab.analysis.results import Results
from failoverlab.analysis.samples import Sample, active_trials
from failoverlab.errors import InputError, LabError, suggest
from failoverlab.job.advice import Advice, LeftOut, Option
from failoverlab.job.fixes import GROUPS, Change, Fix, NewProvider, Unsuitable, fixes_for
from failoverlab.job.request import Progress
from failoverlab.job.steps import steps_between
from failoverlab.job.study import Design, Study
from failoverlab.topology.expand import expand
from failoverlab.topology.load import changed
from failoverlab.topology.schema import Topology
from failoverlab.units import format_duration

TRIALS = 3
BASELINE = "baseline"
_MUCH_LONGER = 3


@dataclass(frozen=True, kw_only=True)
class _Plan:
    fixes: tuple[Fix, ...]
    changes: tuple[Change, ...]
    design: Design


@dataclass(frozen=True, kw_only=True)
class _Tried:
    plan: _Plan
    option: Option
    downtime: Downtime | None


class Advisor:
    """Making one plans the designs and touches no router."""

    def __init__(
        self,
        topology: Topology,
        study: Study,
        *,
        only: Sequence[str] = (),
        new_provider: NewProvider | None = None,
        templates: Path | None = None,
    ) -> None:
        self._topology = topology
        self._study = study
        self._templates = templates
        self._plans: list[_Plan] = []
        self._left_out: list[LeftOut] = []
        present = study.backend.configs(expand(topology))
        for fix in _chosen(list(fixes_for(topology, new_provider or NewProvider())), only):
            try:
                plan = self._plan([fix])
                if study.backend.configs(expand(plan.design.topology)) == present:
                    raise Unsuitable("it changes no line of the configs that your templates make")
                self._plans.append(plan)
            except (Unsuitable, InputError) as reason:
                self._left_out.append(LeftOut(name=fix.name, reason=str(reason).rstrip(".")))
        self._designs = [Design(BASELINE, topology), *(plan.design for plan in self._plans)]
        study.refuse_impossible(self._designs)
        self._baseline: Results | None = None
        self._singles: list[_Tried] = []
        self._together: _Tried | None = None
        self._notes: list[str] = []
        self._salts = iter(range(1, 10**6))
        self._complete = self._lab_failed = False

    def _plan(self, fixes: Sequence[Fix]) -> _Plan:
        topology, changes = self._topology, []
        fixes = sorted(fixes, key=lambda fix: GROUPS.index(fix.group))
        for fix in fixes:
            changes.append(fix.change(topology))
            topology = changed(topology, changes[-1].settings)
        design = Design("+".join(fix.name for fix in fixes), topology)
        return _Plan(fixes=tuple(fixes), changes=tuple(changes), design=design)

    def execute(self, folder: Path, progress: Progress, tell: Callable[[str], None]) -> None:
        def starting(design: Design) -> None:
            if design in self._designs:
                tell(
                    f"design {self._designs.index(design) + 1}/{len(self._designs)}: {design.name}"
                )
            else:
                tell(f"together: {design.name}")

        runs = self._study.measure(self._designs, folder, progress, starting)
        baseline = next(runs)
        if isinstance(baseline, LabError):
            raise baseline
        self._baseline = baseline
        if baseline.overall:
            self._today = Downtime(baseline, salt=0)
            for plan, run in zip(self._plans, runs, strict=True):
                self._singles.append(self._judge(plan, run))
            self._combine(
                lambda plan: self._judge(
                    plan, next(self._study.measure([plan.design], folder, progress, starting))
                )
            )
        else:
            self._notes.append(
                "No fix was tried, because no failover of the present design could be timed."
            )
        self._complete = True

    def _combine(self, measure: Callable[[_Plan], _Tried]) -> None:
        """Add each group's best fix to the best of all, and keep it only if that saves more."""
        winners = self._ranked()
        if not winners:
            return
        best = winners[0][1]
        for group in GROUPS:
            rivals = [t for _, t in winners if t.plan.fixes[0].group == group]
            if not rivals or any(fix.group == group for fix in best.plan.fixes):
                continue
            extra = rivals[0].plan.fixes[0]
            more = measure(self._plan([*best.plan.fixes, extra]))
            if more.option.problems:
                self._notes.append(f"{more.option.name} is out: {' '.join(more.option.problems)}")
            elif _beats(more, best):
                best = self._together = more
            else:
                self._notes.append(
                    f"On top of {best.option.name}, {extra.name} saves nothing beyond the noise."
                )

    def _ranked(self) -> list[tuple[int, _Tried]]:
        """The recommended fixes. Within a rank, those that ask less of providers come first."""
        good = [tried for tried in self._singles if tried.option.recommended]
        places = ranks([tried.downtime for tried in good if tried.downtime])
        pairs = zip(places, good, strict=True)
        return sorted(pairs, key=lambda pair: (pair[0], pair[1].option.needs_provider))

    def _judge(self, plan: _Plan, run: Results | LabError) -> _Tried:
        assert self._baseline
        results = run if isinstance(run, Results) else None
        downtime = (
            Downtime(results, salt=next(self._salts)) if results and results.overall else None
        )
        saving = self._today.saved_by(downtime) if downtime else None
        problems = tuple(_problems(self._baseline, run))
        self._lab_failed |= results is None
        asks = tuple(change.ask for change in plan.changes if change.ask)
        caveats = [change.caveat for change in plan.changes if change.caveat]
        detection = any(fix.group == "detection" for fix in plan.fixes)
        option = Option(
            name=plan.design.name,
            summary="; ".join(change.summary for change in plan.changes),
            settings=tuple(setting for change in plan.changes for setting in change.settings),
            recommended=bool(saving and saving.outcome == "better" and not problems),
            saving=saving,
            overall=results and results.overall,
            problems=problems,
            requirements=results.requirements if results else (),
            needs_provider=bool(asks),
            ask=asks,
            notes=(*(_inbound_waits(results) if results and detection else ()), *caveats),
            steps=steps_between(self._topology, plan.design.topology, templates=self._templates),
        )
        return _Tried(plan=plan, option=option, downtime=downtime)

    def advice(self) -> Advice | None:
        """What has been found so far; None until the present design is measured."""
        baseline = self._baseline
        if baseline is None:
            return None
        ranked = [tried.option.model_copy(update={"rank": rank}) for rank, tried in self._ranked()]
        ranked.sort(key=lambda option: -_saved(option))
        others = sorted(
            (tried.option for tried in self._singles if not tried.option.recommended),
            key=lambda option: (bool(option.problems), -_saved(option)),
        )
        cut_short = ["This was cut short: not every fix was tried."] * (not self._complete)
        return Advice(
            complete=self._complete,
            name=self._topology.name,
            seed=self._study.seed,
            trials=baseline.settings.trials,
            baseline=baseline.overall,
            checks=(*baseline.checks, *baseline.requirements),
            fixes=(*ranked, *others),
            together=self._together and self._together.option,
            left_out=tuple(self._left_out),
            notes=(
                *cut_short,
                *self._notes,
                *(f"The lab cannot honour: {line}" for line in baseline.unhonoured),
                *baseline.additions,
                *baseline.assumptions,
            ),
            exit_status=LabError.exit_status if self._lab_failed else baseline.exit_status,
        )


def _chosen(fixes: list[Fix], only: Sequence[str]) -> list[Fix]:
    names = [fix.name for fix in fixes]
    wanted = [name.strip().lower() for name in only]
    for name in wanted:
        if name not in map(str.lower, names):
            raise InputError(f"--fix: there is no fix {name} here. {suggest(name, names)}")
    return [fix for fix in fixes if not wanted or fix.name.lower() in wanted]


def _saved(option: Option) -> float:
    return option.saving.min_per_year if option.saving else 0.0


def _beats(one: _Tried, other: _Tried) -> bool:
    assert one.downtime and other.downtime
    return other.downtime.saved_by(one.downtime).outcome == "better"


def _problems(baseline: Results, run: Results | LabError) -> Iterator[str]:
    if isinstance(run, LabError):
        yield f"Its lab failed: {run}"
        return
    broken = newly_failing(
        [*baseline.checks, *baseline.requirements], [*run.checks, *run.requirements]
    )
    yield from (f"It makes {check.name} fail: {check.detail}" for check in broken)
    if not (run.overall or broken):
        yield "No failover could be timed with it."


def _inbound_waits(results: Results) -> Iterator[str]:
    """Say so where faster detection reaches only one direction."""
    trials = [
        t for name in results.settings.providers for t in active_trials(results, "silent", name)
    ]
    outbound_s = Sample.of(trial.outbound_s for trial in trials).mean
    inbound_s = Sample.of(trial.inbound_s for trial in trials).mean
    if outbound_s and inbound_s and inbound_s > _MUCH_LONGER * max(outbound_s, 1):
        yield (
            f"After a silent failure outbound traffic is back in {format_duration(outbound_s)}, "
            f"but inbound waits {format_duration(inbound_s)} for the provider's own sessions."
        )
        if "one-way-loss" not in results.faults:
            yield "For when only your link goes silent, test the fault one-way-loss."
