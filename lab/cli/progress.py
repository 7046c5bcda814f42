"""A progress bar with the time left on a terminal, and a line now and then in a log."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from failoverlab.cli.output import err, note
from failoverlab.job.request import Progress

_LOG_EVERY_S = 15


class ConsoleProgress(Progress):
    def __init__(self) -> None:
        self._doing = "starting"
        self._waiting_s: list[float] = []
        self._count = self._done = 0
        self._began_s = self._logged_s = self._ends_s = time.monotonic()
        self._jobs, self._done_s = 1, 0.0

    def stage(self, doing: str) -> None:
        self._doing, self._count = doing, 0
        if not err.is_terminal:
            note(doing)

    def planned(self, expected_s: Sequence[float], jobs: int) -> None:
        if not expected_s:
            return
        self._waiting_s, self._jobs = list(expected_s), min(jobs, len(expected_s))
        self._count, self._done, self._done_s = len(expected_s), 0, 0.0
        self._began_s = time.monotonic()
        self._ends_s = self._began_s + max(*expected_s, sum(expected_s) / self._jobs)
        self._log()

    def finished(self, expected_s: float) -> None:
        self._waiting_s.remove(expected_s)
        self._done += 1
        self._done_s += expected_s
        # The first trials to finish are the short ones, so the pace so far counts only later,
        # or once the first guess has run out.
        share = self._done_s / (self._done_s + sum(self._waiting_s))
        if share > 0.5 or time.monotonic() > self._ends_s:
            self._ends_s = self._began_s + (time.monotonic() - self._began_s) / share
        if time.monotonic() - self._logged_s > _LOG_EVERY_S:
            self._log()

    def _words(self) -> str:
        if not self._count:
            return self._doing
        minutes, seconds = divmod(round(max(1.0, self._ends_s - time.monotonic())), 60)
        return (
            f"{self._done}/{self._count} trials in {self._jobs} lab{'s' * (self._jobs > 1)}, "
            f"about {minutes}:{seconds:02} left"
        )

    def _log(self) -> None:
        self._logged_s = time.monotonic()
        if not err.is_terminal:
            note(self._words())

    def __rich__(self) -> Table:
        row = Table.grid(padding=(0, 2))
        total_s = self._ends_s - self._began_s if self._count else None
        bar = ProgressBar(total=total_s, completed=time.monotonic() - self._began_s, width=30)
        row.add_row(bar, self._words())
        return row


@contextmanager
def shown_progress(*, bar: bool = True) -> Iterator[Progress]:
    """Without `bar` there is room on the terminal for a backend's questions."""
    progress = ConsoleProgress()
    if not (bar and err.is_terminal):
        yield progress
        return
    with Live(progress, console=err, transient=True, refresh_per_second=2, redirect_stdout=False):
        yield progress
