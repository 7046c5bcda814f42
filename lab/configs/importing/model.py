"""What a config says about routing, in the same terms for FRR and IOS. `parse` fills it in."""

from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Literal

from failoverlab.configs.importing.blocks import Block, Line
from failoverlab.configs.importing.lists import ListKind, Rule

Dialect = Literal["frr", "ios"]
ListName = tuple[ListKind, str]
Gaps = dict[Line, str]
"""Lines that the lab cannot honour, each with the reason."""

UNKNOWN = "the lab does not know this command"
NO_TRANSLATION = "the lab cannot translate it for FRR"
NO_VRFS = "the lab has no VRFs"


@dataclass(frozen=True)
class Setting:
    line: Line
    value: str


@dataclass(frozen=True)
class Bfd:
    transmit_ms: int = 300
    receive_ms: int = 300
    multiplier: int = 3


@dataclass
class Port:
    name: str
    lines: list[Line] = field(default_factory=list)
    addresses: list[IPv4Interface] = field(default_factory=list)
    settings: dict[str, Setting] = field(default_factory=dict)
    bfd: Bfd | None = None
    gaps: Gaps = field(default_factory=dict)
    """These count only if the probes or a session cross the interface."""

    @property
    def loopback(self) -> bool:
        return self.name == "lo" or self.name.startswith("Loopback")

    @property
    def up(self) -> bool:
        return "shutdown" not in self.settings


@dataclass(frozen=True, kw_only=True)
class Static:
    line: Line
    prefix: IPv4Network
    gateway: IPv4Address | None = None
    port: str | None = None
    """With no gateway either, the route discards."""
    distance: int = 1
    tag: int = 0


@dataclass
class Clause:
    permit: bool
    lists: dict[ListKind, list[Setting]] = field(default_factory=dict)
    """A route must match one list of each kind."""
    tests: dict[str, list[str]] = field(default_factory=dict)
    """Numbers, of which the attribute must equal one."""
    exact_communities: bool = False
    sets: dict[str, Setting] = field(default_factory=dict)
    call: str | None = None
    goto: int | None = None
    unread: list[Line] = field(default_factory=list)

    @property
    def unread_tests(self) -> list[Line]:
        return [line for line in self.unread if line.text.lower().startswith("match ")]

    @property
    def passed_over(self) -> bool:
        """It is taken to match no route. Without its test it would hit those that it spares."""
        tests = [line.text.lower() for line in self.unread_tests]
        return "match rpki invalid" in tests or (bool(tests) and not self.permit)


@dataclass(frozen=True, kw_only=True)
class Source:
    """A `network`, `aggregate-address` or `redistribute` line."""

    line: Line
    kind: Literal["network", "aggregate-address", "connected", "static"]
    prefix: IPv4Network | None = None
    flags: tuple[str, ...] = ()
    route_map: str | None = None
    suppress_map: str | None = None
    metric: int | None = None


@dataclass
class Peer:
    """A neighbour, a peer group or a template."""

    name: str
    lines: list[Line] = field(default_factory=list)
    settings: dict[str, Setting] = field(default_factory=dict)
    unread: list[Line] = field(default_factory=list)

    def get(self, key: str) -> str | None:
        """A setting's value. `no` cancels what a group gives."""
        setting = self.settings.get(key)
        return None if setting is None or self.denies(key) else setting.value

    def has(self, key: str) -> bool:
        return self.get(key) is not None

    def denies(self, key: str) -> bool:
        return key in self.settings and self.settings[key].line.text.lower().startswith("no ")


@dataclass
class Config:
    dialect: Dialect
    text: str
    blocks: list[Block]
    hostname: str | None = None
    asn: int = 0
    datacenter: bool = False
    """FRR's other profile of defaults."""
    before_7_4: bool = False
    """FRR keeps the defaults of the version that wrote a config."""
    ports: dict[str, Port] = field(default_factory=dict)
    statics: list[Static] = field(default_factory=list)
    lists: dict[ListName, dict[int, Rule]] = field(default_factory=dict)
    last_numbers: dict[ListName, int] = field(default_factory=dict)
    unread_entries: dict[ListName, list[Line]] = field(default_factory=dict)
    packet_entries: dict[ListName, list[Line]] = field(default_factory=dict)
    """Entries of access lists that can test packets, but not routes."""
    route_maps: dict[str, dict[int, Clause]] = field(default_factory=dict)
    bgp: Peer = field(default_factory=lambda: Peer("bgp"))
    """The settings of the BGP process."""
    sources: list[Source] = field(default_factory=list)
    neighbors: dict[IPv4Address, Peer] = field(default_factory=dict)
    """The eBGP neighbours, each with what it inherits."""
    bfd_profiles: dict[str, Bfd] = field(default_factory=dict)
    """By name, and FRR's peers by address."""
    nat: list[Line] = field(default_factory=list)
    interior: bool = False
    """It learns routes from routers that the lab does not have."""
    gaps: Gaps = field(default_factory=dict)
    idle: set[Line] = field(default_factory=set)
    """Other lines that FRR is not given: they have no bearing, or fall with a line in `gaps`."""

    def rules(self, kind: ListKind, name: str) -> list[Rule]:
        """A list's entries, which `parse` leaves in order."""
        return list(self.lists.get((kind, name), {}).values())

    def leave_out(self, lines: list[Line], reason: str) -> None:
        """Report the first line, and run none of them."""
        self.gaps[lines[0]] = reason
        self.idle.update(lines)
