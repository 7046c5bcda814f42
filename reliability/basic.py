"""The published chains for one provider and for two (Rakhman, Kayashev and Sharipov)."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from failoverlab.reliability import inputs
from failoverlab.reliability.chain import Availability, Chain
from failoverlab.reliability.errors import ModelError
from failoverlab.reliability.inputs import Floats


class Policy(NamedTuple):
    """The flags β, α1 and α2 of the two-provider model."""

    both_carry: bool
    first_takes_over: bool
    second_takes_over: bool


POLICIES: Mapping[str, Policy] = MappingProxyType(
    {
        "active-active": Policy(True, False, False),
        "sticky": Policy(False, False, False),
        "prefer-first": Policy(False, True, False),
        "prefer-second": Policy(False, False, True),
        "conflict": Policy(False, True, True),
    }
)

ONE_PROVIDER_STATES = ("passive", "down", "active")
TWO_PROVIDER_STATES = (
    "passive, passive",
    "down, passive",
    "passive, down",
    "down, active",
    "active, down",
    "passive, active",
    "active, passive",
    "down, down",
    "active, active",
)


def one_provider(
    *,
    failure_per_h: ArrayLike,
    repair_per_h: ArrayLike,
    gamma_per_h: ArrayLike,
    at_h: ArrayLike | None = None,
) -> Availability[Any]:
    """Solve for the long run, or for `at_h` after a passive start. Arrays in give arrays out."""
    return one_provider_chain(
        failure_per_h=failure_per_h, repair_per_h=repair_per_h, gamma_per_h=gamma_per_h
    ).availability(at_h=at_h)


def two_provider(
    *,
    failure_per_h: Sequence[ArrayLike],
    repair_per_h: Sequence[ArrayLike],
    gamma_per_h: Sequence[ArrayLike],
    policy: str,
    at_h: ArrayLike | None = None,
) -> Availability[Any]:
    """As `one_provider`, with a pair for each rate. The first γ activates the first provider."""
    if policy not in POLICIES:
        raise ModelError(f"{policy!r} is not a policy. Choose from: {', '.join(POLICIES)}.")
    return two_provider_chain(
        failure_per_h=failure_per_h,
        repair_per_h=repair_per_h,
        gamma_per_h=gamma_per_h,
        policy=POLICIES[policy],
    ).availability(at_h=at_h)


def one_provider_chain(
    *, failure_per_h: ArrayLike, repair_per_h: ArrayLike, gamma_per_h: ArrayLike
) -> Chain:
    failure = inputs.rate("failure_per_h", failure_per_h)
    return Chain(
        states=ONE_PROVIDER_STATES,
        rates_per_h={
            (0, 1): failure,
            (2, 1): failure,
            (1, 0): inputs.rate("repair_per_h", repair_per_h),
            (0, 2): inputs.rate("gamma_per_h", gamma_per_h, infinite=True),
        },
        up=frozenset({2}),
        symbols={(0, 1): "λ", (2, 1): "λ", (1, 0): "μ", (0, 2): "γ"},
    )


def two_provider_chain(
    *,
    failure_per_h: Sequence[ArrayLike],
    repair_per_h: Sequence[ArrayLike],
    gamma_per_h: Sequence[ArrayLike],
    policy: Policy,
) -> Chain:
    l1, l2 = _pair("failure_per_h", failure_per_h)
    m1, m2 = _pair("repair_per_h", repair_per_h)
    g1, g2 = _pair("gamma_per_h", gamma_per_h, infinite=True)
    rates = {"λ1": l1, "λ2": l2, "μ1": m1, "μ2": m2, "γ1": g1, "γ2": g2}
    symbols = _two_provider_edges(policy)
    return Chain(
        states=TWO_PROVIDER_STATES,
        rates_per_h={edge: rates[name] for edge, name in symbols.items()},
        up=frozenset({3, 4, 5, 6, 8}),
        symbols=symbols,
    )


def _two_provider_edges(policy: Policy) -> dict[tuple[int, int], str]:
    """Return the name of the rate on each transition."""
    edges = {
        "λ1": [(0, 1), (2, 7), (4, 7), (5, 3), (6, 1), (8, 1)],
        "λ2": [(0, 2), (1, 7), (3, 7), (5, 2), (6, 4), (8, 2)],
        "μ1": [(1, 0), (3, 5), (7, 2)],
        "μ2": [(2, 0), (4, 6), (7, 1)],
        "γ1": [(0, 6), (2, 4)] + [(5, 8)] * policy.both_carry + [(5, 6)] * policy.first_takes_over,
        "γ2": [(0, 5), (1, 3)] + [(6, 8)] * policy.both_carry + [(6, 5)] * policy.second_takes_over,
    }
    return {edge: name for name, each in edges.items() for edge in each}


def _pair(name: str, values: Sequence[ArrayLike], *, infinite: bool = False) -> list[Floats]:
    try:
        first, second = values
    except (TypeError, ValueError):
        raise ModelError(f"{name} needs two values, one for each provider.") from None
    return [
        inputs.rate(f"{name} of provider {number}", value, infinite=infinite)
        for number, value in ((1, first), (2, second))
    ]
