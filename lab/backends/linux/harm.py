"""Cuts and drops, made with ip and nftables inside a node."""

from collections.abc import Sequence

from failoverlab.backends.damage import Blackhole, CarrierDown, Damage, OneWayLoss, PartialLoss
from failoverlab.backends.linux.nodes import Nodes, run
from failoverlab.topology.network import Interface

LinkDamage = CarrierDown | Blackhole | OneWayLoss | PartialLoss
LINK_DAMAGES: frozenset[type[Damage]] = frozenset({CarrierDown, Blackhole, OneWayLoss, PartialLoss})

_DICE = 1_000_000


def apply(nodes: Nodes, damage: LinkDamage) -> None:
    ports = _ports(damage)
    if isinstance(damage, CarrierDown):
        _set_links(nodes, ports, "down")
        return
    rule = "drop"
    if isinstance(damage, PartialLoss):
        rule = f"numgen random mod {_DICE} < {round(damage.share * _DICE)} drop"
    hooks = ["ingress"] if isinstance(damage, OneWayLoss) else ["ingress", "egress"]
    chains = "".join(
        f'chain {hook}{n} {{ type filter hook {hook} device "{port.name}" priority 0; {rule}; }}\n'
        for n, port in enumerate(ports)
        for hook in hooks
    )
    # One transaction, so every port starts to drop at the same instant.
    run(nodes, ports[0].node, ["nft", "-f", "-"], stdin=f"{_table(damage)} {{\n{chains}}}\n")


def undo(nodes: Nodes, damage: LinkDamage) -> None:
    ports = _ports(damage)
    if isinstance(damage, CarrierDown):
        _set_links(nodes, ports, "up")
    else:
        script = f"add {_table(damage)}\ndelete {_table(damage)}\n"
        run(nodes, ports[0].node, ["nft", "-f", "-"], stdin=script)


def _ports(damage: LinkDamage) -> Sequence[Interface]:
    return damage.interfaces if isinstance(damage, CarrierDown | Blackhole) else [damage.interface]


def _table(damage: LinkDamage) -> str:
    return f"table netdev {type(damage).__name__}_{_ports(damage)[0].name}"


def _set_links(nodes: Nodes, ports: Sequence[Interface], state: str) -> None:
    script = "".join(f"link set dev {port.name} {state}\n" for port in ports)
    run(nodes, ports[0].node, ["ip", "-batch", "-"], stdin=script)
