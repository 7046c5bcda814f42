"""Gives a config's interfaces the names that they have in a lab."""

import re
from collections.abc import Mapping

from failoverlab.configs.importing.blocks import split, words
from failoverlab.configs.importing.values import ios_port

_NAMES_PORTS = words(
    r"interface|ip (?:route|nat|unnumbered)|track|peer|match interface|(?:no )?passive-interface"
    r"|neighbor \S+ (?:update-source|interface)"
)
_HARDWARE = words(
    r"(?:no )?(?:encapsulation|speed|duplex|negotiation|media-type|serial|clock|switchport|ppp)"
)
_VIRTUAL = re.compile("Loopback|Tunnel|Null")


def renamed(line: str, names: Mapping[str, str]) -> str:
    if not _NAMES_PORTS.match(line.strip()):
        return line
    # A name never comes first, nor straight after `neighbor`, so those words are safe.
    return re.sub(
        r"(?<=\S )(?<!neighbor )\S+",
        lambda word: names.get(word[0]) or names.get(ios_port(word[0]), word[0]),
        line,
    )


def rename_ports(text: str, names: Mapping[str, str], *, ios: bool) -> str:
    """Rename interfaces. On IOS, also leave out the hardware that the lab's router lacks."""
    lines = text.split("\n")
    if all(old == new for old, new in names.items()):
        return text
    left_out: set[int] = set()
    for block in split(lines) if ios else ():
        kind, _, rest = block.head.text.partition(" ")
        name = rest.partition(" ")[0]
        if kind != "interface" or names.get(name) == name:
            continue
        if name in names:
            lines[block.head.number - 1] = f"interface {name}"
            left_out.update(line.number for line in block.body if _HARDWARE.match(line.text))
        elif not _VIRTUAL.match(name):
            left_out.update(line.number for line in block.lines)
    return "\n".join(
        f"! {line.strip()}" if number in left_out else renamed(line, names)
        for number, line in enumerate(lines, start=1)
    )
