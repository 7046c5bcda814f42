"""Takes what a terminal adds out of a pasted config. Every line keeps its number."""

import re
import textwrap
from collections.abc import Iterator
from itertools import takewhile

MAX_BYTES = 2 * 2**20
MAX_LINES = 50_000
MAX_LINE_LENGTH = 2_000
MAX_ROUTES = 2_000
"""Static routes, and `network` lines."""

_ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_MORE = re.compile(r" ?<?-{2,3} ?More ?-{2,3}>? ?(?:(?:\x08|\^H)+ +(?:\x08|\^H)+| {8})?", re.I)
_PROMPT = re.compile(r"[\w.@:~/-]+(?P<mode>\(config[\w-]*\))?[#>$] ?(?P<command>.*)")
_SHOWS_CONFIG = re.compile(r"\bsh\w* +(?:run|start|conf)|\bwr\w* +t|\bmore |\bcat ", re.I)
_HEADING = re.compile(r"(?:Building|Current) configuration|Using \d+ out of \d+ bytes", re.I)
_PIECE = re.compile(r"(?:ip|bgp|router|route-map|interface|access-list|track) ", re.I)
_CHATTER = re.compile(
    r"(?:\S.*: )?%[\w-]+-\d-\w+:|% |\^$|=~=~|```|Enter configuration commands|\[OK\]"
    r"|Connection (?:to \S+ )?closed|conf\w* t\w*$|configure$|wr(?:ite)?(?: mem\w*)?$"
)
_BANNER = re.compile(r"banner +(?:[\w-]+ +)?(\^C|[^\w\s]|[A-Z]\b)(.*)", re.I)


class ConfigError(ValueError):
    """A config cannot be read. The message gives the mend."""

    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(f"line {line}: {message}" if line else message)
        self.line = line
        self.message = message


def tidy(text: str) -> list[str]:
    """The lines of a config, with an empty one for each prompt, banner line and message."""
    raw = text.replace("\r\n", "\n").rstrip().split("\n")
    if len(raw) > MAX_LINES or len(text) > MAX_BYTES:
        raise ConfigError(
            None,
            f"over the limit of {MAX_LINES:,} lines or {MAX_BYTES // 2**20} MiB; "
            "remove the sections that have no bearing on BGP",
        )
    lines = [_as_displayed(number, line) for number, line in enumerate(raw, start=1)]
    for n in (n for n in range(1, len(raw)) if _MORE.search(raw[n]) and lines[n]):
        lines[n] = _reindented(lines[n], after=lines[n - 1])
    start = _start([line.strip() for line in lines])
    lines = ["" if n < start else line for n, line in enumerate(lines)]
    return textwrap.dedent("\n".join(_without_session(_without_banners(lines)))).split("\n")


def _start(lines: list[str]) -> int:
    """Where the config begins. A heading over a piece of one may have other pieces before it."""
    heading = next((n for n, line in enumerate(lines) if _HEADING.match(line)), 0)
    shown = takewhile(lambda line: not _PROMPT.fullmatch(line), lines[heading:])
    if any(line.lower().startswith("hostname ") for line in shown):
        return heading
    return next((n for n, line in enumerate(lines[:heading]) if _PIECE.match(line)), heading)


def _as_displayed(number: int, line: str) -> str:
    if len(line) > MAX_LINE_LENGTH:
        raise ConfigError(
            number, f"longer than the limit of {MAX_LINE_LENGTH:,} characters; shorten or remove it"
        )
    line = _MORE.sub("", _ESCAPE.sub("", line)).replace("\x03", "^C")
    return "".join(
        " " if c.isspace() else c for c in line if c.isspace() or c.isprintable()
    ).rstrip()


def _reindented(line: str, *, after: str) -> str:
    """A pager's padding varies, so the line before tells whether this one is within a section."""
    if after == "!":
        return line.lstrip()
    within = after.startswith((" ", "interface ", "router ", "route-map "))
    return f" {line}" if within and line[0] != " " else line


def _without_banners(lines: list[str]) -> Iterator[str]:
    delimiter, opened = "", 0
    for number, line in enumerate(lines, start=1):
        if delimiter:
            delimiter = "" if delimiter in line else delimiter
            yield ""
        elif banner := _BANNER.match(line.strip()):
            delimiter, opened = ("" if banner[1] in banner[2] else banner[1]), number
            yield ""
        else:
            yield line
    if delimiter:
        raise ConfigError(opened, f"this banner never ends; close it with {delimiter} or remove it")


def _without_session(lines: Iterator[str]) -> Iterator[str]:
    other_output = False
    for line in lines:
        text = line.strip()
        if prompt := _PROMPT.fullmatch(text):
            command = prompt["command"]
            other_output = command.lower().startswith("sh") and not (
                prompt["mode"] or _SHOWS_CONFIG.search(command)
            )
            yield command if prompt["mode"] else ""
        else:
            yield "" if other_output or _HEADING.match(text) or _CHATTER.match(text) else line
