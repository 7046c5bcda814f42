import math
import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from failoverlab.reliability import ModelError, redundancy
from failoverlab.reliability.redundancy import least_cost, least_unavailability

COSTS, DOWN = (3, 1, 5), (0.05, 0.1, 0.02)
SECTIONS = st.lists(
    st.tuples(st.integers(1, 9) | st.floats(1, 9), st.floats(1e-12, 0.3) | st.just(0.1)),
    min_size=1,
    max_size=4,
)


def unavailability(down, spares):
    return -math.expm1(sum(math.log1p(-(q ** (x + 1))) for q, x in zip(down, spares, strict=True)))


def every_plan(costs, down, ranges):
    for spares in product(*ranges):
        yield sum(c * x for c, x in zip(costs, spares, strict=True)), unavailability(down, spares)


def test_least_cost_reference():
    plan = least_cost(COSTS, DOWN, target=1e-4)
    assert plan.continuous == approx((2.407273, 3.795798, 1.546845), abs=5e-7)
    assert (plan.spares, plan.cost) == ((3, 4, 2), 23)
    assert plan.unavailability == approx(2.42498075e-05, rel=1e-8)


def test_least_unavailability_reference():
    plan = least_unavailability(COSTS, DOWN, budget=15)
    assert plan.continuous == approx((1.945786, 3.195390, 1.193450), abs=5e-7)
    assert (plan.spares, plan.cost) == ((2, 4, 1), 15)
    assert plan.unavailability == approx(5.349447505e-04, rel=1e-9)


@given(SECTIONS, st.floats(-3, -0.5))
def test_least_cost_matches_brute_force(sections, exponent):
    costs, down = zip(*sections, strict=True)
    target = 10**exponent
    plan = least_cost(costs, down, target=target)
    plans = every_plan(costs, down, [range(max(8, count + 2)) for count in plan.spares])
    assert unavailability(down, plan.spares) <= target * (1 + 1e-11)
    assert plan.cost == approx(min(cost for cost, q in plans if q <= target * (1 + 1e-12)))


@given(SECTIONS.filter(lambda sections: min(q for _, q in sections) > 1e-8), st.integers(0, 10))
def test_least_unavailability_matches_brute_force(sections, budget):
    costs, down = zip(*sections, strict=True)
    plan = least_unavailability(costs, down, budget=budget)
    plans = every_plan(costs, down, [range(int(budget / cost) + 2) for cost in costs])
    best = min(q for cost, q in plans if cost <= budget * (1 + 1e-12))
    assert plan.cost <= budget * (1 + 1e-11)
    assert plan.unavailability == approx(best, rel=1e-9, abs=0)
    assert sum(c * x for c, x in zip(costs, plan.continuous, strict=True)) == approx(budget)


def test_fifty_sections_match_a_table_over_every_budget():
    dice = random.Random(1)
    costs = [dice.randint(1, 20) for _ in range(50)]
    down = [dice.uniform(0.001, 0.1) for _ in range(50)]
    losses = [0.0] * 1501
    for cost, q in zip(costs, down, strict=True):
        own = [-math.log1p(-(q ** (x + 1))) for x in range(9)]
        losses = [
            min(losses[budget - cost * x] + own[x] for x in range(min(8, budget // cost) + 1))
            for budget in range(1501)
        ]
    best = least_unavailability(costs, down, budget=1500)
    assert best.unavailability == approx(-math.expm1(-losses[-1]), rel=1e-10)
    cheapest = next(budget for budget, loss in enumerate(losses) if -math.expm1(-loss) <= 1e-3)
    assert least_cost(costs, down, target=1e-3).cost == cheapest


def test_limits_that_are_met_exactly_count_as_met():
    assert least_cost([1], [0.1], target=0.01).spares == (1,)
    assert least_unavailability([0.1, 0.2], [0.1, 0.1], budget=0.3).spares == (1, 1)


def test_the_continuous_optimum_never_sells_a_channel():
    plan = least_cost([1, 100], [0.1, 1e-6], target=1e-3)
    assert plan.continuous == approx((math.log(1e-3 - 1e-6) / math.log(0.1) - 1, 0))
    assert least_cost(COSTS, DOWN, target=0.4).continuous == (0, 0, 0)


@pytest.mark.parametrize(
    ("costs", "down", "target", "message"),
    [
        (COSTS, DOWN, 0, "out of reach"),
        (COSTS, DOWN, math.nan, "target is nan"),
        ([1], [0.999], 1e-9, "out of reach with 1000 spares"),
        ([1], [1], 1e-4, "always down"),
        ([1], [0], 1e-4, "never fails"),
        ([0], [0.1], 1e-4, "costs 0"),
        ([-1], [0.1], 1e-4, "cost is -1"),
        ([math.inf], [0.1], 1e-4, "cost is inf"),
        ([1, 2], [0.1], 1e-4, "2 costs and 1 unavailabilities"),
    ],
)
def test_bad_input(costs, down, target, message):
    with pytest.raises(ModelError, match=message):
        least_cost(costs, down, target=target)


def test_a_budget_in_the_wrong_unit_is_refused():
    with pytest.raises(ModelError, match="costs' unit"):
        least_unavailability(COSTS, DOWN, budget=1e9)


def test_a_search_that_grows_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(redundancy, "MAX_PARTIAL_PLANS", 3)
    with pytest.raises(ModelError, match="round the costs"):
        least_cost([1] * 10, [0.1] * 10, target=5e-3)
