"""The `failover_lab` fixture. pytest loads this by itself wherever failoverlab is installed."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

import failoverlab

if TYPE_CHECKING:
    from failoverlab.api import RunningLab

_OPTIONS = {
    "topology": "the topology for tests whose mark names none",
    "backend": "where the routers run",
    "platform": "frr or ios",
    "inventory": "your side of that backend",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("failoverlab")
    for name, meaning in _OPTIONS.items():
        group.addoption(f"--failoverlab-{name}", metavar=name.upper(), help=meaning)
    group.addoption("--failoverlab-yes", action="store_true", help="agree to fail existing routers")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "failoverlab(topology, **options): the arguments of start_lab for failover_lab"
    )


@pytest.fixture
def failover_lab(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator["RunningLab"]:
    """A converged lab of the test's own. The routers' logs are in the test's tmp_path."""
    mark = request.node.get_closest_marker("failoverlab")
    arguments: dict[str, Any] = {"logs": tmp_path / "failoverlab"}
    for name in (*_OPTIONS, "yes"):
        if value := request.config.getoption(f"--failoverlab-{name}"):
            arguments[name] = value
    if mark:
        marked = dict(zip(["topology"], mark.args, strict=False)) | dict(mark.kwargs)
        arguments |= {key: _beside(request.path, key, value) for key, value in marked.items()}
    with ExitStack() as stack:
        try:
            lab = stack.enter_context(failoverlab.start_lab(**arguments))
        except failoverlab.FailoverlabError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        yield lab


def _beside(test_file: Path, key: str, value: Any) -> Any:
    """A path in a mark is looked for beside the test first."""
    if key in ("topology", "templates", "inventory") and value:
        nearby = test_file.parent / value
        if nearby.is_dir() if key == "templates" else nearby.is_file():
            return nearby
    return value
