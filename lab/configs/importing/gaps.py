"""Finds every line that bears on routing and that the lab cannot honour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

from failoverlab.configs.importing.blocks import Line
from failoverlab.configs.importing.links import Access, Plug, bfd_of, subnets, timers_s
from failoverlab.configs.importing.lists import DEFAULT, Path, passes
from failoverlab.configs.importing.model import NO_TRANSLATION, UNKNOWN, Config
from failoverlab.configs.importing.origins import announced
from failoverlab.configs.importing.policy import accepted, clauses_in_use, lists_in_use, one_way
from failoverlab.configs.importing.secrets import REMOVED
from failoverlab.configs.importing.site import Site
from failoverlab.configs.importing.values import ADDRESS, read

_Gap = tuple[Line, str]
_Ends = tuple[IPv4Address, IPv4Address]
_Offers = Mapping[str, Sequence[Path]]
# Routes of the Internet that no bogon filter drops, and the AS beyond the provider.
_ORDINARY = [IPv4Network(prefix) for prefix in ("62.40.0.0/16", "151.101.7.0/24")]
_ORDINARY_ASN = 20965
_PROBES = (("udp",), ("icmp", "echo", "echo-reply"))


def unhonoured(
    site: Site, offers: _Offers, *, inside: IPv4Address, outside: IPv4Address
) -> tuple[str, ...]:
    found = site.config.gaps | site.obstacles
    found.update(_neighbors(site))
    found.update(_policy(site))
    found.update(_guesses(site))
    found.update(_narrow_filters(site, offers, outside))
    found.update(_own_route_tests(site.config))
    found.update(_statics(site, outside))
    found.update(_nat(site, inside))
    found.update(in_the_way(site, inside=inside, outside=outside))
    for link in site.links.values():
        found.update(_session_filter(site.config, link))
    return tuple(f"line {line.number}: `{line.text}`: {why}" for line, why in sorted(found.items()))


def in_the_way(site: Site, *, inside: IPv4Address, outside: IPv4Address) -> Iterator[_Gap]:
    """What the interfaces would do to traffic between two hosts."""
    yield from _crossed(site.config, site.inside, arriving=(inside, outside))
    for link in site.links.values():
        yield from _crossed(site.config, link.plug, arriving=(outside, inside))


def _neighbors(site: Site) -> Iterator[_Gap]:
    config = site.config
    for peer in site.absent:
        if not peer.has("shutdown"):
            yield peer.lines[0], "no provider of the topology stands for this neighbour"
    for link in site.links.values():
        peer = link.peer
        if link.plug.port is None:
            shared = any(link.neighbor in subnet for subnet in subnets(config))
            if shared or config.dialect == "ios" or peer.has("ebgp-multihop"):
                where = "shares its link with another" if shared else "is on no connected subnet"
                yield peer.lines[0], f"this neighbour {where}; the lab gives it a link of its own"
        if timers_s(config, peer)[1] == 0:
            setting = peer.settings.get("timers") or config.bgp.settings["timers bgp"]
            yield setting.line, "the lab needs a hold timer, and runs 60 s and 180 s"
        for line in peer.unread:
            if config.dialect == "ios" or REMOVED in line.text:
                yield line, NO_TRANSLATION if config.dialect == "ios" else UNKNOWN


def _policy(site: Site) -> Iterator[_Gap]:
    config, ios = site.config, site.config.dialect == "ios"
    for clause in clauses_in_use(config, site.peers):
        lines = clause.unread_tests if clause.passed_over else clause.unread
        why = f"the lab runs the route map without {'its clause' if clause.passed_over else 'it'}"
        yield from ((line, why) for line in lines if ios or line in config.idle)
    for kind, use in lists_in_use(config, site.peers) if ios else ():
        key = (kind, use.value)
        entries = (*config.unread_entries.get(key, ()), *config.packet_entries.get(key, ()))
        yield from ((line, "the lab runs the list without this entry") for line in entries)
        if key not in config.lists and kind in ("as-path", "community"):
            yield use.line, f"{use.value} is not defined; in the lab it matches nothing"


def _guesses(site: Site) -> Iterator[_Gap]:
    """Tests that FRR runs on the router's own routes, and that `announce` was derived without."""
    config = site.config
    links = {DEFAULT, *(link.plug.address.network for link in site.links.values())}
    guessed = {p.prefix for peer in site.peers for p in announced(config, peer, site.own_routes)}
    if config.dialect == "ios" or len(site.announce) == 1 or guessed - links - set(site.announce):
        return
    why = "it runs, but edge.announce may hold prefixes that it stops; remove those there"
    for clause in clauses_in_use(config, one_way(site.peers, "out")):
        yield from ((line, why) for line in clause.unread_tests if line not in config.idle)


def _narrow_filters(site: Site, offers: _Offers, outside: IPv4Address) -> Iterator[_Gap]:
    """Filters that the outside host was placed to pass, and most of the Internet would not."""
    narrow = [name for name in site.links if not _takes_the_internet(site, name, offers[name][0])]
    for name in narrow if len(narrow) < len(site.links) else ():
        peer = site.links[name].peer
        if any(outside in p.prefix and accepted(site.config, peer, p) for p in offers[name]):
            why = (
                f"no default and no ordinary route gets in from {name}, so it is tested for "
                f"{outside} alone, and may be no backup for the rest of the Internet"
            )
            yield from ((use.line, why) for use in one_way([peer], "in")[0].settings.values())


def _takes_the_internet(site: Site, name: str, offer: Path) -> bool:
    own = offer.as_path[:1]
    paths = [replace(offer, prefix=prefix, as_path=(*own, _ORDINARY_ASN)) for prefix in _ORDINARY]
    paths.append(replace(offer, prefix=DEFAULT, as_path=own))
    return any(accepted(site.config, site.links[name].peer, path) for path in paths)


def _own_route_tests(config: Config) -> Iterator[_Gap]:
    """Tests of BGP attributes, in the places where IOS and FRR treat them differently."""
    for source in config.sources if config.dialect == "ios" else ():
        name = source.suppress_map if source.prefix else source.route_map
        for clause in config.route_maps.get(name or "", {}).values():
            for use in (*clause.lists.get("community", ()), *clause.lists.get("as-path", ())):
                yield use.line, f"FRR does not test this as IOS does for line {source.line.number}"


def _statics(site: Site, outside: IPv4Address) -> Iterator[_Gap]:
    """Routes that the lab cannot run, or that would take the test traffic to no provider."""
    for static in site.stranded:
        yield static.line, f"the lab has no {static.port} with an address, so it is left out"
    neighbors = {link.neighbor for link in site.links.values()}
    running = {static.line: static for static in site.statics}
    for static in site.config.statics:
        port = site.config.ports.get(static.port or "")
        leads_on = (static.gateway or static.port) and (port is None or port.up)
        gateway = running.get(static.line, static).gateway
        if leads_on and outside in static.prefix and gateway not in neighbors:
            yield static.line, "it leads to no provider, so nothing answers there in the lab"


def _nat(site: Site, inside: IPv4Address) -> Iterator[_Gap]:
    config, lan = site.config, site.inside.port
    if not any("ip nat" in k.plug.port.settings for k in site.links.values() if k.plug.port):
        return
    for line in config.nat:
        if lan is None or lan.loopback:
            yield line, "the lab has no NAT, and its test host is not behind this rule"
        elif "ip nat" in lan.settings and _translates(config, line, inside):
            yield line, "it would rewrite the test traffic, and the lab has no NAT"


def _translates(config: Config, line: Line, inside: IPv4Address) -> bool:
    if found := read(r"ip nat inside source list (\S+) .*", line.text):
        key = ("access-list", found[1])
        rules = config.rules("access-list", found[1])
        return key in config.unread_entries or passes(rules, "udp", inside, IPv4Address(0))
    if found := read(rf"ip nat inside source static (?:\w+p )?({ADDRESS}) .*", line.text):
        return str(inside) in line.text.split()
    return True


def _stops(config: Config, name: str, ends: _Ends, protocol: str, *ports: str) -> bool:
    if ("access-list", name) in config.unread_entries:
        return True
    rules = config.rules("access-list", name)
    return bool(rules) and not passes(rules, protocol, *ends, *ports)


def _crossed(config: Config, plug: Plug, *, arriving: _Ends) -> Iterator[_Gap]:
    if plug.port is None:
        return
    yield from plug.port.gaps.items()
    for way, ends in (("in", arriving), ("out", arriving[::-1])):
        group = plug.port.settings.get(way)
        if group and any(_stops(config, group.value, ends, *probe) for probe in _PROBES):
            why = f"it may stop test traffic from {ends[0]} to {ends[1]}, so the lab leaves it off"
            yield group.line, why


def _session_filter(config: Config, link: Access) -> Iterator[_Gap]:
    group = link.plug.port.settings.get("in") if link.plug.port else None
    ends = (link.neighbor, link.plug.address.ip)
    if group and _stops(config, group.value, ends, "tcp", "bgp", "179", "established"):
        yield group.line, f"it may stop BGP from {link.neighbor}, so the lab leaves it off"
    elif group and bfd_of(config, link) and _stops(config, group.value, ends, "udp", "3784"):
        yield group.line, f"it may stop BFD from {link.neighbor}, so the lab leaves it off"
