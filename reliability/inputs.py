"""Checks on the numbers that models take. Each returns its value as an array of floats."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from failoverlab.reliability.errors import ModelError

Floats: TypeAlias = NDArray[np.float64]

HOURS_A_YEAR = 8760.0
MINUTES_A_YEAR = HOURS_A_YEAR * 60

# Far beyond real use, and narrow enough that no product of rates overflows.
SMALLEST, LARGEST = 1e-15, 1e15
_RANGE = f"from {SMALLEST:g} to {LARGEST:g}"


def rate(name: str, value: ArrayLike, *, zero: bool = True, infinite: bool = False) -> Floats:
    """Check a rate per hour. Zero means never, and infinity at once."""
    wanted = f"a rate per hour {_RANGE}" + ", or 0" * zero + ", or infinity" * infinite
    return _checked(
        name,
        value,
        wanted,
        lambda x: (x >= SMALLEST) & (x <= LARGEST) | (x == 0) & zero | (x == np.inf) & infinite,
    )


def hours(name: str, value: ArrayLike) -> Floats:
    """Check a duration, which may be zero."""
    wanted = f"a time from 0 to {LARGEST:g} h"
    return _checked(name, value, wanted, lambda x: (x >= 0) & (x <= LARGEST))


def probability(name: str, value: ArrayLike) -> Floats:
    return _checked(name, value, "a probability from 0 to 1", lambda x: (x >= 0) & (x <= 1))


def non_negative(name: str, value: ArrayLike) -> Floats:
    return _checked(name, value, "a finite number, 0 or more", lambda x: (x >= 0) & (x < np.inf))


def _checked(
    name: str, value: ArrayLike, wanted: str, is_good: Callable[[Floats], NDArray[np.bool_]]
) -> Floats:
    try:
        numbers = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} is {value!r}; give {wanted}.") from None
    good = is_good(numbers)
    if not good.all():
        raise ModelError(f"{name} is {numbers[~good].flat[0]:g}; give {wanted}.")
    return numbers
