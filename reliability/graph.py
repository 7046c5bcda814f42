"""A network whose nodes and links fail independently, between a source and a target."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError

MAX_LINKS = 2000


@dataclass(frozen=True, kw_only=True)
class Link:
    name: str
    ends: tuple[str, str]
    weight: float = 1
    down: float = 0
    """The probability that it does not work."""


@dataclass(frozen=True, kw_only=True)
class Graph:
    links: tuple[Link, ...]
    source: str
    target: str
    nodes_down: Mapping[str, float] = field(default_factory=dict)
    """The probability that a node does not work. Those left out always do."""
    directed: bool = False
    """Links carry traffic only from their first end to their second."""

    def __post_init__(self) -> None:
        if len(self.links) > MAX_LINKS:
            raise ModelError(
                f"the graph has {len(self.links):,} links and the limit is {MAX_LINKS:,}; "
                "split it at its border routers and multiply the parts."
            )
        if self.source == self.target:
            raise ModelError(f"the path starts and ends at {self.source}; give two nodes.")
        names = {self.source, self.target, *(end for link in self.links for end in link.ends)}
        for link in self.links:
            if link.name in names:
                raise ModelError(f"a link shares the name {link.name} with another link or a node.")
            names.add(link.name)
            if link.ends[0] == link.ends[1]:
                raise ModelError(f"link {link.name} starts and ends at one node; remove it.")
            if not 0 <= link.weight <= inputs.LARGEST:
                raise ModelError(
                    f"the weight of {link.name} is {link.weight:g}; give 0 to {inputs.LARGEST:g}."
                )
            inputs.probability(f"the unavailability of {link.name}", link.down)
        for node, down in self.nodes_down.items():
            inputs.probability(f"the unavailability of {node}", down)

    def arcs(self) -> Iterator[tuple[str, Link, str]]:
        """Yield each link in each direction in which it can be crossed."""
        for link in self.links:
            first, second = link.ends
            yield first, link, second
            if not self.directed:
                yield second, link, first

    def without(self, failed: Collection[str]) -> "Graph":
        """Return what is left when the nodes and links of these names are down."""
        links = (link for link in self.links if {link.name, *link.ends}.isdisjoint(failed))
        return replace(self, links=tuple(links))


def any_cause(downs: Iterable[float]) -> float:
    """Return the probability that at least one of several independent causes strikes."""
    shares = inputs.probability("the probability of a cause of failure", list(downs)).tolist()
    return 1.0 if 1 in shares else abs(math.expm1(sum(math.log1p(-share) for share in shares)))
