"""Packet capture on a node."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from failoverlab.backends.linux.nodes import ENVIRONMENT, Nodes
from failoverlab.errors import LabError

# The shell ends tcpdump when its own input closes, so tcpdump cannot outlive us.
_SCRIPT = "tcpdump -i any -Z root -n -U --immediate-mode -w - & read -r _; kill $!; wait"


@contextmanager
def capture(nodes: Nodes, node: str, path: Path) -> Iterator[None]:
    """Write what passes all of a node's interfaces to a pcap file."""
    with path.open("wb") as file:
        process = subprocess.Popen(
            [*nodes.enter(node), "sh", "-c", _SCRIPT],
            stdin=subprocess.PIPE,
            stdout=file,
            stderr=subprocess.PIPE,
            text=True,
            env=ENVIRONMENT,
            start_new_session=True,
        )
    try:
        assert process.stderr
        said = process.stderr.readline()
        if "data link type" not in said and "listening on" not in said:
            raise LabError(f"cannot capture on {node}: {said.strip()}. Run `failoverlab doctor`.")
        yield
    finally:
        process.communicate()
