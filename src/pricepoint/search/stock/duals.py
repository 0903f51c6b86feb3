"""A start under `max`, from a charge on each consumer.

If a product may sell to whom it likes, but pays each consumer's charge, the products part ways and
each has a best price. Charges rise on those whom several products want, and fall on those whom
none does, until the products' wishes nearly fit together. Ladders are ignored.
"""

import numpy as np

from pricepoint.model.arrays import Floats, Ints
from pricepoint.model.compiled import index, inline, kernel
from pricepoint.model.effort import Effort
from pricepoint.model.market import Market
from pricepoint.search.board import Board, Records, round_down

_BUYER = np.dtype([("charge", float), ("units", float), ("consumer", np.int64)])
_FIRST_STRIDE, _LAST_STRIDE = 0.2, 0.002  # as shares of a consumer's top budget


def dual_prices(board: Board, market: Market, passes: int, effort: Effort) -> Ints:
    """Return each product's median best price over the later passes, in micros."""
    top = np.zeros(market.consumer_count)
    np.maximum.at(top, market.consumer, market.budget / board.unit)
    charge, trend = np.zeros(len(top)), np.zeros(len(top))
    heap = np.zeros(np.diff(board.products["column"]).max() + 1, _BUYER)
    prices = np.zeros((passes, len(market.products)), np.int64)
    strides = np.geomspace(_FIRST_STRIDE, _LAST_STRIDE, passes)
    for done, stride in enumerate(strides):
        wanted = np.zeros(len(top))
        _respond(board, market.stock, charge, heap, prices[done], wanted)
        trend = (trend + wanted - 1) / 2
        charge = np.maximum(0, charge + stride * top * trend)
        if effort.spent:
            break
    return np.median(prices[done * 3 // 4 : done + 1], axis=0).astype(np.int64) * board.unit


@kernel
def _respond(
    board: Board, stock: Floats, charge: Floats, heap: Records, prices: Ints, wanted: Floats
) -> None:
    """Find each product's best price, and add to `wanted` the share of each whom it sells to."""
    for e in range(len(prices)):
        prices[e] = board.products[e].low
        for _ in range(2):  # the second sweep stops at the best price, to list its buyers
            prices[e], size = _sweep(board, e, stock[e], charge, heap, prices[e])
        for place in range(size):
            c = heap[place].consumer
            wanted[c] += heap[place].units / board.weight[c]


@inline
def _sweep(
    board: Board, e: int, stock: float, charge: Floats, heap: Records, least: int
) -> tuple[int, int]:
    """Lower e's price to `least`, keeping its cheapest buyers in a heap with the dearest on top.

    Return the best price on the way, and the heap's size.
    """
    product, size = board.products[e], index(0)
    best, best_price, units, charges = 0.0, product.high, 0.0, 0.0
    for place in range(product.column, board.products[e + 1].column):
        entry = board.columns[place]
        if entry.budget < least:
            break
        price = round_down(board, e, min(entry.budget, product.high))
        margin, c = price - product.cost, entry.other
        if margin <= 0 or margin * stock <= best:
            break
        if charge[c] < (heap[0].charge if size and units >= stock else margin) and board.weight[c]:
            _push(heap, size, charge[c], board.weight[c], c)
            size += 1
            units, charges = units + board.weight[c], charges + board.weight[c] * charge[c]
        while size and (units > stock or heap[0].charge >= margin):
            whole = heap[0].charge >= margin or units - heap[0].units >= stock
            dropped = heap[0].units if whole else units - stock
            units, charges = units - dropped if whole else stock, charges - dropped * heap[0].charge
            heap[0].units -= dropped
            if whole:
                size -= 1
                _pop(heap, size)
        if margin * units - charges > best:
            best, best_price = margin * units - charges, price
    return best_price, size


@inline
def _push(heap: Records, place: int, charge: float, units: float, c: int) -> None:
    while place and heap[(place - 1) >> 1].charge < charge:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place].charge, heap[place].units, heap[place].consumer = charge, units, c


@inline
def _pop(heap: Records, last: int) -> None:
    place, child = 0, 1
    while child < last:
        child += child + 1 < last and heap[child + 1].charge > heap[child].charge
        if heap[child].charge <= heap[last].charge:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = heap[last]
