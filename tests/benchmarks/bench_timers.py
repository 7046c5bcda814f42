"""Detection times and false alarms of real FRR sessions, against what `model timers` predicts.

Usage: .venv/bin/python tests/benchmarks/bench_timers.py [MINUTES]
"""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

from failoverlab.reliability.estimates import estimate_mean_time
from failoverlab.reliability.timers import Bfd, Bgp

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.timer_lab import detection_times_s, false_alarms, textbook_per_s, timer_lab

CASES = [
    (Bfd(interval_ms=300, multiplier=3), 0.1),
    (Bfd(interval_ms=300, multiplier=5), 0.3),
    (Bgp(keepalive_s=1, hold_s=3), 0.3),
    (Bgp(keepalive_s=2, hold_s=6), 0.3),
    (Bgp(keepalive_s=3, hold_s=9), 0.3),
    (Bgp(keepalive_s=3, hold_s=9), 0.15),
    (Bgp(keepalive_s=10, hold_s=30), 0.35),
]
DETECTION_ROUNDS = 2


def measure(number, minutes):
    setting, loss = CASES[number]
    time.sleep(5 * number)
    with tempfile.TemporaryDirectory() as logs, timer_lab(setting, Path(logs)) as lab:
        times_s = [s for _ in range(DETECTION_ROUNDS) for s in detection_times_s(lab, setting)]
        window_s = min(minutes * 15, 0.7 / setting.false_alarms_per_s(loss))
        end_s = time.monotonic() + minutes * 60
        rounds = []
        while time.monotonic() + window_s / 2 < end_s:
            rounds.append(false_alarms(lab, setting, loss, window_s=window_s))
    drops, up_s = map(sum, zip(*rounds, strict=True))
    between = estimate_mean_time(up_s / 3600, events=drops, censored=True)
    return (
        f"{setting}: detects in {fmean(times_s):.2f} s ({min(times_s):.2f} to {max(times_s):.2f}), "
        f"predicted {setting.detection.mean_s:.2f}. At {loss:.0%} loss, {drops} drops in "
        f"{up_s / 3600:.2f} h: {drops / up_s * 3600:.3g} an hour "
        f"({1 / between.high_h if drops else 0:.3g} to {1 / between.low_h:.3g}), "
        f"predicted {setting.false_alarms_per_s(loss) * 3600:.3g}, "
        f"textbook {textbook_per_s(setting, loss) * 3600:.3g}"
    )


if __name__ == "__main__":
    minutes = float(sys.argv[1]) if sys.argv[1:] else 10
    with ThreadPoolExecutor(len(CASES)) as pool:
        for line in pool.map(lambda number: measure(number, minutes), range(len(CASES))):
            print(line, flush=True)
