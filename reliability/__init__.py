"""Reliability models. Mathematics only: rates are per hour and a year is 8760 h."""

from importlib import import_module
from typing import TYPE_CHECKING

from failoverlab.reliability.errors import ModelError

# A name is imported on first use, so that the command starts without numpy. No module may share
# its name with an export: importing the module would then hide the export.
_MODULE_OF = {
    "Availability": "chain",
    "Chain": "chain",
    "POLICIES": "basic",
    "one_provider": "basic",
    "two_provider": "basic",
}

__all__ = [
    "POLICIES",
    "Availability",
    "Chain",
    "ModelError",
    "one_provider",
    "two_provider",
]

if TYPE_CHECKING:
    from failoverlab.reliability.basic import POLICIES, one_provider, two_provider
    from failoverlab.reliability.chain import Availability, Chain
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
