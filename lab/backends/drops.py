"""The nftables scripts that drop packets on a Linux router, and keep the carrier."""

import re
from collections.abc import Callable

from failoverlab.backends.damage import Blackhole, Damage, OneWayLoss, PartialLoss
from failoverlab.topology.network import Interface

Drop = Blackhole | OneWayLoss | PartialLoss
DROP_DAMAGES: frozenset[type[Damage]] = frozenset({Blackhole, OneWayLoss, PartialLoss})

_DICE = 1_000_000


def dropping(damage: Drop) -> tuple[Interface, ...]:
    return damage.interfaces if isinstance(damage, Blackhole) else (damage.interface,)


def table_name(damage: Drop) -> str:
    return re.sub(r"\W", "_", f"failoverlab_{type(damage).__name__}_{dropping(damage)[0].name}")


def making(damage: Drop, name_of: Callable[[Interface], str], *, arriving: bool = False) -> str:
    """One transaction, so every port starts to drop at the same instant.

    With `arriving`, what the port sends is spared.
    """
    rule = "drop"
    if isinstance(damage, PartialLoss):
        rule = f"numgen random mod {_DICE} < {round(damage.share * _DICE)} drop"
    hooks = ["ingress"] if arriving or isinstance(damage, OneWayLoss) else ["ingress", "egress"]
    ports = ", ".join(f'"{name_of(port)}"' for port in dropping(damage))
    body = f"devices = {{ {ports} }} priority 0; {rule};"
    chains = "".join(f"chain {hook[0]} {{ type filter hook {hook} {body} }}; " for hook in hooks)
    return f"table netdev {table_name(damage)} {{ {chains}}}"


def removing(table: str) -> str:
    """It succeeds whether or not the table is there."""
    return f"add table netdev {table}; delete table netdev {table}"
