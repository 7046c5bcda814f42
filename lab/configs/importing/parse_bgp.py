"""Reads `router bgp`."""

import re

from failoverlab.configs.importing import values
from failoverlab.configs.importing.blocks import Block, Line, words
from failoverlab.configs.importing.model import (
    NO_TRANSLATION,
    NO_VRFS,
    UNKNOWN,
    Config,
    Peer,
    Setting,
    Source,
)
from failoverlab.configs.importing.paste import MAX_ROUTES, ConfigError
from failoverlab.configs.importing.secrets import REMOVED
from failoverlab.configs.importing.values import ADDRESS, NUMBER, read, reading
from failoverlab.units import parse_asn

_N = NUMBER
# Each setting's words, and the pattern of what follows them.
_PEER = {
    "remote-as": r"\S+",
    "local-as": r"[0-9.]+(?: no-prepend(?: replace-as)?)?",
    "peer-group": r"\S*",
    "inherit peer-session": r"\S+",
    "inherit peer-policy": r"\S+",
    "description": ".*",
    "timers": rf"{_N} {_N}(?: {_N})?|",
    "weight": rf"{_N}|",
    "activate": "",
    "shutdown": ".*",
    "password": ".*",
    "ao": ".*",
    "update-source": ".*",
    "ebgp-multihop": rf"{_N}|",
    "ttl-security hops": rf"{_N}|",
    "disable-connected-check": "",
    "fall-over bfd": "single-hop|",
    "fall-over": "",
    "bfd profile": r"\S+",
    "bfd": rf"{_N} {_N} {_N}|",
    "transport connection-mode": "active|passive",
    "transport path-mtu-discovery": "disable|",
    "send-community extended": "",
    "send-community": "both|all|standard|",
    "soft-reconfiguration inbound": "",
    "next-hop-self": "all|force|",
    "remove-private-as": "all|all replace-as|",
    "allowas-in": rf"{_N}|",
    "as-override": "",
    "maximum-prefix": rf"{_N}(?: {_N})?(?: warning-only| restart {_N})?|",
    "default-originate": r"route-map \S+|",
    "unsuppress-map": r"\S+",
    "advertise-map": ".*",
    "advertisement-interval": rf"{_N}|",
    "version": "4",
    "log-neighbor-changes": "disable|",
}
_PROCESS = {
    "bgp router-id": ADDRESS,
    "timers bgp": rf"{_N} {_N}(?: {_N})?|",
    "maximum-paths": rf"{_N}|",
    "distance bgp": rf"{_N} {_N} {_N}",
    "bgp default local-preference": _N,
    "bgp default ipv4-unicast": "",
    "bgp always-compare-med": "",
    "bgp deterministic-med": "",
    "bgp bestpath compare-routerid": "",
    "bgp bestpath as-path ignore": "",
    "bgp bestpath as-path multipath-relax": ".*",
    "bgp bestpath med missing-as-worst": "",
    "bgp dampening": rf"{_N}|{_N} {_N} {_N} {_N}|",
    "bgp graceful-restart restart-time": _N,
    "bgp graceful-restart stalepath-time": _N,
    "bgp graceful-restart": "all|",
    "bgp ebgp-requires-policy": "",
    "bgp network import-check": "",
    "default-information originate": "",
}
# IOS's defaults, and what bears only on display, on iBGP or on paths that providers do not send.
_NO_BEARING = words(
    r"no (?:auto-summary|bgp (?:enforce-first-as|client-to-client))|(?:no )?synchronization"
    r"|(?:no )?bgp (?:log-neighbor-changes|asnotation|cluster-id|transport|maxas-limit|regexp"
    r"|additional-paths (?:select|send|receive)|soft-reconfig-backup|enforce-first-as)"
    r"|bgp fast-external-fallover|maximum-paths ibgp"
)
# Anything else could fall through to one of FRR's top-level commands, and those write files.
_FRR_RUNS = words(
    r"(?:no )?(?:bgp (?!listen|confederation)\S+|network|aggregate-address|maximum-paths|timers"
    r"|distance|table-map|update-delay|coalesce-time|(?:read|write)-quanta)"
)


def read_bgp(config: Config, block: Block, peers: dict[str, Peer]) -> None:
    """Take in one `router bgp` block. `peers` gathers neighbours, groups and templates."""
    found = read(r"router bgp (\S+)( (?:vrf|view) (?!default$).*)?( .*)?", block.head.text)
    if not found or found[2]:
        config.leave_out(block.lines, NO_VRFS)
        return
    with reading(block.head):
        asn = parse_asn(found[1])
        if config.asn not in (0, asn):
            raise ValueError(f"a second AS after {config.asn}; give the config of one router")
    config.asn = asn
    template: Peer | None = None
    other_family = False
    for line in block.body:
        if read(r"address-family .*", line.text):
            template, other_family = None, not read(r"\S+ ipv4(?: unicast)?", line.text)
            if other_family:
                config.leave_out([line], "the lab runs IPv4 unicast alone, and no VRFs")
        elif other_family:
            config.idle.add(line)
            other_family = not read("exit(?:-address-family)?", line.text)
        elif read(r"exit(?:-address-family|-peer-\w+)?", line.text):
            template = None
        elif config.dialect == "ios" and (found := read(r"template (\S+) (\S+)", line.text)):
            name = f"{found[1].lower()} {found[2]}"
            template = peers.setdefault(name, Peer(name))
        elif found := read(r"(?:no )?neighbor (\S+)(?: (.*))?", line.text):
            template = None
            if found[2]:
                _peer_line(peers.setdefault(found[1], Peer(found[1])), line, found[2])
            else:
                peers.pop(found[1], None)
        elif template:
            _peer_line(template, line, re.sub("(?i)^no ", "", line.text))
        else:
            with reading(line):
                _process_line(config, line)


def _setting(table: dict[str, str], peer: Peer, line: Line, text: str) -> bool:
    for key, pattern in table.items():
        found = read(rf"{key}(?: (.*))?", text)
        if found and read(pattern, found[1] or ""):
            peer.settings[key] = Setting(line, found[1] or "")
            return True
    return False


def _peer_line(peer: Peer, line: Line, text: str) -> None:
    peer.lines.append(line)
    if found := read(r"(route-map|(?:prefix|filter|distribute)-list) (\S+) (in|out)", text):
        peer.settings[f"{found[1]} {found[3]}".lower()] = Setting(line, found[2])
    elif found := read(rf"inherit peer-policy (\S+) ({_N})", text):
        # A template may have several. Padding makes their keys sort by number.
        peer.settings[f"inherit peer-policy {found[2]:0>10}"] = Setting(line, found[1])
    elif found := read(r"interface .*(remote-as|peer-group) (\S+)", text):
        peer.settings[found[1].lower()] = Setting(line, found[2])
    elif not _setting(_PEER, peer, line, text):
        peer.unread.append(line)


def _process_line(config: Config, line: Line) -> None:
    text = re.sub("(?i)^no ", "", line.text)
    if _setting(_PROCESS, config.bgp, line, text):
        return
    if source := _source(line, text):
        same = (source.kind, source.prefix)
        config.sources = [old for old in config.sources if (old.kind, old.prefix) != same]
        config.sources += [source] if text == line.text else []
        if len(config.sources) > MAX_ROUTES:
            raise ValueError(f"over the limit of {MAX_ROUTES:,} networks; remove some from a copy")
    elif read("redistribute .*", text):
        config.interior = True
        config.leave_out([line], "the lab has no such routes to redistribute")
    elif config.dialect == "frr":
        if not _FRR_RUNS.match(line.text) or REMOVED in text:
            config.leave_out([line], UNKNOWN)
    elif not _NO_BEARING.match(line.text):
        config.leave_out([line], NO_TRANSLATION)


def _source(line: Line, text: str) -> Source | None:
    prefix = rf"({ADDRESS}(?:/{_N})?)(?: (?:mask )?({ADDRESS}))?"
    if found := read(rf"network {prefix}(?: route-map (\S+))?", text):
        network = values.prefix(found[1], found[2])
        return Source(line=line, kind="network", prefix=network, route_map=found[3])
    option = r" (as-set|summary-only)| (?:attribute|route)-map (\S+)| suppress-map (\S+)"
    if found := read(rf"aggregate-address {prefix}(?:{option})*", text):
        return Source(
            line=line,
            kind="aggregate-address",
            prefix=values.prefix(found[1], found[2]),
            flags=tuple(
                word for word in ("as-set", "summary-only") if word in text.lower().split()
            ),
            route_map=found[4],
            suppress_map=found[5],
        )
    if found := read(rf"redistribute (connected|static)(?: metric ({_N})| route-map (\S+))*", text):
        return Source(
            line=line,
            kind="static" if found[1].lower() == "static" else "connected",
            metric=int(found[2]) if found[2] else None,
            route_map=found[3],
        )
    return None


def sort_neighbors(config: Config, peers: dict[str, Peer]) -> None:
    """Give each neighbour what it inherits, keep the eBGP ones, and leave out the rest."""
    for peer in peers.values():
        config.idle.update(
            peer.settings[key].line for key in ("password", "ao") if key in peer.settings
        )
        is_group = " " in peer.name or peer.get("peer-group") == ""
        if is_group:
            continue
        whole = _inherited(peer, peers)
        remote = whole.get("remote-as")
        if not read(ADDRESS, peer.name):
            config.leave_out(peer.lines, "the lab's sessions run between IPv4 addresses")
        elif remote is None:
            config.leave_out(peer.lines, "this neighbour has no remote-as")
        elif _is_internal(config, whole):
            config.interior = True
            config.leave_out(peer.lines, "an iBGP neighbour; the lab has one edge router")
        else:
            with reading(peer.lines[0]):
                config.neighbors[values.address(peer.name)] = whole
    if not config.neighbors:
        why = [f" Line {line.number}: {why}." for line, why in config.gaps.items() if _of(line)]
        raise ConfigError(
            None,
            f"`router bgp` has no eBGP neighbour with an IPv4 address.{''.join(why[:3])} "
            "Give the config of the router that talks to your providers",
        )


def _of(line: Line) -> bool:
    return bool(read("(?:neighbor|address-family) .*", line.text))


def _is_internal(config: Config, peer: Peer) -> bool:
    remote = peer.settings["remote-as"]
    if remote.value.lower() in ("internal", "external"):
        return remote.value.lower() == "internal"
    with reading(remote.line):
        return parse_asn(remote.value) == config.asn


def _inherited(peer: Peer, peers: dict[str, Peer]) -> Peer:
    """The peer with the settings of its group and templates, the nearest winning."""
    family: list[Peer] = []
    waiting = [peer]
    while waiting:
        if (member := waiting.pop()) in family:
            continue
        family.append(member)
        names = [
            f"{key.split()[1]} {member.get(key)}"
            for key in sorted(member.settings)
            if key.startswith("inherit ") and member.has(key)
        ]
        for name in filter(None, [*names, member.get("peer-group")]):
            if name not in peers:
                line = next(line for line in member.lines if name.split()[-1] in line.text.split())
                raise ConfigError(line.number, f"{name} is not defined; add it or mend the name")
            waiting.append(peers[name])
    settings = {key: value for member in family[::-1] for key, value in member.settings.items()}
    return Peer(peer.name, peer.lines, settings, [line for m in family for line in m.unread])
