"""The linear program of `lp_rounding`, solved over a growing set of prices.

x(e, p) is the chance that e takes price p, and y(c, e, p) the chance that c buys it at that price.
Few prices are used in the end, so they are added only as the duals call for them.
"""

from typing import NamedTuple

import numpy as np

from pricepoint.classic.demand import Demand
from pricepoint.exact.program import Program
from pricepoint.exact.runner import Runner
from pricepoint.model.arrays import Floats, Ints
from pricepoint.model.compiled import kernel
from pricepoint.model.effort import Effort
from pricepoint.model.market import Market

_TOLERANCE = 1e-6  # relative: between the program's value and the bound from its duals
_OPTIONS = {"solver": "ipm", "run_crossover": "off"}  # central duals call for fewer prices


class Fractional(NamedTuple):
    """A solution. An *offer* is a price for a product, named by the last bid that reaches it."""

    offers: Ints
    x: Floats  # per offer
    offer_of: Ints  # per y: its place in `offers`
    bid_of: Ints  # per y
    y: Floats


def solve_relaxation(
    market: Market, bids: Demand, effort: Effort
) -> tuple[Fractional | None, float | None]:
    """Return the last solution, and if it is optimal, the bound in micros from its duals."""
    offers, solution = _best_offers(market, bids, np.zeros(market.consumer_count))[0], None
    if not len(offers):
        return None, 0.0
    weight = market.weight[bids.consumer]
    unit = float(np.mean(weight * np.abs(bids.price - market.cost[bids.product])))
    with Runner() as runner:
        while True:
            program, gain, offer_of, bid_of = _program(market, bids, offers, unit)
            answer = runner.solve(program, effort, options=_OPTIONS)
            if answer.status != "optimal" or answer.values is None or answer.duals is None:
                return solution, None
            x, y = np.split(np.clip(answer.values, 0, 1), [len(offers)])
            solution = Fractional(offers, x, offer_of, bid_of, y)
            paid = np.abs(answer.duals[: market.consumer_count]) * unit
            wanted, extra = _best_offers(market, bids, paid / np.maximum(market.weight, 1e-300))
            bound, more = float(paid.sum() + extra), np.union1d(offers, wanted)
            if bound <= (gain @ y) * unit * (1 + _TOLERANCE) or len(more) == len(offers):
                return solution, bound
            offers = more


def _program(
    market: Market, bids: Demand, offers: Ints, unit: float
) -> tuple[Program, Floats, Ints, Ints]:
    product = bids.product[offers]
    lengths = offers + 1 - bids.start[product]
    offer_of = np.repeat(np.arange(len(offers)), lengths)
    bid_of = np.arange(len(offer_of)) + (offers + 1 - np.cumsum(lengths))[offer_of]
    weight = market.weight[bids.consumer[bid_of]]
    gain = weight * (bids.price[offers] - market.cost[product])[offer_of] / unit
    program = Program()
    x = program.columns(len(offers), lower=0, upper=np.inf, gain=np.zeros(len(offers)))
    y = program.columns(len(gain), lower=0, upper=np.inf, gain=gain)
    program.rows(market.consumer_count, (bids.consumer[bid_of], y, 1.0), upper=1)
    program.rows(len(market.products), (product, x, 1.0), upper=1)
    program.rows(len(y), (y, 1.0), (x[offer_of], -1.0), upper=0)
    stock = np.minimum(market.stock[product], np.bincount(offer_of, weight))
    if market.has_stock:
        program.rows(len(x), (offer_of, y, weight), (x, -stock), upper=0)
    return program, gain, offer_of, bid_of


def _best_offers(market: Market, bids: Demand, charge: Floats) -> tuple[Ints, float]:
    """Charge for each unit of a consumer. Return the products' best offers, and what they net."""
    order = np.lexsort((charge[bids.consumer], bids.product))
    consumer = bids.consumer[order]
    best, net = np.full(len(market.products), -1), np.zeros(len(market.products))
    buyers = (bids.price[order], charge[consumer], market.weight[consumer])
    _find_best_offers(bids, buyers, (market.cost, market.stock), best, net)
    return best[best >= 0], float(net.sum())


@kernel
def _find_best_offers(
    bids: Demand,
    buyers: tuple[Ints, Floats, Floats],
    products: tuple[Ints, Floats],
    best: Ints,
    net: Floats,
) -> None:
    budget, charge, weight = buyers  # each product's, by rising charge
    cost, stock = products
    for e in range(len(best)):
        for offer in range(bids.start[e], bids.start[e + 1]):
            price = bids.price[offer]
            if offer + 1 < bids.start[e + 1] and bids.price[offer + 1] == price:
                continue
            left, total = stock[e], 0.0
            for buyer in range(bids.start[e], bids.start[e + 1]):
                if left <= 0 or charge[buyer] >= price - cost[e]:
                    break
                if budget[buyer] >= price:
                    units = min(left, weight[buyer])
                    left, total = left - units, total + units * (price - cost[e] - charge[buyer])
            if total > net[e]:
                best[e], net[e] = offer, total
