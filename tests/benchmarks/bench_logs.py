"""Time and peak memory of `rates` on big logs, against a bare loop over the same lines.

Usage: .venv/bin/python tests/benchmarks/bench_logs.py [MEGABYTES]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

NOISE = "%SEC-6-IPACCESSLOGP: list 101 denied tcp 198.51.100.7(4711) -> 192.0.2.80(22), 1 packet"
CHANGE = "%BGP-5-ADJCHANGE: neighbor 192.0.2.{} {}"
PEERS = 50
# For each log: how many other lines come with each round of Down or Up lines.
LOGS = {"ordinary": 50_000, "dense with BGP changes": 250}


def write_log(path, size, noise_lines):
    """Write a log without years that crosses New Year. Return each neighbour's failures."""
    now, failures = datetime(2024, 11, 1), 0
    step = timedelta(minutes=10 * max(1, noise_lines // 250))
    with path.open("w") as file:
        while file.tell() < size:
            failures += 1
            for state in ("Down Interface flap", "Up"):
                head = f"{now:%b %e %T} edge 4711: {now:%b %e %T}.000 UTC: "
                file.write(f"{head}{NOISE}\n" * noise_lines)
                file.writelines(f"{head}{CHANGE.format(peer, state)}\n" for peer in range(PEERS))
                now += step
    return failures


def measure(path, failures):
    start = time.process_time()
    with path.open() as file:
        lines = sum(1 for _ in file)
    bare_s = time.process_time() - start
    command = [sys.executable, "-P", "-m", "failoverlab", "rates", path, "--json", "--year", "2024"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        providers = json.load(child.stdout)["providers"]
        usage = os.wait4(child.pid, 0)[2]
    assert [provider["failures"] for provider in providers] == [failures] * PEERS
    cpu_s = usage.ru_utime + usage.ru_stime
    return (
        f"{lines:,} lines, {2 * failures * PEERS:,} changes: {cpu_s:.1f} s of CPU "
        f"({cpu_s / bare_s:.0f} times a bare loop), {usage.ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    megabytes = int(sys.argv[1]) if sys.argv[1:] else 1000
    for name, noise_lines in LOGS.items():
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "edge.log")
            print(f"{name}: {measure(log, write_log(log, megabytes * 10**6, noise_lines))}")
