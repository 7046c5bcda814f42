"""A pool of like units behind one core, whose reconfiguration after a failure can itself fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import sub
from typing import Literal

from failoverlab.reliability import inputs
from failoverlab.reliability.chain import Chain
from failoverlab.reliability.errors import ModelError

MAX_UNITS = 10**9
MAX_TOLERATED = 1000


@dataclass(frozen=True, kw_only=True)
class Pool:
    """`success` and `lost` have one entry for each failure in a row that the pool can survive."""

    units: int
    unit_failure_per_h: float
    core_failure_per_h: float
    repair_per_h: float
    emergency_repair_per_h: float
    success: tuple[float, ...]
    """The probability that the pool reconfigures after that failure."""
    lost: tuple[int, ...]
    """The units that this failure makes unusable, the failed one among them."""

    @property
    def usable(self) -> tuple[int, ...]:
        """The units in service after no failure, one, two and so on."""
        return tuple(accumulate(self.lost, sub, initial=self.units))


@dataclass(frozen=True, kw_only=True)
class PoolResult:
    availability: float
    unavailability: float
    mtbf_h: float
    efficiency: float
    """The mean share of the units that is in service."""
    efficiency_loss: float
    up_shares: tuple[float, ...]
    """The share of time in service with no failed unit, one, two and so on."""


def pool_chain(pool: Pool) -> Chain:
    """Return the chain: the up states by number of failures, then the down states likewise."""
    _check(pool)
    levels = len(pool.usable)
    rates: dict[tuple[int, int], float] = {}
    for failed, stopping in enumerate(_stopping_per_h(pool)):
        repairing = failed * pool.repair_per_h
        rates[failed, levels + failed] = stopping
        rates[levels + failed, failed] = repairing + pool.emergency_repair_per_h
        if failed:
            failing = pool.usable[failed - 1] * pool.unit_failure_per_h
            rates[failed - 1, failed] = failing * pool.success[failed - 1]
            rates[failed, failed - 1] = repairing
    names = (f"{state}, {failed} failed" for state in ("up", "down") for failed in range(levels))
    return Chain(states=tuple(names), rates_per_h=rates, up=frozenset(range(levels)))


def solve_pool(pool: Pool) -> PoolResult:
    shares = pool_chain(pool).steady_state()
    up = shares[: len(pool.usable)]
    availability, unavailability = min(1.0, float(up.sum())), float(shares[len(up) :].sum())
    stops_per_h = float(up @ _stopping_per_h(pool))
    idle = float(up @ [pool.units - count for count in pool.usable]) / pool.units
    return PoolResult(
        availability=availability,
        unavailability=unavailability,
        mtbf_h=availability / stops_per_h if stops_per_h else math.inf,
        efficiency=float(up @ pool.usable) / pool.units,
        efficiency_loss=unavailability + idle,
        up_shares=tuple(up.tolist()),
    )


def torus_losses(
    shape: Sequence[int], *, routing: Literal["axes", "connected"], failures: int
) -> tuple[int, ...]:
    """Return the units that each failure takes from a torus of rings.

    A failed node breaks every ring through it. Routing along the axes loses the nodes that have a
    broken ring; routing that preserves connectivity loses those that have no whole one. Each
    failure is taken to share no coordinate with the earlier ones.
    """
    name = "x".join(map(str, shape))
    if len(shape) not in (2, 3) or min(shape) < 2:
        raise ModelError(f"the torus is {name}; give two or three sides of 2 or more, as in 4x4.")
    if failures > min(shape):
        raise ModelError(
            f"on a {name} torus, what failure {min(shape) + 1} costs depends on where it falls; "
            "tolerate fewer, or give the units lost yourself."
        )

    def total(failed: int) -> int:
        if routing == "connected":
            return failed**2 if len(shape) == 2 else failed
        return failed * (sum(shape) - (failed if len(shape) == 2 else 2))

    return tuple(after - before for before, after in pairwise(map(total, range(failures + 1))))


def _stopping_per_h(pool: Pool) -> list[float]:
    return [
        count * pool.unit_failure_per_h * (1 - success) + pool.core_failure_per_h
        for count, success in zip(pool.usable, (*pool.success, 0), strict=True)
    ]


def _check(pool: Pool) -> None:
    if not 1 <= pool.units <= MAX_UNITS:
        raise ModelError(f"the pool has {pool.units} units; give 1 to {MAX_UNITS:,}.")
    inputs.rate("a unit's failure rate", pool.unit_failure_per_h)
    inputs.rate("the core's failure rate", pool.core_failure_per_h)
    inputs.rate("the repair rate", pool.repair_per_h, zero=False)
    inputs.rate("the emergency repair rate", pool.emergency_repair_per_h, zero=False)
    inputs.probability("the chance that reconfiguration succeeds", pool.success)
    if len(pool.success) != len(pool.lost) or len(pool.lost) > MAX_TOLERATED:
        raise ModelError(
            f"there are {len(pool.success)} chances of success and {len(pool.lost)} counts of lost "
            f"units; give one of each for every tolerated failure, up to {MAX_TOLERATED}."
        )
    if not all(count >= 1 for count in pool.lost):
        raise ModelError("a failure loses at least the failed unit; give 1 or more units lost.")
    if pool.usable[-1] < 1:
        raise ModelError(
            f"the tolerated failures lose {sum(pool.lost)} of {pool.units} units, which leaves "
            "none; tolerate fewer failures, or lose fewer units."
        )
