"""Time of the exact redundancy search, against a table over every budget in whole cents.

Usage: .venv/bin/python tests/benchmarks/bench_redundancy.py [SECTIONS]
"""

import math
import sys
import time

import numpy as np

from failoverlab.reliability.redundancy import least_cost, least_unavailability

PROBLEMS = 10
TARGET = 1e-6


def families(dice, size):
    down = 10 ** dice.uniform(-3, -1, size)
    return {
        "unlike sections": (dice.uniform(1, 100, size), down),
        "nearly alike": (dice.uniform(50, 51, size), dice.uniform(0.05, 0.051, size)),
        "better costs more": (-10 * np.log(down), down),
    }


def by_table(costs, down, budget):
    losses = np.zeros(round(budget * 100) + 1)
    for cents, q in zip(np.rint(costs * 100).astype(int), down, strict=True):
        before, losses = losses, losses - math.log1p(-q)
        for spares in range(1, min(20, (len(losses) - 1) // cents) + 1):
            bought = before[: len(losses) - spares * cents] - math.log1p(-(q ** (spares + 1)))
            np.minimum(losses[spares * cents :], bought, out=losses[spares * cents :])
    return -math.expm1(-losses[-1])


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 50
    slowest, table_s = {}, {}
    for seed in range(PROBLEMS):
        for name, (costs, down) in families(np.random.default_rng(seed), size).items():
            costs = costs.round(2)
            cheapest, target_s = timed(least_cost, costs, down, target=TARGET)
            budget = round(cheapest.cost * 0.9)
            best, budget_s = timed(least_unavailability, costs, down, budget=budget)
            slowest[name] = max(slowest.get(name, 0), target_s, budget_s)
            if not seed:
                expected, table_s[name] = timed(by_table, costs, down, budget)
                assert math.isclose(best.unavailability, expected, rel_tol=1e-9)
    for name, seconds in slowest.items():
        print(
            f"{size} sections, {name}: slowest of {2 * PROBLEMS} searches {seconds * 1000:.0f} ms, "
            f"{seconds / table_s[name]:.3f} of the table's time"
        )
