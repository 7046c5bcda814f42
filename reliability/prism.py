"""A chain in the language of the PRISM model checker."""

import math
import re

from failoverlab.reliability.chain import Chain
from failoverlab.reliability.errors import ModelError

_SPELLING = str.maketrans({"λ": "lambda", "μ": "mu", "γ": "gamma"})


def to_prism(chain: Chain) -> str:
    """Write a CTMC whose time unit is the hour, with the labels "up" and "down"."""
    constants: dict[str, float] = {}
    exits: dict[int, list[str]] = {}
    for (source, target), rate in chain.transitions().items():
        if math.isinf(rate):
            raise ModelError("PRISM has no infinite rate; give a short time such as 1ms, not 0s.")
        name = chain.symbols.get((source, target), "").translate(_SPELLING)
        named = re.fullmatch(r"(lambda|mu|gamma)[0-9]*", name)
        term = name if named and constants.setdefault(name, rate) == rate else repr(rate)
        exits.setdefault(source, []).append(f"{term} : (s'={target})")
    up = " | ".join(f"s={state}" for state in sorted(chain.up)) or "false"
    lines = [
        '// Rates are per hour. For unavailability, check S=? [ "down" ].',
        "ctmc",
        "",
        *(f"const double {name} = {rate!r};" for name, rate in sorted(constants.items())),
        "",
        "module failover",
        *(f"  // s={state}: {' '.join(name.split())}" for state, name in enumerate(chain.states)),
        f"  s : [0..{len(chain.states) - 1}] init {chain.start};",
        "",
        *(f"  [] s={state} -> {' + '.join(terms)};" for state, terms in exits.items()),
        "endmodule",
        "",
        f'label "up" = {up};',
        f'label "down" = !({up});',
    ]
    return "\n".join(lines) + "\n"
