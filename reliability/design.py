"""What the measured model takes: providers, the ways they fail, and what each way costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError
from failoverlab.reliability.inputs import Floats

Mode: TypeAlias = Literal["primary-backup", "sticky", "active-active", "conflict"]

MAX_PROVIDERS = 8
FAILBACK = "failback"
ALL_DOWN = "all-providers-down"


@dataclass(frozen=True, kw_only=True)
class Effect:
    """What one kind of failure of one provider does to service."""

    recovery: float
    """R: the probability that service returns before the provider is repaired."""
    outage_h: float
    """The mean outage when it does."""
    restore_h: float = 0
    """When it does not: the mean time from the repair until service is back."""
    failback_loss_h: float = 0
    """Service lost when the provider returns after a failure that service had recovered from."""
    outage_samples_h: tuple[float, ...] = ()
    """The measured outages, for the simulation."""


NO_EFFECT = Effect(recovery=1, outage_h=0)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One way to fail. Weights are relative to those of the provider's other kinds."""

    name: str
    weight: float
    active: Effect
    """The provider failed while it carried traffic."""
    idle: Effect = NO_EFFECT
    """It failed while another carried it."""


@dataclass(frozen=True, kw_only=True)
class Provider:
    name: str
    failure_per_h: float
    repair_per_h: float
    kinds: tuple[Kind, ...]
    activation_h: float
    """The mean time until it carries traffic once it is repaired."""


@dataclass(frozen=True, kw_only=True)
class CommonCause:
    """Something that takes all providers down at once."""

    name: str
    failure_per_h: float
    repair_per_h: float


@dataclass(frozen=True, kw_only=True)
class Design:
    providers: tuple[Provider, ...]
    """Most preferred first."""
    mode: Mode
    common_causes: tuple[CommonCause, ...] = ()


@dataclass(frozen=True, kw_only=True)
class EffectBatch:
    """The numbers of `Effect`, as arrays of kinds by designs."""

    recovery: Floats
    outage_h: Floats
    restore_h: Floats
    failback_loss_h: Floats


@dataclass(frozen=True, kw_only=True)
class ProviderBatch:
    """The numbers of `Provider`, as arrays whose last axis runs over designs."""

    failure_per_h: Floats
    repair_per_h: Floats
    activation_h: Floats
    kind_names: tuple[str, ...]
    mix: Floats
    active: EffectBatch
    idle: EffectBatch


@dataclass(frozen=True, kw_only=True)
class DesignBatch:
    mode: Mode
    providers: tuple[ProviderBatch, ...]
    common_causes: dict[str, tuple[Floats, Floats]]
    """Failure and repair rates by name."""


def stack(designs: Sequence[Design]) -> DesignBatch:
    """Check designs that differ only in their numbers, and turn those into arrays."""
    first = designs[0]
    _check_layout(first)
    if len({_layout(design) for design in designs}) > 1:
        raise ModelError("the designs of a batch may differ only in numbers; solve these apart.")
    causes = zip(*(design.common_causes for design in designs), strict=True)
    providers = zip(*(design.providers for design in designs), strict=True)
    return DesignBatch(
        mode=first.mode,
        providers=tuple(_stack_provider(versions) for versions in providers),
        common_causes={versions[0].name: _stack_rates(versions) for versions in causes},
    )


def _layout(design: Design) -> tuple[object, ...]:
    kinds = (tuple(kind.name for kind in provider.kinds) for provider in design.providers)
    return design.mode, tuple(cause.name for cause in design.common_causes), *kinds


def _check_layout(design: Design) -> None:
    if design.mode not in get_args(Mode):
        raise ModelError(
            f"{design.mode!r} is not a mode. Choose from: {', '.join(get_args(Mode))}."
        )
    if not 1 <= len(design.providers) <= MAX_PROVIDERS:
        raise ModelError(f"there are {len(design.providers)} providers; give 1 to {MAX_PROVIDERS}.")
    for provider in design.providers:
        if not provider.kinds:
            raise ModelError(f"{provider.name} has no kind of failure; give it at least one.")
    kinds = {kind.name for provider in design.providers for kind in provider.kinds}
    names = [FAILBACK, ALL_DOWN, *kinds, *(cause.name for cause in design.common_causes)]
    for name in names:
        if names.count(name) > 1:
            raise ModelError(f"two causes of downtime are named {name!r}; rename one.")


def _stack_rates(versions: Sequence[Provider | CommonCause]) -> tuple[Floats, Floats]:
    name = versions[0].name
    return (
        inputs.rate(f"failure_per_h of {name}", [each.failure_per_h for each in versions]),
        inputs.rate(
            f"repair_per_h of {name}", [each.repair_per_h for each in versions], zero=False
        ),
    )


def _stack_provider(versions: Sequence[Provider]) -> ProviderBatch:
    name = versions[0].name
    failure_per_h, repair_per_h = _stack_rates(versions)
    kinds = list(zip(*(provider.kinds for provider in versions), strict=True))
    weights = inputs.non_negative(
        f"a kind's weight for {name}", [[kind.weight for kind in row] for row in kinds]
    )
    if not weights.sum(axis=0).all():
        raise ModelError(f"every kind's weight for {name} is 0; give at least one a share.")
    return ProviderBatch(
        failure_per_h=failure_per_h,
        repair_per_h=repair_per_h,
        activation_h=inputs.hours(
            f"activation_h of {name}", [each.activation_h for each in versions]
        ),
        kind_names=tuple(row[0].name for row in kinds),
        mix=weights / weights.sum(axis=0),
        active=_stack_effects(name, kinds, "active"),
        idle=_stack_effects(name, kinds, "idle"),
    )


def _stack_effects(provider: str, kinds: Sequence[Sequence[Kind]], role: str) -> EffectBatch:
    effects = [[getattr(kind, role) for kind in row] for row in kinds]

    def field(name: str) -> Floats:
        check = inputs.probability if name == "recovery" else inputs.hours
        return np.array(
            [
                check(
                    f"{name} of {row[0].name} on {role} {provider}",
                    [getattr(effect, name) for effect in versions],
                )
                for row, versions in zip(kinds, effects, strict=True)
            ]
        )

    return EffectBatch(
        recovery=field("recovery"),
        outage_h=field("outage_h"),
        restore_h=field("restore_h"),
        failback_loss_h=field("failback_loss_h"),
    )
