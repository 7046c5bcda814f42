"""The routes that the router itself puts into BGP, and what each neighbour gets of them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from ipaddress import IPv4Network

from failoverlab.configs.importing.lists import DEFAULT, Path
from failoverlab.configs.importing.model import Config, Peer, Source, Static
from failoverlab.configs.importing.policy import frr_check, sent, through_map

_INCOMPLETE = 2


def connected(config: Config) -> list[IPv4Network]:
    return [a.network for port in config.ports.values() if port.up for a in port.addresses]


def originated(config: Config, added: Iterable[IPv4Network], *, meant: bool = False) -> list[Path]:
    """The router's own routes, with `added` among its subnets.

    With `meant`, a `network` or an aggregate counts even if no route backs it.
    """
    subnets = [*connected(config), *added]
    known = set(map(_bits, [*subnets, *(static.prefix for static in config.statics)]))
    statics = {s.prefix: s.tag for s in config.statics if _is_live(config, s, known)}
    unchecked = meant or (
        config.dialect == "frr" and not frr_check(config, "bgp network import-check")
    )
    routed = {*subnets, *statics}
    found: dict[IPv4Network, Path] = {}
    order = ("connected", "static", "network", "aggregate-address")
    for source in sorted(config.sources, key=lambda source: order.index(source.kind)):
        prefix = source.prefix
        if prefix is None:
            paths = list(_redistributed(config, source, subnets, statics))
        elif source.kind == "network":
            paths = [Path(prefix=prefix)] if unchecked or prefix in routed else []
        else:
            parts = [path for path in found.values() if _inside(path.prefix, prefix)]
            inherited = (c for path in parts if "as-set" in source.flags for c in path.communities)
            paths = (
                [Path(prefix=prefix, communities=frozenset(inherited))] if meant or parts else []
            )
        for path in filter(None, (through_map(config, source.route_map, p) for p in paths)):
            found[path.prefix] = path
    return list(found.values())


def _inside(part: IPv4Network, whole: IPv4Network) -> bool:
    return part != whole and part.subnet_of(whole)


def _is_live(config: Config, static: Static, known: set[tuple[int, int]]) -> bool:
    """Whether it discards, or a route other than itself and the default leads to its next hop."""
    if static.port:
        port = config.ports.get(static.port)
        return bool(port and port.up and port.addresses)
    if static.gateway is None:
        return True
    covering = {(int(static.gateway) >> 32 - length, length) for length in range(1, 33)}
    return not known.isdisjoint(covering - {_bits(static.prefix)})


def _bits(prefix: IPv4Network) -> tuple[int, int]:
    return int(prefix.network_address) >> 32 - prefix.prefixlen, prefix.prefixlen


def redistributes_default(config: Config) -> bool:
    return config.dialect == "frr" or config.bgp.has("default-information originate")


def _redistributed(
    config: Config, source: Source, subnets: list[IPv4Network], statics: dict[IPv4Network, int]
) -> Iterator[Path]:
    for prefix, tag in (statics if source.kind == "static" else dict.fromkeys(subnets, 0)).items():
        if prefix != DEFAULT or redistributes_default(config):
            yield Path(prefix=prefix, origin=_INCOMPLETE, med=source.metric or 0, tag=tag)


def announced(config: Config, peer: Peer, own: list[Path]) -> list[Path]:
    """What a neighbour receives of the router's own routes."""
    hiding = [s for s in config.sources if s.suppress_map or "summary-only" in s.flags]
    found = []
    for path in own:
        if not any(_suppresses(config, source, path) for source in hiding):
            found.append(sent(config, peer, path))
        elif peer.has("unsuppress-map"):
            # The map that lets a route out takes the place of the usual outbound one.
            settings = peer.settings | {"route-map out": peer.settings["unsuppress-map"]}
            found.append(sent(config, replace(peer, settings=settings), path))
    return list(filter(None, found))


def _suppresses(config: Config, source: Source, path: Path) -> bool:
    within = source.prefix is not None and _inside(path.prefix, source.prefix)
    return within and through_map(config, source.suppress_map, path) is not None
