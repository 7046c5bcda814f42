"""Checking a YAML file against a schema, with errors that name the file, the line and the key."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from failoverlab.errors import InputError
from failoverlab.files import read_text
from failoverlab.topology.yamlfile import Key, dotted, parse_yaml

MAX_BYTES = 4 * 2**20
_MOST_ERRORS = 5

Model = TypeVar("Model", bound=BaseModel)
Problem = tuple[Key, str]


def read_model(path: Path, model: type[Model]) -> Model:
    document = parse_yaml(read_text(path, max_bytes=MAX_BYTES), str(path))
    try:
        return model.model_validate(document.data or {})
    except ValidationError as error:
        raise refusal(explain(error), lambda key: f"{path}:{document.line_of(key)}") from None


def refusal(problems: Sequence[Problem], place: Callable[[Key], str]) -> InputError:
    lines = [
        ": ".join(filter(None, [place(key), dotted(key), message]))
        + ("" if message[-1] in ".?" else ".")
        for key, message in problems[:_MOST_ERRORS]
    ]
    return InputError("\n".join(lines))


def explain(invalid: ValidationError) -> list[Problem]:
    found = [_in_plain_words(error) for error in invalid.errors()]
    # A list that lost a bad item is also reported as too short; the item is the news.
    return [
        (key, message)
        for key, message in found
        if not any(len(other) > len(key) and other[: len(key)] == key for other, _ in found)
    ]


def _in_plain_words(error: ErrorDetails) -> Problem:
    key: Key = tuple(part for part in error["loc"] if part != "[key]")
    kind, context = error["type"], error.get("ctx", {})
    given = repr(error["input"])[:60]
    if kind == "unknown_key":
        return (*key, context["key"]), error["msg"]
    if kind == "value_error":
        return key, str(context["error"])
    if kind == "missing":
        return key, "this key is required; add it"
    if kind in ("model_type", "dict_type"):
        return key, f"expected keys and values, as in {{key: value}}, but found {given}"
    if kind == "tuple_type":
        return key, f"expected a list, as in [a, b], but found {given}"
    if kind == "too_long":
        return key, f"more than the limit of {context['max_length']} entries; remove some"
    if kind == "too_short":
        return key, f"give at least {context['min_length']}"
    wanted = error["msg"].replace("Input should be", "expected").split(", unable")[0]
    return key, f"{wanted}, but found {given}"
