"""Chains solved in rational arithmetic, by a method that the product does not use."""

from fractions import Fraction

import pytest


def exact_steady_state(size, rates):
    """Solve the balance equations of a chain with one closed class by Gauss-Jordan elimination."""
    rows = [[Fraction(0)] * (size + 1) for _ in range(size)]
    for (source, target), rate in rates.items():
        rows[target][source] += Fraction(rate)
        rows[source][source] -= Fraction(rate)
    rows[0] = [Fraction(1)] * (size + 1)
    for column in range(size):
        pivot = next(row for row in range(column, size) if rows[row][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        lead = rows[column] = [cell / rows[column][column] for cell in rows[column]]
        for row in range(size):
            if row != column and (factor := rows[row][column]):
                rows[row] = [cell - factor * x for cell, x in zip(rows[row], lead, strict=True)]
    return [row[-1] for row in rows]


def exact_unavailability(chain):
    shares = exact_steady_state(len(chain.states), chain.transitions())
    return sum(share for state, share in enumerate(shares) if state not in chain.up)


def close(value, rel=1e-12):
    """As pytest.approx, without its absolute tolerance, which would pass any tiny probability."""
    return pytest.approx(value, rel=rel, abs=0)
