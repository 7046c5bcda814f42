"""What `advise` found: the contents of advice.json."""

from typing import Literal

from failoverlab.analysis.differences import Saving
from failoverlab.analysis.results import Overall, Record
from failoverlab.checks.verdict import Check
from failoverlab.job.steps import Step

ADVICE_FILE = "advice.json"


class Option(Record):
    """A fix, or several at once, as it was measured."""

    name: str
    """Of its subfolder too."""
    summary: str
    settings: tuple[str, ...]
    rank: int | None = None
    """Among the single fixes that are recommended. Those that tie share one."""
    recommended: bool
    saving: Saving | None
    overall: Overall | None
    problems: tuple[str, ...]
    """The checks and requirements that it breaks, or why it could not be measured."""
    requirements: tuple[Check, ...]
    needs_provider: bool
    ask: tuple[str, ...]
    notes: tuple[str, ...]
    steps: tuple[Step, ...]


class LeftOut(Record):
    name: str
    reason: str


class Advice(Record):
    format: Literal[1] = 1
    complete: bool
    name: str
    seed: int
    trials: int
    baseline: Overall | None
    checks: tuple[Check, ...]
    """The baseline's, with its requirements."""
    fixes: tuple[Option, ...]
    """Those that are recommended first, and by minutes saved."""
    together: Option | None
    """The best fix with each other that adds to it; None if none does."""
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]
    exit_status: int
