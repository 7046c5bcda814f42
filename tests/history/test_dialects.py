from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from failoverlab.history.dialects import Change, Kind, Neighbor, UnknownWording, read_change

IOS = "%BGP-5-ADJCHANGE: neighbor {} "
XR = "bgp[1]: %ROUTING-BGP-5-ADJCHANGE : neighbor {} "
NXOS = "%BGP-5-ADJCHANGE:  bgp-200 [77] (RED) neighbor {} "
FRR = "BGP: [PXVXG-TFNNT] %ADJCHANGE: neighbor {}(isp.example) in vrf "
EOS = "Bgp: %BGP-5-ADJCHANGE: peer {} (VRF RED AS 101) old state "
JUNOS = "rpd[9]: RPD_BGP_NEIGHBOR_STATE_CHANGED: BGP peer {} (External AS 101) changed state from "
JUNOS_CEASE = "rpd[9]: NOTIFICATION sent to {} (External AS 101): code 6 (Cease) subcode "

LINES = [
    (IOS + "Up ", "", Kind.UP),
    (IOS + "Down BGP Notification sent", "", Kind.DOWN),
    (IOS + "vpn vrf RED Down BFD adjacency down", "RED", Kind.DOWN),
    (IOS + "Down Admin. shutdown", "", Kind.PLANNED_DOWN),
    (IOS + "Down User reset", "", Kind.PLANNED_DOWN),
    (IOS + "passive Down Error during connection collision", "", None),
    ("%BGP_SESSION-5-ADJCHANGE: neighbor {} IPv4 Unicast topology base removed", "", None),
    ("%OSPF-5-ADJCHANGE:  ospf-1 [7]  Nbr {} on Ethernet1/1 went DOWN", "", None),
    (XR + "Up (VRF: default) (AS: 101)", "", Kind.UP),
    (XR + "Down - BGP Notification received, administrative reset (VRF: RED)", "RED", Kind.DOWN),
    (XR + "Down - User clear requested (VRF: default) (AS: 101)", "", Kind.PLANNED_DOWN),
    (NXOS + "Up", "RED", Kind.UP),
    (NXOS + "Down - sent:  other configuration change", "RED", Kind.DOWN),
    (NXOS + "Down - recv:  administratively shutdown", "RED", Kind.DOWN),
    (FRR + "Default Up", "", Kind.UP),
    (FRR + "RED Down Peer closed the session", "RED", Kind.DOWN),
    (EOS + "OpenConfirm event Established new state Established", "RED", Kind.UP),
    (EOS + "Established event HoldTime new state Idle", "RED", Kind.DOWN),
    (EOS + "Established event AdminReset new state Idle", "RED", Kind.PLANNED_DOWN),
    (EOS + "OpenSent event Stop new state Idle", "", None),
    (JUNOS + "EstabSync to Established (event RsyncAck) (instance master)", "", Kind.UP),
    (JUNOS + "Established to Idle (event Stop) (instance RED)", "RED", Kind.DOWN),
    (JUNOS + "Connect to Active (event TransportError)", "", None),
    ("%NOTIFICATION: sent to neighbor {}(isp) 6/2 (Cease/Shutdown) 0 bytes", "", Kind.CEASE_SENT),
    ("%NOTIFICATION(Hard Reset): sent to neighbor {} 6/4 (Cease) 0 bytes", "", Kind.CEASE_SENT),
    ("%NOTIFICATION: received from neighbor {} 6/2 (Cease/Shutdown) 0 bytes", "", None),
    ("%NOTIFICATION: sent to neighbor {} 4/0 (Hold Timer Expired) 0 bytes", "", None),
    (JUNOS_CEASE + "4 (Administratively Reset)", "", Kind.CEASE_SENT),
    (JUNOS_CEASE + "6 (Other Configuration Change), Reason: Interface change", "", None),
]


@pytest.mark.parametrize(("line", "vrf", "kind"), LINES)
def test_each_vendors_words(line, vrf, kind):
    assert read_change(line.format("192.0.2.1")) == (
        kind and Change(Neighbor("192.0.2.1", vrf), kind)
    )


def test_a_change_in_unknown_words_is_not_passed_over():
    with pytest.raises(UnknownWording):
        read_change("%BGP-5-ADJCHANGE: neighbor 192.0.2.1 is gone")


@given(st.sampled_from([case for case in LINES if case[2]]), st.ip_addresses())
def test_an_address_is_spelled_one_way(case, address):
    assert read_change(case[0].format(address.exploded.upper())).neighbor.address == str(address)


@given(st.sampled_from(LINES), st.integers(0, 120), st.text(max_size=10))
def test_a_cut_line_never_turns_down_into_up(case, cut, rest):
    with suppress(UnknownWording):
        change = read_change(case[0].format("192.0.2.1")[:cut] + rest)
        assert change is None or (change.kind is Kind.UP) == (case[2] is Kind.UP)
