"""Judging which lines of a config a router's running config holds."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from failoverlab.routers import normal_forms
from failoverlab.routers.normal_forms import normal_form

Section = tuple[str, ...]

# Both platforms take these lines with or without it, and show them where they see fit.
_IMPLIED_SECTION = "address-family ipv4"
_SEQUENCE = re.compile(r" seq \d+|^\d+ (?=permit|deny)")


class Verdict(Enum):
    HELD = auto()
    UNCONTRADICTED = auto()
    """Nothing shown says otherwise, which is all that a removal or a secret can tell."""
    MISSING = auto()


@dataclass(frozen=True, kw_only=True)
class Statement:
    number: int
    text: str
    section: Section
    form: str


def judge(config: str, running: str) -> dict[Statement, Verdict]:
    """Give a verdict on each line of a config that a later line does not undo."""
    shown: dict[Section, set[str]] = defaultdict(set)
    for statement in _statements(running):
        shown[statement.section] |= {statement.form, _SEQUENCE.sub("", statement.form)}
    wanted = list(_statements(config))
    undone = _undone(wanted)
    verdicts = {}
    open_section: Section = ()
    for statement in wanted:
        lines = shown.get(statement.section, set())
        if normal_forms.SECTION.fullmatch(statement.form) and not statement.section:
            open_section = (statement.form,)
        elif statement.section:
            open_section = ()
        elif open_section:  # With no indentation, a line may belong to the section before it.
            lines = lines.union(*(shown[key] for key in shown if key[:1] == open_section))
        removal = statement.form.startswith("no ")
        if statement not in undone:
            verdicts[statement] = _verdict(statement.form, lines)
        elif removal:
            verdicts[statement] = Verdict.UNCONTRADICTED
    return verdicts


def _statements(config: str) -> Iterator[Statement]:
    parents: list[tuple[int, str]] = []
    for number, line in enumerate(config.split("\n"), start=1):
        text = line.strip()
        if not text or text.startswith(("!", "#")) or normal_forms.NOT_SETTINGS.fullmatch(text):
            continue
        depth = len(line) - len(line.lstrip())
        parents = [parent for parent in parents if parent[0] < depth]
        form = normal_form(text)
        section = tuple(name for _, name in parents if name != _IMPLIED_SECTION)
        parents.append((depth, form))
        yield Statement(number=number, text=text, section=section, form=form)


def _undone(statements: list[Statement]) -> set[Statement]:
    """Find the lines that a later `no` removes, and each `no` whose subject is set again."""
    undone = set()
    for removal in statements:
        if removal.form.startswith("no "):
            depth = len(removal.section)
            for other in statements:
                path = (*other.section, other.form)
                if path[:depth] == removal.section and _removes(removal.form, path[depth:]):
                    undone.add(other if other.number < removal.number else removal)
    return undone


def _removes(removal: str, path: Section) -> bool:
    return bool(path) and f"no {path[0]} ".startswith(f"{removal} ")


def _verdict(form: str, shown: set[str]) -> Verdict:
    if form in shown or normal_forms.SHOWN_ONLY_WITH_CONTENT.fullmatch(form):
        return Verdict.HELD
    for default, otherwise in normal_forms.HIDDEN_DEFAULTS:
        if found := re.fullmatch(default, form):
            contradiction = re.compile(f"(?:{found.expand(otherwise)})(?: |$)")
            if any(map(contradiction.match, shown)):
                return Verdict.MISSING
            # Platforms and releases differ in their defaults, so the line is worth sending.
            return Verdict.UNCONTRADICTED
    if secret := normal_forms.SECRET.match(form):
        fits = any(line.startswith(f"{secret[1]} ") for line in shown)
    elif form.startswith("no "):
        fits = not any(_removes(form, (line,)) for line in shown)
    else:
        fits = form.endswith(" bfd") and any(line.startswith(f"{form} ") for line in shown)
    return Verdict.UNCONTRADICTED if fits else Verdict.MISSING
