"""`--set KEY=VALUE`: changing one dotted key of a parsed topology."""

from typing import Any

from failoverlab.errors import InputError, suggest
from failoverlab.topology.yamlfile import Key, parse_yaml


def apply_setting(data: dict[str, Any], setting: str) -> list[Key]:
    """Change `data` in place, and return the keys that were set. `*` stands for every entry."""
    name, equals, text = setting.partition("=")
    steps = [step.strip() for step in name.split(".")]
    if not equals or not all(steps):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in --set timers.hold=9s.")
    try:
        return _set(data, steps, text, ())
    except LookupError as error:
        raise InputError(f"--set {setting}: {error.args[0]}") from None


def _set(holder: Any, steps: list[str], text: str, above: Key) -> list[Key]:
    changed: list[Key] = []
    for slot in _slots(holder, steps, above):
        key = (*above, slot)
        if len(steps) == 1:
            holder[slot] = parse_yaml(text, f"--set value {text[:60]!r}").data
            if holder[slot] is None:
                del holder[slot]
            changed.append(key)
            continue
        if isinstance(holder, dict) and holder.get(slot) is None:
            holder[slot] = {}
        changed += _set(holder[slot], steps[1:], text, key)
    return changed


def _slots(holder: Any, steps: list[str], above: Key) -> list[Any]:
    step = steps[0]
    if isinstance(holder, list):
        if not (step.isascii() and step.isdigit() and int(step) < len(holder)):
            raise LookupError(f"{above[-1]} is a list of {len(holder)}; count its items from 0.")
        return [int(step)]
    if not isinstance(holder, dict):
        raise LookupError(f"{above[-1]} is a single value, and has no key {step}.")
    if step == "*":
        if not holder:
            raise LookupError("* matches nothing here; name the key.")
        return list(holder)
    known = [key for key in holder if key.lower() == step.lower()]
    if not known and len(steps) > 1 and [str(part).lower() for part in above] == ["providers"]:
        raise LookupError(f"there is no provider {step}. {suggest(step, holder)}")
    return known or [step]
