"""Cuts and drops, made with ip and nftables inside a node."""

from failoverlab.backends.damage import CarrierDown, Damage, PartialLoss
from failoverlab.backends.drops import DROP_DAMAGES, Drop, dropping, making, removing, table_name
from failoverlab.backends.linux.nodes import Nodes, run

LinkDamage = CarrierDown | Drop
LINK_DAMAGES: frozenset[type[Damage]] = DROP_DAMAGES | {CarrierDown}


def apply(nodes: Nodes, damage: LinkDamage) -> None:
    if isinstance(damage, CarrierDown):
        _set_links(nodes, damage, "down")
        return
    parts = _parts(damage)
    for part in parts:
        _nft(nodes, part, making(part, lambda port: port.name, arriving=len(parts) > 1))


def undo(nodes: Nodes, damage: LinkDamage) -> None:
    if isinstance(damage, CarrierDown):
        _set_links(nodes, damage, "up")
        return
    for part in _parts(damage):
        _nft(nodes, part, removing(table_name(part)))


def _parts(damage: Drop) -> list[Drop]:
    """A wire loses packets unseen. TCP notices a drop on its own way out, and recovers sooner."""
    if isinstance(damage, PartialLoss) and damage.far_end:
        return [damage, PartialLoss(damage.far_end, damage.share)]
    return [damage]


def _nft(nodes: Nodes, damage: Drop, script: str) -> None:
    run(nodes, dropping(damage)[0].node, ["nft", "-f", "-"], stdin=f"{script}\n")


def _set_links(nodes: Nodes, damage: CarrierDown, state: str) -> None:
    script = "".join(f"link set dev {port.name} {state}\n" for port in damage.interfaces)
    run(nodes, damage.interfaces[0].node, ["ip", "-batch", "-"], stdin=script)
