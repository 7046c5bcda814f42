"""The user's side of containerlab: the image that each kind of node runs."""

import re
from pathlib import Path
from typing import Annotated

from failoverlab.topology.fields import Section, scalar
from failoverlab.topology.validate import read_model


def _image(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._:/@-]{0,254}", text):
        raise ValueError(
            f"{text[:80]!r} is not an image; write it as `docker images` does, NAME:TAG"
        )
    return text


Image = Annotated[str, scalar(_image)]


class Images(Section):
    frr: Image = "frrouting/frr:v8.4.1"
    ios: Image = "vrnetlab/cisco_iol:17.12.01"
    host: Image = "alpine:3"


class _Inventory(Section):
    images: Images = Images()


def read_images(inventory: Path | None) -> Images:
    return read_model(inventory, _Inventory).images if inventory else Images()
