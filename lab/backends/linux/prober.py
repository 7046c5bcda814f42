"""Sends numbered probes between namespaces, and keeps the runs that were lost.

It runs as a process of its own, on the standard library alone, so that nothing else that
failoverlab does can delay a probe. Its argument is a JSON list of streams. On standard input it
takes `pace SECONDS` and `read`, which it answers with a line of JSON. It ends when its input does.
Times are CLOCK_MONOTONIC, and one process has both ends, so there is no clock to agree on.
"""

import ctypes
import json
import os
import select
import socket
import sys
import time
from collections import deque

_CLONE_NEWNET = 0x40000000
_LATE_S = 0.05
"""A probe that takes longer is lost. The path is veth pairs, which take microseconds."""
_SETTLE_EVERY_S = 0.01
_STALL_S = 0.02


def _socket_in(namespace: str, port: int) -> socket.socket:
    descriptor = os.open(namespace, os.O_RDONLY)
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), f"cannot enter {namespace}")
    os.close(descriptor)
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    made.bind(("", port))
    return made


class Stream:
    def __init__(
        self, sender: str, receiver: str, target: str, from_port: int, to_port: int, every: int
    ) -> None:
        self.sender = _socket_in(sender, from_port)
        self.receiver = _socket_in(receiver, to_port)
        self.destination = (target, to_port)
        self.every = every
        self.waiting: deque[tuple[bytes, float]] = deque()
        self.arrived: set[bytes] = set()
        self.settled_s = time.monotonic()
        self.losing = False
        self.edges: list[tuple[float, float]] = []
        """At each change between arriving and being lost: the send times on either side."""

    def send(self, number: int) -> None:
        payload = number.to_bytes(8, "big")
        self.waiting.append((payload, time.monotonic()))
        try:
            self.sender.sendto(payload, self.destination)
        except OSError:
            return  # No route: the probe is lost like any other.

    def settle(self) -> None:
        overdue_s = time.monotonic() - _LATE_S
        try:
            while True:
                self.arrived.add(self.receiver.recv(8))
        except BlockingIOError:
            pass
        while self.waiting:
            payload, sent_s = self.waiting[0]
            lost = payload not in self.arrived
            if lost and sent_s > overdue_s:
                return
            self.waiting.popleft()
            self.arrived.discard(payload)
            if lost != self.losing:
                self.edges.append((self.settled_s, sent_s))
            self.losing, self.settled_s = lost, sent_s
        self.arrived.clear()


class Prober:
    def __init__(self, streams: list[Stream], interval_s: float) -> None:
        self.streams = streams
        self.interval_s = interval_s
        self.stalls: list[tuple[float, float]] = []
        self.due_s = self.sent_s = self.settled_s = time.monotonic()
        self.allowed_gap_s = interval_s + _STALL_S
        self.number = 0

    def run(self) -> None:
        while True:
            wait_s = self.due_s - time.monotonic()
            if select.select([0], [], [], max(0.0, wait_s))[0]:
                orders = os.read(0, 4096).decode()
                if not orders:
                    return
                for order in orders.splitlines():
                    self._obey(*order.split())
            if time.monotonic() >= self.due_s:
                self._tick()

    def _tick(self) -> None:
        now_s = time.monotonic()
        if now_s - self.sent_s > self.allowed_gap_s:
            self.stalls.append((self.sent_s, now_s))
        self.sent_s, self.allowed_gap_s = now_s, self.interval_s + _STALL_S
        self.number += 1
        for offset, stream in enumerate(self.streams):
            if (self.number + offset) % stream.every == 0:
                stream.send(self.number)
        self.due_s = max(self.due_s + self.interval_s, now_s)
        if now_s - self.settled_s >= _SETTLE_EVERY_S:
            self.settled_s = now_s
            for stream in self.streams:
                stream.settle()

    def _obey(self, verb: str, argument: str = "") -> None:
        if verb == "pace":
            self.interval_s = float(argument)
            self.due_s = min(self.due_s, time.monotonic() + self.interval_s)
            return
        report = {
            "until": min(stream.settled_s for stream in self.streams),
            "edges": [stream.edges for stream in self.streams],
            "stalls": self.stalls,
        }
        print(json.dumps(report), flush=True)
        # Only what is new goes into the next report.
        self.stalls = []
        for stream in self.streams:
            stream.edges = []


def main() -> None:
    interval_s, streams = json.loads(sys.argv[1])
    try:  # noqa: SIM105 - contextlib would add to the start-up time
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    except OSError:
        pass  # Only root may. At normal priority stalls are likelier, and still detected.
    Prober([Stream(**stream) for stream in streams], interval_s).run()


if __name__ == "__main__":
    main()
