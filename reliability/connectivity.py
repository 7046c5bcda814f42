"""The probability that a graph's source reaches its target.

The exact method takes in one node or link at a time. Of the part already seen it remembers only
who reaches whom among the nodes that still have links to come, so its work grows with the graph's
width and not with its size.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from failoverlab.reliability import inputs
from failoverlab.reliability.graph import Graph, Link

MAX_WORK = 20_000_000
"""States times their length, summed over the steps: a few seconds."""
MAX_STATES = 200_000
SAMPLES = 200_000

# For each open node, a bit for every open node that it reaches; 0 if it is down. The source is
# first and has bit 0, the target is second and has bit 1, and both stay open to the end.
_States = dict[tuple[int, ...], float]
_TARGET = 0b10


@dataclass(frozen=True, kw_only=True)
class Connectivity:
    connected: float
    disconnected: float
    """Summed from its own cases, so that it keeps its digits when it is tiny."""
    interval: tuple[float, float] | None = None
    """None if exact. For an estimate, the 95% confidence interval of `disconnected`."""


def connectivity(graph: Graph) -> Connectivity:
    """Return the exact probability, or an estimate with its interval if the graph is too wide."""
    core = _core(graph)
    return _exact(core) or estimate_connectivity(core)


def timely_delivery(connected: float, *, packet_correct: float, availability: float) -> float:
    """Return the probability that a packet arrives whole, over a path that is in service."""
    factors = [connected, packet_correct, availability]
    return float(inputs.probability("a factor of timely delivery", factors).prod())


def estimate_connectivity(graph: Graph) -> Connectivity:
    """Sample the elements' states, with a fixed seed. One bit of an integer is one sample."""
    from scipy.stats import binomtest

    random = np.random.default_rng(0)

    def working(down: float) -> int:
        return int.from_bytes(np.packbits(random.random(SAMPLES) >= down).tobytes())

    nodes = dict.fromkeys([graph.source, *(end for link in graph.links for end in link.ends)])
    node_up = {node: working(graph.nodes_down.get(node, 0)) for node in nodes}
    link_up = {link.name: working(link.down) for link in graph.links}
    onward = defaultdict(list)
    for start, link, end in graph.arcs():
        onward[start].append((end, link_up[link.name]))
    reached = defaultdict(int, {graph.source: node_up[graph.source]})
    wave = [graph.source]
    while wave:
        changed = {}
        for start in wave:
            for end, crossing in onward[start]:
                now = reached[end] | reached[start] & crossing & node_up[end]
                if now != reached[end]:
                    reached[end] = changed[end] = now
        wave = list(changed)
    cut = SAMPLES - reached[graph.target].bit_count()
    low, high = binomtest(cut, SAMPLES).proportion_ci()
    return Connectivity(
        connected=1 - cut / SAMPLES, disconnected=cut / SAMPLES, interval=(float(low), float(high))
    )


def _core(graph: Graph) -> Graph:
    """Drop the links that lie on no loop-free path between the two ends."""
    ends = {graph.source, graph.target}
    closed = nx.Graph([link.ends for link in graph.links] + [(graph.source, graph.target)])
    block = next(nodes for nodes in nx.biconnected_components(closed) if ends <= nodes)
    return replace(graph, links=tuple(link for link in graph.links if set(link.ends) <= block))


def _sweep(graph: Graph) -> Iterator[Link]:
    """Yield the links outwards from the source, in an order that keeps few nodes open."""
    net = nx.MultiGraph()
    net.add_nodes_from((graph.source, graph.target))
    net.add_edges_from((*link.ends, {"link": link}) for link in graph.links)
    distance = nx.single_source_shortest_path_length(net, graph.source)
    ends = graph.source, graph.target
    ahead = {node: set(net[node]) - set(ends) for node in net}
    inner: set[str] = set()
    candidates = dict.fromkeys(node for node in net[graph.source] if node not in ends)

    def is_seen(node: str) -> bool:
        return node in inner or node in ends

    def growth(node: str) -> tuple[int, int]:
        closes = sum(len(ahead[other]) == 1 for other in net[node] if other in inner)
        return bool(ahead[node]) - closes, distance[node]

    def behind(node: str) -> list[Link]:
        return [link for _, other, link in net.edges(node, data="link") if is_seen(other)]

    yield from behind(graph.source)
    while candidates:
        node = min(candidates, key=growth)
        del candidates[node]
        for other in net[node]:
            ahead[other].discard(node)
        yield from sorted(behind(node), key=lambda link: min(len(ahead[end]) for end in link.ends))
        inner.add(node)
        candidates |= dict.fromkeys(other for other in net[node] if not is_seen(other))


def _exact(graph: Graph) -> Connectivity | None:
    links = list(_sweep(graph))
    to_come = Counter(end for link in links for end in link.ends)
    bits: dict[str, int] = {}
    states: _States = {(): 1.0}
    connected, work = 0.0, 0

    def take_in(node: str) -> _States:
        bits[node] = next(1 << n for n in range(len(bits) + 1) if 1 << n not in bits.values())
        down = graph.nodes_down.get(node, 0)
        cases = [case for case in ((bits[node], 1 - down), (0, down)) if case[1]]
        return {(*state, own): p * share for state, p in states.items() for own, share in cases}

    for node in (graph.source, graph.target):
        states = take_in(node)
    for link in links:
        for node in link.ends:
            states = states if node in bits else take_in(node)
        work += len(states) * len(bits)
        if work > MAX_WORK or len(states) > MAX_STATES:
            return None
        first, second = map(list(bits).index, link.ends)
        states, arrived = _cross(states, first, second, link, bits, directed=graph.directed)
        connected += arrived
        to_come.subtract(link.ends)
        for node in link.ends:
            if not to_come[node] and node not in (graph.source, graph.target):
                states = _forget(states, list(bits).index(node), bits[node])
                del bits[node]
    return Connectivity(connected=min(1.0, connected), disconnected=min(1.0, sum(states.values())))


def _cross(
    states: _States, first: int, second: int, link: Link, bits: dict[str, int], *, directed: bool
) -> tuple[_States, float]:
    """Take in a link. Return the new states, and the probability of those that it connects."""
    senders = bits[link.ends[0]] | (0 if directed else bits[link.ends[1]])
    after: _States = defaultdict(float)
    arrived = 0.0
    for state, p in states.items():
        if not (state[first] and state[second]):
            after[state] += p
            continue
        if link.down:
            after[state] += p * link.down
        gained = state[second] if directed else state[first] | state[second]
        joined = tuple([reach | gained if reach & senders else reach for reach in state])
        if joined[0] & _TARGET:
            arrived += p * (1 - link.down)
        else:
            after[joined] += p * (1 - link.down)
    return after, arrived


def _forget(states: _States, index: int, bit: int) -> _States:
    after: _States = defaultdict(float)
    for state, p in states.items():
        after[tuple([reach & ~bit for reach in state[:index] + state[index + 1 :]])] += p
    return after
