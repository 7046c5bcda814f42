"""Opt-in tests for those who have routers of their own. docs/devices.md says how."""

import json
import os

import pytest

from support.command import failoverlab

INVENTORY = os.environ.get("FAILOVERLAB_TEST_DEVICES")
TOPOLOGY = os.environ.get("FAILOVERLAB_TEST_DEVICES_TOPOLOGY", "dual-isp")
FAULT = os.environ.get("FAILOVERLAB_TEST_DEVICES_FAULT")
WHERE = (TOPOLOGY, "--backend", "devices", "--inventory", INVENTORY, "--json")

pytestmark = pytest.mark.skipif(not INVENTORY, reason="FAILOVERLAB_TEST_DEVICES names no inventory")


@pytest.fixture(autouse=True)
def state():
    """Real routers' journals belong where `failoverlab restore` will look."""


def test_reading():
    done = failoverlab("check", *WHERE)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout)["checks"][0]["status"] == "pass"


@pytest.mark.timeout(3600)
@pytest.mark.skipif(not FAULT, reason="FAILOVERLAB_TEST_DEVICES_FAULT agrees to no fault")
def test_a_fault_and_its_repair(tmp_path):
    trial = ("--fault", FAULT, "--trials", "1", "--yes", "--out", tmp_path / "r")
    done = failoverlab("run", *WHERE, *trial, timeout=3300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout)["trials"]
    test_reading()
