"""Where the routers run. A new backend is one module and one line of this table."""

from importlib import import_module
from typing import TYPE_CHECKING

from failoverlab.errors import InputError, suggest

if TYPE_CHECKING:
    from failoverlab.backends.base import Backend, BackendOptions

BACKENDS = {
    "netns": "netns.backend:NetnsBackend",
    "gns3": "gns3.backend:Gns3Backend",
    "containerlab": "containerlab.backend:ContainerlabBackend",
    "devices": "devices.backend:DevicesBackend",
}


def open_backend(name: str, options: "BackendOptions") -> "Backend":
    if name not in BACKENDS:
        raise InputError(f"there is no backend {name}. {suggest(name, BACKENDS)}")
    module, _, factory = BACKENDS[name].partition(":")
    backend: Backend = getattr(import_module(f"{__name__}.{module}"), factory)(options)
    return backend
