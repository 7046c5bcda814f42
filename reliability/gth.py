"""The Grassmann-Taksar-Heyman elimination, on sparse chains whose rates are batches."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from failoverlab.reliability.inputs import Floats

Rates: TypeAlias = Mapping[tuple[int, int], Floats]

_RESCALE_ABOVE = 1e100


def long_run(rates: Rates, *, size: int, start: int, batch: int) -> Floats:
    """Return the shares of time, states by batch. Every rate is a finite array of `batch`."""
    shares = np.zeros((size, batch))
    for members, count, positive in _by_pattern(rates, batch):
        classes = _closed_classes(positive, start)
        weights = _absorption(positive, classes, start, count)
        for states, weight in zip(classes, weights, strict=True):
            solved = _irreducible(positive, states, count)
            for state, share in zip(states, solved, strict=True):
                shares[state, members] = weight * share
    return shares


def _by_pattern(rates: Rates, batch: int) -> Iterator[tuple[slice | NDArray[np.intp], int, Rates]]:
    """Split a batch into parts that have the same zero rates, and drop those rates."""
    used = {edge: rate for edge, rate in rates.items() if rate.any()}
    varying = [rate > 0 for rate in used.values() if not rate.all()]
    if not varying:
        yield slice(None), batch, used
        return
    _, pattern = np.unique(np.packbits(varying, axis=0), axis=1, return_inverse=True)
    for index in range(pattern.max() + 1):
        members = np.flatnonzero(pattern == index)
        part = {edge: rate[members] for edge, rate in used.items() if rate[members[0]]}
        yield members, len(members), part


def _reach(neighbours: Mapping[int, list[int]], origins: Iterable[int]) -> set[int]:
    seen = set(origins)
    waiting = list(seen)
    while waiting:
        new = set(neighbours[waiting.pop()]) - seen
        seen |= new
        waiting += new
    return seen


def _closed_classes(rates: Rates, start: int) -> list[list[int]]:
    """Return the sets of states that can be reached from `start` and are never left."""
    forward: dict[int, list[int]] = defaultdict(list)
    backward: dict[int, list[int]] = defaultdict(list)
    for source, target in rates:
        forward[source].append(target)
        backward[target].append(source)
    classes = []
    candidates = _reach(forward, [start])
    while candidates:
        state = max(candidates)
        ahead, behind = _reach(forward, [state]), _reach(backward, [state])
        if ahead <= behind:
            classes.append(sorted(ahead))
        candidates -= behind
    return classes


def _absorption(rates: Rates, classes: Sequence[list[int]], start: int, batch: int) -> Floats:
    """Return the chance of ending in each class.

    Shrink each class to one state that returns to the start at rate 1: its share of time is then
    proportional to that chance.
    """
    if len(classes) == 1:
        return np.ones((1, batch))
    head = {state: states[0] for states in classes for state in states}
    looped = {(states[0], start): np.ones(batch) for states in classes}
    forward: dict[int, list[int]] = defaultdict(list)
    for (source, target), rate in rates.items():
        if source not in head:
            edge = source, head.get(target, target)
            looped[edge] = looped.get(edge, 0) + rate
            forward[source].append(edge[1])
    states = sorted(_reach(forward, [start]))
    shares = _irreducible(looped, states, batch)[[states.index(each[0]) for each in classes]]
    chances: Floats = shares / shares.sum(axis=0)
    return chances


def _irreducible(rates: Rates, states: Sequence[int], batch: int) -> Floats:
    """Solve one closed class: fold all states but one into the rest, then unfold them."""
    index = {state: position for position, state in enumerate(states)}
    exits: list[dict[int, Any]] = [{} for _ in states]
    entries: list[dict[int, Any]] = [{} for _ in states]
    for (source, target), rate in rates.items():
        if source in index:
            # Plain floats are ten times faster than arrays of one.
            value = rate.item() if batch == 1 else rate
            exits[index[source]][index[target]] = entries[index[target]][index[source]] = value
    *folded, (last, _) = _fold(exits, entries)
    shares = np.zeros((len(states), batch))
    shares[last] = 1
    for state, leaving in reversed(folded):
        inflow = sum(shares[source] * rate for source, rate in entries[state].items())
        shares[state] = inflow / leaving
        if shares[state].max(initial=0) > _RESCALE_ABOVE:
            shares /= np.maximum(shares[state], 1)
    shares /= shares.sum(axis=0)
    return shares


def _fold(exits: list[dict[int, Any]], entries: list[dict[int, Any]]) -> Iterator[tuple[int, Any]]:
    """Remove each state, and yield it with its total rate to those that remain.

    The state that adds the fewest transitions goes first (Markowitz), which keeps a chain sparse.
    A removed state keeps the entries that it had at that moment.
    """

    def priority(state: int) -> tuple[int, int]:
        return len(exits[state]) * len(entries[state]), -state

    remaining = set(range(len(exits)))
    queue = sorted(map(priority, remaining))
    while remaining:
        queued = heapq.heappop(queue)
        state = -queued[1]
        if state not in remaining or queued != priority(state):
            continue
        remaining.remove(state)
        leaving = sum(exits[state].values())
        for target, rate in exits[state].items():
            chance, into_target = rate / leaving, entries[target]
            del into_target[state]
            for source, entering in entries[state].items():
                if source != target:
                    total = entering * chance
                    if source in into_target:
                        total += into_target[source]
                    exits[source][target] = into_target[source] = total
        for source in entries[state]:
            del exits[source][state]
        for neighbour in {*exits[state], *entries[state]}:
            heapq.heappush(queue, priority(neighbour))
        exits[state].clear()
        yield state, leaving
