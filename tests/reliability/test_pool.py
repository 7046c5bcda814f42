import math
from dataclasses import replace
from itertools import product

import pytest
from pytest import approx

from failoverlab.reliability import ModelError
from failoverlab.reliability.pool import Pool, solve_pool, torus_losses

SKIF = Pool(
    units=16,
    unit_failure_per_h=44.5742e-6,
    core_failure_per_h=59.1013e-6,
    repair_per_h=1 / 24,
    emergency_repair_per_h=1 / 8,
    success=(0.9,),
    lost=(7,),
)


@pytest.mark.parametrize(
    ("lost", "efficiency", "mtbf_h", "availability"),
    [(7, 0.9923014, 7384, 0.998932), (1, 0.997960, 7169, 0.998907)],
)
def test_published_values(lost, efficiency, mtbf_h, availability):
    result = solve_pool(replace(SKIF, lost=(lost,)))
    assert result.efficiency == approx(efficiency, abs=5e-8 if lost == 7 else 1e-6)
    assert result.efficiency_loss == approx(1 - result.efficiency)
    assert result.mtbf_h == approx(mtbf_h, abs=0.5)
    assert result.availability == approx(availability, abs=5e-7)


def test_no_tolerance_is_a_series_system():
    result = solve_pool(replace(SKIF, success=(), lost=()))
    stops = 16 * 44.5742e-6 + 59.1013e-6
    assert result.mtbf_h == approx(1 / stops)
    assert result.unavailability == approx(stops / (stops + 1 / 8))


@pytest.mark.parametrize("units", [2, 8, 40])
def test_perfect_reconfiguration_is_parallel_units_and_keeps_tiny_values(units):
    pool = replace(
        SKIF,
        units=units,
        core_failure_per_h=0,
        emergency_repair_per_h=1 / 24,
        success=(1,) * (units - 1),
        lost=(1,) * (units - 1),
    )
    down = 44.5742e-6 / (44.5742e-6 + 1 / 24)
    assert solve_pool(pool).unavailability == approx(down**units, rel=1e-11, abs=0)


def test_a_pool_that_never_fails():
    result = solve_pool(replace(SKIF, unit_failure_per_h=0, core_failure_per_h=0))
    assert (result.unavailability, result.mtbf_h) == (0, math.inf)


def test_published_torus():
    assert torus_losses((4, 4), routing="axes", failures=1) == (7,)
    assert torus_losses((4, 4), routing="connected", failures=1) == (1,)


@pytest.mark.parametrize("shape", [(2, 2), (4, 4), (3, 7), (2, 2, 2), (3, 4, 5)])
@pytest.mark.parametrize(("routing", "lost_if"), [("axes", any), ("connected", all)])
def test_torus_losses_match_counting_broken_rings(shape, routing, lost_if):
    def broken(node, axis, failures):
        others = {place for index, place in enumerate(node) if index != axis}
        return len(others) == 1 and others.pop() < failures

    for failures in range(min(shape) + 1):
        counted = sum(
            lost_if(broken(node, axis, failures) for axis in range(len(shape)))
            for node in product(*map(range, shape))
        )
        assert sum(torus_losses(shape, routing=routing, failures=failures)) == counted


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit_failure_per_h": -1}, "failure rate is -1"),
        ({"core_failure_per_h": math.inf}, "failure rate is inf"),
        ({"repair_per_h": math.nan}, "repair rate is nan"),
        ({"emergency_repair_per_h": 0}, "emergency repair rate is 0"),
        ({"success": (1.1,)}, "probability from 0 to 1"),
        ({"success": (0.9, 0.9)}, "one of each"),
        ({"lost": (16,)}, "leaves none"),
        ({"lost": (0,)}, "at least the failed unit"),
        ({"units": 0}, "0 units"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ModelError, match=message):
        solve_pool(replace(SKIF, **change))
