"""Finds the link to each eBGP neighbour, and the timers that its session runs."""

from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from failoverlab.configs.importing.model import Bfd, Config, Peer, Port
from failoverlab.configs.importing.parse import bfd_timers
from failoverlab.configs.importing.values import bounded, reading

USUAL_TIMERS_S = (60, 180)


@dataclass(frozen=True)
class Plug:
    """An interface of the edge in the lab."""

    address: IPv4Interface
    port: Port | None
    """None for one that the lab adds."""


@dataclass(frozen=True)
class Access:
    peer: Peer
    neighbor: IPv4Address
    plug: Plug

    @property
    def up(self) -> bool:
        return not self.peer.has("shutdown") and (self.plug.port is None or self.plug.port.up)


def subnets(config: Config) -> list[IPv4Network]:
    return [address.network for port in config.ports.values() for address in port.addresses]


def find_links(config: Config) -> dict[IPv4Address, Access]:
    """Give each neighbour a link of its own, where the addresses allow one."""
    ports = sorted(config.ports.values(), key=lambda port: not port.up)
    plugs = [Plug(a, port) for port in ports if not port.loopback for a in port.addresses]
    own = {address.ip for port in ports for address in port.addresses}
    links: dict[IPv4Address, Access] = {}
    for neighbor, peer in config.neighbors.items():
        taken = [link.plug for link in links.values()]
        free = [plug for plug in plugs if all(plug.port is not other.port for other in taken)]
        plug = next((plug for plug in free if neighbor in plug.address.network), None)
        in_use = own | set(config.neighbors) | {plug.address.ip for plug in taken}
        plug = plug or _plug_beside(neighbor, in_use - {neighbor})
        if plug and neighbor not in own and _usable(neighbor, plug.address.network):
            links[neighbor] = Access(peer, neighbor, plug)
    return links


def _usable(address: IPv4Address, subnet: IPv4Network) -> bool:
    routable = 0 < int(address) >> 24 < 224 and not address.is_loopback
    return routable and (subnet.prefixlen == 31 or address not in (subnet[0], subnet[-1]))


def _plug_beside(neighbor: IPv4Address, in_use: set[IPv4Address]) -> Plug | None:
    for length in (30, 31):
        subnet = IPv4Interface((neighbor, length)).network
        if _usable(neighbor, subnet) and in_use.isdisjoint(subnet):
            mate = next(host for host in subnet.hosts() if host != neighbor)
            return Plug(IPv4Interface((mate, length)), None)
    return None


def timers_s(config: Config, peer: Peer) -> tuple[int, int]:
    """The keepalive and hold times that the router runs. A hold time of 0 turns both off."""
    for holder, key in ((peer, "timers"), (config.bgp, "timers bgp")):
        if value := holder.get(key):
            with reading(holder.settings[key].line):
                keepalive, hold = (bounded(word, 0, 65535) for word in value.split()[:2])
                hold = hold and bounded(str(hold), 3, 65535)
            return min(keepalive or hold, hold // 3), hold
    return (3, 9) if config.datacenter else USUAL_TIMERS_S


def bfd_of(config: Config, link: Access) -> Bfd | None:
    peer, port, profiles = link.peer, link.plug.port, config.bfd_profiles
    if config.dialect == "ios":
        # IOS runs BFD only where the interface has timers for it.
        if not peer.has("fall-over bfd") or port is None:
            return None
        template = port.settings.get("bfd template")
        return profiles.get(template.value) if template else port.bfd
    if inline := peer.get("bfd"):
        multiplier, receive, transmit = inline.split()
        with reading(peer.settings["bfd"].line):
            return bfd_timers(transmit, receive, multiplier)
    if not peer.has("bfd") and not peer.has("bfd profile"):
        return None
    return profiles.get(str(link.neighbor)) or profiles.get(peer.get("bfd profile") or "", Bfd())
