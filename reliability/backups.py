"""Loop-free paths ranked by weight, and what takes over when a part of the best one fails."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import networkx as nx

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError
from failoverlab.reliability.graph import Graph

MAX_PATHS = 1000
MAX_HOPS = 255
MAX_WORK = 2_000_000
"""Links looked at while ranking: a few seconds."""


@dataclass(frozen=True, kw_only=True)
class Path:
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    weight: float


@dataclass(frozen=True, kw_only=True)
class Ranking:
    paths: tuple[Path, ...]
    complete: bool
    """There is no other loop-free path."""


@dataclass(frozen=True, kw_only=True)
class Failover:
    """What follows when one node or link of the best path fails."""

    failed: str
    backup: Path
    """The lightest path that avoids it."""
    switching_node: str
    """Where the backup leaves the best path."""
    hops: int
    """From the node before the failure, which notices it, back to the switching node."""


class _OutOfWorkError(Exception):
    pass


def ranked_paths(graph: Graph, *, most: int) -> Ranking:
    """Return the lightest paths in order: `most` of them, or as many as a few seconds allow."""
    if not 1 <= most <= MAX_PATHS:
        raise ModelError(f"{most} paths were asked for; give 1 to {MAX_PATHS}.")
    net = _split(graph)
    work = 0

    def weight(_start: object, _end: object, data: Mapping[str, float]) -> float:
        nonlocal work
        work += 1
        if work > MAX_WORK:
            raise _OutOfWorkError
        return data["weight"]

    paths: list[Path] = []
    with suppress(nx.NetworkXNoPath, _OutOfWorkError):
        found = nx.shortest_simple_paths(net, graph.source, graph.target, weight=weight)
        for steps in islice(found, most + 1):
            paths.append(_path(net, steps))
    return Ranking(paths=tuple(paths[:most]), complete=len(paths) <= most and work <= MAX_WORK)


def single_points_of_failure(graph: Graph) -> tuple[str, ...]:
    """Name the nodes and links that every path crosses, in order, without the two ends."""
    before = nx.immediate_dominators(_split(graph), graph.source)
    points = []
    step = before.get(graph.target, graph.source)
    while step != graph.source:
        points.append(_name(step))
        step = before[step]
    return tuple(reversed(points))


def failovers(graph: Graph, best: Path) -> tuple[Failover, ...]:
    """Fail each inner node and link of a path in turn. Those with no way round are left out."""
    if len(best.links) > MAX_HOPS:
        raise ModelError(
            f"the best path has {len(best.links)} hops, and an IP packet lives for {MAX_HOPS}; "
            "check the two ends and the weights."
        )
    net = _split(graph)
    fatal = single_points_of_failure(graph)
    steps = [step for pair in zip(best.links, best.nodes[1:], strict=True) for step in pair][:-1]
    found = []
    for position, failed in enumerate(steps):
        if failed not in fatal:
            backup = _lightest_without(net, graph, failed)
            pairs = enumerate(zip(best.links, backup.links, strict=False))
            fork = next(index for index, (old, new) in pairs if old != new)
            hops = position // 2 - fork
            found.append(
                Failover(failed=failed, backup=backup, switching_node=best.nodes[fork], hops=hops)
            )
    return tuple(found)


def reconfiguration_s(
    hops: int, *, hop_delay_s: float, search_s: float, switch_over_s: float
) -> float:
    """Return the time from noticing a failure to using the backup.

    With a local backup path, ready at the node that notices, only `switch_over_s` remains.
    """
    inputs.non_negative("a part of the reconfiguration", [hop_delay_s, search_s, switch_over_s])
    return hops * hop_delay_s + search_s + switch_over_s


# A node's name, or a link's with the node from which it is entered.
_Step = str | tuple[str, str]


def _split(graph: Graph) -> nx.DiGraph:
    """Make each link a node too, so that parallel links stay apart and both can fail alike."""
    net = nx.DiGraph()
    net.add_nodes_from((graph.source, graph.target))
    for start, link, end in graph.arcs():
        net.add_edge(start, (link.name, start), weight=link.weight)
        net.add_edge((link.name, start), end, weight=0)
    return net


def _name(step: _Step) -> str:
    return step if isinstance(step, str) else step[0]


def _path(net: nx.DiGraph, steps: list[_Step]) -> Path:
    names = tuple(map(_name, steps))
    return Path(nodes=names[::2], links=names[1::2], weight=nx.path_weight(net, steps, "weight"))


def _lightest_without(net: nx.DiGraph, graph: Graph, failed: str) -> Path:
    def weight(_start: _Step, end: _Step, data: Mapping[str, float]) -> float | None:
        return None if _name(end) == failed else data["weight"]

    return _path(net, nx.dijkstra_path(net, graph.source, graph.target, weight=weight))
