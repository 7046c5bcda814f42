"""Takes passwords, keys and the router's management out of a config. Lines keep their numbers."""

import re

from failoverlab.configs.importing.blocks import Block, split, words
from failoverlab.configs.importing.paste import tidy

REMOVED = "<removed>"

# These hold secrets in too many forms to list, or would lock the lab out, or reach other machines.
_MANAGEMENT = words(
    r"(?:no )?(?:aaa|user\w*|user-name|ena(?:ble?|b)?|password|line|snmp\S*|agentx|tacacs\S*"
    r"|radius\S*|ldap|key|crypto|ntp|sntp|logging|log|debug|dump|boot|archive|license|call-home"
    r"|banner|alias|privilege|parser|kron|tftp-server|pnp|wsma|netconf\S*|restconf|telemetry|dot11"
    r"|vtp|sip-ua|voice\S*|dial-peer|telephony-service|ephone\S*|chat-script|vpdn\S*|webvpn|login"
    r"|service (?:password\S*|config|call-home)|security|rmon|flow|do|write|copy|include|output"
    r"|ip (?:ssh|http|ftp|tftp|scp|rcmd|ddns|dhcp|tacacs|radius|name-server|flow-export))"
)
_SCRIPTED = words("event manager|rpki|ip sla|controller")
"""The first line stays, to be reported; the rest is free text or names other machines."""
_SECRET = re.compile(
    r"(?<![^\W_])(?:pas(?:s(?:w[a-z]*|phrase|code)?)?|pwd?|secret|key(?:-string)?|psk|auth\w*|md5"
    r"|token|credentials?|pin|community|ao|sent-username|chap hostname|spi)(?![^\W_])\S*(?= )"
    r"|\b(?:pass(?:wo?r?d)?|secret|key|token|pwd?|psk|md5)(?=[=:])|(?=\$\d\$)|(?=\b\w+://)",
    re.I,
)
_FREE_TEXT = re.compile(r"(?:^| )(?:description|remark) ", re.I)
_ONLY_NAMES = words(
    r"(?:no )?(?:route-map|match|set|call|hostname|interface|network|redistribute|access-list"
    r"|aggregate-address|(?:ip|bgp) (?:prefix-list|as-path|\S*community\S*|access-\w+|route|policy)"
    r"|neighbor \S+ (?!pas|ao )\S+|template|inherit|profile|bfd(?:-| )template"
    r"|(?:prefix|filter|distribute)-list|send-community|bgp default|address-family)"
)
_NEIGHBOR = re.compile(r"(?:no )?neighbor \S+ ", re.I)


def scrub(text: str) -> str:
    """Return the config without terminal noise, comments, secrets and management."""
    lines = tidy(text)
    kept = {number: text for block in split(lines) for number, text in _kept(block, lines)}
    return "".join(f"{kept.get(number, '!')}\n" for number in range(1, len(lines) + 1))


def _kept(block: Block, raw: list[str]) -> list[tuple[int, str]]:
    head = block.head
    if _MANAGEMENT.match(head.text):
        return []
    body = [] if _SCRIPTED.match(head.text) else block.body

    def indent(number: int) -> str:
        return " " * max(1, min(4, len(raw[number - 1]) - len(raw[number - 1].lstrip())))

    return [
        (head.number, _redacted(head.text)),
        *(
            (line.number, indent(line.number) + _redacted(line.text))
            for line in body
            if line.text.lower().startswith(("password ", "no password"))
            or not _MANAGEMENT.match(line.text)
        ),
    ]


def _redacted(text: str) -> str:
    if free := _FREE_TEXT.search(text):
        start = free.end()
    elif _ONLY_NAMES.match(text):
        return text
    else:
        start = neighbor.end() if (neighbor := _NEIGHBOR.match(text)) else 0
    secret = _SECRET.search(text, start)
    return f"{text[: secret.end()].rstrip()} {REMOVED}".lstrip() if secret else text
