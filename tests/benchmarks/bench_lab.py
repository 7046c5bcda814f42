"""The lab's speed and accuracy, each against its yardstick in the same run.

Run it with .venv/bin/python on a quiet machine; all of it takes about 20 minutes. Name parts to
run only those. It exits with 1 if a target is missed. `start` needs root, and `pip install munet`.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from failoverlab.trials.losses import Window
from support.command import COMMAND
from support.labs import Tracked, memory_mb
from support.static_path import static_path


def run(*arguments):
    """Returns the results, the seconds taken, and the peak MB of all processes and of ours."""
    tracked, peaks = Tracked(), [0.0, 0.0]
    with tempfile.TemporaryDirectory() as out:
        began = time.monotonic()
        process = tracked.start("run", "--seed", 1, "--out", out, *arguments)
        while True:
            try:
                said = process.communicate(timeout=5)[1]
                break
            except subprocess.TimeoutExpired:
                now = memory_mb(tracked.pids()), memory_mb([process.pid])
                peaks = list(map(max, peaks, now))
        assert process.returncode == 0, said
        seconds = time.monotonic() - began
        return json.loads(Path(out, "results.json").read_text()), seconds, *peaks


def mean(results, fault, key="outage_s"):
    return statistics.fmean(trial[key] for trial in results["trials"] if trial["fault"] == fault)


def default():
    results, seconds, peak_mb, _ = run()
    trials = [*results["trials"], *results["idle_trials"]]
    serial_s = sum(trial["duration_s"] for trial in trials)
    print(f"{len(trials)} trials in {seconds:.0f} s, in {results['settings']['jobs']} labs")
    print(
        f"one after another in real time: {serial_s:.0f} s, {serial_s / seconds:.0f} times as long"
    )
    print(f"peak memory {peak_mb:.0f} MB")
    return serial_s / seconds >= 50 and seconds < 150 and peak_mb < 3000


def clock():
    silent = ["--fault", "silent", "--trials", 20]
    fast, real = run(*silent)[0], run(*silent, "--real-time", "--jobs", 44)[0]
    means = [mean(results, "silent") for results in (fast, real)]
    pairs = zip(fast["trials"], real["trials"], strict=True)
    gaps = [abs(one["outage_s"] - other["outage_s"]) for one, other in pairs]
    print(f"mean of 40 silent outages: {means[0]:.2f} s fast, {means[1]:.2f} s in real time")
    print(
        f"off by {means[0] / means[1] - 1:+.2%}; by trial, median {statistics.median(gaps):.2f} s"
    )
    return abs(means[0] / means[1] - 1) <= 0.02


def jobs():
    """The crowded run is the whole default one, so the slow faults share the machine too."""
    fast = ["link-down", "provider-down"]
    crowded, alone = run()[0], run("--jobs", 1, *(f"--fault={fault}" for fault in fast))[0]
    within = []
    for fault in fast:
        for key in ("outbound_s", "outage_s"):
            many_s, one_s = mean(crowded, fault, key), mean(alone, fault, key)
            print(f"{fault} {key}: {many_s * 1000:.1f} ms by default, {one_s * 1000:.1f} ms alone")
            within.append(abs(many_s - one_s) <= max(0.01, 0.1 * one_s))
    return all(within)


def start():
    script = str(Path(__file__).with_name("start_once.py"))
    times = {way: [] for way in ("fast", "real", "munet")}
    for _ in range(5):
        for way, taken in times.items():
            # munet gets namespaces of its own, so that it cannot touch the host either.
            apart = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc"]
            command = [*(apart if way == "munet" else []), sys.executable, script, way]
            taken.append(json.loads(subprocess.check_output(command).splitlines()[-1]))
    fast_s, real_s, munet_s = (statistics.median(t["s"] for t in taken) for taken in times.values())
    routers_mb = max(taken["mb"] for taken in times["real"])
    print(f"to convergence: {fast_s:.2f} s, {real_s:.2f} s in real time, munet {munet_s:.2f} s")
    print(f"{munet_s / fast_s:.1f} and {munet_s / real_s:.1f} times faster; {routers_mb:.0f} MB")
    return munet_s / fast_s >= 3 and routers_mb < 150


def meter():
    errors_s = []
    with static_path() as path:
        for number in range(30):
            began_s = time.monotonic()
            cut_s = statistics.fmean(path.cut(0.01 + number * 0.0337, "outbound"))
            time.sleep(0.15)
            reading = path.meter.read()
            errors_s.append(Window(reading, began_s, reading.until_s).lost_s() - cut_s)
    worst_ms = max(map(abs, errors_s)) * 1000
    print(
        f"30 cuts: mean error {statistics.fmean(errors_s) * 1000:+.2f} ms, worst {worst_ms:.2f} ms"
    )
    return worst_ms <= 2


def scale():
    few, many = (run("--fault", "link-down", "--trials", trials)[1:] for trials in (10, 100))
    print(f"20 trials: {few[0]:.0f} s, {few[1]:.0f} MB, of which ours {few[2]:.0f} MB")
    print(f"200 trials: {many[0]:.0f} s, {many[1]:.0f} MB, of which ours {many[2]:.0f} MB")
    return many[0] <= 11 * few[0] and many[1] <= 1.15 * few[1]


def startup():
    def median_s(*arguments):
        taken = []
        for _ in range(7):
            began = time.monotonic()
            subprocess.run([*COMMAND, *arguments], capture_output=True, check=True)
            taken.append(time.monotonic() - began)
        return statistics.median(taken)

    rates = ["--mtbf", "1440h,1800h", "--mttr", "1h,30min", "--activation", "3min,3min"]
    help_s, model_s = median_s("--help"), median_s("model", "two-provider", *rates)
    print(f"--help {help_s:.2f} s, model two-provider {model_s:.2f} s")
    return max(help_s, model_s) < 0.6


PARTS = {part.__name__: part for part in (default, clock, jobs, start, meter, scale, startup)}


def main():
    missed = []
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}", flush=True)
        if not PARTS[name]():
            missed.append(name)
    print(f"\nmissed: {', '.join(missed) or 'none'}")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
