"""What a run keeps of its earlier part. The trials are made up, so no lab starts."""

from contextlib import suppress

import pytest

from failoverlab.analysis.results import load_results
from failoverlab.backends import open_backend
from failoverlab.backends.base import BackendOptions
from failoverlab.errors import InputError, LabError
from failoverlab.job import run
from failoverlab.job.folder import new_folder
from failoverlab.job.request import Request
from failoverlab.topology.expand import expand
from support.made_results import results_of, trial


def test_a_busy_processor_is_still_named_after_an_interruption(tmp_path, monkeypatch):
    backend = open_backend("netns", BackendOptions())
    results = results_of([trial("link-down", "ISP1", 0.1)], complete=False)
    configs = dict(backend.configs(expand(results.topology)))
    results = results.model_copy(update={"configs": configs, "cpu_busy": None})
    request = Request(faults=["link-down"], providers=["ISP1"], trials=1)

    def stall(*_):
        raise LabError("the prober stalled.")

    for share, run_trials in ((0.98, stall), (0.1, lambda *_: None)):
        monkeypatch.setattr(run, "busy_since_now", lambda share=share: lambda: share)
        monkeypatch.setattr(run.Pool, "run", run_trials)
        with suppress(LabError):
            run.Run(results.topology, backend, request, earlier=results).execute(tmp_path)
        results = load_results(tmp_path)
    assert results.complete
    assert any("98% busy" in note for note in results.assumptions)


@pytest.mark.parametrize(("left", "offered"), [("configs", False), ("results.json", True)])
def test_resume_is_offered_only_where_it_would_work(tmp_path, left, offered):
    (tmp_path / left).touch()
    with pytest.raises(InputError, match=f"already holds {left}") as refusal:
        new_folder(tmp_path, "edge")
    assert ("--resume" in str(refusal.value)) == offered
