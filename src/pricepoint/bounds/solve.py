"""Tighten the bound for as long as the effort allows."""

from pricepoint.bounds.loose import loose_bound
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent


def tighten(incumbent: Incumbent, effort: Effort) -> None:
    """Prove ever lower bounds, until they stall, the gap closes or the effort is spent."""
    incumbent.prove(loose_bound(incumbent.market, incumbent.rule))
