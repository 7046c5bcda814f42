"""From a radio link's signal-to-noise ratio over time to its capacity, outages, MTBF and MTTR."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError
from failoverlab.reliability.estimates import MeanTime, estimate_mean_time
from failoverlab.reliability.inputs import Floats

LIGHT_M_PER_S = 299_792_458
GAP_IN_STEPS = 10
LEAST_PERIODS_TO_TEST = 5


@dataclass(frozen=True)
class Mode:
    name: str
    required_db: float
    bits_per_symbol: float


# ETSI EN 302 307-1, table 13: Es/N0 in dB and spectral efficiency, by code rate.
_TABLE = {
    "QPSK": {
        "1/4": (-2.35, 0.490243),
        "1/3": (-1.24, 0.656448),
        "2/5": (-0.30, 0.789412),
        "1/2": (1.00, 0.988858),
        "3/5": (2.23, 1.188304),
        "2/3": (3.10, 1.322253),
        "3/4": (4.03, 1.487473),
        "4/5": (4.68, 1.587196),
        "5/6": (5.18, 1.654663),
        "8/9": (6.20, 1.766451),
        "9/10": (6.42, 1.788612),
    },
    "8PSK": {
        "3/5": (5.50, 1.779991),
        "2/3": (6.62, 1.980636),
        "3/4": (7.91, 2.228124),
        "5/6": (9.35, 2.478562),
        "8/9": (10.69, 2.646012),
        "9/10": (10.98, 2.679207),
    },
    "16APSK": {
        "2/3": (8.97, 2.637201),
        "3/4": (10.21, 2.966728),
        "4/5": (11.03, 3.165623),
        "5/6": (11.61, 3.300184),
        "8/9": (12.89, 3.523143),
        "9/10": (13.13, 3.567342),
    },
    "32APSK": {
        "3/4": (12.73, 3.703295),
        "4/5": (13.64, 3.951571),
        "5/6": (14.28, 4.119540),
        "8/9": (15.69, 4.397854),
        "9/10": (16.05, 4.453027),
    },
}
DOWN = Mode("down", -math.inf, 0)
_ALL = [Mode(f"{name} {code}", *row) for name in _TABLE for code, row in _TABLE[name].items()]
MODES = tuple(
    mode
    for mode in sorted([DOWN, *_ALL], key=lambda mode: mode.required_db)
    if not any(
        other.required_db <= mode.required_db and other.bits_per_symbol > mode.bits_per_symbol
        for other in _ALL
    )
)
"""The modes worth using, weakest signal first: no other gives more bits for less signal."""


@dataclass(frozen=True, kw_only=True)
class RadioLink:
    times_s: ArrayLike
    """Rising. A sample holds until the next, or for one usual step before a gap and at the end."""
    snr_db: ArrayLike
    """Es/N0. Minus infinity is a modem without lock, and NaN a time when nobody watched."""
    symbols_per_s: float
    stations: int = 1
    distance_m: float = 0


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """The stretches of time that every link's trace covers. Arrays have one entry for each."""

    starts_s: Floats
    lengths_s: Floats
    modes: NDArray[np.intp]
    """Links by stretches: indices into MODES."""
    rate_bit_s: Floats
    """Of the slowest link; 0 while the path is down."""
    delay_s: Floats
    metric_s: Floats
    down: NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Outage:
    start_s: float
    length_s: float


@dataclass(frozen=True, kw_only=True)
class ExponentialTest:
    """Kolmogorov and Smirnov's test with an estimated mean, in Stephens' form, at the 5% level."""

    periods: int
    statistic: float
    critical: float = 1.094

    @property
    def rejected(self) -> bool:
        return self.statistic > self.critical


@dataclass(frozen=True, kw_only=True)
class Fades:
    observed_s: float
    unavailability: float
    outages: tuple[Outage, ...]
    failures: int
    """The outages that began while the link was watched."""
    mtbf: MeanTime
    mttr: MeanTime
    exponential: ExponentialTest | None
    """Of the whole periods between outages; None if they are too few."""


def best_modes(snr_db: ArrayLike) -> NDArray[np.intp]:
    """Return the index into MODES of the most efficient mode that each signal allows."""
    signal = np.asarray(snr_db, dtype=np.float64)
    if not (signal < np.inf).all():
        raise ModelError("a signal-to-noise ratio is NaN or infinite; give a number in dB.")
    return np.asarray(np.searchsorted([mode.required_db for mode in MODES], signal, "right") - 1)


def follow_path(
    links: Sequence[RadioLink],
    *,
    message_bits: float = 12_000,
    metric_bits: float = 0,
    metric_limit_s: float = math.inf,
) -> Timeline:
    """Follow links in series. A link's metric is `metric_bits` over its rate, plus its delay."""
    inputs.non_negative("the message size or the metric's constant", [message_bits, metric_bits])
    if not metric_limit_s > 0:
        raise ModelError(f"the metric's limit is {metric_limit_s:g} s; give a time above 0.")
    starts_s, lengths_s, samples = _common_stretches([_spans(link) for link in links])
    modes = np.array(
        [
            best_modes(np.take(link.snr_db, index))
            for link, index in zip(links, samples, strict=True)
        ]
    )
    efficiency = np.array([mode.bits_per_symbol for mode in MODES])[modes]
    rates = efficiency * [[link.symbols_per_s / link.stations] for link in links]
    flight_s = sum(link.distance_m for link in links) / LIGHT_M_PER_S
    broken = ~rates.all(axis=0)
    s_per_bit = (1 / np.where(broken, 1, rates)).sum(axis=0)
    delay_s = np.where(broken, np.inf, message_bits * s_per_bit + flight_s)
    metric_s = metric_bits * s_per_bit + delay_s
    down = broken | (metric_s > metric_limit_s)
    return Timeline(
        starts_s=starts_s,
        lengths_s=lengths_s,
        modes=modes,
        rate_bit_s=np.where(down, 0, rates.min(axis=0)),
        delay_s=delay_s,
        metric_s=metric_s,
        down=down,
    )


def count_fades(timeline: Timeline, *, merge_s: float = 0) -> Fades:
    """Count over the observed time. Outages up to `merge_s` apart are one long outage."""
    inputs.non_negative("the time within which outages merge", merge_s)
    firsts, lengths_s = _runs(timeline.down, timeline.lengths_s)
    down = timeline.down[firsts]
    apart_s = np.diff(timeline.starts_s[firsts])
    down[1:-1] |= apart_s[1:] <= merge_s
    merged, lengths_s = _runs(down, lengths_s)
    down, starts_s = down[merged], timeline.starts_s[firsts[merged]]
    up_s, down_s = float(lengths_s[~down].sum()), float(lengths_s[down].sum())
    failures, repairs = int(down[1:].sum()), int(down[:-1].sum())
    return Fades(
        observed_s=up_s + down_s,
        unavailability=down_s / (up_s + down_s),
        outages=tuple(
            Outage(start_s=float(start), length_s=float(length))
            for start, length in zip(starts_s[down], lengths_s[down], strict=True)
        ),
        failures=failures,
        mtbf=estimate_mean_time(up_s / 3600, events=failures, censored=not down[-1]),
        mttr=estimate_mean_time(down_s / 3600, events=repairs, censored=bool(down[-1])),
        exponential=exponential_test(lengths_s[1:-1][~down[1:-1]]),
    )


def exponential_test(periods: Floats) -> ExponentialTest | None:
    count = len(periods)
    if count < LEAST_PERIODS_TO_TEST:
        return None
    above = np.arange(1, count + 1) / count + np.expm1(-np.sort(periods) / periods.mean())
    distance = float(max(above.max(), 1 / count - above.min()))
    scale = math.sqrt(count) + 0.26 + 0.5 / math.sqrt(count)
    return ExponentialTest(periods=count, statistic=(distance - 0.2 / count) * scale)


def _runs(flags: NDArray[np.bool_], lengths: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return where each run of equal flags begins, and its total length."""
    firsts = np.flatnonzero(np.append(True, flags[1:] != flags[:-1]))
    return firsts, np.add.reduceat(lengths, firsts)


def _spans(link: RadioLink) -> tuple[Floats, Floats]:
    """Check a link, and return when each of its samples begins and ends."""
    if not (1 <= link.symbols_per_s <= inputs.LARGEST and 1 <= link.stations <= inputs.LARGEST):
        raise ModelError(
            f"the link has {link.symbols_per_s:g} symbols a second and {link.stations} stations; "
            f"give 1 to {inputs.LARGEST:g} of each."
        )
    inputs.non_negative("the distance", link.distance_m)
    times_s = np.asarray(link.times_s, dtype=np.float64)
    if times_s.ndim != 1 or len(times_s) < 2 or times_s.shape != np.shape(link.snr_db):
        raise ModelError("a trace needs two samples or more, each with a time and a signal.")
    if not ((np.abs(times_s) <= inputs.LARGEST).all() and (np.diff(times_s) > 0).all()):
        raise ModelError("a trace's times must be finite and rising; sort it, and drop repeats.")
    steps_s = np.diff(times_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    held = np.append(steps_s <= GAP_IN_STEPS * usual_s, False)
    ends_s = np.where(held, np.roll(times_s, -1), times_s + usual_s)
    return times_s, np.where(np.isnan(link.snr_db), times_s, ends_s)


def _common_stretches(
    spans: Sequence[tuple[Floats, Floats]],
) -> tuple[Floats, Floats, list[NDArray[np.intp]]]:
    """Return starts and lengths, and for each link the sample that holds in each stretch."""
    if not spans:
        raise ModelError("the path has no link; give at least one trace.")
    edges = np.unique(np.concatenate([times for span in spans for times in span]))
    starts = edges[:-1]
    samples = [np.searchsorted(begins, starts, "right") - 1 for begins, _ in spans]
    seen = np.logical_and.reduce(
        [(at >= 0) & (starts < ends[at]) for (_, ends), at in zip(spans, samples, strict=True)]
    )
    if not seen.any():
        raise ModelError("at no time does every trace have a reading; give traces of one period.")
    return starts[seen], np.diff(edges)[seen], [at[seen] for at in samples]
