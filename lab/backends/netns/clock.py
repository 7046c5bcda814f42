"""A clock for bgpd that jumps over idle time, through libfaketime.

A clock that merely ran fast would magnify the routers' real work. This one always runs at real
speed, and jumps only to just short of the next timer that any bgpd has set. So each timer fires,
and all that follows from it happens, at real speed. zebra, bfdd and the kernel keep real time.
"""

import re
import time
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

from failoverlab.backends.netns.daemons import Daemons
from failoverlab.backends.netns.sandbox import Sandbox

_OFFSET_FILE = "/run/lab.clock"
_LEAD_S = 0.25
"""A jump lands this long before the next timer."""
_AFTERMATH_S = 0.2
"""After a timer fires, what it set off in zebra and on the wire gets this long."""
_DOUBT_S = 0.15
_SHORTEST_JUMP_S = 0.2
_WAKE_S = 0.04
"""How often bgpd's keepalive thread looks at the clock."""
_TIMER = re.compile(r"^\s+(\S+)\s+(\d+):(\d\d):(\d\d\.\d+)\s*$", re.MULTILINE)
_RETRY = re.compile(r"bgp_(connect|start)_timer")


class SkippingClock:
    def __init__(self, box: Sandbox, library: Path, routers: Sequence[Daemons]) -> None:
        self._file = box.outside_path(_OFFSET_FILE)
        self._routers = routers
        self._jumped_at = [0.0]
        self._offsets = [0.0]
        self._busy_until_s = 0.0
        self._write(0.0)
        self.environment = {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": _OFFSET_FILE,
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "0",
            "FAKETIME_WAIT_MS": str(round(_WAKE_S * 1000)),
        }

    def now(self) -> float:
        return time.monotonic() + self._offsets[-1]

    def place(self, earliest_s: float, at_s: float) -> tuple[float, float]:
        """Put on the lab's clock something that happened between two CLOCK_MONOTONIC times.

        What happens just after a jump was set off before it, by work that no timer showed. Its
        earliest time is then before the jump, so the trial sees the doubt and is repeated.
        """
        return earliest_s + self._offset(earliest_s - _DOUBT_S), at_s + self._offset(at_s)

    def _offset(self, monotonic_s: float) -> float:
        return self._offsets[bisect_right(self._jumped_at, monotonic_s) - 1]

    def skip(self, most_s: float, *, past_retries: bool = False) -> float:
        asked_s = time.monotonic()
        if most_s < _SHORTEST_JUMP_S or asked_s < self._busy_until_s:
            return 0.0
        running = [router for router in self._routers if not router.crashed]
        idle_s = min(idle_time_s(_timers(router), past_retries=past_retries) for router in running)
        if idle_s < _LEAD_S + _SHORTEST_JUMP_S:
            self._busy_until_s = time.monotonic() + idle_s + _AFTERMATH_S
            return 0.0
        jump_s = min(most_s, idle_s - _LEAD_S) - (time.monotonic() - asked_s)
        if jump_s <= 0:
            return 0.0
        offset_s = round(self._offsets[-1] + jump_s, 6)
        self._write(offset_s)
        self._jumped_at.append(time.monotonic())
        self._offsets.append(offset_s)
        for router in running:
            router.send("show version")  # Wakes bgpd, which then sees that its timers are nearer.
        time.sleep(_WAKE_S * 1.5)  # Keepalives that fell due go out before any further jump.
        return jump_s

    def _write(self, offset_s: float) -> None:
        draft = self._file.with_suffix(".part")
        draft.write_text(f"+{offset_s:.6f}\n")
        draft.replace(self._file)


def _timers(router: Daemons) -> str:
    listing = router.ask_bgpd("show thread timers")
    return listing if "Showing" in listing else router.ask_bgpd("show event timers")


def idle_time_s(listing: str, *, past_retries: bool) -> float:
    """How long a bgpd has nothing to do, from its list of timers. 0 if that is not understood."""
    if "Showing" not in listing:
        return 0.0
    timers = [
        (name, int(hours) * 3600 + int(minutes) * 60 + float(seconds))
        for name, hours, minutes, seconds in _TIMER.findall(listing)
    ]
    if len(timers) != len(re.findall(r"^ +\S", listing, re.MULTILINE)):
        return 0.0
    return min(
        (due for name, due in timers if not (past_retries and _RETRY.search(name))),
        default=float("inf"),
    )
