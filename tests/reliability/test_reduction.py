import math

import pytest

from failoverlab.reliability import ModelError
from failoverlab.reliability.reduction import reduce_design
from support.designs import design, kind, provider
from support.exact import close

PAIR = design(
    provider(
        kind("fast", 3, outage_h=0.01),
        kind("slow", 1, outage_h=0.05),
        kind("stuck", 1, recovery=0),
        name="A",
    ),
    provider(kind("fast", outage_h=0), kind("slow", outage_h=0.2), name="B"),
)


def test_gamma_is_one_over_the_mean_outage_of_the_other_provider():
    assert reduce_design(PAIR).gamma_per_h == close((10, 50))
    extremes = design(provider(kind(recovery=0)), provider(kind(outage_h=0)))
    assert reduce_design(extremes).gamma_per_h == (math.inf, 0)


def test_what_never_recovers_is_listed():
    assert reduce_design(PAIR).left_out == {("stuck", "A"): 0}


def test_it_needs_two_providers():
    with pytest.raises(ModelError, match="not 3"):
        reduce_design(design(*[provider()] * 3))
