"""Running programs inside a node's namespaces."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from typing import Protocol

from failoverlab.errors import LabError

SEARCH_PATH = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
ENVIRONMENT = {"PATH": SEARCH_PATH, "LC_ALL": "C"}


class Nodes(Protocol):
    def enter(self, node: str) -> list[str]:
        """The words to put before a command so that it runs in the node."""

    def net_namespace(self, node: str) -> str:
        """The path of the node's network namespace."""

    def enter_lab(self) -> list[str]:
        """The words to put before a program that joins the nodes' namespaces by itself."""


def attempt(
    nodes: Nodes, node: str | None, command: Sequence[str], *, stdin: str = ""
) -> subprocess.CompletedProcess[str]:
    """Run a command in a node, or in the lab as a whole, whatever its exit status."""
    return execute([*(nodes.enter(node) if node else nodes.enter_lab()), *command], stdin=stdin)


def execute(
    command: Sequence[str], *, stdin: str = "", environment: Mapping[str, str] = ENVIRONMENT
) -> subprocess.CompletedProcess[str]:
    """Run a command out of reach of Ctrl-C, and keep what it says."""
    return subprocess.run(
        command,
        input=stdin,
        capture_output=True,
        text=True,
        errors="replace",
        env=environment,
        start_new_session=True,
        check=False,
    )


def run(nodes: Nodes, node: str | None, command: Sequence[str], *, stdin: str = "") -> str:
    """Run a command that must succeed, and return its output."""
    done = attempt(nodes, node, command, stdin=stdin)
    if done.returncode:
        said = (done.stderr or done.stdout).strip()[-400:] or f"exit status {done.returncode}"
        raise LabError(
            f"{node or 'the lab'}: {command[0]} failed: {said}. Run `failoverlab doctor`."
        )
    return done.stdout
