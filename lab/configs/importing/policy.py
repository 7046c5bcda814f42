"""Works out what a config's policy does to a route. The routers have the last word."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from failoverlab.configs.importing.lists import CommunityRule, ListKind, Path
from failoverlab.configs.importing.model import Clause, Config, Peer, Setting
from failoverlab.units import parse_asn

Way = Literal["in", "out"]
FILTERS: dict[str, ListKind] = {
    "prefix-list": "prefix-list",
    "distribute-list": "access-list",
    "filter-list": "as-path",
}
_ATTRIBUTES = {"local-preference": "local_pref", "metric": "med", "weight": "weight", "tag": "tag"}
_MOST_CALLS = 8
KEPT_INSIDE = frozenset({"no-export", "no-advertise", "local-AS"})


def matches_all(config: Config, kind: ListKind, name: str) -> bool:
    """On IOS, a prefix or access list that does not exist lets everything through."""
    missing = (kind, name) not in config.lists and (kind, name) not in config.unread_entries
    return missing and config.dialect == "ios" and kind in ("prefix-list", "access-list")


def permits(config: Config, kind: ListKind, name: str, path: Path, *, exact: bool = False) -> bool:
    for rule in config.lists.get((kind, name), {}).values():
        if exact and isinstance(rule, CommunityRule) and rule.communities != path.communities:
            continue
        if rule.matches(path):
            return rule.permit
    return matches_all(config, kind, name)


def through_map(config: Config, name: str | None, path: Path, depth: int = 0) -> Path | None:
    """The route as a route map leaves it, or None if it is denied. No name means no map."""
    if name is None:
        return path
    resume, result = 0, None
    for number, clause in config.route_maps.get(name, {}).items():
        if number < resume or clause.passed_over:
            continue
        if not _matches(config, clause, path):
            result = None  # An earlier clause that sent the route on no longer permits it.
            continue
        if not clause.permit or depth > _MOST_CALLS:
            return None
        result = through_map(config, clause.call, _set(config, clause, path), depth + 1)
        if result is None or clause.goto is None:
            return result
        path, resume = result, clause.goto
    return result


def _matches(config: Config, clause: Clause, path: Path) -> bool:
    return all(
        any(permits(config, kind, n.value, path, exact=clause.exact_communities) for n in names)
        for kind, names in clause.lists.items()
    ) and all(
        getattr(path, _ATTRIBUTES[key]) in map(int, numbers)
        for key, numbers in clause.tests.items()
    )


def _set(config: Config, clause: Clause, path: Path) -> Path:
    for key, setting in clause.sets.items():
        value = setting.value
        if key == "metric" and value[0] in "+-":
            path = replace(path, med=max(0, path.med + int(value)))
        elif key in _ATTRIBUTES:
            path = replace(path, **{_ATTRIBUTES[key]: int(value)})  # type: ignore[arg-type]
        elif key == "origin":
            path = replace(path, origin=0 if value == "igp" else 2)
        elif key == "as-path prepend" and value.startswith("last-as"):
            path = replace(path, as_path=path.as_path[:1] * int(value.split()[1]) + path.as_path)
        elif key == "as-path prepend":
            path = replace(path, as_path=(*map(int, value.split()), *path.as_path))
        elif key == "community":
            given = frozenset(value.split())
            old = path.communities if "additive" in given else frozenset()
            path = replace(path, communities=old | given - {"additive", "none"})
        else:
            singly = {c: replace(path, communities=frozenset({c})) for c in path.communities}
            kept = (c for c, one in singly.items() if not permits(config, "community", value, one))
            path = replace(path, communities=frozenset(kept))
    return path


def active(config: Config, peer: Peer) -> bool:
    """Whether the session carries IPv4 routes."""
    by_default = not config.bgp.denies("bgp default ipv4-unicast") and not peer.denies("activate")
    return by_default or peer.has("activate")


def lacks_policy(config: Config, peer: Peer, way: Way) -> bool:
    """Whether FRR blocks every route for want of a filter."""
    guarded = any(peer.has(f"{key} {way}") for key in (*FILTERS, "route-map"))
    return not guarded and frr_check(config, "bgp ebgp-requires-policy")


def _filtered(config: Config, peer: Peer, way: Way, path: Path) -> Path | None:
    if not active(config, peer) or lacks_policy(config, peer, way):
        return None
    for key, kind in FILTERS.items():
        name = peer.get(f"{key} {way}")
        if name and not permits(config, kind, name, path):
            return None
    return through_map(config, peer.get(f"route-map {way}"), path)


def frr_check(config: Config, key: str) -> bool:
    """Whether a safeguard is on that FRR has had by default since 7.4."""
    in_datacenter = key == "bgp network import-check"
    by_default = config.dialect == "frr" and (
        in_datacenter if config.datacenter else not config.before_7_4
    )
    return config.bgp.has(key) or (by_default and not config.bgp.denies(key))


def local_as(peer: Peer) -> int | None:
    value = peer.get("local-as")
    return parse_asn(value.split()[0]) if value else None


def accepted(config: Config, peer: Peer, path: Path) -> Path | None:
    """A provider's route as it enters the table."""
    alias = local_as(peer)
    if alias and "no-prepend" not in peer.settings["local-as"].value.lower():
        path = replace(path, as_path=(alias, *path.as_path))
    path = replace(
        path,
        weight=int(peer.get("weight") or 0),
        local_pref=int(config.bgp.get("bgp default local-preference") or 100),
    )
    return _filtered(config, peer, "in", path)


def sends_communities(config: Config, peer: Peer) -> bool:
    if config.dialect == "frr":
        return not peer.denies("send-community")
    return peer.has("send-community")


def sent(config: Config, peer: Peer, path: Path) -> Path | None:
    """One of the router's own routes as a provider gets it."""
    found = None if path.communities & KEPT_INSIDE else _filtered(config, peer, "out", path)
    if found is None:
        return None
    replaced = "replace-as" in (peer.get("local-as") or "").lower()
    own = tuple(filter(None, (local_as(peer), None if replaced else config.asn)))
    communities = found.communities if sends_communities(config, peer) else frozenset()
    return replace(found, as_path=own + found.as_path, communities=communities)


def one_way(peers: list[Peer], way: Way) -> list[Peer]:
    """The neighbours with only their filters of that direction."""
    return [
        replace(peer, settings={k: v for k, v in peer.settings.items() if k.endswith(f" {way}")})
        for peer in peers
    ]


def clauses_in_use(config: Config, peers: list[Peer]) -> Iterator[Clause]:
    for name in maps_in_use(config, peers):
        yield from config.route_maps.get(name, {}).values()


def maps_in_use(config: Config, peers: list[Peer]) -> dict[str, Setting]:
    """The route maps that these neighbours and the router's own routes go through."""
    keys = ("route-map in", "route-map out", "unsuppress-map", "default-originate")
    uses = [
        Setting(peer.settings[key].line, value.split()[-1])
        for peer in peers
        for key in keys
        if (value := peer.get(key))
    ]
    for source in config.sources:
        names = filter(None, (source.route_map, source.suppress_map))
        uses += [Setting(source.line, name) for name in names]
    found: dict[str, Setting] = {}
    for use in uses:
        if use.value not in found:
            found[use.value] = use
            calls = (clause.call for clause in config.route_maps.get(use.value, {}).values())
            uses += [Setting(use.line, name) for name in calls if name]
    return found


def lists_in_use(config: Config, peers: list[Peer]) -> Iterator[tuple[ListKind, Setting]]:
    for peer in peers:
        for key, kind in FILTERS.items():
            keys = (f"{key} in", f"{key} out")
            yield from ((kind, peer.settings[k]) for k in keys if peer.has(k))
    for clause in clauses_in_use(config, peers):
        yield from ((kind, use) for kind, uses in clause.lists.items() for use in uses)
        if "comm-list" in clause.sets:
            yield "community", clause.sets["comm-list"]
