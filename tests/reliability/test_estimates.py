import math

import numpy as np
import pytest

from failoverlab.reliability.errors import ModelError
from failoverlab.reliability.estimates import MeanTime, estimate_mean_time


def test_the_intervals_match_a_chi_square_table():
    stopped = estimate_mean_time(3000, events=3, censored=True)
    complete = estimate_mean_time(3000, events=3, censored=False)
    assert stopped.mean_h == complete.mean_h == 1000
    assert stopped.low_h == pytest.approx(6000 / 17.535, rel=1e-4)
    assert complete.low_h == pytest.approx(6000 / 14.449, rel=1e-4)
    assert stopped.high_h == complete.high_h == pytest.approx(6000 / 1.2373, rel=1e-4)


def test_no_events_give_only_a_lower_bound():
    bound_h = pytest.approx(1000 / -math.log(0.05))
    assert estimate_mean_time(1000, events=0, censored=True, confidence=0.9) == MeanTime(
        None, bound_h, None
    )


def test_the_intervals_cover_as_often_as_they_say():
    random = np.random.default_rng(1)

    def coverage(estimates):
        return np.mean([one.low_h <= 1 <= (one.high_h or math.inf) for one in estimates])

    counts, totals = random.poisson(4, 4000), random.gamma(3, size=4000)
    assert coverage(estimate_mean_time(4, events=n, censored=True) for n in counts) >= 0.95
    complete = coverage(estimate_mean_time(total, events=3, censored=False) for total in totals)
    assert complete == pytest.approx(0.95, abs=0.012)


@pytest.mark.parametrize(
    ("total_h", "events", "confidence"),
    [(-1, 1, 0.9), (math.nan, 1, 0.9), (math.inf, 1, 0.9), (1, -1, 0.9), (1, 1, 1), (1, 1, 0)],
)
def test_impossible_input_is_refused(total_h, events, confidence):
    with pytest.raises(ModelError):
        estimate_mean_time(total_h, events=events, censored=True, confidence=confidence)
