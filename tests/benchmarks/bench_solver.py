"""The solver against jmarkov and exact arithmetic, and how soon a model command answers.

Run it with .venv/bin/python. It exits with 1 if a target is missed. Times are CPU times, which
other work on the machine disturbs least.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

# Idle BLAS threads spin, and would be counted against jmarkov.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from jmarkov.ctmc import ctmc

sys.path.insert(0, str(Path(__file__).parents[1]))

from failoverlab.reliability import POLICIES, two_provider
from failoverlab.reliability.basic import two_provider_chain
from failoverlab.reliability.measured import measured, measured_batch
from support.command import COMMAND
from support.designs import random_design
from support.exact import exact_unavailability

SOLUTIONS = 100_000
CHECKED = 1000
POLICY = "prefer-first"
EMPTY_COMMAND = "import numpy, rich.table, typer\ndef main(number: float): pass\ntyper.run(main)"


def cpu_s():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def timed(work):
    started = cpu_s()
    result = work()
    return cpu_s() - started, result


def random_rates():
    """MTBF from 100 h to 10 years, MTTR from 1 min to a day, activation from 50 ms to 5 min."""
    dice = np.random.default_rng(0)
    ranges_h = {
        "failure_per_h": (100, 87600),
        "repair_per_h": (1 / 60, 24),
        "gamma_per_h": (0.05 / 3600, 1 / 12),
    }
    return {
        name: np.exp(-dice.uniform(*np.log(limits), (2, SOLUTIONS)))
        for name, limits in ranges_h.items()
    }


def generators(chain):
    """Build jmarkov's matrices ahead of its timing."""
    matrices = np.zeros((SOLUTIONS, 9, 9))
    for (source, target), rate in chain.rates_per_h.items():
        matrices[:, source, target] = rate
    matrices[:, range(9), range(9)] = -matrices.sum(axis=2)
    return matrices


class RoundingTolerant(ctmc):
    """jmarkov refuses a row whose sum is off by 1e-13, which rounding does at these rates."""

    def _check_generator_matrix(self, matrix):
        return super()._check_generator_matrix(matrix, tol=1e-9)


def against_jmarkov():
    rates = random_rates()
    ours_s, ours = timed(lambda: two_provider(**rates, policy=POLICY).unavailability)
    matrices = generators(two_provider_chain(**rates, policy=POLICIES[POLICY]))
    theirs_s, shares = timed(lambda: [RoundingTolerant(each).steady_state() for each in matrices])
    theirs = np.array(shares)[:, [0, 1, 2, 7]].sum(axis=1)
    singles = ({name: pair[:, n] for name, pair in rates.items()} for n in range(CHECKED))
    chains = (two_provider_chain(**one, policy=POLICIES[POLICY]) for one in singles)
    exact = np.array([float(exact_unavailability(chain)) for chain in chains])
    our_error, their_error = (abs(each[:CHECKED] / exact - 1).max() for each in (ours, theirs))
    print(f"{SOLUTIONS:,} solutions: {ours_s:.3f} s; jmarkov {theirs_s:.2f} s")
    print(f"  {theirs_s / ours_s:.0f} times faster (target 30)")
    print(f"  worst relative error {our_error:.1e} (target 1e-10); jmarkov {their_error:.1e}")
    return theirs_s / ours_s >= 30 and our_error <= 1e-10


def measured_model(providers, kinds, mode):
    designs = [
        random_design(providers=providers, kinds=kinds, mode=mode, seed=n) for n in range(20)
    ]
    one_s, _ = timed(lambda: measured(designs[0]))
    batch_s, _ = timed(lambda: measured_batch(designs * 100))
    print(f"{providers} providers, {kinds} kinds, {mode}: {one_s:.3f} s; 2,000 in {batch_s:.2f} s")


def start_s(command):
    """Take the median of nine starts, with cached bytecode as an installed package has."""
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        start = partial(subprocess.run, command, check=True, capture_output=True, env=env)
        return statistics.median(timed(start)[0] for _ in range(9))


def command_start():
    flags = ["--mtbf", "1440h,1800h", "--mttr", "1h,30min", "--activation", "3min,3min"]
    ours_s = start_s([*COMMAND, "model", "two-provider", *flags])
    floor_s = start_s([sys.executable, "-c", EMPTY_COMMAND, "1"])
    print(f"model two-provider: {ours_s:.2f} s (target about 0.5 s)")
    print(f"  {ours_s / floor_s:.1f} times an empty typer command that imports numpy (limit 2)")
    return ours_s <= 2 * floor_s


if __name__ == "__main__":
    print(f"{os.cpu_count()} cores")
    met = [against_jmarkov(), command_start()]
    for case in ((2, 4, "primary-backup"), (8, 16, "primary-backup"), (8, 16, "active-active")):
        measured_model(*case)
    sys.exit(not all(met))
