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
_SHORTEST_JUMP_S = 0.2
_WAKE_S = 0.04
"""How often bgpd's keepalive thread looks at the clock."""
_TIMER = re.compile(r"^\s+(\S+)\s+(\d+):(\d\d):(\d\d\.\d+)\s*$", re.MULTILINE)
_RETRY = re.compile(r"bgp_(connect|start)_timer")
_QUICK_RETRY_S = 2.5


class SkippingClock:
    def __init__(self, box: Sandbox, library: Path, routers: Sequence[Daemons]) -> None:
        self._file = box.outside_path(_OFFSET_FILE)
        self._routers = routers
        self._jumped_at = [0.0]
        self._offsets = [0.0]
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

    def lab_time(self, monotonic_s: float) -> float:
        return monotonic_s + self._offsets[bisect_right(self._jumped_at, monotonic_s) - 1]

    def skip(self, most_s: float) -> float:
        if most_s < _SHORTEST_JUMP_S:
            return 0.0
        asked_s = time.monotonic()
        running = [router for router in self._routers if not router.crashed]
        idle_s = min(idle_time_s(_timers(router)) for router in running) - _LEAD_S
        jump_s = min(most_s, idle_s) - (time.monotonic() - asked_s)
        if jump_s < _SHORTEST_JUMP_S:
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


def idle_time_s(listing: str) -> float:
    """How long a bgpd has nothing to do, from its list of timers. 0 if that is not understood.

    Quick connect retries do not count. They repeat for as long as a fault lasts, and each jump
    lets the next one fire.
    """
    if "Showing" not in listing:
        return 0.0
    timers = [
        (name, int(hours) * 3600 + int(minutes) * 60 + float(seconds))
        for name, hours, minutes, seconds in _TIMER.findall(listing)
    ]
    if len(timers) != len(re.findall(r"^ +\S", listing, re.MULTILINE)):
        return 0.0
    return min(
        (due for name, due in timers if not (_RETRY.search(name) and due < _QUICK_RETRY_S)),
        default=float("inf"),
    )
