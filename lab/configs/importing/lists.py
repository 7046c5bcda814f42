"""The entries of prefix, access, AS-path and community lists, and what each matches."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from typing import Literal

ListKind = Literal["prefix-list", "access-list", "as-path", "community"]
DEFAULT = IPv4Network("0.0.0.0/0")
_ALL_BITS = 2**32 - 1
_MOST_SCATTERED_BITS = 8


@dataclass(frozen=True, kw_only=True)
class Path:
    """A BGP route, with the attributes that policies read and write."""

    prefix: IPv4Network
    as_path: tuple[int, ...] = ()
    communities: frozenset[str] = frozenset()
    local_pref: int = 100
    weight: int = 0
    med: int = 0
    origin: int = 0
    """0 for IGP, 1 for EGP and 2 for incomplete."""
    tag: int = 0


@dataclass(frozen=True)
class PrefixRule:
    permit: bool
    prefix: IPv4Network
    shortest: int
    longest: int

    def matches(self, path: Path) -> bool:
        length = path.prefix.prefixlen
        return self.shortest <= length <= self.longest and path.prefix.subnet_of(self.prefix)


@dataclass(frozen=True)
class Wildcard:
    """An address in which the `ignored` bits may be anything."""

    bits: int
    ignored: int

    def covers(self, address: IPv4Address) -> bool:
        return not (int(address) ^ self.bits) & ~self.ignored

    @property
    def scattered(self) -> list[int]:
        """The ignored bits that are not at the end."""
        rest = self.ignored & (self.ignored + 1)
        return [1 << n for n in range(32) if rest >> n & 1]

    def blocks(self) -> Iterator[IPv4Network]:
        length = 32 - (self.ignored & ~(self.ignored + 1)).bit_length()
        scattered = self.scattered
        for choice in range(2 ** len(scattered)):
            chosen = sum(bit for n, bit in enumerate(scattered) if choice >> n & 1)
            yield IPv4Network((self.bits & ~self.ignored | chosen, length))


ANY = Wildcard(0, _ALL_BITS)


@dataclass(frozen=True)
class AccessRule:
    """As a route filter, `source` tests the network address and `destination` the mask."""

    permit: bool
    protocol: str
    source: Wildcard
    destination: Wildcard = ANY
    qualifiers: tuple[str, ...] = ()
    """Ports, flags and the like, which narrow the entry to some packets of the protocol."""

    def matches(self, path: Path) -> bool:
        return self.source.covers(path.prefix.network_address) and self.destination.covers(
            path.prefix.netmask
        )

    @property
    def filters_routes(self) -> bool:
        simple = self.protocol == "ip" and not self.qualifiers
        return simple and len(self.source.scattered) <= _MOST_SCATTERED_BITS

    def prefix_rules(self) -> Iterator[PrefixRule]:
        """Prefix-list entries that match the very same routes."""
        lengths = [n for n in range(33) if self.destination.covers(IPv4Network((0, n)).netmask)]
        for block in self.source.blocks():
            for length in (n for n in lengths if n < block.prefixlen):
                shorter = block.supernet(new_prefix=length)
                if shorter.network_address == block.network_address:
                    yield PrefixRule(self.permit, shorter, length, length)
            within = [n for n in lengths if n >= block.prefixlen]
            starts = [n for n in within if n - 1 not in within]
            ends = [n for n in within if n + 1 not in within]
            for start, end in zip(starts, ends, strict=True):
                yield PrefixRule(self.permit, block, start, end)


@dataclass(frozen=True)
class PatternRule:
    """A regular expression over the AS path, or over the communities."""

    permit: bool
    pattern: str
    on_path: bool

    def matches(self, path: Path) -> bool:
        parts = map(str, path.as_path) if self.on_path else sorted(path.communities)
        return bool(compile_pattern(self.pattern).search(" ".join(parts)))


@dataclass(frozen=True)
class CommunityRule:
    permit: bool
    communities: frozenset[str]

    def matches(self, path: Path) -> bool:
        return self.communities <= path.communities


Rule = PrefixRule | AccessRule | PatternRule | CommunityRule


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Read a router's regular expression, in which `_` is any boundary."""
    if "(?" in pattern:
        raise re.error("routers have no (? groups")
    pattern = pattern.replace("[[:digit:]]", "[0-9]")
    # A nested [ is plain to a router, and Python warns about it.
    pattern = re.sub(r"(?<=\[)\[|([-&~|])(?=\1)", lambda found: "\\" + found[0], pattern)
    return re.compile(pattern.replace("_", "(?:^|[,{}() ]|$)"))


def passes(
    rules: list[Rule], protocol: str, source: IPv4Address, destination: IPv4Address, *ports: str
) -> bool:
    """Whether an access list lets such packets through. `ports` are the names of their port."""
    for rule in rules:
        if not isinstance(rule, AccessRule) or rule.protocol not in ("ip", protocol):
            continue
        if rule.source.covers(source) and rule.destination.covers(destination):
            # A range may take in any port, so it counts against the packet and never for it.
            ranged = not {"gt", "neq", "range"}.isdisjoint(rule.qualifiers)
            named = not set(ports).isdisjoint(rule.qualifiers)
            if not rule.qualifiers or named or (ranged and not rule.permit):
                return rule.permit
    return False
