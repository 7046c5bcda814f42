import math
from dataclasses import replace

import numpy as np
import pytest

from failoverlab.reliability import ModelError
from failoverlab.reliability.measured import CommonCause, measured
from failoverlab.reliability.simulation import simulate
from support.designs import MODES, design, kind, provider, random_design
from support.exact import close


def assert_agrees(drawn, *, years, precision):
    simulated = simulate(drawn, years=years, seed=1)
    months = simulated.month_min
    error = 12 * months.std() / math.sqrt(months.size)
    expected = measured(drawn).downtime_min_per_year
    assert error < precision * expected
    assert simulated.downtime_min_per_year == pytest.approx(expected, abs=3.5 * error)


@pytest.mark.parametrize("mode", MODES)
def test_it_agrees_with_the_chain_on_every_loss(mode):
    duct = CommonCause(name="duct", failure_per_h=1e-3, repair_per_h=1)
    drawn = random_design(providers=2, kinds=4, mode=mode, mtbf_h=200, outage_h=0.2)
    assert_agrees(replace(drawn, common_causes=(duct,)), years=80, precision=0.035)


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_it_agrees_with_the_chain_where_failures_overlap_all_the_time(mode):
    drawn = random_design(providers=3, kinds=4, mode=mode, mtbf_h=2, outage_h=0.7, losses=False)
    assert_agrees(drawn, years=8, precision=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sticky", "active-active"])
def test_it_agrees_with_the_truncated_chain(mode):
    drawn = random_design(providers=8, kinds=4, mode=mode)
    assert_agrees(drawn, years=1000, precision=0.02)


def test_it_draws_the_measured_outages_and_counts_missed_periods():
    minute = kind(outage_h=1 / 60, outage_samples_h=(1 / 60,))
    never_fails = replace(provider(activation_h=0), failure_per_h=0)
    first = provider(minute, mtbf_h=8760, mttr_h=10, activation_h=0)
    simulated = simulate(design(first, never_fails), years=10_000)
    assert np.isclose(simulated.year_min, simulated.year_min.round(), atol=1e-4).mean() > 0.99
    assert simulated.standard_error_min == close(0.01, 0.05)
    # Outages of one minute come once a year, and this level allows a minute and a half.
    level = 1 - 1.5 / 525600
    assert simulated.chance_of_missing_in_year(level) == close(1 - 2 / math.e, 0.06)
    assert simulated.chance_of_missing_in_month(level) == close(1 - math.exp(-1 / 12), 0.04)


def test_an_outage_is_split_among_the_months_that_it_spans():
    months = simulate(design(provider(mtbf_h=1, mttr_h=1e12)), years=2).month_min
    assert months.ravel()[1:] == close([730 * 60] * 23, 1e-9)


def test_the_seed_fixes_the_result():
    first, again, other = (simulate(design(provider()), years=5, seed=n) for n in (1, 1, 2))
    assert (first.month_min == again.month_min).all()
    assert first.downtime_min_per_year != other.downtime_min_per_year


@pytest.mark.parametrize(
    "one, years, message",
    [
        (provider(), 1, "give 2 to 200000"),
        (provider(mtbf_h=1), 10_000, "give 2 to 285"),
        (provider(mtbf_h=1e-6), 2, "too frequent"),
        (provider(kind(outage_samples_h=(-1,))), 2, "measured outage of cut on ISP is -1"),
    ],
)
def test_what_cannot_be_simulated_is_refused(one, years, message):
    with pytest.raises(ModelError, match=message):
        simulate(design(one), years=years)
