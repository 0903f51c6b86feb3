"""What both dual bounds need to judge their own work."""

import math

from pricepoint.model.incumbent import Incumbent

ROUNDOFF = 2.0**-52
"""Twice the most, relatively, by which one operation on floats errs."""


def open_gap(incumbent: Incumbent, bound: float) -> float:
    """Return how far a bound might still fall: to the profit, or by a guess while there is none."""
    return bound - incumbent.profit if math.isfinite(incumbent.profit) else 0.05 * abs(bound)
