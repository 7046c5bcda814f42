import math

import numpy as np
import pytest
from pytest import approx

from failoverlab.reliability import ModelError
from failoverlab.reliability.hello import hello_chain, longest_hello_s
from failoverlab.reliability.timers import (
    Bfd,
    Bgp,
    Uplink,
    bfd_settings,
    bgp_settings,
    cheapest,
    price,
)


def uplink(**changes):
    return Uplink(**{"silent_failures_per_h": 1 / 8760, "loss": 0.01, "drop_cost_s": 2, **changes})


@pytest.mark.parametrize(
    ("hello_s", "wait_s", "mtbf_s", "mttr_s", "k"),
    [(1, 5, 60, 10, "0.9315529261"), (0.025, 0.125, 1, 0, "0.9048869587"), (1, 5, 4, 0, "0.6676")],
)
def test_the_chain_gives_the_reference_values(hello_s, wait_s, mtbf_s, mttr_s, k):
    shares = hello_chain(hello_s=hello_s, wait_s=wait_s, mtbf_s=mtbf_s, mttr_s=mttr_s)
    assert f"{shares.working:.{len(k) - 2}f}" == k


def test_the_adaptive_interval_gives_the_reference_values():
    assert longest_hello_s(1, target=0.9) == approx(0.0266192256, abs=5e-11)
    assert longest_hello_s(100, target=0.9, backups_ready=True) == approx(4.19525404, abs=5e-9)
    assert longest_hello_s(1, target=0.45, connected=0.5) == approx(0.0266192256, abs=5e-11)


@pytest.mark.parametrize("target", [0.501, 0.7, 0.999999])
def test_the_adaptive_interval_is_the_first_to_reach_the_target(target):
    longest_s = longest_hello_s(1, target=target)
    *shorter, last = (
        hello_chain(hello_s=hello_s, wait_s=5 * hello_s, mtbf_s=1, mttr_s=0).working
        for hello_s in np.linspace(longest_s / 50, longest_s, 50)
    )
    assert min(shorter) > last == approx(target, abs=1e-12)


@pytest.mark.parametrize("multiplier", [2, 3, 5, 8])
def test_bfd_matches_a_simulated_stream_of_jittered_packets(multiplier):
    dice = np.random.default_rng(0)
    sent_s = np.cumsum(dice.uniform(0.75, 1, 1_000_000))
    silences_s = np.diff(sent_s[dice.random(len(sent_s)) > 0.5])
    one_way = (silences_s > multiplier).sum() / sent_s[-1]
    setting = Bfd(interval_ms=1000, multiplier=multiplier)
    assert setting.false_alarms_per_s(0.5) == approx(2 * one_way, rel=0.08)
    failed_s = np.linspace(1, sent_s[-1], 100_000)
    noticed_s = sent_s[np.searchsorted(sent_s, failed_s) - 1] + multiplier - failed_s
    assert setting.detection.mean_s == approx(noticed_s.mean(), abs=0.005)


def test_default_bgp_timers_cost_their_detection_time():
    default = price(Bgp(keepalive_s=60, hold_s=180), uplink())
    assert (default.setting.detection.least_s, default.setting.detection.most_s) == (120, 180)
    assert default.downtime_min_per_year == approx(2.5)


def test_tcp_tries_at_doubling_waits_until_the_hold_time():
    # Two seconds leave room for tries at 0, 0.2, 0.6 and 1.4 s; with a timeout of 1 s, at 0 and 1.
    assert Bgp(keepalive_s=1, hold_s=3).false_alarms_per_s(0.1) == approx(2 * 0.11**4)
    assert Bgp(keepalive_s=1, hold_s=3, rto_s=1).false_alarms_per_s(0.1) == approx(2 * 0.11**2)


def test_more_loss_calls_for_slower_timers():
    for settings in (bfd_settings(least_interval_ms=300), bgp_settings(least_hold_s=3)):
        best = [cheapest(settings, uplink(loss=loss)).setting for loss in (0, 0.03, 0.2)]
        assert best[0] == settings[0]
        assert best[0].detection.mean_s < best[1].detection.mean_s < best[2].detection.mean_s


def test_advice_outlasts_a_stated_silence():
    best = cheapest(bfd_settings(least_interval_ms=50), uplink(), ride_through_s=2)
    assert 2 < best.setting.detection.least_s < 2.2


def test_false_alarms_never_cost_more_than_the_year():
    worst = price(Bfd(interval_ms=10, multiplier=2), uplink(loss=0.5, drop_cost_s=600))
    assert 0.99 < worst.false_alarm_min_per_year / 525_600 < 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: longest_hello_s(60, target=0.99, connected=0.98), "out of reach"),
        (lambda: longest_hello_s(60, target=1), "out of reach"),
        (lambda: longest_hello_s(60, target=0.4), "every hello interval"),
        (lambda: longest_hello_s(math.inf, target=0.9), "MTBF is inf"),
        (lambda: hello_chain(hello_s=-1, wait_s=1, mtbf_s=1, mttr_s=1), "is -1"),
        (lambda: uplink(silent_failures_per_h=math.nan), "is nan"),
        (lambda: uplink(loss=0.9), "up to 50%"),
        (lambda: Bgp(keepalive_s=1, hold_s=2), "not valid"),
        (lambda: Bfd(interval_ms=1, multiplier=3), "not valid"),
        (lambda: cheapest(bgp_settings(least_hold_s=3), uplink(), ride_through_s=1e6), "outlasts"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ModelError, match=message):
        make()
