"""The rules that generate the measured model's states: who works, and who has the traffic.

No number appears here. Providers are named by rank, 0 being the most preferred.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from failoverlab.reliability.design import Mode


class Health(IntEnum):
    WORKING = auto()
    DOWN = auto()
    STUCK = auto()
    """Failed, yet still offering its routes."""


class Event(Enum):
    FAIL = auto()
    STICK = auto()
    REPAIR = auto()
    ACTIVATE = auto()
    RECOVER = auto()
    """The measured outage after this provider's failure ends."""


class State(NamedTuple):
    health: tuple[Health, ...]
    carriers: tuple[int, ...] = ()
    # The rest describes a time when nobody has the traffic.
    successor: int | None = None
    rival: int | None = None
    """Repaired during the wait; it races the successor."""
    failed: int | None = None
    """Whose measured outage the successor waits for, in place of its own activation."""
    after_all_down: bool = False

    def works(self, rank: int) -> bool:
        return self.health[rank] == Health.WORKING

    @property
    def failures(self) -> int:
        return len(self.health) - self.health.count(Health.WORKING)

    @property
    def all_down(self) -> bool:
        return Health.WORKING not in self.health

    @property
    def candidates(self) -> list[int]:
        return [rank for rank, health in enumerate(self.health) if health != Health.DOWN]

    @property
    def stuck_carriers(self) -> list[int]:
        return [rank for rank in self.carriers if self.health[rank] == Health.STUCK]

    @property
    def is_up(self) -> bool:
        return bool(self.carriers) and not self.stuck_carriers


class Move(NamedTuple):
    event: Event
    provider: int
    to: State


Graph: TypeAlias = dict[State, list[Move]]


@dataclass(frozen=True, kw_only=True)
class Rules:
    mode: Mode
    failures: tuple[tuple[Event, ...], ...]
    """Which of FAIL and STICK each provider is capable of."""
    depth: int
    """While this many providers have failed, no other does."""

    def start(self) -> State:
        return self._carried_by(State((Health.WORKING,) * len(self.failures)), 0, loser=None)

    def moves(self, state: State) -> Iterator[Move]:
        for rank, health in enumerate(state.health):
            if health != Health.WORKING:
                yield Move(Event.REPAIR, rank, _repaired(state, rank))
            elif state.failures < self.depth:
                for event in self.failures[rank]:
                    yield Move(event, rank, _failed(state, rank, event))
        yield from self._takeover(state) if state.carriers else self._race(state)

    def _race(self, state: State) -> Iterator[Move]:
        if state.successor is None:
            return
        won = self._carried_by(state, state.successor, loser=state.rival)
        if state.failed is None:
            yield Move(Event.ACTIVATE, state.successor, won)
        else:
            yield Move(Event.RECOVER, state.failed, won)
        if state.rival is not None:
            lost = self._carried_by(state, state.rival, loser=state.successor)
            yield Move(Event.ACTIVATE, state.rival, lost)

    def _takeover(self, state: State) -> Iterator[Move]:
        waiting = [rank for rank in state.candidates if rank not in state.carriers]
        if self.mode == "primary-backup":
            waiting = [rank for rank in waiting if rank < state.carriers[0]]
        elif self.mode == "conflict" and state.is_up:
            waiting = [rank for rank in waiting if state.works(rank)]
        elif self.mode != "active-active":
            return
        if waiting:
            yield Move(Event.ACTIVATE, waiting[0], self._carried_by(state, waiting[0], loser=None))

    def _carried_by(self, state: State, winner: int, *, loser: int | None) -> State:
        if self.mode == "active-active":
            return State(state.health, tuple(rank for rank in state.candidates if rank != loser))
        return State(state.health, (winner,))


def _with_health(state: State, rank: int, health: Health) -> State:
    return state._replace(health=(*state.health[:rank], health, *state.health[rank + 1 :]))


def _failed(state: State, rank: int, event: Event) -> State:
    after = _with_health(state, rank, Health.STUCK if event is Event.STICK else Health.DOWN)
    if state.carriers and (event is Event.STICK or rank not in state.carriers):
        return after
    successor = min(after.candidates, default=None)
    return State(
        after.health,
        successor=successor,
        failed=rank if state.carriers and successor is not None else None,
        after_all_down=state.after_all_down or after.all_down,
    )


def _repaired(state: State, rank: int) -> State:
    after = _with_health(state, rank, Health.WORKING)
    if state.carriers:
        return after
    if state.successor in (None, rank):
        return after._replace(successor=rank, failed=None)
    return after._replace(rival=rank, failed=rank if rank == state.failed else None)


@lru_cache(maxsize=8)
def explore(rules: Rules, *, max_states: float) -> Graph | None:
    """Return each state with its moves, the start first, or None if there are too many."""
    graph: Graph = {}
    waiting = [rules.start()]
    while waiting:
        state = waiting.pop()
        if state not in graph:
            if len(graph) >= max_states:
                return None
            graph[state] = list(rules.moves(state))
            waiting += [move.to for move in graph[state]]
    return graph
