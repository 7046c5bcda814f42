"""Chooses what the lab's providers send, so that the config's inbound filters accept it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from ipaddress import IPv4Network
from itertools import count, islice, product

from failoverlab.configs.importing import values
from failoverlab.configs.importing.gaps import in_the_way
from failoverlab.configs.importing.links import subnets
from failoverlab.configs.importing.lists import (
    DEFAULT,
    AccessRule,
    CommunityRule,
    Path,
    PatternRule,
    PrefixRule,
    Rule,
)
from failoverlab.configs.importing.model import Config, Peer
from failoverlab.configs.importing.paste import ConfigError
from failoverlab.configs.importing.policy import KEPT_INSIDE, accepted, lists_in_use, local_as, sent
from failoverlab.configs.importing.site import Site

# The benchmarking range comes first. Bogon filters drop it, so public space follows.
_POOLS = ("198.18.0.0/20", "100.0.0.0/20", "11.0.0.0/20")
_UNUSABLE = ("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3")
_DOCUMENTATION_ASN = 64496
_MOST_TRIED = 12
"""Of the prefixes, AS numbers and communities that the filters name."""


@dataclass(frozen=True, kw_only=True)
class Feed:
    default: bool = True
    sends: tuple[IPv4Network, ...] = ()
    communities: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Internet:
    upstream_asn: int
    outside: IPv4Network
    feeds: Mapping[str, Feed]


def choose_internet(site: Site, asns: Mapping[str, int]) -> Internet:
    """Find an outside LAN and an upstream AS that the edge can learn from most providers."""
    config = site.config
    rules = [
        rule
        for kind, use in lists_in_use(config, site.peers)
        for rule in config.rules(kind, use.value)
        if rule.permit
    ]
    inside = site.inside.address.ip
    prefixes = sorted(
        _prefixes(site, rules),
        key=lambda prefix: len(list(in_the_way(site, inside=inside, outside=prefix[1]))),
    )
    tags = {name: _communities(rules, asn) for name, asn in asns.items()}
    best: tuple[int, Internet] | None = None
    for own, upstream, prefix in product((False, True), _upstreams(site, asns, rules), prefixes):
        # A provider that must originate the prefix still needs a way on, so the LAN is a part.
        outside = next(prefix.subnets()) if own else prefix
        feeds = {
            name: _feed(config, link.peer, prefix, (asns[name], upstream)[: 2 - own], tags[name])
            for name, link in site.links.items()
        }
        served = sum(feed is not None for feed in feeds.values())
        if best is None or served > best[0]:
            chosen = {name: feed or Feed() for name, feed in feeds.items()}
            best = served, Internet(upstream_asn=upstream, outside=outside, feeds=chosen)
        if served == len(feeds):
            break
    if best is None:
        raise ConfigError(None, "its routes leave no room for the outside host; remove some")
    return _with_relayed(site, asns, _with_witnesses(site, asns, best[1], prefixes))


def _feed(
    config: Config,
    peer: Peer,
    prefix: IPv4Network,
    as_path: tuple[int, ...],
    tags: Sequence[frozenset[str]],
) -> Feed | None:
    for communities in tags:
        default = Path(prefix=DEFAULT, as_path=as_path[:1], communities=communities)
        if accepted(config, peer, default):
            return Feed(communities=communities)
        if accepted(config, peer, replace(default, prefix=prefix, as_path=as_path)):
            return Feed(default=False, sends=(prefix,), communities=communities)
    return None


def _with_witnesses(
    site: Site, asns: Mapping[str, int], internet: Internet, prefixes: list[IPv4Network]
) -> Internet:
    """Add a prefix of each provider's own: a filter may stop the default and leak the rest."""
    taken, feeds = [internet.outside], dict(internet.feeds)
    for name, feed in internet.feeds.items():
        peer = site.links[name].peer
        if not _has_room(peer, feed):
            continue
        for prefix in (p for p in prefixes if not any(map(p.overlaps, taken))):
            path = Path(prefix=prefix, as_path=(asns[name],), communities=feed.communities)
            if accepted(site.config, peer, path):
                feeds[name] = replace(feed, sends=(*feed.sends, prefix))
                taken.append(prefix)
                break
    return replace(internet, feeds=feeds)


def _has_room(peer: Peer, feed: Feed) -> bool:
    limit = peer.get("maximum-prefix")
    return not limit or int(limit.split()[0]) > feed.default + len(feed.sends)


def _with_relayed(site: Site, asns: Mapping[str, int], internet: Internet) -> Internet:
    """Add the upstream's LAN if that shows a leak which the providers' own routes do not."""
    config, outside = site.config, internet.outside

    def learnt(name: str, prefix: IPv4Network) -> Path | None:
        as_path = (asns[name], internet.upstream_asn)[: 1 + (prefix == outside)]
        path = Path(prefix=prefix, as_path=as_path, communities=internet.feeds[name].communities)
        return accepted(config, site.links[name].peer, path)

    def leaks(name: str, prefix: IPv4Network) -> bool:
        path, others = learnt(name, prefix), (k.peer for n, k in site.links.items() if n != name)
        return path is not None and any(sent(config, peer, path) for peer in others)

    feeds = internet.feeds
    shown = any(leaks(n, p) for n, f in feeds.items() for p in (*[DEFAULT] * f.default, *f.sends))
    able = [n for n, f in feeds.items() if _has_room(site.links[n].peer, f) and learnt(n, outside)]
    if shown or not any(leaks(name, outside) for name in able):
        return internet
    more = {
        n: replace(feeds[n], sends=tuple(dict.fromkeys([outside, *feeds[n].sends]))) for n in able
    }
    return replace(internet, feeds={**feeds, **more})


def _prefixes(site: Site, rules: list[Rule]) -> list[IPv4Network]:
    config = site.config
    # Halves of the whole space, such as 0.0.0.0/1, are default routes by another name.
    routes = [static.prefix for static in config.statics if static.prefix.prefixlen >= 8]
    named = [source.prefix for source in config.sources if source.prefix]
    avoid = [*map(IPv4Network, _UNUSABLE), *site.announce, *site.added_subnets, *subnets(config)]
    avoid += [prefix for prefix in (*routes, *named) if prefix != DEFAULT]

    def free(prefixes: Iterator[IPv4Network]) -> list[IPv4Network]:
        return list(islice((p for p in prefixes if not any(map(p.overlaps, avoid))), _MOST_TRIED))

    pools = [free(IPv4Network(pool).subnets(new_prefix=24)) for pool in _POOLS]
    return list(dict.fromkeys([*pools[0], *pools[1], *free(_permitted(rules)), *pools[2]]))


def _permitted(rules: list[Rule]) -> Iterator[IPv4Network]:
    for rule in rules:
        as_prefixes = isinstance(rule, AccessRule) and rule.filters_routes
        for entry in (
            rule.prefix_rules() if isinstance(rule, AccessRule) and as_prefixes else [rule]
        ):
            if isinstance(entry, PrefixRule):
                length = min(entry.longest, max(entry.shortest, 24))
                block = entry.prefix if entry.prefix != DEFAULT else IPv4Network("32.0.0.0/4")
                if block.prefixlen <= length <= 29 and length >= 8:
                    yield from islice(block.subnets(new_prefix=length), 3)


def _upstreams(site: Site, asns: Mapping[str, int], rules: list[Rule]) -> list[int]:
    taken = {site.config.asn, *asns.values(), *map(local_as, site.peers)}
    patterns = (rule.pattern for rule in rules if isinstance(rule, PatternRule) and rule.on_path)
    named = [int(n) for p in patterns for n in re.findall(r"\d+", re.sub(r"\[.*?\]", " ", p))]
    usual = next(asn for asn in count(_DOCUMENTATION_ASN) if asn not in taken)
    taken |= {0, 23456, 65535}
    others = dict.fromkeys(asn for asn in named if asn not in taken and asn < 2**32 - 1)
    return [usual, *islice(others, _MOST_TRIED // 4)]


def _communities(rules: list[Rule], asn: int) -> list[frozenset[str]]:
    """No communities, and then a set for each list entry that asks for some."""
    found: list[frozenset[str]] = [frozenset()]
    for rule in rules:
        if isinstance(rule, CommunityRule) and not rule.communities & KEPT_INSIDE:
            found.append(rule.communities)
        elif isinstance(rule, PatternRule) and not rule.on_path:
            for guess in (_example(rule.pattern), f"{asn}:1"):
                with suppress(ValueError):
                    found.append(frozenset(filter(None, [values.community(guess)])))
    return list(dict.fromkeys(found))[:_MOST_TRIED]


def _example(pattern: str) -> str:
    """A community that a simple pattern, such as `_65000:1..$`, is likely to match."""
    text = re.sub(r"\[(\d)[^]]*\]", r"\1", re.sub(r"\|[^)]*", "", pattern))
    text = re.sub(r"(.)\{(\d)[^}]*\}", lambda found: found[1] * int(found[2]), text)
    high, _, low = re.sub(r"[^\d:]", "", text.replace(".", "1")).partition(":")
    return f"{high or 1}:{low or 1}"
