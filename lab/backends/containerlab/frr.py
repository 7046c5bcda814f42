"""FRR inside a container."""

import re
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from failoverlab.backends.containerlab.nodes import ContainerNodes
from failoverlab.backends.linux.nodes import execute
from failoverlab.backends.linux.vtysh import LocalFrr
from failoverlab.errors import LabError

_BGPD_LOG = "/run/frr/bgpd.log"
_CONTROL = "/usr/lib/frr/watchfrr.sh"
_BOOT_LOG, _BOOTED = "/run/frr.boot", "/run/frr.booted"
BOOT_COMMAND = f"sh -c '{_CONTROL} start all >{_BOOT_LOG} 2>&1; touch {_BOOTED}; sleep infinity'"
"""FRR's own start-up, without the watchdog that would hide a crash by restarting the daemon."""

_ENVIRONMENT = {"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
_BOOT_TIMEOUT_S = 300


class ContainerFrr(LocalFrr):
    def __init__(self, nodes: ContainerNodes, name: str, config: str, debug: Sequence[str]) -> None:
        """`debug` is what bgpd must be told, at each start, to log its events."""
        self._nodes = nodes
        self._config = config
        self._debug = debug
        self._crashed = False
        self._pids: dict[str, int] = {}
        self.log = nodes.outside_path(name, _BGPD_LOG)
        super().__init__(name)

    def _file(self, name: str) -> Path:
        return self._nodes.outside_path(self.name, f"/run/frr/{name}")

    def _attempt(self, command: Sequence[str]) -> subprocess.CompletedProcess[str]:
        entry = self._nodes.enter_container(self.name)
        return execute([*entry, *command], environment=_ENVIRONMENT)

    def await_boot(self) -> None:
        deadline_s = time.monotonic() + _BOOT_TIMEOUT_S
        while not self._nodes.outside_path(self.name, _BOOTED).exists():
            self._nodes.assert_alive()
            if time.monotonic() > deadline_s:
                raise LabError(f"FRR on {self.name} did not start in {_BOOT_TIMEOUT_S} s.")
            time.sleep(0.05)
        said = self._nodes.outside_path(self.name, _BOOT_LOG).read_text(errors="replace")
        self._started(said)
        self.refuse_rejected(self._config.splitlines(), said)

    def _started(self, said: str) -> None:
        if not self._file("bgpd.pid").exists() or re.search("Failed to start", said):
            raise LabError(
                f"FRR did not start on {self.name}: {said.strip()[-300:]}\nUse an image that is "
                f"laid out as FRR's own are, with {_CONTROL}."
            )
        self._pids = {f.stem: int(f.read_text()) for f in self._file("").glob("*.pid")}
        logging = (f"log file {_BGPD_LOG} debugging", "log timestamp precision 6")
        self.ask_bgpd(*self._debug, "configure terminal", *logging, "end")

    def crash(self) -> None:
        self._crashed = True
        self._attempt(["sh", "-c", f"kill -KILL {self._pids['bgpd']}"])
        self.close()

    def revive(self) -> None:
        if self._crashed:
            # A daemon keeps the output that it was started with, so that must not be our pipe.
            self._attempt(["sh", "-c", f"{_CONTROL} start bgpd >{_BOOT_LOG} 2>&1"])
            self._started(self._nodes.outside_path(self.name, _BOOT_LOG).read_text())
            self._crashed = False

    def assert_alive(self) -> None:
        self._nodes.assert_alive()
        for daemon, pid in self._pids.items():
            # Unlike the folder, this entry is also gone for a process that was not reaped.
            alive = self._nodes.outside_path(self.name, f"/proc/{pid}/root").exists()
            if not (alive or (daemon == "bgpd" and self._crashed)):
                raise LabError(f"{daemon} on {self.name} died. The logs are in the output folder.")
