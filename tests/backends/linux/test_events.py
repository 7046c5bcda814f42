import time
from datetime import UTC, datetime

from failoverlab.backends.linux.events import read_events
from failoverlab.topology.expand import expand
from failoverlab.topology.load import load_topology

MESSAGES = [
    "[PXVXG-TFNNT] %ADJCHANGE: neighbor 80.0.0.1(ISP1) in vrf default Down Interface down",
    "[G7K80-KF0HM] Tx route delete VRF 0 200.0.0.0/14",
    "[YA0WD-VE94T] Tx route add VRF default (table id 0) 0.0.0.0/0 metric 0 tag 0 count 1 nhg 0",
    "[N9HHH-F8H1M] %ADJCHANGE: neighbor 80.0.0.1(ISP1) in vrf default Up",
]


def test_the_lines_of_frr_8_and_10_become_events(tmp_path):
    log, since_s = tmp_path / "GATE.log", time.monotonic() - 5
    now = f"{datetime.now(UTC):%Y/%m/%d %H:%M:%S.%f}"
    lines = [
        f"2001/01/01 00:00:00.000000 BGP: {MESSAGES[0]}",
        *(f"{now} BGP: {m}" for m in MESSAGES),
    ]
    log.write_text("\n".join(lines))
    events = list(read_events(expand(load_topology()), "GATE", log, since_s))
    assert [(event.kind, event.detail) for event in events] == [
        ("session-down", "ISP1: Interface down"),
        ("route-change", "withdraws 200.0.0.0/14"),
        ("route-change", "installs 0.0.0.0/0"),
        ("session-up", "ISP1"),
    ]
    assert all(4.9 < event.time_s - since_s < 60 for event in events)
