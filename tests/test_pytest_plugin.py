"""The plugin, through pytest itself, on the example that the docs show."""

import subprocess
import sys

import pytest


def run_pytest(folder, *arguments):
    command = [sys.executable, "-P", "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def python_blocks(pytestconfig):
    page = (pytestconfig.rootpath / "docs/pytest.md").read_text()
    return [block.partition("```")[0] for block in page.split("```python\n")[1:]]


@pytest.mark.lab
def test_the_documented_test_passes(tmp_path, pytestconfig):
    (tmp_path / "test_edge.py").write_text(python_blocks(pytestconfig)[0])
    done = run_pytest(tmp_path)
    assert "1 passed" in done.stdout, done.stdout


@pytest.mark.lab
@pytest.mark.slow
def test_the_documented_test_fails_without_bfd(tmp_path, pytestconfig):
    text = python_blocks(pytestconfig)[0]
    (tmp_path / "test_edge.py").write_text(text.replace('"bfd"', '"dual-isp"'))
    done = run_pytest(tmp_path)
    assert "1 failed" in done.stdout, done.stdout
    assert "outage_s" in done.stdout


@pytest.mark.lab
@pytest.mark.slow
def test_the_documented_script_runs(pytestconfig):
    done = subprocess.run(
        [sys.executable, "-P", "-c", python_blocks(pytestconfig)[1]], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "('PC1', 'GATE', 'ISP2', 'ISP0', 'PC0')" in done.stdout


def test_a_wrong_topology_is_a_short_error(tmp_path):
    (tmp_path / "edge.yml").write_text("edge: {asn: 0}\n")
    (tmp_path / "test_edge.py").write_text("def test_it(failover_lab):\n    assert failover_lab\n")
    done = run_pytest(tmp_path, "--failoverlab-topology", "edge.yml")
    assert "edge.yml:1: edge.asn: AS 0 is reserved" in done.stdout
    assert "1 error" in done.stdout
