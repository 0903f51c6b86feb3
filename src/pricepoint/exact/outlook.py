"""What can be told of a proof before it is begun: whether it can be tried, and may succeed."""


import numpy as np

from pricepoint.exact.levels import Levels
from pricepoint.exact.presolve import split
from pricepoint.model.effort import Effort
from pricepoint.model.market import Market
from pricepoint.model.rules import Rule

MOST_BUDGETS = 50_000
"""In one part. Beyond this, a node of the tree has too few cells to prove anything."""

_MOST_PRESOLVED = 1_000_000  # budgets that presolve gets through in about a second
_MOST_OPTIONS = 400_000  # of a program over levels, which takes about half a second to build
_FEW_BUYERS = 3  # consumers per product


def refusal(market: Market, rule: Rule) -> str | None:
    """Say why the market is too big to solve exactly, or return None."""
    size = len(market.budget)
    if size <= MOST_BUDGETS:
        return None
    if size <= _MOST_PRESOLVED:
        parts = (part.market for part in split(market, rule, Effort(), MOST_BUDGETS))
        if not any(len(own.budget) > MOST_BUDGETS and own.allowed.free.any() for own in parts):
            return None
    return (
        f"This market is too big to solve exactly: it has {size:,} budgets, and --method exact "
        f"takes {MOST_BUDGETS:,} that bear on one another. Use --method auto, which finds good "
        "prices and proves how far from the best they can be, or solve a sample of the consumers."
    )


def suits_highs(market: Market, rule: Rule, levels: Levels | None) -> bool:
    """Whether HiGHS may be sooner than the tree: its linear programs need few buyers a product."""
    if rule != "surplus" and (levels is None or levels.reach.sum() > _MOST_OPTIONS):
        return False
    crowd = market.consumer_count / max(1, np.count_nonzero(market.allowed.free))
    return market.has_stock or crowd <= _FEW_BUYERS * (4 if rule == "max" else 1)


def promising(market: Market, rule: Rule, seconds: float) -> bool:
    """Whether a proof is likely enough within this time to be worth trying."""
    return len(market.budget) <= 600 * seconds
