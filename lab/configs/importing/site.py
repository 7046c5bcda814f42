"""The edge's place in the lab: its links and LANs, and its routes as the lab can run them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from failoverlab.configs.importing import values
from failoverlab.configs.importing.blocks import Line
from failoverlab.configs.importing.links import Access, Plug, find_links
from failoverlab.configs.importing.lists import Path
from failoverlab.configs.importing.model import Config, Gaps, Peer, Static
from failoverlab.configs.importing.origins import originated


@dataclass(frozen=True, kw_only=True)
class Site:
    config: Config
    links: Mapping[str, Access]
    """By provider."""
    inside: Plug
    """The test host's LAN."""
    announce: Sequence[IPv4Network]

    @classmethod
    def of(
        cls,
        config: Config,
        neighbors: Mapping[str, IPv4Address],
        inside: IPv4Network,
        announce: Sequence[IPv4Network],
    ) -> "Site":
        found = find_links(config)
        links = {name: found[neighbor] for name, neighbor in neighbors.items()}
        own = [plug for plug in lan_plugs(config) if plug.address.network == inside]
        added = Plug(IPv4Interface((next(iter(inside.hosts())), inside.prefixlen)), None)
        return cls(config=config, links=links, inside=own[0] if own else added, announce=announce)

    @property
    def peers(self) -> list[Peer]:
        return [link.peer for link in self.links.values()]

    @cached_property
    def lans(self) -> list[Plug]:
        """The test host's first. Loopbacks need no interface of their own."""
        used = [plug.port for plug in (self.inside, *(link.plug for link in self.links.values()))]
        return [self.inside] + [
            Plug(port.addresses[0], port)
            for port in self.config.ports.values()
            if port.addresses and port.up and not port.loopback and all(port is not u for u in used)
        ]

    @property
    def plugs(self) -> list[Plug]:
        return [*self.lans, *(link.plug for link in self.links.values())]

    @property
    def added_subnets(self) -> list[IPv4Network]:
        return [plug.address.network for plug in self.plugs if plug.port is None]

    @cached_property
    def stand_ins(self) -> list[IPv4Network]:
        """Announced prefixes whose routes come from somewhere that the lab does not have."""
        backed = (
            self.announce
            if routes_from_elsewhere(self.config)
            else [s.prefix for s in self.stranded]
        )
        present = {path.prefix for path in originated(self.config, self.added_subnets)}
        return [prefix for prefix in self.announce if prefix in backed and prefix not in present]

    @property
    def stranded(self) -> list[Static]:
        """The static routes through an interface that is not shut down, and that the lab lacks."""
        shut = {port.name for port in self.config.ports.values() if not port.up}
        return [s for s in self.config.statics if s.port not in shut and not self._in_lab(s)]

    @property
    def new_networks(self) -> list[IPv4Network]:
        """The stand-ins that have no `network` line."""
        named = {source.prefix for source in self.config.sources if source.kind == "network"}
        return [prefix for prefix in self.stand_ins if prefix not in named]

    @cached_property
    def own_routes(self) -> list[Path]:
        paths = originated(self.config, self.added_subnets, meant=True)
        return paths + [Path(prefix=prefix) for prefix in self.new_networks]

    @cached_property
    def statics(self) -> list[Static]:
        """The static routes that the lab runs, each with a next hop if it leads to a provider."""
        routes = (self._in_lab(s) for s in self.config.statics if s.line not in self.obstacles)
        return list(filter(None, routes))

    def _in_lab(self, static: Static) -> Static | None:
        if static.port is None:
            return static
        for link in self.links.values():
            port = link.plug.port
            if port and port.name == static.port:
                return replace(static, gateway=static.gateway or link.neighbor)
            if port is None and static.gateway == link.neighbor:
                return replace(static, port=None)
        port = self.config.ports.get(static.port)
        return static if port and port.up and port.addresses else None

    @cached_property
    def obstacles(self) -> Gaps:
        """Lines that would keep a session of the lab from working, on any platform."""
        found: Gaps = {}
        for link in self.links.values():
            settings, plug = link.peer.settings, link.plug
            source = link.peer.get("update-source")
            own = (str(plug.address.ip), plug.port and plug.port.name)
            if source and source not in own and values.ios_port(source) not in own:
                found[settings["update-source"].line] = "the session runs from the link's address"
            if link.peer.has("advertise-map"):
                why = "the providers do not send the routes that it watches, so it is left out"
                found[settings["advertise-map"].line] = why
            for line in link.peer.unread if plug.port is None else ():
                if values.read(r"neighbor \S+ interface \S+", line.text):
                    found[line] = "the session runs on a link that the lab adds"
            for static in self.config.statics if plug.port is None else ():
                if link.neighbor in static.prefix and static.prefix.prefixlen >= 30:
                    found[static.line] = f"the lab links {link.neighbor} directly"
        return found

    @property
    def absent(self) -> list[Peer]:
        """The eBGP neighbours that no provider stands for."""
        present = {link.neighbor for link in self.links.values()}
        return [peer for address, peer in self.config.neighbors.items() if address not in present]

    def setting_lines(self, *keys: str) -> set[Line]:
        return {p.settings[key].line for p in self.peers for key in keys if key in p.settings}


def lan_plugs(config: Config) -> list[Plug]:
    """The subnets that could take the test host, those of real interfaces first."""
    access = [link.plug.port for link in find_links(config).values()]
    return [
        Plug(address, port)
        for port in sorted(config.ports.values(), key=lambda port: port.loopback)
        if port.up and all(port is not other for other in access)
        for address in port.addresses
        if address.network.prefixlen < 32
    ]


def routes_from_elsewhere(config: Config) -> bool:
    """Whether interior routers, or the system under FRR, may give routes that the config lacks."""
    shown = any(link.plug.port for link in find_links(config).values())
    return config.interior or (config.dialect == "frr" and not shown)
