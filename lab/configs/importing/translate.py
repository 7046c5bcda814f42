"""Writes an IOS config for FRR, so that it does there what it does on IOS."""

import re
from collections.abc import Callable, Iterator
from itertools import product

from failoverlab.configs.importing.links import Access, timers_s
from failoverlab.configs.importing.lists import (
    DEFAULT,
    AccessRule,
    CommunityRule,
    ListKind,
    PatternRule,
    PrefixRule,
)
from failoverlab.configs.importing.model import Clause, Config, Source, Static
from failoverlab.configs.importing.origins import redistributes_default
from failoverlab.configs.importing.policy import (
    FILTERS,
    active,
    lists_in_use,
    maps_in_use,
    matches_all,
    sends_communities,
)
from failoverlab.configs.importing.site import Site
from failoverlab.units import parse_asn

PortName = Callable[[str], str]

_MATCH = {
    "prefix-list": "ip address prefix-list",
    "access-list": "ip address prefix-list",
    "as-path": "as-path",
    "community": "community",
}
# Settings that FRR spells as IOS does.
_PROCESS = (
    "bgp default local-preference",
    "bgp always-compare-med",
    "bgp deterministic-med",
    "bgp bestpath compare-routerid",
    "bgp bestpath as-path ignore",
    "bgp bestpath as-path multipath-relax",
    "bgp bestpath med missing-as-worst",
    "bgp graceful-restart restart-time",
    "bgp graceful-restart stalepath-time",
)
_SESSION = ("ebgp-multihop", "ttl-security hops", "disable-connected-check")
_FAMILY = ("weight", "allowas-in", "as-override", "maximum-prefix", "soft-reconfiguration inbound")
_STATIC_MAP = "LAB.static"


def translate(site: Site, port_name: PortName) -> list[str]:
    """The config's routes, policy and BGP process. Timers and BFD are for the caller to add."""
    config = site.config
    lines = ["frr defaults traditional", "no ip nht resolve-via-default", "!"]
    for port in config.ports.values():
        if port.addresses and (port.up or any(plug.port is port for plug in site.plugs)):
            lines.append(f"interface {port_name(port.name)}")
            lines += [f" ip address {address}" for address in port.addresses]
            lines += ["exit", "!"] if port.up else [" shutdown", "exit", "!"]
    lines += [frr_static(static, port_name) for static in site.statics]
    for kind, name in dict.fromkeys((k, use.value) for k, use in lists_in_use(config, site.peers)):
        lines += _list(config, kind, name)
    for name in maps_in_use(config, site.peers):
        lines += _route_map(name, list(config.route_maps.get(name, {}).values()))
    return [*lines, *_static_guard(config), "!", *_process(site)]


def frr_static(static: Static, port_name: PortName) -> str:
    way = " ".join(map(str, filter(None, [static.gateway, static.port and port_name(static.port)])))
    tag = f" tag {static.tag}" if static.tag else ""
    return f"ip route {static.prefix} {way or 'blackhole'}{tag} {static.distance}"


def _name(name: str, kind: ListKind | None = None) -> str:
    """A name that is one plain word. The user's never has a dot, so the lab's own are distinct."""
    plain = re.sub(r"[^A-Za-z0-9_-]", lambda found: f":{ord(found[0]):x}:", name)
    return {"access-list": "ACL.", "community": "CL."}.get(kind or "", "") + plain


def _list(config: Config, kind: ListKind, name: str) -> Iterator[str]:
    rules, label = config.rules(kind, name), _name(name, kind)
    if matches_all(config, kind, name):
        rules = [PrefixRule(True, DEFAULT, 0, 32)]
    entries: dict[tuple[str, str], bool] = {}
    for rule in rules:
        if isinstance(rule, PatternRule):
            form = "as-path access-list" if rule.on_path else "community-list expanded"
            entries.setdefault((f"bgp {form}", rule.pattern), rule.permit)
        elif isinstance(rule, CommunityRule):
            text = " ".join(sorted(rule.communities))
            entries.setdefault(("bgp community-list standard", text), rule.permit)
        elif isinstance(rule, PrefixRule) or rule.filters_routes:
            for entry in rule.prefix_rules() if isinstance(rule, AccessRule) else [rule]:
                entries.setdefault(("ip prefix-list", _range(entry)), entry.permit)
    if not entries and kind in ("prefix-list", "access-list"):
        entries["ip prefix-list", "0.0.0.0/0 le 32"] = False
    for number, ((command, text), permit) in enumerate(entries.items(), start=1):
        yield f"{command} {label} seq {number * 5} {'permit' if permit else 'deny'} {text}"


def _range(rule: PrefixRule) -> str:
    length = rule.prefix.prefixlen
    least = f" ge {rule.shortest}" if rule.shortest > length else ""
    return f"{rule.prefix}{least}{f' le {rule.longest}' if rule.longest > length else ''}"


def _route_map(name: str, clauses: list[Clause]) -> Iterator[str]:
    """IOS matches any of several lists and FRR only one, so each choice gets a clause."""
    kept = (clause for clause in clauses if not clause.passed_over)
    expanded = [(clause, matches) for clause in kept for matches in product(*_choices(clause))]
    for number, (clause, matches) in enumerate(expanded, start=1):
        yield "!"
        yield f"route-map {_name(name)} {'permit' if clause.permit else 'deny'} {number}"
        yield from matches
        for key, setting in clause.sets.items():
            deleted = f"{_name(setting.value, 'community')} delete"
            yield f" set {key} {deleted if key == 'comm-list' else setting.value}"
        yield "exit"


def _choices(clause: Clause) -> Iterator[list[str]]:
    for kind, uses in clause.lists.items():
        exact = " exact-match" if kind == "community" and clause.exact_communities else ""
        yield [f" match {_MATCH[kind]} {_name(use.value, kind)}{exact}" for use in uses]
    for key, numbers in clause.tests.items():
        yield [f" match {key} {number}" for number in numbers]


def _static_guard(config: Config) -> Iterator[str]:
    """IOS keeps a static default out of BGP unless told otherwise. FRR would announce it."""
    source = next((source for source in config.sources if source.kind == "static"), None)
    if source and not redistributes_default(config):
        yield from ("!", f"ip prefix-list LAB.default seq 5 permit {DEFAULT}")
        yield from (f"route-map {_STATIC_MAP} deny 1", " match ip address prefix-list LAB.default")
        yield from ("exit", f"route-map {_STATIC_MAP} permit 2")
        yield from [f" call {_name(source.route_map)}", "exit"] if source.route_map else ["exit"]


def _process(site: Site) -> Iterator[str]:
    config, bgp = site.config, site.config.bgp
    yield f"router bgp {config.asn}"
    yield f" bgp router-id {bgp.get('bgp router-id') or _router_id(site)}"
    yield " no bgp ebgp-requires-policy"
    yield " bgp network import-check"
    yield f" bgp graceful-restart{'' if bgp.has('bgp graceful-restart') else '-disable'}"
    yield from (f" {key} {bgp.get(key)}".rstrip() for key in _PROCESS if bgp.has(key))
    for link in site.links.values():
        yield from (f" neighbor {link.neighbor} {text}" for text in _session(config, link))
    yield " address-family ipv4 unicast"
    yield f"  maximum-paths {bgp.get('maximum-paths') or 1}"
    for key in filter(bgp.has, ("distance bgp", "bgp dampening")):
        yield f"  {key} {bgp.get(key)}".rstrip()
    yield from (f"  {_source(config, source)}" for source in config.sources)
    for link in site.links.values():
        neighbor = f"neighbor {link.neighbor}"
        yield from (f"  {neighbor} {text}" for text in _policy(link))
        if not sends_communities(config, link.peer):
            yield f"  no {neighbor} send-community"
        if not active(config, link.peer):
            yield f"  no {neighbor} activate"
    yield from (" exit-address-family", "exit")


def _router_id(site: Site) -> str:
    ports = [port for port in site.config.ports.values() if port.up and port.addresses]
    loopbacks = [port.addresses[0].ip for port in ports if port.loopback]
    return str(max(loopbacks or [plug.address.ip for plug in site.plugs]))


def _source(config: Config, source: Source) -> str:
    route_map = source.route_map and _name(source.route_map)
    if source.kind == "static" and not redistributes_default(config):
        route_map = _STATIC_MAP
    parts = [f"{source.kind} {source.prefix}" if source.prefix else f"redistribute {source.kind}"]
    parts += source.flags
    parts += [f"metric {source.metric}"] if source.metric is not None else []
    parts += [f"route-map {route_map}"] if route_map else []
    parts += [f"suppress-map {_name(source.suppress_map)}"] if source.suppress_map else []
    return " ".join(parts)


def _session(config: Config, link: Access) -> Iterator[str]:
    peer = link.peer
    yield f"remote-as {parse_asn(peer.settings['remote-as'].value)}"
    if alias := peer.get("local-as"):
        yield " ".join(["local-as", str(parse_asn(alias.split()[0])), *alias.lower().split()[1:]])
    yield "timers {} {}".format(*timers_s(config, peer))
    yield from (f"{key} {peer.get(key)}".rstrip() for key in _SESSION if peer.has(key))
    if (peer.get("transport connection-mode") or "").lower() == "passive":
        yield "passive"
    if peer.has("shutdown"):
        yield "shutdown"


def _policy(link: Access) -> Iterator[str]:
    peer = link.peer
    for way in ("in", "out"):
        for key, kind in FILTERS.items():
            if name := peer.get(f"{key} {way}"):
                command = "prefix-list" if kind == "access-list" else key
                yield f"{command} {_name(name, kind)} {way}"
        if name := peer.get(f"route-map {way}"):
            yield f"route-map {_name(name)} {way}"
    yield from (f"{key} {peer.get(key)}".rstrip().lower() for key in _FAMILY if peer.has(key))
    if (private := peer.get("remove-private-as")) is not None:
        yield f"remove-private-AS {private.lower().replace('-as', '-AS')}".rstrip()
    if name := peer.get("unsuppress-map"):
        yield f"unsuppress-map {_name(name)}"
    if (condition := peer.get("default-originate")) is not None:
        yield "default-originate" + (condition and f" route-map {_name(condition.split()[1])}")
