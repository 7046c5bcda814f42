"""Changes providers' values in a topology file, and no other byte of it."""

import codecs
import os
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from failoverlab.errors import InputError, LabError
from failoverlab.files import detect_encoding, write_file
from failoverlab.topology.load import changed, load_topology, parse_topology
from failoverlab.topology.schema import Topology


def set_provider_values(path: Path, values: Mapping[str, Mapping[str, str]]) -> None:
    """Write `{"ISP1": {"mtbf": "900h"}}` into the file, or raise and leave it as it was."""
    settings = [
        f"providers.{name}.{key}={value}" for name in values for key, value in values[name].items()
    ]
    wanted = changed(load_topology(path), settings)
    data = path.read_bytes()
    encoding = _encoding(data)
    text = data.decode(encoding)
    for start, end, new in sorted(_edits(text, values), reverse=True):
        text = text[:start] + new + text[end:]
    if not _loads_as(text, wanted):
        raise InputError(
            f"{path}: left unchanged, because YAML anchors or block text tie these values to "
            f"others. Write each provider's own, or pass --set {' --set '.join(settings)}"
        )
    target = path.resolve()
    if not os.access(target, os.W_OK):
        raise LabError(f"{path}: it is read-only. Make it writable, or work on a copy.")
    mode = stat.S_IMODE(target.stat().st_mode)
    write_file(target, text.encode(encoding))
    target.chmod(mode)


def _encoding(data: bytes) -> str:
    """Name a codec that keeps a byte-order mark as a character, so that it is written back."""
    encoding = detect_encoding(data).removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding


def _loads_as(text: str, wanted: Topology) -> bool:
    try:
        return changed(parse_topology(text, "the new file"), ()) == wanted
    except InputError:
        return False


def _child(node: yaml.Node | None, name: str) -> yaml.Node | None:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return next((value for key, value in pairs if key.value.strip().lower() == name.lower()), None)


def _edits(text: str, values: Mapping[str, Mapping[str, str]]) -> Iterator[tuple[int, int, str]]:
    providers = _child(yaml.compose(text, Loader=yaml.SafeLoader), "providers")
    line_end = "\r\n" if "\r\n" in text else "\n"
    for name, own in values.items():
        provider = _child(providers, name)
        if not isinstance(provider, yaml.MappingNode):
            continue
        for key, value in own.items():
            if old := _child(provider, key):
                yield old.start_mark.index, old.end_mark.index, value
            else:
                # The value came through a merge key, which a key of the provider's own overrides.
                last = provider.value[-1][0].start_mark
                gap = ", " if provider.flow_style else line_end + " " * last.column
                yield last.index, last.index, f"{key}: {value}{gap}"
