"""Prices to start from."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pricepoint.model.arrays import Ints
from pricepoint.model.choice import NOTHING, choices
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.market import Market
from pricepoint.model.rules import Rule
from pricepoint.model.sales import Sales
from pricepoint.search.board import Board
from pricepoint.search.solve import search
from pricepoint.search.stock.duals import dual_prices

_FEW_ENTRIES = 100  # with fewer, annealing from anywhere is quicker than finding a start
_AMPLE = 0.7  # stock per consumer, from which the best prices without stock are a guide
_DUAL_WORK = 1e7
_CLEARING_PASSES = 60
_LIFTING_PASSES = 100


def starting_prices(board: Board, incumbent: Incumbent, effort: Effort) -> Iterator[Ints]:
    """Yield allowed prices that may be good, but need not be envy-free."""
    market, rule = incumbent.market, incumbent.rule
    if len(market.budget) < _FEW_ENTRIES:
        return
    if rule == "max":
        passes = int(np.clip(_DUAL_WORK / len(market.budget), 40, 200))
        yield market.allowed.fit(dual_prices(board, market, passes, effort.share(0.3)))
    reserves = None
    if market.stock.sum() > _AMPLE * market.weight.sum() and not effort.spent:
        reserves = prices_without_stock(market, rule, effort.share(0.15))
    if rule == "surplus":
        reserves = _own_best_prices(board, market) if reserves is None else reserves
        yield clearing_prices(market, reserves, effort.share(0.3))
    elif reserves is not None:
        yield reserves


def prices_without_stock(market: Market, rule: Rule, effort: Effort) -> Ints:
    """Search the same market with no limit on any product's units."""
    products = tuple(replace(product, stock=None) for product in market.products)
    unlimited = Incumbent(replace(market, products=products), rule)
    search(unlimited, effort)
    assert unlimited.prices is not None
    return unlimited.prices


def _own_best_prices(board: Board, market: Market) -> Ints:
    """Price each product as if it were the only one, and had no limit."""
    prices = market.allowed.high.copy()
    for e, (first, end) in enumerate(pairwise(board.products["column"])):
        if first < end:
            column = board.columns[first:end]
            budget = column["budget"] * board.unit
            earned = (budget - market.cost[e]) * np.cumsum(market.weight[column["other"]])
            prices[e] = budget[earned.argmax()]
    return market.allowed.fit(prices)


def clearing_prices(market: Market, reserves: Ints, effort: Effort) -> Ints:
    """Estimate the Walrasian prices under `surplus`: above its reserve, a product just sells out.

    Each price moves towards its excess demand, by a stride that shrinks when it overshoots.
    """
    allowed = market.allowed
    wanted = reserves.astype(float)
    stride, heading = 0.05 * market.top_budget, np.zeros(len(reserves))
    prices = reserves
    for _ in range(_CLEARING_PASSES):
        chosen = choices(market, prices, "surplus")
        buys = chosen != NOTHING
        demand = np.bincount(market.product[chosen[buys]], market.weight[buys], len(prices))
        before, heading = heading, np.sign(demand - market.stock)
        heading[(heading < 0) & (wanted <= reserves)] = 0
        if effort.spent or not heading.any():
            break
        stride *= np.where(before * heading > 0, 1.2, np.where(before * heading < 0, 0.5, 1))
        wanted = np.clip(wanted + heading * stride, reserves, allowed.high)
        prices = allowed.raise_to_fit(np.minimum(wanted.astype(np.int64), allowed.high))
    return prices


def lifted(sales: Sales, effort: Effort) -> Ints:
    """Return the highest prices at which every buyer still likes best what she has bought.

    They come from shortest paths (Dobson and Kalish). If those take too long to settle, the prices
    stay as they are.
    """
    market, allowed = sales.market, sales.market.allowed
    buyers = market.take(market.consumer[sales.entry])
    bought = market.product[sales.entry][buyers.consumer]
    premium = market.budget[sales.entry][buyers.consumer] - buyers.budget
    limits = allowed.high.copy()
    np.minimum.at(limits, market.product[sales.entry], market.budget[sales.entry])
    for _ in range(_LIFTING_PASSES):
        prices = allowed.lower_to_fit(limits)
        limits = prices.copy()
        np.minimum.at(limits, bought, prices[buyers.product] + premium)
        if np.array_equal(limits, prices):
            return prices
        if effort.spent:
            break
    return sales.prices
