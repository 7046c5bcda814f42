"""From a scrubbed config's text to a Config."""

import re
from dataclasses import replace
from functools import lru_cache

from failoverlab.configs.importing import values
from failoverlab.configs.importing.blocks import Block, Line, split, words
from failoverlab.configs.importing.model import (
    NO_VRFS,
    UNKNOWN,
    Bfd,
    Config,
    Dialect,
    Peer,
    Port,
    Setting,
    Static,
)
from failoverlab.configs.importing.parse_bgp import read_bgp, sort_neighbors
from failoverlab.configs.importing.parse_policy import read_list, read_route_map
from failoverlab.configs.importing.paste import MAX_ROUTES, ConfigError
from failoverlab.configs.importing.values import ADDRESS, NUMBER, bounded, read, reading

_SIGNS = {
    "frr": rf"frr |(?:ip address|network|ip route|aggregate-address) {ADDRESS}/|bgp as-path "
    r"|(?:no )?bgp ebgp-requires-policy|bgp community-list |neighbor \S+ remote-as external",
    "ios": rf"version \d|ip address {ADDRESS} \d|ip (?:as-path|community-list|access-list|cef)\b"
    rf"|boot-start-marker|(?:ip route|aggregate-address) {ADDRESS} \d|network \S+ mask ",
}
_OTHER_SYSTEMS = {
    "NX-OS": r"feature bgp",
    "IOS XR": r"route-policy \S+|end-policy",
    "Junos or VyOS": r"set protocols .*|protocols \{",
    "EOS": r"neighbor \S+ peer group.*|service routing protocols model .*|transceiver qsfp .*",
}
_NO_BEARING = words(
    r"(?:no )?(?:end|exit|version|service|boot-\S+|domainname|clock|memory\S*|multilink|scheduler"
    r"|control-plane|spanning-tree|vlan|cdp|lldp|platform|redundancy|diagnostic|subscriber|mgcp"
    r"|class-map|policy-map|object-group|time-range|hw-module|card|cts|gatekeeper|errdisable|udld"
    r"|mmi|resource|warm-reboot|exception|process|transceiver|controller|system|upgrade|file|mls"
    r"|network-clock\S*|virtual-service|iox|zone|parameter-map|dialer-list|vrf definition|ipv6"
    r"|ip (?:cef|domain\S*|host|tcp|icmp|forward-protocol|source-route|bootp|finger|bgp-community"
    r"|gratuitous-arps|multicast\S*|pim|igmp|flow\S*|nbar|arp|options|vrf|auth-proxy|admission"
    r"|inspect|ips|telnet|dns|sla|local pool|prefix-list sequence-number|extcommunity-list))"
    r"|ip (?:routing|classless|subnet-zero)"
)
_FRR_RUNS = words(
    r"frr (?:version|defaults)|(?:no )?(?:ip (?:forwarding|nht|protocol|router-id)|router-id"
    r"|bgp (?:route-map|\S+-list|graceful-\S+|update-delay|suppress-fib-pending|no-rib|community)"
    r"|zebra (?:nexthop|dplane|work-queue|zapi-packets)|nexthop-group \S+ keep)"
)
_PORT_NO_BEARING = words(
    r"no (?!keepalive)\S.*|exit|description|speed|duplex|negotiation|media-type|bandwidth|mtu|delay"
    r"|(?:full|half)-duplex|encapsulation|serial|clock|load-interval|cdp|lldp|mop|hold-queue|arp"
    r"|service-policy|fair-queue|ipv6|mac-address|ppp|multicast|link-detect|bfd echo|dsu|framing"
    r"|ip (?:mtu|tcp|flow|route-cache|virtual-reassembly|helper-address|redirects|unreachables"
    r"|proxy-arp|accounting|nbar|pim|igmp|ospf|router|rip|directed-broadcast"
    r"|verify unicast source reachable-via any allow-default)|isis|spanning-tree"
)
_PORT_SETTINGS = (
    r"(shut)(?:down)?()",
    r"(bfd template) (\S+)",
    r"(ip nat) (inside|outside|enable)",
)
_BFD_FIELDS = {"transmit-interval": "transmit_ms", "receive-interval": "receive_ms"}


def detect(text: str) -> Dialect:
    """Tell FRR from IOS."""
    lines = [line.strip() for line in text.split("\n")]
    for system, sign in _OTHER_SYSTEMS.items():
        if number := next((n for n, line in enumerate(lines, 1) if read(sign, line)), None):
            raise ConfigError(number, f"this looks like {system}; give a config of FRR or IOS")
    frr, ios = (sum(bool(re.match(s, line, re.I)) for line in lines) for s in _SIGNS.values())
    if frr == ios and any(read("router bgp .*", line) for line in lines):
        raise ConfigError(None, "this could be FRR or IOS; say which with --platform")
    return "frr" if frr > ios else "ios"


@lru_cache(maxsize=4)
def parse(text: str, dialect: Dialect) -> Config:
    """Read a config that `scrub` has been over. The result is shared: leave it as it is."""
    config = Config(dialect, text, split(text.split("\n")))
    peers: dict[str, Peer] = {}
    for block in config.blocks:
        if read("router bgp .*", block.head.text):
            read_bgp(config, block, peers)
        elif not (read_list(config, block) or read_route_map(config, block)):
            with reading(block.head):
                _other(config, block)
    if not config.asn:
        raise ConfigError(
            None, "there is no `router bgp` outside a VRF; give the whole of `show running-config`"
        )
    sort_neighbors(config, peers)
    if dialect == "ios":
        _shut_subinterfaces(config)
    config.lists = {name: dict(sorted(found.items())) for name, found in config.lists.items()}
    config.route_maps = {
        name: dict(sorted(clauses.items()))
        for name, clauses in config.route_maps.items()
        if clauses
    }
    return config


def _shut_subinterfaces(config: Config) -> None:
    for port in config.ports.values():
        parent = config.ports.get(port.name.partition(".")[0])
        if parent and not parent.up:
            port.settings.setdefault("shutdown", parent.settings["shutdown"])


def _other(config: Config, block: Block) -> None:
    text = block.head.text
    if found := read(r"interface (.+?)(?: point-to-point| multipoint| vrf (\S+))?", text):
        _port(config, block, found[1], vrf=found[2])
    elif read("(?:no )?ip route .*", text):
        _static(config, block.head)
    elif read("bfd|bfd-template single-hop .*", text):
        _bfd(config, block)
    elif found := read(r"hostname (\S+)", text):
        if config.hostname not in (None, found[1]):
            raise ValueError(f"a second router after {config.hostname}; give the config of one")
        config.hostname = found[1]
    elif read("ip nat .*", text):
        config.nat += [block.head] if read(r"ip nat (?:\w+ )?(?:source|dest\w+) .*", text) else []
        config.idle.update(block.lines)
    elif read("router .*", text):
        config.interior = True
        config.leave_out(block.lines, "the lab has no interior routers to talk to")
    elif config.dialect == "frr" and _FRR_RUNS.match(text):
        config.datacenter |= text == "frr defaults datacenter"
        config.before_7_4 |= bool(read(r"frr version (?:[0-6]\.|7\.[0-3](?![0-9])).*", text))
    elif _NO_BEARING.match(text):
        config.idle.update(block.lines)
    elif read("track .*|event manager .*", text):
        config.leave_out(block.lines, "the lab runs no object tracking and no scripts")
    else:
        config.leave_out(block.lines, NO_VRFS if read("vrf .*", text) else UNKNOWN)
    if not read("interface .*|bfd|bfd-template single-hop .*", text):
        for line in block.body:
            if line not in config.idle and not read("exit", line.text):
                config.leave_out([line], UNKNOWN)


def _port(config: Config, block: Block, name: str, *, vrf: str | None) -> None:
    in_vrf = [line for line in block.body if read("(?:ip )?vrf forwarding .*", line.text)]
    if in_vrf or vrf not in (None, "default"):
        # Another VRF's interface touches no route of ours; a session in it is reported by itself.
        config.idle.update(block.lines)
        return
    name = values.ios_port(name) if config.dialect == "ios" else name
    port = config.ports.setdefault(name, Port(name))
    port.lines += block.lines
    for line in block.body:
        with reading(line):
            _port_line(config, port, line)


def _port_line(config: Config, port: Port, line: Line) -> None:
    text = line.text
    address = rf"ip address ({ADDRESS})(?:/({NUMBER})| ({ADDRESS}))( secondary| label \S+)?"
    if found := read(address, text):
        own = values.interface(f"{found[1]}/{found[2] or ''}", found[3])
        port.addresses.insert(len(port.addresses) if found[4] or found[2] else 0, own)
    elif read("no shut(?:down)?", text):
        port.settings.pop("shutdown", None)
    elif found := read(rf"bfd interval ({NUMBER}) min_rx ({NUMBER}) multiplier ({NUMBER})", text):
        port.bfd = bfd_timers(*found.groups())
    elif found := read(r"ip access-group (\S+) (in|out)", text):
        port.settings[found[2].lower()] = Setting(line, found[1])
    elif found := next(filter(None, (read(pattern, text) for pattern in _PORT_SETTINGS)), None):
        port.settings[found[1].lower().replace("shut", "shutdown")] = Setting(line, found[2])
    elif not read("description .*|exit|(?:no )?link-detect", text):
        config.idle.add(line)
        if read("ip (?:address|unnumbered) .*", text):
            config.gaps[line] = "the lab needs a fixed address"
        elif not _PORT_NO_BEARING.match(text):
            port.gaps[line] = "test traffic crosses this interface, and the lab cannot apply it"


def bfd_timers(transmit: str, receive: str, multiplier: str) -> Bfd:
    return Bfd(
        bounded(transmit, 10, 60_000), bounded(receive, 10, 60_000), bounded(multiplier, 2, 255)
    )


def _bfd(config: Config, block: Block) -> None:
    """Read FRR's `bfd` section, or one of IOS's templates."""
    name, profiles = block.head.text.split()[-1], config.bfd_profiles
    in_peer = False
    for line in block.body:
        text = line.text
        with reading(line):
            if (found := read(r"profile (\S+)", text)) and in_peer:
                profiles[name] = profiles.get(found[1], Bfd())
            elif found := read(r"(profile|peer) (\S+).*", text):
                name, in_peer = found[2], found[1] == "peer"
                profiles.setdefault(name, Bfd())
            elif found := read(rf"(\w+-interval|detect-multiplier) ({NUMBER})", text):
                field = _BFD_FIELDS.get(found[1], "multiplier")
                if found[1] != "echo-interval":
                    profiles[name] = replace(profiles.get(name, Bfd()), **{field: int(found[2])})
            elif found := read(
                rf"interval (?:both|min-tx) ({NUMBER})(?: min-rx ({NUMBER}))?"
                rf"(?: multiplier ({NUMBER}))?",
                text,
            ):
                profiles[name] = bfd_timers(found[1], found[2] or found[1], found[3] or "3")
            elif read("exit", text):
                in_peer = False
            elif read("authentication .*", text):
                config.idle.add(line)
            elif not read(r"(?:no )?(?:echo(?:-mode| \S+ \S+)?|passive-mode|shutdown)", text):
                config.leave_out([line], UNKNOWN)


def _static(config: Config, line: Line) -> None:
    found = read(
        rf"(no )?ip route (?:({ADDRESS}/{NUMBER})|({ADDRESS}) ({ADDRESS})) (.+)", line.text
    )
    if read("ip route vrf .*|ip route .* vrf .*", line.text):
        config.idle.add(line)
        if read(".* (?:global|nexthop-vrf default)(?: .*)?", line.text):
            config.gaps[line] = NO_VRFS
        return
    if not found or read(".* (?:dhcp|table|nexthop-vrf)(?: .*)?", line.text):
        config.leave_out([line], "the lab cannot run this kind of route")
        return
    static = Static(line=line, prefix=values.prefix(found[2] or found[3], found[4]))
    rest = re.sub(r'(?i) name (?:"[^"]*"|\S+)| onlink', "", f" {found[5]}")
    rest = re.sub(r"(?i)^ (null|\w*ethernet|serial) (?=[0-9])", r" \1", rest)
    if tag := re.search(rf"(?i) tag ({NUMBER})", rest):
        static, rest = replace(static, tag=int(tag[1])), rest.replace(tag[0], "")
    if extra := re.search(r"(?i) (?:track \S+|permanent|bfd.*|label \S+|multicast)", rest):
        config.gaps[line] = f"the route is in the lab, but without `{extra[0].strip()}`"
        rest = rest.replace(extra[0], "")
    for word in rest.split():
        if read(ADDRESS, word):
            static = replace(static, gateway=values.address(word))
        elif read(NUMBER, word):
            static = replace(static, distance=bounded(word, 1, 255))
        elif not read("null0|blackhole|reject", word):
            static = replace(
                static, port=values.ios_port(word) if config.dialect == "ios" else word
            )
    same = (static.prefix, static.gateway, static.port)
    if found[1]:
        config.statics = [s for s in config.statics if (s.prefix, s.gateway, s.port) != same]
    elif len(config.statics) < MAX_ROUTES:
        config.statics.append(static)
    else:
        raise ValueError(f"over the limit of {MAX_ROUTES:,} static routes; remove some from a copy")
