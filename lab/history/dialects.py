"""What a log line says about a BGP session, in each vendor's words."""

import re
from enum import Enum, auto
from functools import lru_cache
from ipaddress import ip_address
from typing import NamedTuple


class Kind(Enum):
    UP = auto()
    DOWN = auto()
    PLANNED_DOWN = auto()
    """The router's own operator shut, cleared or removed the session."""
    CEASE_SENT = auto()
    """The same, said in a line of its own beside a Down that gives no such reason."""
    UP_SOMETIME = auto()
    """An Up whose time is unknown."""


class Neighbor(NamedTuple):
    address: str
    vrf: str = ""

    def __str__(self) -> str:
        return f"{self.address}@{self.vrf}" if self.vrf else self.address


class Change(NamedTuple):
    neighbor: Neighbor
    kind: Kind


class UnknownWording(ValueError):
    """The line announces a change of a BGP session in words that no dialect has."""


_PEER = r"\*?(?P<peer>[\w.:/%-]{1,64})"
_VRF = r"(?P<vrf>[\w.:/-]{1,64})"
_DIRECTION = r"(?P<direction>Up|Down)\b(?P<reason>.*)"
_STATES = r"(?P<old>\w+) to (?P<new>\w+)"
_DIALECTS = tuple(
    re.compile(pattern.replace(" ", r"\s+"))
    for pattern in (
        # IOS, IOS XE, IOS XR, FRR and Quagga
        rf"ADJCHANGE\s?: neighbor {_PEER}(?:\s?\([^()]*\))?(?: (?:vpn|in) vrf {_VRF})?"
        rf"(?P<attempt> (?:active|passive))?(?: session \d+)? {_DIRECTION}",
        # NX-OS
        rf"ADJCHANGE: bgp-\S* \[\d+\] (?:\({_VRF}\) )?neighbor {_PEER} {_DIRECTION}",
        # Arista EOS
        rf"ADJCHANGE: peer {_PEER}(?:\+\d+)? \((?:VRF {_VRF} )?AS [\d.]+\) "
        r"old state (?P<old>\w+) event (?P<reason>\w+) new state (?P<new>\w+)",
        # Junos
        rf"BGP peer {_PEER}(?:\+\d+)? \([^()]*\) changed state from {_STATES}"
        rf"(?: \(event (?P<reason>\w+)\))?(?: \(instance {_VRF}\))?",
    )
)
_ANNOUNCES = re.compile(r"(?:BGP-\d-|%)ADJCHANGE\s?:|BGP peer \S+ \(.{0,40}\) changed state from")
_TRAILING_VRF = re.compile(rf"\(VRF: {_VRF}")
# Cease subcodes 2, 3 and 4 (RFC 4486): shut down, deconfigured and reset. Subcode 6, any other
# change, is left out because it does not say that a person made the change.
_CEASE_SENT = re.compile(
    r"NOTIFICATION(?:\(Hard Reset\))?:? sent to "
    rf"(?:neighbor )?{_PEER}(?:\+\d+)?\s?(?:\([^()]*\))?:?"
    r" (?:6/|code 6 \(Cease\) subcode )[234]\b"
)
_BY_OPERATOR = re.compile(
    r"admin\W*(?:istrative(?:ly)?\W*)?(?:shut|reset)|user (?:reset|clear)|session cleared"
    r"|neighbor deleted|de-?configured|(?:router id|remote as) changed",
    re.IGNORECASE,
)
_NOT_BY_OPERATOR = re.compile(r"received|recv|\(RTT\)|bfd|interface", re.IGNORECASE)


def read_change(line: str) -> Change | None:
    """Return the change that a line reports; None for other lines and for failed attempts."""
    start = line.find("ADJCHANGE")
    start = max(start - 6, 0) if start >= 0 else line.find("BGP peer")
    if start < 0 or "NOTIFICATION sent" in line:
        cease = _CEASE_SENT.search(line)
        if not cease or _NOT_BY_OPERATOR.search(line, cease.end()):
            return None
        return Change(neighbor(cease["peer"]), Kind.CEASE_SENT)
    return _read_message(line[start : start + 400])


@lru_cache(maxsize=4096)
def _read_message(message: str) -> Change | None:
    match = next(filter(None, (dialect.search(message) for dialect in _DIALECTS)), None)
    if not match:
        if _ANNOUNCES.search(message):
            raise UnknownWording(message)
        return None
    fields = match.groupdict("")
    was_up, is_up = (fields.get(state) == "Established" for state in ("old", "new"))
    if fields.get("attempt") or ("old" in fields and was_up == is_up):
        return None
    trailing = _TRAILING_VRF.search(fields["reason"])
    who = neighbor(fields["peer"], trailing["vrf"] if trailing else fields["vrf"])
    if is_up or fields.get("direction") == "Up":
        return Change(who, Kind.UP)
    planned = _BY_OPERATOR.search(fields["reason"]) and not _NOT_BY_OPERATOR.search(
        fields["reason"]
    )
    return Change(who, Kind.PLANNED_DOWN if planned else Kind.DOWN)


@lru_cache(maxsize=4096)
def neighbor(peer: str, vrf: str = "") -> Neighbor:
    """Spell a neighbour one way, whichever way a vendor or a user spells it."""
    try:
        address = str(ip_address(peer))
    except ValueError:
        address = peer  # an unnumbered session goes by its interface
    return Neighbor(address, "" if vrf.lower() in ("default", "master") else vrf)
