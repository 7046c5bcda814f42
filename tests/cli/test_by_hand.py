import json
import subprocess

import pytest

from support.command import COMMAND, failoverlab
from support.labs import Tracked, eventually


@pytest.mark.lab
def test_a_lab_to_work_in(tmp_path):
    tracked = Tracked()

    def do(*arguments, stdin="", status=0):
        done = failoverlab(
            *arguments, env=tracked.env | {"XDG_STATE_HOME": str(tmp_path)}, stdin=stdin
        )
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    def paths():
        return json.loads(do("status", "--json"))["labs"][0]["paths"]

    assert "no lab is up" in do("exec", "GATE", "--", "true", status=2)
    try:
        assert "PC1 → GATE → ISP1 → ISP0 → PC0" in do("up")
        assert "already up" in do("up", status=2)
        assert "101 200" in do("exec", "isp0", "--", "show", "ip", "bgp")
        assert "80.0.0.1" in do("exec", "PC1", "--", "traceroute", "-n", "100.0.0.5")
        assert "90.0.0.1" in do("shell", "GATE", stdin="show ip bgp summary\n")
        do("exec", "PC0", "--", "sh", "-c", "exit 7", status=7)

        do("fail", "ISP1")
        eventually(lambda: paths()["inbound"] == ["PC0", "ISP0", "ISP2", "GATE", "PC1"], 60)
        do("repair")
        eventually(lambda: paths()["outbound"] == ["PC1", "GATE", "ISP1", "ISP0", "PC0"], 60)

        do("up", "--set", "name=second")
        assert "Choose one with --lab" in do("down", status=2)
    finally:
        do("down", "--all")
    eventually(lambda: not tracked.pids(), 20)


@pytest.mark.lab
def test_a_lab_needs_no_root():
    """In a user namespace where we are user 1000, with no capability, as any user would be."""
    user = ["unshare", "--user", "--map-user=1000", "--map-group=1000"]
    done = subprocess.run([*user, *COMMAND, "doctor", "--json"], capture_output=True, text=True)
    found = {f["name"]: f["detail"] for f in json.loads(done.stdout)["findings"] if f["ok"]}
    assert done.returncode == 0, done.stdout
    assert found["namespaces"] == "in a user namespace"
    assert found["reference lab"].startswith("converges on FRR")


def test_init_and_render_overwrite_nothing(tmp_path):
    assert failoverlab("init", cwd=tmp_path).returncode == 0
    assert "exists already" in failoverlab("init", "--from", "bfd", cwd=tmp_path).stderr
    render = ["render", "topology.yml", "--platform", "ios", "--out", "ios"]
    assert failoverlab(*render, cwd=tmp_path).returncode == 0
    assert {path.stem for path in (tmp_path / "ios").iterdir()} == {"GATE", "ISP0", "ISP1", "ISP2"}
    (tmp_path / "ios/GATE.cfg").write_text("edited by hand")
    assert failoverlab(*render, cwd=tmp_path).returncode == 2
    assert (tmp_path / "ios/GATE.cfg").read_text() == "edited by hand"
