"""Mikhailov's discrete chain for a hello protocol, and his adaptive hello interval.

The chain counts steps and not time, so its shares are no shares of a year.
"""

import math
from dataclasses import dataclass

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError

WAIT_IN_HELLOS = 5


@dataclass(frozen=True)
class HelloShares:
    working: float
    """The paper's K."""
    failed_unnoticed: float
    waiting: float
    reconfiguring: float


def hello_chain(
    *, hello_s: float, wait_s: float, mtbf_s: float, mttr_s: float, backups_ready: bool = False
) -> HelloShares:
    """Solve the chain. `wait_s` follows a missed hello: in BGP, hold less keepalive."""
    inputs.non_negative("a time of the hello chain", [hello_s, wait_s, mtbf_s, mttr_s])
    if not (hello_s and mtbf_s):
        raise ModelError("the hello interval or the MTBF is 0; give a time above 0.")
    failed = -math.expm1(-hello_s / mtbf_s)
    waiting = failed * math.exp(-hello_s / (mtbf_s + mttr_s))
    reconfiguring = waiting * math.exp(-(hello_s + wait_s) / (mtbf_s + mttr_s))
    weights = (1, failed, waiting, reconfiguring * (1 if backups_ready else math.e))
    return HelloShares(*(weight / sum(weights) for weight in weights))


def longest_hello_s(
    mtbf_s: float, *, target: float, connected: float = 1, backups_ready: bool = False
) -> float:
    """Return the longest interval up to which `connected` times K stays at `target` or above.

    The adaptive algorithm calls this again whenever its estimate of the MTBF changes.
    """
    from scipy.optimize import brentq

    inputs.probability("the target", target)
    inputs.probability("the probability of being connected", connected)
    if not inputs.non_negative("the MTBF", mtbf_s):
        raise ModelError("the MTBF is 0; give a time above 0.")

    def margin(ratio: float) -> float:
        shares = hello_chain(
            hello_s=ratio,
            wait_s=WAIT_IN_HELLOS * ratio,
            mtbf_s=1,
            mttr_s=0,
            backups_ready=backups_ready,
        )
        return connected * shares.working - target

    ratio = 1e-15
    if margin(ratio) <= 0:
        raise ModelError(
            f"a target of {target:g} is out of reach at any hello interval; "
            f"give one below the probability of being connected, {connected:g}."
        )
    while margin(2 * ratio) > 0:
        ratio *= 2
        if ratio > 10:
            raise ModelError(
                f"every hello interval meets a target of {target:g}, because K tends to 0.5; "
                f"give one above {connected / 2:g}."
            )
    return mtbf_s * float(brentq(margin, ratio, 2 * ratio, xtol=1e-30))
