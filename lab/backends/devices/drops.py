"""Dropping packets on a Linux router, with nftables typed at its shell."""

import re
import shlex
from collections.abc import Callable

from failoverlab.backends.commands import Port
from failoverlab.backends.damage import Blackhole, Damage, OneWayLoss, PartialLoss
from failoverlab.errors import LabError
from failoverlab.routers.connect import Shell
from failoverlab.topology.network import Interface

Drop = Blackhole | OneWayLoss | PartialLoss
DROP_DAMAGES: frozenset[type[Damage]] = frozenset({Blackhole, OneWayLoss, PartialLoss})

_DICE = 1_000_000


def dropping(damage: Drop) -> tuple[Interface, ...]:
    return damage.interfaces if isinstance(damage, Blackhole) else (damage.interface,)


def table_name(damage: Drop) -> str:
    return re.sub(r"\W", "_", f"failoverlab_{type(damage).__name__}_{dropping(damage)[0].name}")


def making(damage: Drop, port_of: Callable[[Interface], Port]) -> str:
    """One transaction, so every port starts to drop at the same instant."""
    rule = "drop"
    if isinstance(damage, PartialLoss):
        rule = f"numgen random mod {_DICE} < {round(damage.share * _DICE)} drop"
    hooks = ["ingress"] if isinstance(damage, OneWayLoss) else ["ingress", "egress"]
    ports = ", ".join(f'"{port_of(port).name}"' for port in dropping(damage))
    body = f"devices = {{ {ports} }} priority 0; {rule};"
    chains = "".join(f"chain {hook[0]} {{ type filter hook {hook} {body} }}; " for hook in hooks)
    return f"table netdev {table_name(damage)} {{ {chains}}}"


def removing(table: str) -> str:
    """It succeeds whether or not the table is there."""
    return f"add table netdev {table}; delete table netdev {table}"


def nft(shell: Shell, script: str, *, dry_run: bool = False) -> None:
    program = '$([ "$(id -u)" = 0 ] || echo sudo -n) nft'
    done = shell.run(f"echo {shlex.quote(script)} | {program}{' -c' if dry_run else ''} -f -")
    if done.status:
        raise LabError(
            f"{shell.name}: nft failed: {done.output.strip()[:300]}\nThis fault needs nftables "
            "and Linux 5.16, as root or by sudo without a password. Without them, put "
            "`shell: false` in the inventory."
        )
