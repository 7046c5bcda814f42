"""A check's outcome."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "fail", "skip", "error"]
_MOST_FAILURES = 3


@dataclass(frozen=True, kw_only=True)
class Check:
    name: str
    status: Status
    detail: str

    @property
    def passed(self) -> bool:
        return self.status == "pass"

    def __bool__(self) -> bool:
        """So that `assert lab.check(name)` can fail."""
        return self.passed


@dataclass(frozen=True)
class Verdict:
    status: Status
    detail: str


def unless(failures: Iterable[str], passed: str) -> Verdict:
    """Pass with that detail unless there are failures."""
    found = list(dict.fromkeys(failures))
    if not found:
        return Verdict("pass", passed)
    more = len(found) - _MOST_FAILURES
    return Verdict("fail", " ".join(found[:_MOST_FAILURES] + [f"And {more} more."] * (more > 0)))


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
