"""The first screen: the verdict in a sentence, and what costs most."""

from dataclasses import dataclass
from typing import Literal

from failoverlab.analysis.results import Results
from failoverlab.checks.verdict import Check, listed
from failoverlab.reliability.design import ALL_DOWN, FAILBACK
from failoverlab.report.html.parts import Absent, counted, no_price
from failoverlab.trials.faults import FAULTS
from failoverlab.trials.records import Trial


@dataclass(frozen=True, kw_only=True)
class Verdict:
    tone: Literal["good", "warn", "bad"]
    headline: str
    failures: tuple[Check, ...]
    stuck: tuple[str, ...]
    """The faults after which traffic stayed down in some trial."""
    longest: Trial | None
    """Of the trials that recovered."""
    caveats: tuple[str, ...]
    """What a reader of the first screen alone must know about its figures."""


@dataclass(frozen=True, kw_only=True)
class Cost:
    cause: str
    meaning: str
    minutes: float
    share: float


def verdict(results: Results) -> Verdict:
    trials = (*results.trials, *results.idle_trials)
    stuck = tuple(dict.fromkeys(trial.fault for trial in trials if not trial.recovered))
    judged = (*results.checks, *results.requirements)
    failures = tuple(check for check in judged if check.status in ("fail", "error"))
    works = results.overall and not stuck and len(results.topology.providers) > 1
    return Verdict(
        tone="bad" if failures else "good" if works and results.verdict == "pass" else "warn",
        headline=_failure(results) or _partial(results) or _pass(results, stuck),
        failures=failures,
        stuck=stuck,
        longest=max(
            (trial for trial in trials if trial.recovered),
            key=lambda trial: trial.outage_s or 0.0,
            default=None,
        ),
        caveats=(
            *(line for line in results.additions if "is a placeholder" in line),
            *(line for line in results.assumptions if line.startswith("Assumption:")),
            *(line for line in results.assumptions if "of failure_mix was not tested" in line),
        ),
    )


def _failure(results: Results) -> str | None:
    if failed := [check for check in results.checks if check.status == "fail"]:
        return f"{len(failed)} of {counted(len(results.checks), 'routing check')} failed"
    if unmet := [check.name for check in results.requirements if check.status == "fail"]:
        return f"The design misses what is required of it: {listed(unmet)}"
    if results.exit_status:
        return "The lab could not make every check"
    return None


def _partial(results: Results) -> str | None:
    if not results.complete:
        return "No check failed, but the run was cut short"
    if results.unhonoured:
        return "No check failed, but the lab could not run all of the config"
    return None


def _pass(results: Results, stuck: tuple[str, ...]) -> str:
    if len(results.topology.providers) == 1:
        return "The checks pass, but one provider leaves nothing to fail over to"
    if stuck:
        which = listed(stuck) if len(stuck) < 3 else f"{len(stuck)} kinds of fault"
        some = any(trial.recovered for trial in results.trials if trial.fault in stuck)
        return f"The checks pass, but traffic does not {'always ' * some}recover from {which}"
    if not results.overall:
        return "The checks pass; no failover was timed"
    return "Failover works for every fault tested"


def costs(results: Results) -> list[Cost] | Absent:
    if not results.overall:
        return no_price(results)
    causes = results.overall.causes_min_per_year
    total = sum(causes.values())
    return [
        Cost(cause=cause, meaning=_meaning(results, cause), minutes=cost, share=cost / total)
        for cause, cost in causes.items()
        if cost
    ]


def _meaning(results: Results, cause: str) -> str:
    if cause == ALL_DOWN:
        alone = len(results.topology.providers) == 1
        return "The only provider is down" if alone else "All providers are down at once"
    if cause == FAILBACK:
        return "Traffic moves back to a repaired provider"
    if cause in results.faults:
        return f"A provider {FAULTS[cause].summary}"
    return "A common cause takes all providers down"
