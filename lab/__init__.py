"""Measure BGP failover on real routers and price it in minutes of downtime a year."""

from importlib import import_module
from typing import TYPE_CHECKING

from failoverlab.errors import FailoverlabError, InputError, LabError

__all__ = [
    "Check",
    "FailoverlabError",
    "InputError",
    "LabError",
    "RunningLab",
    "Trial",
    "start_lab",
]

if TYPE_CHECKING:
    from failoverlab.api import RunningLab, start_lab
    from failoverlab.checks.verdict import Check
    from failoverlab.trials.records import Trial
else:

    def __getattr__(name: str) -> object:
        # On first use, so that the command and the pytest plugin start without the lab's code.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.api"), name)
