import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from failoverlab.reliability import POLICIES, ModelError, one_provider, two_provider
from failoverlab.reliability.basic import Policy, two_provider_chain
from support.designs import REFERENCE
from support.exact import close, exact_unavailability

ONE = {"failure_per_h": 1 / 1440, "repair_per_h": 1}
RATES = st.floats(-6, 5).map(lambda exponent: 10**exponent)
PAIRS = st.tuples(RATES, RATES)


@pytest.mark.parametrize("gamma, published", [(20, 0.999271), (math.inf, 0.999306), (0, 0)])
def test_one_provider_as_published(gamma, published):
    assert round(one_provider(**ONE, gamma_per_h=gamma).availability, 6) == published


@given(RATES, RATES, RATES)
def test_one_provider_equals_its_formula(failure, repair, gamma):
    result = one_provider(failure_per_h=failure, repair_per_h=repair, gamma_per_h=gamma)
    lam, mu, gam = map(Fraction, (failure, repair, gamma))
    exact = mu * gam / ((lam + mu) * (lam + gam))
    assert (result.availability, result.unavailability) == close((float(exact), float(1 - exact)))


def test_one_provider_from_a_passive_start():
    result = one_provider(**ONE, gamma_per_h=20, at_h=[0, 0.05, 1])
    assert result.availability == pytest.approx([0, 0.632098836981, 0.999539883040], abs=1e-12)


@pytest.mark.parametrize(
    "policy, published, unavailability",
    [
        ("active-active", 0.999939431, 6.056897846398e-05),
        ("sticky", 0.9999700545, 2.994545777272e-05),
        ("prefer-first", 0.9999659179, 3.408214783467e-05),
        ("prefer-second", 0.9999732905, 2.670947882187e-05),
        ("conflict", 0.9999696042, 3.039582612764e-05),
    ],
)
def test_two_providers_as_published(policy, published, unavailability):
    result = two_provider(**REFERENCE, policy=policy)
    assert round(result.availability, 10) == published
    assert result.unavailability == close(unavailability)
    assert result.downtime_min_per_year == close(unavailability * 525600)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_limits_of_gamma(policy):
    def solve(*gammas):
        return two_provider(**{**REFERENCE, "gamma_per_h": gammas}, policy=policy)

    instant = solve(math.inf, math.inf)
    assert round(instant.availability, 10) == 0.9999998073
    assert instant.unavailability == close(1 / 1441 / 3601)
    assert (solve(0, 0).availability, solve(0, 0).unavailability) == close((0, 1))
    assert solve(20, 0).unavailability == close(one_provider(**ONE, gamma_per_h=20).unavailability)
    assert solve(math.inf, 20).unavailability == close(solve(1e14, 20).unavailability, 1e-9)


def test_the_stiff_case():
    stiff = {"failure_per_h": [1 / 87600] * 2, "repair_per_h": [60] * 2, "gamma_per_h": [72000] * 2}
    assert two_provider(**stiff, policy="prefer-first").unavailability == close(1.585191512119e-10)


def closed_form(failures, repairs, gammas, flags):
    l1, l2, m1, m2, g1, g2 = map(Fraction, (*failures, *repairs, *gammas))
    beta, a1, a2 = flags
    both = l1 + l2
    s = both + g1 + g2
    c1, c2 = (m1 + l2 + g2) / m1, (m2 + l1 + g1) / m2
    e1, e2 = both + (beta + a1) * g1, both + (beta + a2) * g2
    a, b = g2 * l1 / s - l1 + e1 * c1, g2 * l2 / s - a2 * g2 * c2
    c, d = g1 * l1 / s - a1 * g1 * c1, g1 * l2 / s - l2 + e2 * c2
    x = g2 * both / s + e1 * g2 / m1 - a2 * g1 * g2 / m2
    y = g1 * both / s + e2 * g1 / m2 - a1 * g1 * g2 / m1
    k3, k4 = (x * d - b * y) / (a * d - b * c), (a * y - x * c) / (a * d - b * c)
    above = m1 * m2 * (g1 + g2) + l1 * m2 * (m1 + s) * k3 + l2 * m1 * (m2 + s) * k4
    return above / ((l1 + m1) * (l2 + m2) * s)


@given(PAIRS, PAIRS, PAIRS)
def test_the_closed_form_equals_the_chain_for_all_eight_flag_settings(failures, repairs, gammas):
    for flags in itertools.product((False, True), repeat=3):
        chain = two_provider_chain(
            failure_per_h=failures, repair_per_h=repairs, gamma_per_h=gammas, policy=Policy(*flags)
        )
        exact = 1 - closed_form(failures, repairs, gammas, flags)
        assert chain.availability().unavailability == close(float(exact))
    assert exact_unavailability(chain) == exact


def test_arrays_broadcast_and_may_mix_zero_and_infinity():
    gammas = np.array([0, 20, math.inf])
    rates = {**REFERENCE, "gamma_per_h": (gammas[:, None], gammas)}
    grid = two_provider(**rates, policy="sticky").unavailability
    for row, column in np.ndindex(3, 3):
        rates["gamma_per_h"] = gammas[row], gammas[column]
        assert grid[row, column] == close(two_provider(**rates, policy="sticky").unavailability)


def test_two_providers_from_a_passive_start():
    result = two_provider(**REFERENCE, policy="prefer-first", at_h=[0, 0.01, 1000])
    assert result.unavailability[:2] == close([1, math.exp(-40 * 0.01)], 1e-4)
    assert result.unavailability[2] == close(3.408214783467e-05, 1e-11)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"failure_per_h": (-1, 1)}, "failure_per_h of provider 1 is -1"),
        ({"failure_per_h": (1, math.inf)}, "failure_per_h of provider 2 is inf"),
        ({"repair_per_h": (1, [2, math.nan])}, "repair_per_h of provider 2 is nan"),
        ({"gamma_per_h": (-math.inf, 1)}, "gamma_per_h of provider 1 is -inf"),
        ({"gamma_per_h": (1, "fast")}, "is 'fast'"),
        ({"gamma_per_h": 20}, "two values"),
        ({"policy": "best"}, "Choose from: active-active"),
        ({"at_h": -1}, "the time is -1"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ModelError, match=message):
        two_provider(**{**REFERENCE, "policy": "sticky", **change})
