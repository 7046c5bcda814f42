import pytest


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    """The folder of saved configs and journals, kept apart from the user's own."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state/failoverlab/devices"
