"""The user's side of GNS3: the server, and the template that each node is made from."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from failoverlab.errors import InputError
from failoverlab.files import read_text
from failoverlab.topology.fields import Name, Seconds, Section, Word, scalar
from failoverlab.topology.validate import MAX_BYTES, read_model, refusal
from failoverlab.topology.yamlfile import Key, parse_yaml

DEFAULT_URL = "http://127.0.0.1:3080"
URL_VARIABLE = "FAILOVERLAB_GNS3_URL"
CA_VARIABLE = "FAILOVERLAB_GNS3_CA_FILE"
USER_VARIABLE = "FAILOVERLAB_GNS3_USER"
PASSWORD_VARIABLE = "FAILOVERLAB_GNS3_PASSWORD"


def _url(text: str) -> str:
    if "@" in text:
        raise ValueError(f"leave credentials out; set {USER_VARIABLE} and {PASSWORD_VARIABLE}")
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or parts.query or parts.fragment or " " in text or not text.isprintable():
        raise ValueError(f"{text[:80]!r} is not a server's URL; write it as {DEFAULT_URL}")
    return text.rstrip("/").removesuffix("/v2").removesuffix("/v3")


def _line(text: str) -> str:
    if not (0 < len(text) <= 255 and text.isprintable()):
        raise ValueError("expected one line of up to 255 characters")
    return text


def _interval_s(seconds: float) -> float:
    if not 0.01 <= seconds <= 1:
        raise ValueError("give an interval from 10ms to 1s")
    return seconds


def _short_for(key: str) -> BeforeValidator:
    def widen(value: Any) -> Any:
        return {key: value} if isinstance(value, str) else value

    return BeforeValidator(widen)


Line = Annotated[str, scalar(_line)]


class PortChoice(Section):
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9/._-]{0,39}$")]
    """What the node calls the interface."""
    port: Line | None = None
    """What GNS3 calls it, if that differs."""


class NodeChoice(Section):
    template: Line | None = None
    username: Line | None = None
    system: Annotated[Literal["linux", "ios"], Word] | None = None
    """What a host's qemu template runs."""
    interfaces: dict[str, Annotated[PortChoice, _short_for("name")]] = Field(default_factory=dict)


Choice = Annotated[NodeChoice, _short_for("template")]


class Settings(Section):
    server: Annotated[str, scalar(_url)] | None = None
    ca_file: Line | None = None
    compute: Line | None = None
    routers: Choice = NodeChoice()
    hosts: Choice = NodeChoice()
    nodes: dict[Name, Choice] = Field(default_factory=dict, max_length=64)
    link_down: Annotated[Literal["suspend", "shutdown"], Word] = "suspend"
    boot_timeout: Seconds = 900
    console_timeout: Seconds = 120
    probe_interval: Annotated[Seconds, AfterValidator(_interval_s)] = 0.05


@dataclass(frozen=True)
class Inventory:
    settings: Settings
    path: Path | None

    @classmethod
    def read(cls, path: Path | None) -> "Inventory":
        return cls(read_model(path, Settings) if path else Settings(), path)

    @property
    def url(self) -> str:
        try:
            return self.settings.server or _url(os.environ.get(URL_VARIABLE) or DEFAULT_URL)
        except ValueError as error:
            raise InputError(f"{URL_VARIABLE}: {error}.") from None

    @property
    def ca_file(self) -> Path | None:
        if self.path and self.settings.ca_file:
            return self.path.parent / Path(self.settings.ca_file).expanduser()
        return Path(name).expanduser() if (name := os.environ.get(CA_VARIABLE)) else None

    def choice(self, node: str, group: Literal["routers", "hosts"]) -> NodeChoice:
        """A node's own keys, over those of its group."""
        shared: NodeChoice = getattr(self.settings, group)
        own = self._own(node)
        return shared.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})

    def key_of(self, node: str, group: str, field: str) -> Key:
        """Where a node's value of a field is written."""
        own = field in self._own(node).model_fields_set
        return ("nodes", node, field) if own else (group, field)

    def refuse(self, key: Key, message: str) -> InputError:
        if not self.path:
            return InputError(message)
        document = parse_yaml(read_text(self.path, max_bytes=MAX_BYTES), str(self.path))
        return refusal([(key, message)], lambda key: f"{self.path}:{document.line_of(key)}")

    def _own(self, node: str) -> NodeChoice:
        named = (own for name, own in self.settings.nodes.items() if name.lower() == node.lower())
        return next(named, NodeChoice())
