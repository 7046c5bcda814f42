"""Rules for a topology whose edge runs the user's own config."""

from collections.abc import Iterator

from failoverlab.configs.importing.links import bfd_of, find_links, subnets, timers_s
from failoverlab.configs.importing.model import Config
from failoverlab.configs.importing.parse import parse
from failoverlab.configs.importing.paste import ConfigError
from failoverlab.configs.importing.policy import local_as
from failoverlab.configs.importing.site import Site, lan_plugs
from failoverlab.configs.importing.values import reading
from failoverlab.topology.schema import Topology
from failoverlab.topology.validate import Problem

MAX_INTERFACES = 256


def _config(topology: Topology) -> Config:
    return parse(topology.edge.config or "", topology.edge.platform or "frr")


def site_of(topology: Topology) -> Site:
    neighbors = {name: p.neighbor for name, p in topology.providers.items() if p.neighbor}
    return Site.of(_config(topology), neighbors, topology.edge.lans[0], topology.edge.announce)


def own_config_problems(topology: Topology) -> Iterator[Problem]:
    if topology.edge.config is None:
        yield from _without_config(topology)
    elif topology.edge.platform is None:
        yield ("edge", "platform"), "say whether edge.config is for frr or ios"
    else:
        try:
            config = _config(topology)
            for rule in (_edge, _providers, _keys):
                yield from rule(topology, config)
        except ConfigError as error:
            yield ("edge", "config"), str(error)


def _without_config(topology: Topology) -> Iterator[Problem]:
    mend = "this key goes with edge.config, which `failoverlab import` writes; remove it"
    if topology.edge.platform:
        yield ("edge", "platform"), mend
    for name, provider in topology.providers.items():
        for key in ("neighbor", "announce"):
            if getattr(provider, key):
                yield ("providers", name, key), mend


def _edge(topology: Topology, config: Config) -> Iterator[Problem]:
    edge = topology.edge
    if edge.asn != config.asn:
        yield ("edge", "asn"), f"edge.config says `router bgp {config.asn}`; make the two agree"
    if sum(bool(port.addresses) for port in config.ports.values()) > MAX_INTERFACES:
        yield (
            ("edge", "config"),
            f"over the limit of {MAX_INTERFACES} addressed interfaces; remove some",
        )
    links = [link.plug.address.network for link in find_links(config).values()]
    if len(edge.lans) != 1:
        yield ("edge", "lans"), "give one subnet, the test host's; edge.config has the others"
    elif all(plug.address.network != edge.lans[0] for plug in lan_plugs(config)):
        for subnet in filter(edge.lans[0].overlaps, [*subnets(config), *links]):
            mend = "give a LAN of the config that is up, or a free subnet"
            yield ("edge", "lans"), f"{edge.lans[0]} overlaps {subnet} of edge.config; {mend}"
    outside = topology.upstream.lan
    for subnet in filter(outside.overlaps, [*subnets(config), *links]) if outside else ():
        yield ("upstream", "lan"), f"{outside} overlaps {subnet} of edge.config; choose another"


def _providers(topology: Topology, config: Config) -> Iterator[Problem]:
    free = find_links(config)
    for name, provider in topology.providers.items():
        if provider.access:
            yield ("providers", name, "access"), "edge.config gives the link; remove this key"
        link = free.pop(provider.neighbor, None) if provider.neighbor else None
        if link is None:
            known = ", ".join(map(str, find_links(config)))
            yield (
                ("providers", name, "neighbor"),
                f"give it an eBGP neighbour of its own from edge.config, which has {known}",
            )
            continue
        # Reading these raises if the config's values are impossible.
        timers_s(config, link.peer)
        bfd_of(config, link)
        if link.peer.has("local-as"):
            with reading(link.peer.settings["local-as"].line):
                local_as(link.peer)


def _keys(topology: Topology, config: Config) -> Iterator[Problem]:
    """Refuse what would otherwise be ignored."""
    timers = topology.timers
    if timers.model_fields_set & {"keepalive", "hold"} == {"keepalive"}:
        hold_s = min(timers_s(config, peer)[1] for peer in config.neighbors.values())
        if timers.keepalive > hold_s // 3:
            mend = (
                f"the config's hold time of {hold_s}s allows a third of that; also set timers.hold"
            )
            yield ("timers", "keepalive"), mend
    for key in sorted(topology.policy.model_fields_set):
        if getattr(topology.policy, key) is not None:
            yield (
                ("policy", key),
                "edge.config sets the policy, so this would do nothing; edit that",
            )
