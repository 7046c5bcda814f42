"""The timers' predictions against real FRR sessions."""

from statistics import fmean

import pytest
from scipy.stats import poisson

from failoverlab.reliability.timers import Bfd, Bgp
from support.timer_lab import SESSIONS, detection_times_s, false_alarms, timer_lab

pytestmark = [pytest.mark.lab, pytest.mark.slow]

CHANCE = 1e-4
BUSY_S = 0.5


@pytest.mark.parametrize(
    ("setting", "loss", "window_s", "rounds", "off_by"),
    [
        (Bfd(interval_ms=300, multiplier=3), 0.35, 4, 3, 1.2),
        (Bgp(keepalive_s=1, hold_s=3), 0.5, 14, 1, 2.5),
    ],
    ids=["bfd", "bgp"],
)
def test_sessions_detect_and_err_as_predicted(tmp_path, setting, loss, window_s, rounds, off_by):
    with timer_lab(setting, tmp_path) as lab:
        times_s = detection_times_s(lab, setting)
        counts = [false_alarms(lab, setting, loss, window_s=window_s) for _ in range(rounds)]
    predicted = setting.detection
    assert predicted.least_s - BUSY_S < min(times_s) <= max(times_s) < predicted.most_s + 2 * BUSY_S
    assert fmean(times_s) == pytest.approx(predicted.mean_s, abs=BUSY_S)

    drops, up_s = map(sum, zip(*counts, strict=True))
    per_s = setting.false_alarms_per_s(loss)
    # A session cannot drop until its detection time has passed on the lossy link.
    exposed_s = max(0, up_s - rounds * SESSIONS * predicted.most_s)
    least = max(1, poisson.ppf(CHANCE, per_s * exposed_s / off_by))
    assert least <= drops <= poisson.isf(CHANCE, per_s * up_s * off_by)
