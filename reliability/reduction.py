"""From a measured design to the six rates of model 2, and what is lost on the way."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from failoverlab.reliability.basic import POLICIES, two_provider_chain
from failoverlab.reliability.chain import Chain
from failoverlab.reliability.design import Design, Provider
from failoverlab.reliability.errors import ModelError


@dataclass(frozen=True, kw_only=True)
class Reduction:
    failure_per_h: tuple[float, float]
    repair_per_h: tuple[float, float]
    gamma_per_h: tuple[float, float]
    left_out: Mapping[tuple[str, str], float]
    """The recovery probabilities below 1, by kind and by the provider that fails."""

    def chain(self, policy: str) -> Chain:
        return two_provider_chain(
            failure_per_h=self.failure_per_h,
            repair_per_h=self.repair_per_h,
            gamma_per_h=self.gamma_per_h,
            policy=POLICIES[policy],
        )

    def instant(self) -> Chain:
        """Return the chain with instant failover, where all policies give the same."""
        return replace(self, gamma_per_h=(math.inf, math.inf)).chain("sticky")


def reduce_design(design: Design) -> Reduction:
    """Take each γ from the outages that end, over the whole mix of failures."""
    if len(design.providers) != 2:
        raise ModelError(
            f"this model is for two providers, not {len(design.providers)}; "
            "`model measured` takes any number."
        )
    first, second = design.providers
    return Reduction(
        failure_per_h=(first.failure_per_h, second.failure_per_h),
        repair_per_h=(first.repair_per_h, second.repair_per_h),
        gamma_per_h=(_gamma_after(second), _gamma_after(first)),
        left_out={
            (each.name, provider.name): recovery
            for provider in (first, second)
            for each in provider.kinds
            if each.weight and (recovery := min(each.active.recovery, each.idle.recovery)) < 1
        },
    )


def _gamma_after(failed: Provider) -> float:
    """Return one over the mean of the outages that end, or 0 if none does."""
    recovering = sum(kind.weight * kind.active.recovery for kind in failed.kinds)
    total_h = sum(
        kind.weight * kind.active.recovery * kind.active.outage_h for kind in failed.kinds
    )
    if not recovering:
        return 0
    return recovering / total_h if total_h else math.inf
