"""From the Up and Down lines of one neighbour to its outages."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from failoverlab.history.dialects import Kind
from failoverlab.history.outages import Nature, Outage

# A line that repeats the state this soon is a copy or a retry; later, a line between was lost.
_REPEAT_WITHIN_S = 3600
_CEASE_WITHIN_S = 2


class Event(NamedTuple):
    time_s: float
    router: str
    kind: Kind


@dataclass
class Session:
    """Follows one neighbour's state, as each router that logs it sees it."""

    ceases_s: Sequence[float]
    """When the operator ended a session with this address, in order."""
    unexplained_ups: int = 0
    _down: dict[str, Outage] = field(default_factory=dict)
    _last_s: float | None = None

    def outages(self, events: Iterable[Event]) -> Iterator[Outage]:
        for event in events:
            if event.kind in (Kind.UP, Kind.UP_SOMETIME):
                yield from self._up(event)
            else:
                yield from self._went_down(event)
            self._last_s = event.time_s
        yield from self._down.values()

    def _went_down(self, event: Event) -> Iterator[Outage]:
        for router, outage in list(self._down.items()):
            same = router == event.router or "" in (router, event.router)
            silent_s = event.time_s - (self._last_s or 0)
            if outage.nature is Nature.UNTIMED or (same and silent_s > _REPEAT_WITHIN_S):
                del self._down[router]
                yield _untimed(outage)._replace(end_s=event.time_s)
        nature = Nature.PLANNED if self._planned(event) else Nature.FAILURE
        self._down.setdefault(event.router, Outage(event.time_s, math.inf, nature))

    def _up(self, event: Event) -> Iterator[Outage]:
        # A router's name can be missing, or change with the routing engine that is in charge.
        own = event.router and event.router in self._down
        ended = [router for router in self._down if not own or router in (event.router, "")]
        if event.kind is Kind.UP_SOMETIME:
            self._down.update({router: _untimed(self._down[router]) for router in ended})
        elif ended:
            yield from (self._down.pop(router)._replace(end_s=event.time_s) for router in ended)
        elif self._last_s is None:
            yield Outage(-math.inf, event.time_s, Nature.ALREADY_DOWN)
        elif event.time_s - self._last_s > _REPEAT_WITHIN_S:
            self.unexplained_ups += 1

    def _planned(self, event: Event) -> bool:
        index = bisect_left(self.ceases_s, event.time_s - _CEASE_WITHIN_S)
        return event.kind is Kind.PLANNED_DOWN or (
            index < len(self.ceases_s) and self.ceases_s[index] <= event.time_s + _CEASE_WITHIN_S
        )


def _untimed(outage: Outage) -> Outage:
    return outage._replace(nature=Nature.UNTIMED) if outage.nature is Nature.FAILURE else outage
