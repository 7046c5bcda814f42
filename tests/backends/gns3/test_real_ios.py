"""For those who have a GNS3 server with an IOS image. docs/gns3.md says how to run them."""

import json
import os

import pytest

from support.command import failoverlab

INVENTORY = os.environ.get("FAILOVERLAB_TEST_GNS3_IOS")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(3600),
    pytest.mark.skipif(not INVENTORY, reason="FAILOVERLAB_TEST_GNS3_IOS names no inventory"),
]


def run(folder, fault):
    done = failoverlab(
        *("run", "--backend", "gns3", "--platform", "ios", "--inventory", INVENTORY, "--json"),
        *("--set", "timers.keepalive=10s", "--set", "timers.hold=30s", "--out", folder / "out"),
        *("--fault", fault, "--provider", "ISP1", "--trials", 1),
        timeout=3500,
    )
    if f"cannot produce the fault {fault}" in done.stderr:
        pytest.skip("these nodes keep their carrier, and the inventory has no link_down: shutdown")
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert {check["status"] for check in results["checks"]} == {"pass"}
    return results["trials"][0]["outage_s"]


def test_a_silent_fault_waits_for_the_hold_timer(tmp_path):
    # At most the hold time, and then the 30 s between updates at each of three routers.
    assert 18 < run(tmp_path, "silent") < 130


def test_a_link_that_goes_down_is_survived(tmp_path):
    assert run(tmp_path, "link-down") < 100
