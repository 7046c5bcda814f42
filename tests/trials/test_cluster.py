"""Trials on a real Dask scheduler and real worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from failoverlab.analysis.results import load_results
from failoverlab.errors import InputError, LabError
from failoverlab.trials import cluster
from support.command import failoverlab
from support.labs import Tracked, eventually

NETNS = SimpleNamespace(name="netns")


@contextmanager
def dask(folder, *arguments, env=None):
    command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", folder / "address"]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (folder / "dask.log").open("a") as log:
        process = subprocess.Popen(
            command, env=os.environ | (env or {}), cwd=folder, stdout=log, stderr=log
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def address_in(folder):
    path = folder / "address"
    eventually(lambda: path.exists() and path.read_text().rstrip().endswith("}"))
    return json.loads(path.read_text())["address"]


def test_batches_are_even_hold_each_task_once_and_keep_setups_together():
    tasks = [SimpleNamespace(setup="ab"[n % 2], number=n) for n in range(10)]
    batches = cluster.split(tasks, 6)
    assert [[task.number for task in batch] for batch in batches] == [
        [0, 2, 4, 6, 8],
        [1, 3, 5, 7, 9],
    ]


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(LabError, match=r"failoverlab\[dask\]"):
        cluster.check_cluster("tcp://127.0.0.1:1", NETNS)


def test_other_backends_are_refused():
    with pytest.raises(InputError, match="netns backend only"):
        cluster.check_cluster("tcp://127.0.0.1:1", SimpleNamespace(name="gns3"))


@pytest.mark.slow
def test_a_malformed_address_is_bad_input_before_any_lab_starts(tmp_path):
    done = failoverlab("advise", "--scheduler", "127.0.0.1:port", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "tcp://HOST:8786" in done.stderr


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(LabError, match=f"no Dask scheduler answers at {address}"):
            cluster.check_cluster(address, NETNS)


@pytest.mark.slow
def test_a_cluster_with_no_worker_is_not_waited_on_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERS_WAIT_S", 0.5)
    with dask(tmp_path, "scheduler", "--port", "0"), pytest.raises(LabError, match="no worker"):
        cluster.check_cluster(address_in(tmp_path), NETNS)


@pytest.mark.lab
@pytest.mark.slow
def test_a_worker_dies_mid_run_and_no_trial_is_lost_or_counted_twice(tmp_path):
    out, marks = tmp_path / "out", [Tracked(), Tracked()]
    with ExitStack() as stack:
        stack.enter_context(dask(tmp_path, "scheduler", "--port", "0"))
        address = address_in(tmp_path)
        flags = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        workers = [stack.enter_context(dask(tmp_path, "worker", *flags, env=m.env)) for m in marks]
        # Eight trials, with the idle ones, are more than two labs take in one batch.
        run = Tracked().start(
            *("run", "--fault", "link-down", "--provider", "ISP2", "--trials", 6, "--jobs", 2),
            *("--scheduler", address, "--out", out),
        )
        stack.callback(run.kill)

        def finished():
            if not (out / "results.json").exists():
                return []
            return load_results(out).trials

        def busy():
            with_labs = [n for n, mark in enumerate(marks) if mark.pids("bgpd")]
            assert len(with_labs) < 2, "two batches shared the machine"
            return with_labs

        eventually(finished)
        (victim,) = eventually(busy)
        assert len(finished()) < 6
        workers[victim].kill()
        workers[victim].wait()
        eventually(lambda: not marks[victim].pids(), 10)
        errors = run.communicate(timeout=200)[1]
        assert run.returncode == 0, errors
        assert marks[1 - victim].pids() == [workers[1 - victim].pid]
    results = load_results(out)
    assert results.complete
    assert [trial.number for trial in results.trials] == list(range(6))
    assert [trial.number for trial in results.idle_trials] == [0, 1]
    assert all(trial.recovered and trial.outage_s < 5 for trial in results.trials)
    assert list(out.glob("logs/batch-*/lab-*/GATE.log"))
