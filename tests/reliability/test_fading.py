import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from failoverlab.reliability import ModelError
from failoverlab.reliability.fading import (
    MODES,
    RadioLink,
    best_modes,
    count_fades,
    exponential_test,
    follow_path,
)

# EN 302 307-1 table 13, in its own order.
REQUIRED_DB = """-2.35 -1.24 -0.30 1.00 2.23 3.10 4.03 4.68 5.18 6.20 6.42 5.50 6.62 7.91 9.35 10.69
10.98 8.97 10.21 11.03 11.61 12.89 13.13 12.73 13.64 14.28 15.69 16.05"""
BITS = """0.490243 0.656448 0.789412 0.988858 1.188304 1.322253 1.487473 1.587196 1.654663 1.766451
1.788612 1.779991 1.980636 2.228124 2.478562 2.646012 2.679207 2.637201 2.966728 3.165623 3.300184
3.523143 3.567342 3.703295 3.951571 4.119540 4.397854 4.453027"""


def link(snr_db, times_s=None, **options):
    times_s = np.arange(len(snr_db)) * 3600 if times_s is None else times_s
    return RadioLink(times_s=times_s, snr_db=snr_db, **{"symbols_per_s": 1e6, **options})


def test_every_signal_gets_the_most_efficient_mode_that_it_allows():
    table = list(zip(map(float, REQUIRED_DB.split()), map(float, BITS.split()), strict=True))
    for signal in (required + shift for required, _ in table for shift in (-0.005, 0)):
        best = max((bits for required, bits in table if required <= signal), default=0)
        assert MODES[best_modes(signal)].bits_per_symbol == best
    names = [MODES[index].name for index in best_modes([-np.inf, -2.36, -2.35, 6.3, 9.5, 40])]
    assert names == ["down", "down", "QPSK 1/4", "8PSK 3/5", "16APSK 2/3", "32APSK 9/10"]


def test_rate_delay_and_metric_add_up_along_a_path():
    hops = [link([1, 1], stations=4, distance_m=36e6), link([20, -5], distance_m=36e6)]
    path = follow_path(hops, message_bits=8000, metric_bits=1e5)
    s_per_bit = 4 / 988_858 + 1 / 4_453_027
    assert path.rate_bit_s == approx([988_858 / 4, 0])
    assert path.delay_s[0] == approx(8000 * s_per_bit + 72e6 / 299_792_458)
    assert path.metric_s[0] == approx(1e5 * s_per_bit + path.delay_s[0])
    assert path.down.tolist() == [False, True]


def test_a_path_is_down_while_its_metric_passes_the_limit():
    path = follow_path([link([20, 0, 20])], message_bits=1e6, metric_limit_s=1)
    assert path.down.tolist() == [False, True, False]


def test_traces_with_other_clocks_are_followed_where_both_are_known():
    path = follow_path([link([9, -9, 9], [0, 10, 20]), link([9, 9, -9], [5, 15, 25])])
    assert path.starts_s.tolist() == [5, 10, 15, 20, 25]
    assert path.down.tolist() == [False, True, True, False, True]


def test_outages_give_mtbf_and_mttr():
    fades = count_fades(follow_path([link([9, 9, -3, 9, -3, -3, 9, 9, 9, 9])]))
    assert [(one.start_s, one.length_s) for one in fades.outages] == [(7200, 3600), (14400, 7200)]
    assert (fades.mtbf.mean_h, fades.mttr.mean_h, fades.unavailability) == (3.5, 1.5, 0.3)
    assert fades.exponential is None


def test_outages_close_together_merge():
    fades = count_fades(follow_path([link([9, -3, 9, -3, 9, 9, -3, 9])]), merge_s=3600)
    assert [one.length_s for one in fades.outages] == [3 * 3600, 3600]


def test_outages_at_the_ends_are_not_whole():
    fades = count_fades(follow_path([link([-3, 9, 9, -3, -3])]))
    assert (len(fades.outages), fades.failures) == (2, 1)
    assert (fades.mtbf.mean_h, fades.mttr.mean_h) == (2, 3)


def test_no_fade_gives_only_a_bound():
    fades = count_fades(follow_path([link([9] * 100)]))
    assert fades.mtbf.mean_h is None
    assert fades.mtbf.low_h == approx(100 / -math.log(0.025))


def test_a_gap_in_the_trace_is_neither_up_nor_down():
    fades = count_fades(follow_path([link([9, 9, -3, 9, 9], [0, 1, 2, 1000, 1001])]))
    assert (fades.observed_s, fades.unavailability) == (5, 0.2)
    skipped = count_fades(follow_path([link([9, -3, math.nan, 9, 9])]))
    assert (skipped.observed_s, skipped.unavailability) == (4 * 3600, 0.25)


def test_the_exponential_test_has_its_stated_level_and_sees_regular_fades():
    dice = np.random.default_rng(0)
    samples = dice.exponential(size=(2000, 12))
    assert np.mean([exponential_test(row).rejected for row in samples]) == approx(0.05, abs=0.015)
    assert exponential_test(dice.uniform(23, 25, size=12)).rejected
    distance = stats.kstest(samples[0], "expon", args=(0, samples[0].mean())).statistic
    assert exponential_test(samples[0]).statistic == approx((distance - 0.2 / 12) * 3.86844, 1e-5)


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([link([1, math.inf])], "infinite"),
        ([link([1])], "two samples"),
        ([link([1, 1], [5, 5])], "rising"),
        ([link([1, 1], symbols_per_s=math.inf)], "inf symbols"),
        ([link([1, 1], distance_m=-1)], "distance is -1"),
        ([link([1, 1], [0, 1]), link([1, 1], [7, 8])], "at no time"),
        ([], "no link"),
    ],
)
def test_bad_input(links, message):
    with pytest.raises(ModelError, match=message):
        follow_path(links)
