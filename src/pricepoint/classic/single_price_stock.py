"""The best single price with stock: bounds rule out most prices, and the rest are allocated."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from pricepoint.classic.common_prices import CommonPrices
from pricepoint.model.arrays import Flags, Floats, Ints
from pricepoint.model.choice import margins
from pricepoint.model.effort import Effort
from pricepoint.model.market import Market
from pricepoint.model.money import MICROS, NOT_OFFERED
from pricepoint.model.sales import Sales, sell

_NEVER = -NOT_OFFERED
_NOISE = 1e-13  # relative: a bound no further above a profit than this is that profit


def best_rationed(market: Market, common: CommonPrices, effort: Effort) -> Sales:
    """Branch and bound under `max`, halving the run of prices with the highest bound."""
    fixed = np.unique(common.others[~common.movable])
    budgets = market.budget[common.movable[market.product]]
    prices = common.candidates(np.concatenate([budgets, fixed, fixed - 1]))
    # Within a stretch the single price passes no fixed one, so the order of serving is the same.
    stretch = np.searchsorted(fixed, prices) + np.searchsorted(fixed, prices, side="right")
    bound = _rationed_bound(market, common, prices)
    tried: list[int] = []
    units: dict[int, Floats] = {}
    best, k = None, int(np.argmax(bound))
    while True:
        sales = sell(market, common.vector(prices[k]), "max")
        best = sales if best is None or sales.profit > best.profit else best
        units[k], bound[k] = sales.units, -np.inf
        tried.insert(bisect_left(tried, k), k)
        for inside in (k - 1, k + 1):
            low, high = _untried_around(tried, inside, len(prices))
            if low >= 0 and high > low + 1 and stretch[low] == stretch[k]:
                end = min(high, int(np.searchsorted(stretch, stretch[k], side="right")))
                least = units[high] if end < len(prices) and stretch[end] == stretch[k] else None
                run = slice(low + 1, end)
                cap = _between(market, common, prices[low:end], units[low], least)
                bound[run] = np.minimum(bound[run], cap[1:])
        k = int(np.argmax(bound))
        if effort.spent or not _beats(bound[k], best):
            return best
        low, high = _untried_around(tried, k, len(prices))
        alive = np.flatnonzero(_beats(bound[low + 1 : high], best))
        k = low + 1 + int(alive[len(alive) // 2])


def _beats(bound: Floats, best: Sales) -> Flags:
    return bound / MICROS > best.profit + _NOISE * abs(best.profit)


def _untried_around(tried: list[int], k: int, count: int) -> tuple[int, int]:
    """Return the nearest tried places below and from `k`, or those just off the ends."""
    at = bisect_left(tried, k)
    return tried[at - 1] if at else -1, tried[at] if at < len(tried) else count


def _rationed_bound(market: Market, common: CommonPrices, prices: Ints) -> Floats:
    """Sell, at the lowest cost, as much as the stock and those who afford anything permit."""
    movable = common.movable
    top = _best_by_consumer(market, market.budget, movable[market.product])
    units = np.minimum(_sum_from(top, market.weight, prices), market.stock[movable].sum())
    affords = ~movable[market.product] & (common.others[market.product] <= market.budget)
    demand = np.bincount(
        market.product[affords], market.weight[market.consumer[affords]], len(movable)
    )
    from_fixed = np.minimum(demand, market.stock) @ np.maximum(margins(market, common.others), 0)
    cost = market.cost[movable].min(initial=NOT_OFFERED)
    return np.maximum(prices - cost, 0) * units + from_fixed


def _between(
    market: Market, common: CommonPrices, prices: Ints, most: Floats, least: Floats | None
) -> Floats:
    """Bound the profit along a stretch, given the units at its first price and at a later one.

    The first k products served sell no more in all as the price rises. The profit weighs each of
    these totals by a difference of margins, so the bound is convex, and lies under its chord.
    """
    first = common.vector(prices[0])
    order = np.lexsort((-margins(market, first), -first))
    upper = np.cumsum(most[order])
    lower = 0 if least is None else np.cumsum(least[order])
    ends = []
    for price in (prices[0], prices[-1]):
        drop = -np.diff(margins(market, common.vector(price))[order], append=0)
        ends.append(drop @ np.where(drop > 0, upper, lower))
    return ends[0] + (prices - prices[0]) / max(1, prices[-1] - prices[0]) * (ends[1] - ends[0])


def best_envy_free(market: Market, common: CommonPrices, effort: Effort) -> Sales | None:
    """Under `surplus`, find the run of envy-free prices, and try them by falling bound."""
    prices, bound = _envy_free_bound(market, common)
    run = _envy_free_run(market, common, prices, effort)
    best = None
    for k in run.start + np.argsort(-bound[run], kind="stable"):
        if best is not None and (effort.spent or not _beats(bound[k], best)):
            break
        sales = sell(market, common.vector(prices[k]), "surplus")
        if sales.envy_free and (best is None or sales.profit > best.profit):
            best = sales
    return best


def _envy_free_run(market: Market, common: CommonPrices, prices: Ints, effort: Effort) -> slice:
    """Bisect twice: a low price oversubscribes movable products, and a high one fixed products.

    Every price strictly inside the run is envy-free; its two ends may not be.
    """

    def last_to_fit(limited: Flags, fits: int, fails: int) -> int:
        """Close in from just outside the prices, minding only the stock of `limited`."""
        if not np.isfinite(market.stock[limited]).any():
            return fails + (1 if fits > fails else -1)
        relaxed = market
        if np.isfinite(market.stock[~limited]).any():
            pairs = zip(market.products, limited, strict=True)
            products = tuple(p if keep else replace(p, stock=None) for p, keep in pairs)
            relaxed = replace(market, products=products)
        while abs(fits - fails) > 1 and not (effort.spent and 0 <= fits < len(prices)):
            middle = (fits + fails) // 2
            if sell(relaxed, common.vector(prices[middle]), "surplus").envy_free:
                fits = middle
            else:
                fails = middle
        return fits

    first = last_to_fit(common.movable, len(prices), -1)
    return slice(first, last_to_fit(~common.movable, -1, len(prices)) + 1)


def _envy_free_bound(market: Market, common: CommonPrices) -> tuple[Ints, Floats]:
    """Return the prices worth trying, and the profit if everyone got her most profitable choice."""
    movable = common.movable[market.product]
    surplus = market.budget - common.others[market.product]
    fixed = ~movable & (surplus >= 0)
    held = np.maximum(_best_by_consumer(market, surplus, fixed), 0)
    margin = margins(market, common.others)[market.product]
    fallback = _best_by_consumer(market, margin, fixed & (surplus == held[market.consumer]))
    fallback = np.where(held > 0, fallback, np.maximum(fallback, 0))
    top = np.maximum(_best_by_consumer(market, market.budget, movable), 0)
    favourite = movable & (market.budget == top[market.consumer])
    cost = np.where(top > 0, -_best_by_consumer(market, -market.cost[market.product], favourite), 0)
    threshold, weight = top - held, market.weight
    prices = common.candidates(threshold)
    at_tie = weight * np.maximum(threshold - cost - fallback, 0)
    bound = prices * _sum_from(threshold, weight, prices + 1)
    bound -= _sum_from(threshold, weight * (cost + fallback) + at_tie, prices + 1)
    return prices, bound + _sum_from(threshold, at_tie, prices) + weight @ fallback


def _best_by_consumer(market: Market, values: Ints, counted: Flags) -> Ints:
    best = np.full(market.consumer_count, _NEVER)
    np.maximum.at(best, market.consumer[counted], values[counted])
    return best


def _sum_from(keys: Ints, amounts: Floats, prices: Ints) -> Floats:
    """For each of the rising prices, add up the amounts whose key is at least that price."""
    reach = np.bincount(np.searchsorted(prices, keys, side="right"), amounts, len(prices) + 1)
    return np.cumsum(reach[:0:-1], dtype=float)[::-1]
