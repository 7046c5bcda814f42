"""What BGP and BFD timers cost: slow detection of silent failures against false alarms.

Packets are taken to be lost independently, at the same rate in each direction.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError

SECONDS_A_YEAR = inputs.HOURS_A_YEAR * 3600
LINUX_RTO_S = 0.2

# RFC 5880, section 6.8.7: each gap between packets is 75% to 100% of the interval.
_MEAN_GAP = 0.875
_MEAN_AGE = (_MEAN_GAP**2 + 0.25**2 / 12) / (2 * _MEAN_GAP)


@dataclass(frozen=True, kw_only=True)
class Detection:
    """The time from a silent failure until one router notices."""

    least_s: float
    mean_s: float
    most_s: float


@dataclass(frozen=True, kw_only=True)
class Bfd:
    interval_ms: int
    multiplier: int

    def __post_init__(self) -> None:
        if not (10 <= self.interval_ms <= 60_000 and 2 <= self.multiplier <= 255):
            raise ModelError(f"{self} is not valid; give 10 ms to 60 s, times 2 to 255.")

    def __str__(self) -> str:
        return f"BFD {self.interval_ms} ms × {self.multiplier}"

    @property
    def detection(self) -> Detection:
        return _detection(self.interval_ms / 1000, self.multiplier, _MEAN_AGE)

    def false_alarms_per_s(self, loss: float) -> float:
        """Either end can give up, and jitter fits more packets into the detection time."""
        all_lost = sum(share * loss**sent for sent, share in _packets_in_time(self.multiplier))
        return 2 * (1 - loss) * all_lost / (_MEAN_GAP * self.interval_ms / 1000)


@dataclass(frozen=True, kw_only=True)
class Bgp:
    keepalive_s: int
    hold_s: int
    rto_s: float = LINUX_RTO_S
    """How soon TCP first sends a lost keepalive again."""

    def __post_init__(self) -> None:
        if not (1 <= self.keepalive_s < self.hold_s <= 65535 and self.hold_s >= 3):
            raise ModelError(
                f"{self} is not valid; give a hold of 3 to 65535 s and a shorter keepalive."
            )
        if not 0.001 <= self.rto_s <= 60:
            raise ModelError(f"TCP's timeout is {self.rto_s:g} s; give 1 ms to 60 s.")

    def __str__(self) -> str:
        return f"BGP {self.keepalive_s}/{self.hold_s} s"

    @property
    def detection(self) -> Detection:
        return _detection(self.keepalive_s, self.hold_s / self.keepalive_s, 0.5)

    def false_alarms_per_s(self, loss: float) -> float:
        """The hold timer expires when every one of TCP's tries in that time fails.

        TCP doubles its wait after each try, and holds later keepalives back meanwhile. The factor
        1 + loss stands for lost acknowledgements; it is fitted to FRR on Linux, not derived.
        """
        tries = math.ceil(math.log2((self.hold_s - self.keepalive_s) / self.rto_s + 1))
        return 2 * (loss * (1 + loss)) ** tries / self.keepalive_s


Setting: TypeAlias = Bfd | Bgp


@dataclass(frozen=True, kw_only=True)
class Uplink:
    silent_failures_per_h: float
    """Failures that leave the carrier up, so that only a timer finds them."""
    loss: float
    drop_cost_s: float
    """The outage that one needless drop of the session causes, there and back."""

    def __post_init__(self) -> None:
        inputs.rate("the rate of silent failures", self.silent_failures_per_h)
        inputs.non_negative("the cost of a drop", self.drop_cost_s)
        if inputs.probability("the packet loss", self.loss) > 0.5:
            raise ModelError(
                f"a link that loses {self.loss:.0%} of its packets is down, and a drop there is no "
                "false alarm; give a loss of up to 50%."
            )


@dataclass(frozen=True, kw_only=True)
class Price:
    """The downtime that a setting decides. Rerouting after a real failure comes on top."""

    setting: Setting
    false_alarms_per_year: float
    detecting_min_per_year: float
    false_alarm_min_per_year: float

    @property
    def downtime_min_per_year(self) -> float:
        return self.detecting_min_per_year + self.false_alarm_min_per_year


def price(setting: Setting, uplink: Uplink) -> Price:
    per_s = setting.false_alarms_per_s(uplink.loss)
    # A session that is down cannot drop again.
    alarms = SECONDS_A_YEAR * per_s / (1 + per_s * uplink.drop_cost_s)
    failures = uplink.silent_failures_per_h * inputs.HOURS_A_YEAR
    return Price(
        setting=setting,
        false_alarms_per_year=alarms,
        detecting_min_per_year=failures * setting.detection.mean_s / 60,
        false_alarm_min_per_year=alarms * uplink.drop_cost_s / 60,
    )


def cheapest(settings: Iterable[Setting], uplink: Uplink, *, ride_through_s: float = 0) -> Price:
    """Return the best of the settings that outlast a silence of `ride_through_s`."""
    inputs.non_negative("the silence to ride through", ride_through_s)
    prices = [price(one, uplink) for one in settings if one.detection.least_s > ride_through_s]
    if not prices:
        raise ModelError(f"no setting outlasts a silence of {ride_through_s:g} s; give less.")
    return min(prices, key=lambda each: each.downtime_min_per_year)


def bfd_settings(*, least_interval_ms: int) -> list[Bfd]:
    """List the round settings that FRR and IOS both take, from the interval that is allowed."""
    intervals = {least_interval_ms, 50, 100, 150, 200, 250, 300, 500, 750, 999}
    return [
        Bfd(interval_ms=interval_ms, multiplier=multiplier)
        for interval_ms in sorted(each for each in intervals if each >= least_interval_ms)
        for multiplier in range(3, 51)
    ]


def bgp_settings(*, least_hold_s: int, rto_s: float = LINUX_RTO_S) -> list[Bgp]:
    """List round hold times from the one that is allowed, each with a third as its keepalive."""
    holds = {least_hold_s, 3, 6, 9, 12, 15, 21, 30, 45, 60, 90, 120, 180, 240, 360}
    return [
        Bgp(keepalive_s=hold_s // 3, hold_s=hold_s, rto_s=rto_s)
        for hold_s in sorted(each for each in holds if each >= least_hold_s)
    ]


def _detection(interval_s: float, multiplier: float, mean_age: float) -> Detection:
    """The timer runs from the last packet, which is up to one interval old at the failure."""
    return Detection(
        least_s=(multiplier - 1) * interval_s,
        mean_s=(multiplier - mean_age) * interval_s,
        most_s=multiplier * interval_s,
    )


@cache
def _packets_in_time(multiplier: int) -> tuple[tuple[int, float], ...]:
    """Return how many packets are sent within the detection time, with each count's share."""

    def fit(count: int) -> float:
        # Irwin and Hall's distribution of a sum of uniform numbers, here the gaps above 75%.
        room = 4 * multiplier - 3 * count
        terms = ((-1) ** k * math.comb(count, k) * (room - k) ** count for k in range(room))
        return int(sum(terms)) / math.factorial(count)

    counts = range(multiplier, 4 * multiplier // 3 + 1)
    return tuple((count, fit(count) - fit(count + 1)) for count in counts)
