"""Opt-in tests for those who have containerlab. docs/containerlab.md says how."""

import json
import os
from pathlib import Path

import pytest

from support.command import failoverlab

PLATFORMS = os.environ.get("FAILOVERLAB_TEST_CONTAINERLAB", "").split(",")
INVENTORY = os.environ.get("FAILOVERLAB_TEST_CONTAINERLAB_INVENTORY")


@pytest.mark.timeout(3600)
@pytest.mark.parametrize("platform", ["frr", "ios"])
def test_the_whole_job(platform, tmp_path):
    if platform not in PLATFORMS:
        pytest.skip(f"FAILOVERLAB_TEST_CONTAINERLAB does not name {platform}")
    namespaces = set(Path("/run/netns").glob("clab-failoverlab-*"))
    words = (
        f"run --backend containerlab --platform {platform} --fault link-down --fault silent "
        "--trials 1 --provider ISP1 --set timers.keepalive=3s --set timers.hold=9s --json"
    )
    images = ["--inventory", INVENTORY] if INVENTORY else []
    done = failoverlab(*words.split(), *images, "--out", tmp_path / "r", timeout=3500)
    assert done.returncode == 0, done.stderr
    outages = {trial["fault"]: trial["outage_s"] for trial in json.loads(done.stdout)["trials"]}
    assert outages["link-down"] < 100
    assert 5.9 < outages["silent"] < 100
    assert set(Path("/run/netns").glob("clab-failoverlab-*")) == namespaces
