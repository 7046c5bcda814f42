"""Continuous-time Markov chains, solved without subtraction to keep tiny probabilities true."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from failoverlab.reliability import inputs
from failoverlab.reliability.errors import ModelError
from failoverlab.reliability.gth import long_run
from failoverlab.reliability.inputs import MINUTES_A_YEAR, Floats

# Stands in for an infinite rate. The solvers never subtract, so they lose no digit to it.
INSTANT_PER_H = 1e60

Number = TypeVar("Number", float, Floats)


@dataclass(frozen=True, kw_only=True)
class Availability(Generic[Number]):
    """Each share is summed from its own states: neither is one minus the other."""

    availability: Number
    unavailability: Number

    @property
    def downtime_min_per_year(self) -> Number:
        return self.unavailability * MINUTES_A_YEAR


@dataclass(frozen=True, kw_only=True)
class Chain:
    """A chain, or a batch of them when rates are arrays, which broadcast against each other.

    States are named by their index in `states`. A rate may be zero (never) or infinite (at once).
    """

    states: tuple[str, ...]
    rates_per_h: Mapping[tuple[int, int], ArrayLike]
    up: frozenset[int]
    start: int = 0
    symbols: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """Names for rates, such as λ1, to use in diagrams and exports."""

    def __post_init__(self) -> None:
        known = range(len(self.states))
        for state in {self.start, *self.up}.union(*self.rates_per_h):
            if state not in known:
                raise ModelError(f"state {state} is not among the chain's {len(known)} states.")

    def steady_state(self) -> Floats:
        """Return the long-run share of time in each state, along the first axis.

        Where the chain can end in several closed sets of states, `start` decides their weights.
        """
        rates, shape = self._flat_rates()
        shares = long_run(rates, size=len(self.states), start=self.start, batch=math.prod(shape))
        return shares.reshape(len(self.states), *shape)

    def transient(self, time_h: ArrayLike) -> Floats:
        """Return each state's probability, along the first axis, that long after `start`."""
        times_h = inputs.hours("the time", time_h)
        rates, shape = self._flat_rates(times_h.shape)
        size = len(self.states)
        jumps = np.zeros((math.prod(shape), size, size))
        for (source, target), rate in rates.items():
            jumps[:, source, target] = rate * np.broadcast_to(times_h, shape).ravel()
        return _exponential(jumps)[:, self.start].T.reshape(size, *shape)

    def availability(
        self, *, at_h: ArrayLike | None = None
    ) -> Availability[float] | Availability[Floats]:
        """Return availability in the long run, or else at a time after `start`."""
        shares = self.steady_state() if at_h is None else self.transient(at_h)
        is_up = np.isin(np.arange(len(self.states)), list(self.up))
        up, down = (np.minimum(shares[rows].sum(axis=0), 1) for rows in (is_up, ~is_up))
        if shares.ndim == 1:
            return Availability(availability=float(up), unavailability=float(down))
        return Availability(availability=up, unavailability=down)

    def transitions(self) -> dict[tuple[int, int], float]:
        """Return the rates above zero of a single chain."""
        rates, shape = self._flat_rates()
        if shape:
            raise ModelError("this is a batch of chains; give each rate as one number.")
        return {
            edge: math.inf if rate.item() == INSTANT_PER_H else rate.item()
            for edge, rate in sorted(rates.items())
            if rate.item()
        }

    def _flat_rates(
        self, extra_shape: tuple[int, ...] = ()
    ) -> tuple[dict[tuple[int, int], Floats], tuple[int, ...]]:
        rates = {}
        for (source, target), value in self.rates_per_h.items():
            name = f"the rate from {self.states[source]!r} to {self.states[target]!r}"
            rate = inputs.non_negative(name, np.minimum(value, INSTANT_PER_H))
            if source != target:
                rates[source, target] = rate
        shape = _common_shape([extra_shape, *(rate.shape for rate in rates.values())])
        return {edge: np.broadcast_to(rate, shape).ravel() for edge, rate in rates.items()}, shape


def _common_shape(shapes: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    distinct = sorted(set(shapes) - {()})
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = " and ".join(map(str, distinct))
        raise ModelError(f"arrays of shapes {listed} do not match; give them one length.") from None


def _exponential(jumps: Floats) -> Floats:
    """Return exp(Qt) from the off-diagonal of Qt: a series of positive terms, then squaring."""
    leaving = jumps.sum(axis=-1, keepdims=True)
    squarings = max(0, math.frexp(leaving.max(initial=0))[1] + 2)
    identity = np.eye(jumps.shape[-1])
    # Adding a multiple of the identity removes the negative diagonal, and only scales the result.
    step = np.ldexp(jumps, -squarings) + identity * (0.5 - np.ldexp(leaving, -squarings))
    total = term = np.broadcast_to(identity, step.shape)
    for order in range(1, 16 + len(identity)):
        term = term @ step / order
        total = total + term
    for _ in range(squarings):
        total = total / total.sum(axis=-1, keepdims=True)
        total = total @ total
    result: Floats = total / total.sum(axis=-1, keepdims=True)
    return result
