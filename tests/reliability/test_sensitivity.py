import math

import pytest

from failoverlab.reliability import ModelError
from failoverlab.reliability.measured import CommonCause, Effect, measured
from failoverlab.reliability.sensitivity import sensitivity
from support.designs import design, kind, provider
from support.exact import close


def pair(*, mtbf_h=1440, mttr_h=1, outage_h=0.04, recovery=0.8, idle_h=0.01, duct_h=8):
    first = provider(
        kind("silent", outage_h=outage_h, recovery=recovery), mtbf_h=mtbf_h, mttr_h=mttr_h, name="A"
    )
    second = provider(kind("cut", idle=Effect(recovery=1, outage_h=idle_h)), name="B")
    duct = CommonCause(name="duct", failure_per_h=1e-6, repair_per_h=1 / duct_h)
    return design(first, second, common_causes=(duct,))


@pytest.mark.parametrize(
    "key, change",
    [
        (("A", "mtbf", None), {"mtbf_h": 5760}),
        (("A", "mttr", None), {"mttr_h": 0.25}),
        (("A", "outage", "silent"), {"outage_h": 0.01}),
        (("A", "non-recovery", "silent"), {"recovery": 0.95}),
        (("B", "idle-outage", "cut"), {"idle_h": 0.0025}),
        (("duct", "mttr", None), {"duct_h": 2}),
    ],
)
def test_a_gain_is_the_difference_between_two_solutions(key, change):
    gains = {(g.subject, g.parameter, g.kind): g for g in sensitivity(pair(), factor=4)}
    before, after = (measured(each).downtime_min_per_year for each in (pair(), pair(**change)))
    assert gains[key].saved_min_per_year == close(before - after, 1e-9)


def test_gains_are_ranked_and_leave_out_what_is_perfect():
    gains = sensitivity(pair())
    assert (gains[0].subject, gains[0].parameter) == ("A", "mtbf")
    assert not {"restore", "failback-loss"} & {gain.parameter for gain in gains}


@pytest.mark.parametrize("factor", [1, 0.5, math.nan, math.inf])
def test_a_factor_that_improves_nothing_is_refused(factor):
    with pytest.raises(ModelError, match="above 1"):
        sensitivity(pair(), factor=factor)
