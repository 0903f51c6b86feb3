"""What given prices earn."""

from __future__ import annotations

from typing import Any

from pricepoint.api.cautions import broken_constraints, cautions
from pricepoint.api.evaluation import Evaluation
from pricepoint.model.errors import InputError, warn
from pricepoint.model.market import Market
from pricepoint.model.rules import resolve_rule
from pricepoint.model.sales import Sales, sell


def evaluate(market: Market, prices: Any, rule: str | None = None) -> Evaluation:
    """Work out what given prices sell and earn.

    Parameters
    ----------
    market
        What `read_market` returned.
    prices
        A mapping from each product's name to its price, with None for "not offered"; or a file or
        data frame with the columns ``product`` and ``price``. Fixed products and competitors' may
        be left out. Prices that break a constraint are evaluated too, with a warning.
    rule
        ``"min"``, ``"max"``, ``"rank"`` or ``"surplus"``. The default is ``"rank"`` where the
        market has ranks, and else ``"surplus"``.

    Returns
    -------
    Evaluation

    Raises
    ------
    InputError
        If a product is unknown or has no price, or if the rule doesn't fit the market.
    """
    from pricepoint.tables.prices import read_prices

    if not isinstance(market, Market):
        raise InputError(
            f"The market is a {type(market).__name__}. Read it first with read_market(...)."
        )
    chosen = resolve_rule(market, rule)
    return make_evaluation(sell(market, read_prices(prices, market), chosen))


def make_evaluation(sales: Sales) -> Evaluation:
    """Wrap the sales at a user's prices, and issue their warnings."""
    found = [*broken_constraints(sales), *cautions(sales)]
    warn(found)
    return Evaluation(sales, (*sales.market.warnings, *found))
