"""Values in config lines. Each reader raises ValueError with the mend."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from failoverlab.configs.importing.blocks import Line
from failoverlab.configs.importing.paste import ConfigError

ADDRESS = r"[0-9]+(?:\.[0-9]+){3}"
NUMBER = r"[0-9]{1,10}"

_NAMED_COMMUNITIES = {"no-export": "no-export", "no-advertise": "no-advertise"} | {
    "local-as": "local-AS",
    "gshut": "graceful-shutdown",
    "graceful-shutdown": "graceful-shutdown",
}
_IOS_PORTS = (
    "Ethernet FastEthernet GigabitEthernet TenGigabitEthernet Serial Loopback Tunnel Vlan "
    "Port-channel Dialer Null"
)


def read(pattern: str, text: str) -> re.Match[str] | None:
    """Match a whole line, in any letter case."""
    return re.fullmatch(pattern, text, re.I | re.A)


@contextmanager
def reading(line: Line) -> Iterator[None]:
    """Give a bad value its line."""
    try:
        yield
    except ConfigError:
        raise
    except ValueError as error:
        raise ConfigError(line.number, f"`{line.text[:120]}`: {error}") from None


def address(text: str) -> IPv4Address:
    try:
        return IPv4Address(text)
    except ValueError:
        raise ValueError(f"{text} is not an IPv4 address; mend it") from None


def interface(text: str, mask: str | None = None) -> IPv4Interface:
    """Read `192.0.2.1/24`, or an address and a mask; with neither, the class gives the length."""
    host, _, length = text.partition("/")
    first = int(address(host)) >> 24
    classful = 0 if host == "0.0.0.0" else 8 if first < 128 else 16 if first < 192 else 24
    try:
        found = IPv4Interface(f"{host}/{length or mask or classful}")
    except ValueError:
        found = None
    if found is None or (mask and not length and str(found.netmask) != mask):
        raise ValueError(f"{length or mask} is not a mask or a prefix length; mend it")
    return found


def prefix(text: str, mask: str | None = None) -> IPv4Network:
    return interface(text, mask).network


def bounded(text: str, least: int, most: int) -> int:
    if not least <= int(text) <= most:
        raise ValueError(f"{text} is out of range; give a number from {least} to {most}")
    return int(text)


def community(text: str) -> str | None:
    """Spell a community as FRR does. None for one that the two platforms do not share."""
    if found := read(rf"({NUMBER}):({NUMBER})", text):
        return f"{bounded(found[1], 0, 65535)}:{bounded(found[2], 0, 65535)}"
    if read(NUMBER, text):
        return "{}:{}".format(*divmod(bounded(text, 0, 2**32 - 1), 65536))
    return _NAMED_COMMUNITIES.get(text.lower())


def ios_port(text: str) -> str:
    """Spell `gi 0/1` as GigabitEthernet0/1."""
    found = read(r"([a-z-]+) ?([0-9].*)", text)
    if not found:
        return text
    names = (name for name in _IOS_PORTS.split() if name.lower().startswith(found[1].lower()))
    return next(names, found[1]) + found[2]
