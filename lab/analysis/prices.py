"""Availability over all the measured faults, by model 3, with its interval."""

import math
from functools import cache
from typing import TypedDict

import numpy as np

from failoverlab.analysis.design import INSTANT, Designer, Estimator, Evidence, observed_recovery
from failoverlab.analysis.results import CONFIDENCE, Interval, Overall, Price, Results
from failoverlab.analysis.samples import Sample
from failoverlab.analysis.words import costs_most
from failoverlab.reliability.measured import measured, measured_batch
from failoverlab.units import MINUTES_A_YEAR

_DRAWS = 1000


class Figures(TypedDict):
    availability: float
    unavailability: float
    downtime_min_per_year: float


def price_of(unavailability: float) -> Figures:
    return {
        "availability": 1 - unavailability,
        "unavailability": unavailability,
        "downtime_min_per_year": unavailability * MINUTES_A_YEAR,
    }


def interval_of(low: float, high: float) -> Interval:
    """From the bounds on unavailability."""
    return Interval(
        availability=(1 - high, 1 - low),
        unavailability=(low, high),
        downtime_min_per_year=(low * MINUTES_A_YEAR, high * MINUTES_A_YEAR),
    )


def overall(results: Results) -> Overall:
    designer = Designer(results)
    answer = measured(designer.design())
    best = float(answer.unavailability)
    ranked = sorted(answer.causes.items(), key=lambda cause: -cause[1])
    causes = {name: share * MINUTES_A_YEAR for name, share in ranked}
    draws = unavailability_draws(results)
    interval = None
    if draws is not None:
        low, high = np.quantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
        interval = interval_of(min(float(low), best), max(float(high), best))
    instant = float(measured(designer.design(INSTANT)).unavailability)
    return Overall(
        interval=interval,
        instant_failover=Price(**price_of(instant)),
        causes_min_per_year=causes,
        costs_most=costs_most(results, causes),
        **price_of(best),
    )


def unavailability_draws(results: Results, *, salt: int = 0) -> np.ndarray | None:
    """Unavailability under many draws of what the trials leave uncertain; None with one trial.

    Two runs whose draws are to be compared need different salts.
    """
    designer = Designer(results)
    if not designer.has_spread:
        return None
    dice = np.random.default_rng([results.seed, salt])
    return measured_batch([designer.design(_one_draw(dice)) for _ in range(_DRAWS)])


def _one_draw(dice: np.random.Generator) -> Estimator:
    """Evidence that several providers share gets one draw."""

    @cache
    def mean_s(sample: Sample) -> float:
        mean, error = sample.mean or 0.0, sample.error
        step = error * dice.standard_t(len(sample.values) - 1) if error else 0.0
        # With few trials the steps are wide. Downwards they shrink the mean, and never pass zero.
        return mean * math.exp(step / mean) if step < 0 else mean + step

    @cache
    def recovery(evidence: Evidence) -> float:
        # The config decides whether traffic recovers, unless the trials show otherwise.
        recovered, stuck = len(evidence.outages.values), len(evidence.restores.values)
        if recovered and stuck:
            return dice.beta(recovered + 0.5, stuck + 0.5)
        return observed_recovery(evidence)

    return Estimator(mean_s=mean_s, recovery=recovery)
