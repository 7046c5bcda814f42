"""The ports that GNS3 gives a node, and the cards or adapters that make enough of them."""

import re
from dataclasses import dataclass
from math import ceil

from failoverlab.backends.gns3.api import Json
from failoverlab.backends.gns3.templates import Template

_E, _FE, _GE, _SERIAL = "Ethernet", "FastEthernet", "GigabitEthernet", "Serial"
_CARDS = {
    **dict.fromkeys(["C2600-MB-1E", "NM-1E", "WIC-1ENET"], (_E, 1)),
    "C2600-MB-2E": (_E, 2),
    **dict.fromkeys(["NM-4E", "PA-4E"], (_E, 4)),
    "PA-8E": (_E, 8),
    **dict.fromkeys(["C1700-MB-1FE", "C2600-MB-1FE", "C7200-IO-FE"], (_FE, 1)),
    **dict.fromkeys(["NM-1FE-TX", "PA-FE-TX"], (_FE, 1)),
    **dict.fromkeys(["C2600-MB-2FE", "C7200-IO-2FE", "GT96100-FE"], (_FE, 2)),
    **dict.fromkeys(["Leopard-2FE", "PA-2FE-TX"], (_FE, 2)),
    **dict.fromkeys(["C7200-IO-GE-E", "PA-GE"], (_GE, 1)),
    "WIC-1T": (_SERIAL, 1),
    "WIC-2T": (_SERIAL, 2),
    **dict.fromkeys(["NM-4T", "PA-4T+"], (_SERIAL, 4)),
    "PA-8T": (_SERIAL, 8),
}
"""Dynamips cards whose ports can be routed, with their kind and number."""
_CHASSIS = {
    "c7200": ("C7200-IO-2FE", "PA-4T+", "PA-2FE-TX", 6),
    "c3745": ("GT96100-FE", "NM-4T", "NM-1FE-TX", 4),
    "c3725": ("GT96100-FE", "NM-4T", "NM-1FE-TX", 2),
    "c2691": ("GT96100-FE", "NM-4T", "NM-1FE-TX", 1),
    "3660": ("Leopard-2FE", "NM-4T", "NM-1FE-TX", 6),
    "3640": ("NM-1FE-TX", "NM-4T", "NM-1FE-TX", 3),
}
"""The card of slot 0, a serial card, an Ethernet card, and the number of further slots."""
_IOU_PORTS = 4


@dataclass(frozen=True)
class Port:
    name: str
    adapter: int
    number: int = 0

    @property
    def serial(self) -> bool:
        return self.name.startswith(_SERIAL)


def full_name(name: str) -> str:
    """Spell out a short IOS name such as Gi0/1."""
    if found := re.fullmatch(r"([A-Za-z]+)(\d[\d/]*)", name):
        for kind in (_E, _FE, _GE, _SERIAL):
            if kind.lower().startswith(found[1].lower()):
                return kind + found[2]
    return name


def has_serial(template: Template, *, refit: bool) -> bool:
    fitted = equip(template, ethernet=1, serial=1) if refit else {}
    return any(port.serial for port in ports_of(template.settings | fitted))


def equip(template: Template, *, ethernet: int, serial: int) -> Json:
    """The changes to a node that give it so many ports, as far as it has room."""
    settings = template.settings
    if template.kind in ("qemu", "docker"):
        return {"adapters": max(ethernet, settings.get("adapters") or 1)}
    if template.kind == "iou":
        return {
            "ethernet_adapters": ceil(ethernet / _IOU_PORTS),
            "serial_adapters": ceil(serial / _IOU_PORTS),
        }
    chassis = _CHASSIS.get(settings.get("chassis") or settings.get("platform", ""))
    if template.kind != "dynamips" or not chassis:
        return {}
    first, serial_card, ethernet_card, slots = chassis
    if settings.get("npe") == "npe-g2":
        first = "C7200-IO-GE-E"
    cards = [first, *[serial_card] * ceil(serial / _CARDS[serial_card][1])]
    cards += [ethernet_card] * ceil((ethernet - _CARDS[first][1]) / _CARDS[ethernet_card][1])
    return {f"slot{slot}": card for slot, card in enumerate(cards[: slots + 1])}


def ports_of(settings: Json) -> list[Port]:
    """Name and number the ports as the server's port factory does."""
    kind = settings["template_type"]
    if kind == "dynamips":
        return _dynamips_ports(settings)
    if kind == "iou":
        kinds = [_E] * settings["ethernet_adapters"] + [_SERIAL] * settings["serial_adapters"]
        return [
            Port(f"{name}{adapter}/{number}", adapter, number)
            for adapter, name in enumerate(kinds)
            for number in range(_IOU_PORTS)
        ]
    adapters = range(settings.get("adapters") or 1)
    return [Port(_adapter_name(settings, adapter), adapter) for adapter in adapters]


def _dynamips_ports(settings: Json) -> list[Port]:
    ports = []
    for slot in range(7):
        kind, count = _CARDS.get(settings.get(f"slot{slot}") or "", ("", 0))
        ports += [Port(f"{kind}{slot}/{number}", slot, number) for number in range(count)]
    shown = 0
    for wic in range(3):
        kind, count = _CARDS.get(settings.get(f"wic{wic}") or "", ("", 0))
        ports += [Port(f"{kind}0/{shown + n}", 0, 16 * (wic + 1) + n) for n in range(count)]
        shown += count
    return ports


def _adapter_name(settings: Json, adapter: int) -> str:
    for custom in settings.get("custom_adapters") or []:
        if custom["adapter_number"] == adapter and custom.get("port_name"):
            return str(custom["port_name"])
    if settings["template_type"] == "docker":
        return f"eth{adapter}"
    first = settings.get("first_port_name")
    if first and adapter == 0:
        return str(first)
    count = adapter - bool(first)
    size = settings.get("port_segment_size")
    segment, port = divmod(count, size) if size else (count, count)
    values = {"0": port, "": port, "1": segment, "adapter": adapter}
    values |= {f"port{n}": port + n for n in range(9)}
    values |= {f"segment{n}": segment + n for n in range(9)}
    pattern = settings.get("port_name_format") or "Ethernet{0}"
    return re.sub(r"\{(\w*)\}", lambda field: str(values.get(field[1], field[0])), pattern)
