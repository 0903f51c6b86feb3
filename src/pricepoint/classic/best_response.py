"""One product's best price under `max`, the others held, with the allocation chosen afresh.

Take the product off the market, then remove its bidders from the top budget down. Each removal
costs a sale at some grade. At any price the product takes, of those removed so far, the ones of
the lowest grades, as far as its stock goes and as long as it is served before that grade.
"""

from typing import NamedTuple

import numpy as np

from pricepoint.classic import exchange
from pricepoint.classic.demand import demand
from pricepoint.classic.exchange import Allocation, Chains, Network, find_chains, pull
from pricepoint.model.arrays import Floats, Ints
from pricepoint.model.choice import margins
from pricepoint.model.compiled import inline, kernel, step
from pricepoint.model.market import Market
from pricepoint.model.sales import sell

_NOISE = 1e-13  # relative to the amounts compared


class _Grades(NamedTuple):
    """Each grade's price and margin, from grade 0."""

    price: Ints
    margin: Ints


class Responder:
    """Holds a market's prices, and finds and makes the best change to one of them."""

    def __init__(self, market: Market, prices: Ints) -> None:
        self._market = market
        self._network, self._now = exchange.open_market(market, demand(market))
        self.prices = self._now.prices
        self.prices[:] = prices
        self._regrade()
        if market.has_stock:
            sales = sell(market, prices, "max")
            self._now.sold[sales.entry], self._now.units[:] = sales.quantity, sales.units
            np.subtract.at(self._now.waiting, market.consumer[sales.entry], sales.quantity)

    def best_move(self, e: int) -> tuple[float, int]:
        """Return what e's best price gains, in micros, and that price. No gain is exactly 0."""
        market, trial, before = self._market, self._now, 0.0
        if market.has_stock:
            trial = trial.copy()
            exchange.reprice(self._network, trial, self._chains, e, market.top_budget[e] + 1)
            before = float((self._now.units - trial.units) @ self._margin)
        product = (e, market.cost[e], market.has_stock)
        price, after, now, scale = _sweep(self._network, trial, self._chains, self._grades, product)
        high = int(market.allowed.high[e])
        if after <= 0 and high > market.top_budget[e]:
            price, after = high, 0.0
        gain = after - before - now
        scale += float(self._now.units @ np.abs(self._margin))
        return (gain if gain > _NOISE * scale and price != self.prices[e] else 0.0), price

    def move(self, e: int, price: int) -> None:
        """Change e's price."""
        self.prices[e] = price
        self._regrade()
        if self._market.has_stock:
            exchange.reprice(self._network, self._now, self._chains, e, price)

    def _regrade(self) -> None:
        self._margin = margins(self._market, self.prices)
        order = np.lexsort((-self._margin, -self.prices))[::-1].copy()
        self._chains = exchange.make_chains(order)
        self._grades = _Grades(np.append(0, self.prices[order]), np.append(0, self._margin[order]))


@kernel
def _sweep(
    network: Network,
    allocation: Allocation,
    chains: Chains,
    grades: _Grades,
    product: tuple[int, int, bool],
) -> tuple[int, float, float, float]:
    """Return the best bid as a price, what it adds, what today's adds, and the amounts' scale.

    With stock, the allocation must lack the product, and is used up; today's is then left at 0.
    """
    e, cost, rationed = product
    bids, stock, top = network.bids, network.stock[e], len(chains.order)
    taken = np.zeros(top + 1)  # by grade, none above `top`
    units = forgone = today = scale = 0.0
    best_price, best = 0, -np.inf
    for bid in range(bids.start[e], bids.start[e + 1]):
        price, c = bids.price[bid], bids.consumer[bid]
        while top > 0 and (price, price - cost) <= (grades.price[top], grades.margin[top]):
            units, forgone = units - taken[top], forgone - taken[top] * grades.margin[top]
            top -= 1
        if rationed:
            more, lost = _remove(network, allocation, chains, grades, c, taken[: top + 1])
            units, forgone = units + more, forgone + lost
        else:
            grade, weight = _fallback(network, allocation, chains, c, e), allocation.waiting[c]
            if price >= allocation.prices[e] and grade < chains.grade[e]:
                today += weight * (allocation.prices[e] - cost - grades.margin[grade])
            if grade <= top:
                taken[grade] += weight
                units, forgone = units + weight, forgone + weight * grades.margin[grade]
        scale = max(scale, units * (price + abs(cost)) + abs(forgone))
        while top > 0 and units - taken[top] >= stock:
            units, forgone = units - taken[top], forgone - taken[top] * grades.margin[top]
            top -= 1
        if bid + 1 == bids.start[e + 1] or bids.price[bid + 1] < price:
            surplus = max(0.0, units - stock)
            added = (units - surplus) * (price - cost) - forgone + surplus * grades.margin[top]
            if added > best:
                best_price, best = price, added
            if top == 0 and units >= stock:
                break
    return best_price, best, today, scale


@inline
def _fallback(network: Network, allocation: Allocation, chains: Chains, c: int, e: int) -> int:
    """Return the grade of what she buys without e, when nothing runs out."""
    grade = 0
    for entry in range(network.start[c], network.start[c + 1]):
        f = network.product[entry]
        if f != e and allocation.prices[f] <= network.budget[entry] and chains.grade[f] > grade:
            grade = chains.grade[f]
    return grade


@step
def _remove(
    network: Network, allocation: Allocation, chains: Chains, grades: _Grades, c: int, taken: Floats
) -> tuple[float, float]:
    """Remove as much of a consumer as costs a grade within `taken`. Return that and the cost."""
    units, forgone = allocation.waiting[c], 0.0
    taken[0] += units
    allocation.waiting[c] = 0
    entry = network.start[c]
    while entry < network.start[c + 1]:
        f = np.int64(network.product[entry])
        if allocation.sold[entry] <= network.dust or chains.reach[f] >= len(taken):
            entry += 1
            continue
        amount = pull(network, allocation, chains, f, allocation.sold[entry])
        if amount == 0:
            find_chains(network, allocation, chains)
            continue
        allocation.sold[entry] -= amount
        taken[chains.reach[f]] += amount
        units, forgone = units + amount, forgone + amount * grades.margin[chains.reach[f]]
        entry = network.start[c]  # the chain may have moved the rest of her
    return units, forgone
