"""The namespaces of a deployed lab's containers."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from failoverlab.backends.containerlab.command import Container
from failoverlab.errors import LabError

_NAMESPACES = Path("/run/netns")


class ContainerNodes:
    """`enter` joins only a node's network, so probes and faults use this machine's programs."""

    def __init__(self, containers: Mapping[str, Container]) -> None:
        self._containers = containers
        self._pids = {node: self._first_process(node) for node in containers}

    def enter(self, node: str) -> list[str]:
        return ["nsenter", f"--net={self.net_namespace(node)}", "--"]

    def enter_lab(self) -> list[str]:
        return []

    def net_namespace(self, node: str) -> str:
        return str(_NAMESPACES / self._containers[node].name)

    def enter_container(self, node: str) -> list[str]:
        """The words to put before a program of the node's own image."""
        return [
            "nsenter",
            f"--target={self._pids[node]}",
            "--net",
            "--mount",
            "--pid",
            "--uts",
            "--",
        ]

    def outside_path(self, node: str, path: str) -> Path:
        """Where we find a container's file. Avoid /var/run, which may link to our /run."""
        return Path(f"/proc/{self._pids[node]}/root{path}")

    def assert_alive(self) -> None:
        for node, pid in self._pids.items():
            if not Path(f"/proc/{pid}/ns/net").exists():
                raise LabError(f"the container of {node} has stopped, and its links went with it.")

    def _first_process(self, node: str) -> int:
        """The process that is number 1 inside the container, whichever runtime started it."""
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if (process / "ns/net").samefile(self.net_namespace(node)):
                    status = (process / "status").read_text().splitlines()
                    if any(row.startswith("NSpid:") and row.endswith("\t1") for row in status):
                        return int(process.name)
        raise LabError(
            f"cannot find the namespace of {node}, {self.net_namespace(node)}. Run failoverlab on "
            "the machine where the containers run, and not inside a container of its own."
        )
