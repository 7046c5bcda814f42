"""Groups a config's lines into sections, as a router's command line would."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from failoverlab.configs.importing.paste import ConfigError


def words(pattern: str) -> re.Pattern[str]:
    """Compile a pattern for whole words at the start of a line, in any letter case."""
    return re.compile(rf"(?:{pattern})(?= |$)", re.I)


@dataclass(frozen=True, order=True)
class Line:
    number: int
    text: str
    """With single spaces and no indentation."""


@dataclass(frozen=True)
class Block:
    """A top-level line and those under it."""

    head: Line
    body: list[Line] = field(default_factory=list)

    @property
    def lines(self) -> list[Line]:
        return [self.head, *self.body]


# Indentation is lost in typed configs and garbled by pagers, so the words decide where they can.
_ALWAYS_TOP = words(
    r"interface|router|route-map \S+ (?:permit|deny)|hostname|access-list|end"
    r"|ip (?:route|prefix-list|as-path|community-list|access-list)|bgp (?:as-path|community-list)"
)
_UNDER = {
    words("router bgp"): words(
        r"(?:no )?(?:neighbor|bgp|network|aggregate-address|redistribute|maximum-paths|timers"
        r"|distance|address-family|auto-summary|synchronization|default-information|template"
        r"|table-map|exit(?:-\S+)?)"
    ),
    words("router"): words(r"(?:no )?(?:network|neighbor|redistribute|passive-interface|area)"),
    words("interface"): words(
        r"(?:no )?(?:description|shut(?:down)?|bfd (?:interval|template)|encapsulation|speed|duplex"
        r"|negotiation|media-type|bandwidth|mtu|ip (?:redirects|unreachables|proxy-arp|ospf)"
        r"|(?:ip )?vrf forwarding|ip (?:address|access-group|policy|verify|nat \w+$)|exit)"
    ),
    words("route-map"): words(r"(?:no )?(?:match|set|continue|call|on-match|description|exit)"),
    words("ip access-list"): words(r"\d+|permit|deny|remark|exit"),
    words("bfd-template"): words("interval|echo|exit"),
    words("bfd$"): words(r"profile|peer|detect-multiplier|\w+-interval|exit"),
    words("line"): words(r"(?:no )?(?:password|login|transport|exec-timeout|access-class|exit)"),
    words("key chain"): words("key|key-string|exit"),
}
_CLOSES = words("exit(?:-vrf)?$")
_BGP_ONLY = words(r"neighbor \S+ (?:remote-as|peer-group|route-map|\w+-list|activate|weight)")
_HOLDS_ROUTES = words("vrf")


def split(lines: Iterable[str]) -> list[Block]:
    blocks: list[Block] = []
    for number, raw in enumerate(lines, start=1):
        text = " ".join(raw.split())
        if not text or text[0] in "!#":
            continue
        if blocks and _belongs(blocks[-1].head.text, text, indented=raw[0] == " "):
            _refuse_orphan(blocks[-1].head, Line(number, text))
            blocks[-1].body.append(Line(number, text))
        else:
            blocks.append(Block(Line(number, text)))
    return blocks


def _refuse_orphan(head: Line, line: Line) -> None:
    """It would otherwise be dropped with a section that has no bearing on routing."""
    if _BGP_ONLY.match(line.text) and not head.text.lower().startswith("router "):
        raise ConfigError(
            line.number,
            f"this belongs under `router bgp`, but follows line {head.number}, which starts "
            "another section; move or indent that line",
        )


def _belongs(head: str, text: str, *, indented: bool) -> bool:
    if _ALWAYS_TOP.match(text):
        return indented and bool(_HOLDS_ROUTES.match(head))
    if indented or _CLOSES.match(text):
        return True
    children = next((under for section, under in _UNDER.items() if section.match(head)), None)
    return bool(children and children.match(text))
