"""MTBF and MTTR from an observed history, with chi-square confidence intervals."""

import math
from dataclasses import dataclass

from failoverlab.reliability.errors import ModelError


@dataclass(frozen=True)
class MeanTime:
    """An estimated mean time. None stands for a value that the history cannot bound."""

    mean_h: float | None
    low_h: float
    high_h: float | None


def estimate_mean_time(
    total_h: float, *, events: int, censored: bool, confidence: float = 0.95
) -> MeanTime:
    """Estimate the mean of exponential periods, of which `events` ended within `total_h`.

    For MTBF give the time up and the failures; for MTTR, the time down and the repairs.
    `censored` says that observation stopped with a period still running, whose time is in the
    total. The interval is two-sided: exact without censoring, and Garwood's, which never covers
    less than `confidence`, with it.
    """
    if not (math.isfinite(total_h) and total_h >= 0):
        raise ModelError(f"the observed time is {total_h} h; it must be finite and not negative")
    if events < 0:
        raise ModelError(f"the number of events is {events}; it cannot be negative")
    if not 0 < confidence < 1:
        raise ModelError(f"the confidence is {confidence:.0%}; give one between 0 and 100%, as 95%")
    from scipy.special import gammaincinv

    tail = (1 - confidence) / 2
    low_h = total_h / float(gammaincinv(events + (censored or not events), 1 - tail))
    if not events or not total_h:
        return MeanTime(None, low_h, None)
    return MeanTime(total_h / events, low_h, total_h / float(gammaincinv(events, tail)))
