"""Reads route maps and the lists that they use."""

import math
import re

from failoverlab.configs.importing import values
from failoverlab.configs.importing.blocks import Block, Line
from failoverlab.configs.importing.lists import (
    ANY,
    DEFAULT,
    AccessRule,
    CommunityRule,
    ListKind,
    PatternRule,
    PrefixRule,
    Rule,
    Wildcard,
    compile_pattern,
)
from failoverlab.configs.importing.model import UNKNOWN, Clause, Config, ListName, Setting
from failoverlab.configs.importing.paste import ConfigError
from failoverlab.configs.importing.values import ADDRESS, NUMBER, bounded, read, reading
from failoverlab.units import parse_asn

_LISTS: dict[ListKind, str] = {
    "prefix-list": r"ip prefix-list (?!sequence-number$)",
    "access-list": r"(?:ip )?access-list (?:(?:standard|extended) )?",
    "as-path": r"(?:ip|bgp) as-path access-list ",
    "community": r"(?:ip|bgp) community-list (?:(?:standard|expanded) )?",
}
_MATCHES: dict[ListKind, str] = {
    "prefix-list": r"match ip address prefix-list (.+)",
    "access-list": r"match ip address (?!prefix-len )(.+)",
    "as-path": r"match as-path (.+)",
    "community": r"match community (.+?)( exact-match)?",
}
_SETS = (
    rf"(local-preference|weight|tag) ({NUMBER})",
    rf"(metric) ([+-]?{NUMBER})",
    r"(origin) (igp|incomplete)",
    r"(as-path prepend) ([0-9. ]+|last-as [0-9]{1,2})",
    r"(community) (.+)",
    r"(comm-list) (\S+) delete",
)
_MOST_CHOICES = 256
_LONGEST_PATTERN = 255
_RUNAWAY = re.compile(r"\.[*+{|][^()]*\)[*+{]|\)[*+{][^(]*\)[*+{]|(?:\.[*+].*?){6}")
"""Repeats within repeats, which take Python exponential time."""


def read_list(config: Config, block: Block) -> bool:
    """Take in a list's line, or a named access list. False if the block is neither."""
    for kind, start in _LISTS.items():
        if found := read(rf"(no )?{start}(\S+)(?: (.*))?", block.head.text):
            name = (kind, found[2])
            named = kind == "access-list" and not found[3] and config.dialect == "ios"
            _refuse_strays(config, [] if named else block.body)
            if found[1]:
                _remove(config, name, block.head, found[3])
                return True
            expanded = " expanded " in found[0].lower() or bool(read("[1-9][0-9]{2,}", found[2]))
            entries = [(line, line.text) for line in block.body if named]
            for line, text in [(block.head, found[3] or "exit"), *entries]:
                with reading(line):
                    _add_entry(config, name, line, text, expanded=expanded)
            return True
    return False


def _refuse_strays(config: Config, lines: list[Line]) -> None:
    for line in lines:
        config.leave_out([line], UNKNOWN)


def _remove(config: Config, name: ListName, line: Line, entry: str | None) -> None:
    if entry is None:
        config.lists.pop(name, None)
    elif found := read(rf"seq ({NUMBER})(?: .*)?", entry):
        config.lists.get(name, {}).pop(int(found[1]), None)
    else:
        config.unread_entries.setdefault(name, []).append(line)


def _add_entry(config: Config, name: ListName, line: Line, text: str, *, expanded: bool) -> None:
    if read(rf"exit|(?:{NUMBER} )?(?:remark|description)(?: .*)?", text):
        return
    found = read(rf"(?:(?:seq )?({NUMBER}) )?(permit|deny) (.+)", text)
    rule = found and _rule(name[0], found[2].lower() == "permit", found[3], expanded=expanded)
    if not found or not rule:
        config.unread_entries.setdefault(name, []).append(line)
        return
    entries = config.lists.setdefault(name, {})
    step = 10 if name[0] == "access-list" and config.dialect == "ios" else 5
    last = config.last_numbers.get(name, 0) if entries else 0
    number = int(found[1]) if found[1] else last + step
    entries[number], config.last_numbers[name] = rule, max(last, number)
    if isinstance(rule, AccessRule) and not rule.filters_routes:
        config.packet_entries.setdefault(name, []).append(line)


def _rule(kind: ListKind, permit: bool, text: str, *, expanded: bool) -> Rule | None:
    if kind == "prefix-list":
        return _prefix_rule(permit, text)
    if kind == "access-list":
        return _access_rule(permit, text)
    if kind == "as-path" or expanded:
        return _pattern_rule(permit, text.strip('"'), on_path=kind == "as-path")
    communities = [values.community(word) for word in text.split()]
    if None in communities:
        return None
    return CommunityRule(permit, frozenset(filter(None, communities)))


def _prefix_rule(permit: bool, text: str) -> PrefixRule:
    if text.lower() == "any":
        return PrefixRule(permit, DEFAULT, 0, 32)
    found = read(rf"({ADDRESS}/{NUMBER})((?: [gl]e {NUMBER})*)", text)
    if not found:
        raise ValueError("write the entry as 192.0.2.0/24, with ge and le if need be")
    prefix = values.prefix(found[1])
    limits = {
        word: bounded(number, prefix.prefixlen, 32)
        for word, number in re.findall(r"(\w+) (\d+)", found[2].lower())
    }
    shortest = limits.get("ge", prefix.prefixlen)
    longest = limits.get("le", 32 if limits else prefix.prefixlen)
    if shortest > longest:
        raise ValueError("ge is above le, so nothing can match; swap them")
    return PrefixRule(permit, prefix, shortest, longest)


def _access_rule(permit: bool, text: str) -> Rule | None:
    if found := read(rf"({ADDRESS}/{NUMBER})( exact-match)?", text):
        prefix = values.prefix(found[1])
        return PrefixRule(permit, prefix, prefix.prefixlen, prefix.prefixlen if found[2] else 32)
    text = re.sub(r" log(?:-input)?\b.*", "", text.lower())
    hosts = rf"any|host {ADDRESS}|{ADDRESS} {ADDRESS}"
    if read(rf"{hosts}|{ADDRESS}", text):
        return AccessRule(permit, "ip", _wildcard(text))
    if found := read(rf"(\S+) ({hosts})((?: [a-z0-9-]+)*?) ({hosts})((?: \S+)*)", text):
        qualifiers = tuple(f"{found[3]} {found[5]}".split())
        return AccessRule(permit, found[1], _wildcard(found[2]), _wildcard(found[4]), qualifiers)
    return None


def _wildcard(text: str) -> Wildcard:
    if text == "any":
        return ANY
    bits, _, ignored = text.removeprefix("host ").partition(" ")
    return Wildcard(int(values.address(bits)), int(values.address(ignored or "0.0.0.0")))


def _pattern_rule(permit: bool, pattern: str, *, on_path: bool) -> PatternRule | None:
    if on_path:
        # The lab's routers show AS numbers plain, so asdot numbers are matched in that form.
        pattern = re.sub(r"(?<![\d\]])(\d{1,5})(\\?\.)(\d{1,5})(?![\d\[*+?.{])", _plain, pattern)
    letters = "" if on_path else "a-zA-Z:"
    shared = re.fullmatch(rf"(?:[-0-9_^|\[\],{{}}() $*+.?{letters}]|\\[1-9()])+", pattern)
    if not shared or len(pattern) > _LONGEST_PATTERN or _RUNAWAY.search(pattern):
        return None
    try:
        compile_pattern(pattern)
    except (re.error, OverflowError):
        return None
    return PatternRule(permit, pattern, on_path)


def _plain(asdot: re.Match[str]) -> str:
    high, dot, low = asdot.groups()
    if dot != ".":
        return str(parse_asn(f"{high}.{low}"))
    # A bare dot also stands for any digit. A new group would renumber those that are referred to.
    if max(int(high), int(low)) > 65535 or re.search(r"\\[1-9]", asdot.string):
        return asdot[0]
    return f"({asdot[0]}|{int(high) << 16 | int(low)})"


def read_route_map(config: Config, block: Block) -> bool:
    found = read(rf"(no )?route-map (\S+)(?: (permit|deny))?(?: ({NUMBER}))?", block.head.text)
    if not found:
        return False
    clauses, number = config.route_maps.setdefault(found[2], {}), int(found[4] or 10)
    if found[1]:
        _refuse_strays(config, block.body)
        for gone in [number] if found[4] else list(clauses):
            clauses.pop(gone, None)
        return True
    clause = clauses.setdefault(number, Clause(permit=True))
    clause.permit = (found[3] or "permit").lower() == "permit"
    for line in block.body:
        with reading(line):
            if _match(clause, line) or _set(clause, line) or _flow(config, clause, line):
                continue
        clause.unread.append(line)
        if not read(r"(?:match (?!script|rpki)|set ).*", line.text):
            config.idle.add(line)
    if clause.passed_over and not config.idle.isdisjoint(clause.unread_tests):
        config.idle.update(block.lines)
    choices = [*map(len, clause.lists.values()), *map(len, clause.tests.values())]
    if math.prod(choices) > _MOST_CHOICES:
        raise ConfigError(
            block.head.number, f"over the limit of {_MOST_CHOICES} combinations of lists; split it"
        )
    if config.dialect == "frr":
        # FRR keeps only the last list of a kind, where IOS takes any of them.
        clause.lists = {kind: names[-1:] for kind, names in clause.lists.items()}
    return True


def _match(clause: Clause, line: Line) -> bool:
    for kind, pattern in _MATCHES.items():
        if found := read(pattern, line.text):
            clause.lists.setdefault(kind, []).extend(Setting(line, n) for n in found[1].split())
            clause.exact_communities |= found.lastindex == 2
            return True
    if found := read(rf"match (tag|metric|local-preference)((?: {NUMBER})+)", line.text):
        clause.tests.setdefault(found[1].lower(), []).extend(found[2].split())
    return bool(found)


def _set(clause: Clause, line: Line) -> bool:
    found = next(filter(None, (read(f"set {pattern}", line.text) for pattern in _SETS)), None)
    if not found:
        return False
    key = found[1].lower()
    value = found[2] if key == "comm-list" else found[2].lower()
    if key == "as-path prepend" and not value.startswith("last-as"):
        value = " ".join(str(parse_asn(word)) for word in value.split())
    if key == "community" and value != "none":
        parts = [word if word == "additive" else values.community(word) for word in value.split()]
        if None in parts or parts == ["additive"]:
            return False
        value = " ".join(filter(None, parts))
    clause.sets[key] = Setting(line, value)
    return True


def _flow(config: Config, clause: Clause, line: Line) -> bool:
    if read("exit|description .*", line.text):
        return True
    if config.dialect == "ios":
        return False
    if found := read(r"call (\S+)", line.text):
        clause.call = found[1]
    elif found := read(rf"on-match next|(?:on-match goto|continue) ({NUMBER})", line.text):
        clause.goto = int(found[1] or 0)
    return bool(found)
