"""The timers' predictions against real FRR sessions."""

from statistics import fmean

import pytest
from scipy.stats import poisson

from failoverlab.reliability.timers import Bfd, Bgp
from support.timer_lab import detection_times_s, false_alarms, timer_lab

pytestmark = [pytest.mark.lab, pytest.mark.slow]

CHANCE = 5e-6
BUSY_S = 0.3


def assert_detection(lab, setting):
    times_s, predicted = detection_times_s(lab, setting), setting.detection
    assert predicted.least_s - BUSY_S < min(times_s) <= max(times_s) < predicted.most_s + 2 * BUSY_S
    assert fmean(times_s) == pytest.approx(predicted.mean_s, abs=BUSY_S + 0.1)


def test_bfd_detects_and_errs_as_predicted(tmp_path):
    setting, loss = Bfd(interval_ms=300, multiplier=3), 0.4
    with timer_lab(setting, tmp_path) as lab:
        assert_detection(lab, setting)
        rounds = [false_alarms(lab, setting, loss, window_s=3) for _ in range(4)]
    drops, up_s = map(sum, zip(*rounds, strict=True))
    # No session can drop within its detection time of the last packet before the loss began.
    exposed_s = up_s - 4 * 8 * setting.detection.mean_s
    expected = setting.false_alarms_per_s(loss) * exposed_s
    assert poisson.ppf(CHANCE, expected / 1.2) <= drops <= poisson.isf(CHANCE, expected * 1.2)
    assert drops


def test_bgp_detects_as_predicted_and_errs_less_than_its_upper_estimate(tmp_path):
    setting, loss = Bgp(keepalive_s=1, hold_s=3), 0.3
    with timer_lab(setting, tmp_path) as lab:
        assert_detection(lab, setting)
        drops, up_s = false_alarms(lab, setting, loss, window_s=10)
    assert drops < setting.false_alarms_per_s(loss) * up_s
