"""A fine geometric grid of prices, in which an amount is located without a search."""

from typing import NamedTuple

import numpy as np

from pricepoint.bounds.crew import Crew
from pricepoint.model.arrays import Ints
from pricepoint.model.compiled import inline
from pricepoint.model.market import Market

_MOST_OCTAVES = 12  # below a product's top budget; all lower prices share a bucket
_BITS = (3, 10)  # a doubling of the price has between 2 ** 3 and 2 ** 10 buckets


class Grid(NamedTuple):
    """Product e's buckets are ``start[e]:start[e + 1]``, cheapest first.

    A bucket holds the prices whose floats agree but for their last `shift` bits. A product's first
    also holds all lower prices, its last but one those above every budget, and its last none.
    """

    start: Ints
    base: Ints  # per product: what to add to an amount's leading bits to find its bucket
    shift: int
    low: Ints  # per bucket: its least allowed price, and above `high` if it has none
    high: Ints  # the greatest allowed price up to its end


def make_grid(market: Market, least_budget: Ints, buckets: float, crew: Crew) -> Grid:
    """Return a grid with about so many buckets in all, or fewer."""
    allowed = market.allowed
    top = np.clip(market.top_budget, allowed.low, allowed.high)
    bottom = np.clip(np.maximum(least_budget, top >> _MOST_OCTAVES), allowed.low, top)
    octaves = np.log2((top + 1) / (bottom + 1)).sum() + 1
    shift = 52 - int(np.clip(np.log2(buckets / octaves), *_BITS))
    first, last = (np.maximum(p, 1).astype(float).view(np.int64) >> shift for p in (bottom, top))
    start = np.concatenate([[0], np.cumsum(last - first + 3)])
    low, high = np.empty((2, start[-1]), np.int64)
    for e, own in enumerate(allowed.lists):
        crew.check()
        ends = np.ceil((np.arange(first[e] + 1, last[e] + 2) << shift).view(float)).astype(np.int64)
        tops = allowed.floors(e, np.append(ends - 1, [allowed.high[e]] * 2))
        bottoms = np.maximum(
            np.append(-1, tops[:-1]) + (1 if own else allowed.step), allowed.low[e]
        )
        bottoms[0] = allowed.low[e]
        if own:
            bottoms = np.array([*own, own[-1] + 1])[np.searchsorted(own, bottoms)]
        low[start[e] : start[e + 1]], high[start[e] : start[e + 1]] = bottoms, tops
    return Grid(start, start[:-1] - first, shift, low, high)


@inline
def first_above(grid: Grid, e: int, amount: float) -> int:
    """Return the bucket from which on e's buckets end above an amount, empty ones aside."""
    at = np.uint64(e)
    leading = np.float64(amount).view(np.int64) >> grid.shift
    bucket = min(max(leading + grid.base[at], grid.start[at]), grid.start[np.uint64(e + 1)] - 2)
    return bucket + (grid.high[np.uint64(bucket)] <= amount)
