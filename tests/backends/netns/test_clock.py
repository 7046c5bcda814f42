import math
import time

import pytest

from failoverlab.backends.netns.clock import idle_time_s
from failoverlab.trials import baseline
from support.labs import driven_lab

LISTING = """
Showing timers for default
--------------------------
  (bgp_connect_timer)                               00:00:00.437
  bgp_startup_timer_expire                          00:01:54.083
  (bgp_holdtime_timer)                              00:02:58.161

Showing timers for BGP I/O thread
---------------------------------
"""


def test_the_next_timer_bounds_the_idle_time():
    assert idle_time_s(LISTING, past_retries=False) == 0.437
    assert idle_time_s(LISTING, past_retries=True) == pytest.approx(114.083)
    assert idle_time_s("Showing timers for default\n----\n", past_retries=False) == math.inf


@pytest.mark.parametrize("listing", ["% Unknown command", LISTING.replace("00:02:58.161", "3 min")])
def test_a_listing_that_is_not_understood_allows_no_jump(listing):
    assert idle_time_s(listing, past_retries=True) == 0


@pytest.mark.lab
def test_sessions_live_through_many_hold_times_of_skipping(tmp_path):
    with driven_lab(tmp_path) as driver:
        assert baseline.converge(driver)
        began_s, real_s = driver.now(), time.monotonic()
        driver.wait_until(began_s + 900)
        assert time.monotonic() - real_s < 90
        assert [e for e in driver.lab.events(began_s) if e.kind == "session-down"] == []
        assert baseline.all_up(driver.lab, baseline.every_session(driver.lab))


@pytest.mark.lab
def test_what_happens_just_after_a_jump_is_placed_in_doubt(tmp_path):
    with driven_lab(tmp_path) as driver:
        assert baseline.converge(driver)
        clock = driver.lab.clock
        driver.wait_until(driver.now() + 10)
        while True:
            before_s = time.monotonic()
            if jump_s := clock.skip(20):
                break
        jumped_s = next(t for t in clock._jumped_at if t > before_s)
        earliest_s, at_s = clock.place(jumped_s + 0.01, jumped_s + 0.011)
        assert at_s - earliest_s >= jump_s
        earliest_s, at_s = clock.place(jumped_s + 0.25, jumped_s + 0.251)
        assert at_s - earliest_s == pytest.approx(0.001, abs=1e-5)
