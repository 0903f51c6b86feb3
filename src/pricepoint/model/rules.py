"""The four rules by which a consumer chooses, written once.

Among the products that she can afford, she takes the one of highest
``utility = appeal + slope * price``. Ties go to the higher margin, then to the one listed first.

=========  ===================================  =====
rule       appeal                               slope
=========  ===================================  =====
min        0                                    -1
max        0                                    +1
rank       -rank * (more than any price paid)   -1
surplus    budget                               -1
=========  ===================================  =====
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from pricepoint.model.arrays import Ints
from pricepoint.model.errors import InputError, listing, suggestion

if TYPE_CHECKING:
    from pricepoint.model.market import Market

Rule = Literal["min", "max", "rank", "surplus"]

RULES: dict[Rule, str] = {
    "min": "each consumer buys the cheapest product that she can afford",
    "max": "each consumer buys the dearest product that she can afford",
    "rank": "each consumer buys the best ranked product that she can afford",
    "surplus": "each consumer buys the product that leaves her the most of her budget",
}


class Utility(NamedTuple):
    """A rule in numbers: ``appeal[entry] + slope * price``, in micros."""

    appeal: Ints
    slope: int


class Tastes(NamedTuple):
    """How much of her budget, her rank's appeal and the price goes into a consumer's utility."""

    budget: int
    rank: int
    slope: int


TASTES: dict[Rule, Tastes] = {
    "min": Tastes(0, 0, -1),
    "max": Tastes(0, 0, 1),
    "rank": Tastes(0, 1, -1),
    "surplus": Tastes(1, 0, -1),
}


def utility(market: Market, rule: Rule) -> Utility:
    """Return the utility by which the market's consumers choose."""
    tastes = TASTES[rule]
    if tastes.budget:
        return Utility(market.budget, tastes.slope)
    appeal = market.rank_appeal if tastes.rank else np.zeros(len(market.budget), np.int64)
    return Utility(appeal, tastes.slope)


def misfit(market: Market, rule: Rule) -> str | None:
    """Say why a rule doesn't apply to a market, or return None if it does."""
    if rule == "rank" and market.rank is None:
        return (
            'The rule "rank" needs ranks, and the budgets have none. Add a "rank" column (or name '
            "it with --column rank=NAME), or use --rule min, max or surplus."
        )
    if rule in ("min", "rank") and market.has_stock:
        stocked = [product.name for product in market.products if product.stock is not None]
        return (
            f'The rule "{rule}" doesn\'t take stock, which is set for {listing(stocked)}. '
            "Use --rule max or --rule surplus, or leave the stock blank."
        )
    return None


def resolve_rule(market: Market, name: str | None) -> Rule:
    """Check a rule against a market. The default is rank if it has ranks, else surplus."""
    if name is None:
        name = "surplus" if market.rank is None else "rank"
    for rule in RULES:
        if rule == name:
            if reason := misfit(market, rule):
                raise InputError(reason)
            return rule
    raise InputError(
        f'"{name}" is not a rule.{suggestion(str(name), RULES)} Choose min, max, rank or surplus.'
    )
