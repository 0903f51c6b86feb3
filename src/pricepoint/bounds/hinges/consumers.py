"""What each consumer can earn us at most, as a sum of hinges in the separate prices.

Whatever the prices, her margin is at most a constant plus one function of each price that she can
afford; docs/bounds.md has the inequalities. `Ledger.lines` adds these functions up: a slope and an
intercept entered at a bucket apply to all of that product's buckets before it.

Each pass moves her multipliers along their gradient at the products' mixed prices, and then enters
the functions that the new multipliers give. Any multipliers within their ranges are valid.
"""

from typing import NamedTuple

import numpy as np

from pricepoint.bounds.cells.layout import Singles
from pricepoint.bounds.hinges.grid import Grid, first_above
from pricepoint.model.arrays import Floats, Indices, Ints
from pricepoint.model.compiled import index, inline, kernel

BANDS = 6
"""How many bands of utility have a witness each. The last has no end."""
_BAND_WIDTH = 0.09  # relative to her threshold under min, and to her scale under surplus
_RELUCTANCE = 0.3  # the advantage, in probability, at which a better witness always takes over
_USUAL_SURPLUS = 0.15  # relative to her scale; her threshold is the margin at this surplus
_MOST_TILT = 0.95
_TILT_PACE = 8.0


class Consumers(NamedTuple):
    """The market's rows, placed on the grid, and their multipliers."""

    start: Ints
    product: Indices
    budget: Ints
    weight: Floats
    rank: Indices
    sure: Indices  # per entry: she can afford every price in the buckets before this one
    seen: Indices  # and none from this one on
    scale: Singles  # per consumer: the size of her margins
    threshold: Singles  # per consumer: the margin that is counted whatever she can afford
    toll: Singles  # per entry, under rank: what it adds to the thresholds of worse ranks
    tilt: Singles  # per consumer, under surplus: the share of her surplus that witnesses vouch for
    witness: Indices  # per consumer and band: an entry, counted from her first


class Mixture(NamedTuple):
    """The products' side: a distribution over each one's prices."""

    cheaper: Singles  # per bucket: the probability of the buckets before it
    moment: Singles  # and their prices times their probabilities
    cost: Floats  # per product, with the rent of its stock
    pace: float
    turn: int  # how many passes came before


class Ledger(NamedTuple):
    """What one thread has added up."""

    lines: Floats
    sales: Floats  # per product
    scratch: Floats  # two lines, longer than any row, and than any rank by 2


@kernel
def place(people: Consumers, grid: Grid, cost: Ints, span: tuple[int, int], stakes: Floats) -> None:
    """Locate budgets on the grid, and start the multipliers.

    By product, `stakes` gets the weight of those who want it, and that times their scales.
    """
    for c in range(*span):
        first_entry, end = people.start[c], people.start[c + 1]
        scale = 1
        for entry in range(first_entry, end):
            e, budget = index(people.product[entry]), people.budget[entry]
            first, last = grid.start[e], grid.start[e + 1] - 1
            sure = first_above(grid, e, float(budget))
            while sure > first and grid.high[sure - 1] > budget:
                sure -= 1
            while sure < last and grid.high[sure] <= budget:
                sure += 1
            people.sure[entry] = sure
            people.seen[entry] = sure + (sure < last and grid.low[sure] <= budget)
            price = min(budget, grid.high[last])
            scale = max(scale, price - cost[e], price >> 4)
        people.scale[c], people.threshold[c] = scale, 0.5 * scale * (end > first_entry)
        for entry in range(first_entry, end):
            stakes[0, people.product[entry]] += people.weight[c]
            stakes[1, people.product[entry]] += people.weight[c] * scale


@inline
def _window(people: Consumers, grid: Grid, entry: int, price: float) -> tuple[np.uint64, np.uint64]:
    """Return the range of buckets above a price in which she may afford an entry."""
    at = np.uint64(entry)
    seen = index(people.seen[at])
    return np.uint64(min(first_above(grid, index(people.product[at]), price), seen)), np.uint64(
        seen
    )


@inline
def _below(people: Consumers, grid: Grid, entry: int, price: float) -> np.uint64:
    """Return the end of the buckets up to a price in which she can certainly afford an entry."""
    at = np.uint64(entry)
    return np.uint64(min(first_above(grid, index(people.product[at]), price), people.sure[at]))


@inline
def _enter(lines: Floats, end: np.uint64, slope: float, root: float) -> None:
    lines[end, 0] += slope
    lines[end, 1] -= slope * root


@inline
def _chance(people: Consumers, grid: Grid, mix: Mixture, entry: int, margin: float) -> float:
    """Return the probability of a price that she can afford, with more than this margin."""
    price = mix.cost[np.uint32(people.product[np.uint64(entry)])] + margin
    first, end = _window(people, grid, entry, price)
    return float(mix.cheaper[end] - mix.cheaper[first])


@inline
def _credit(
    people: Consumers, grid: Grid, lines: Floats, entry: int, price: float, slope: float
) -> None:
    """Credit a product for what its price exceeds this one by, where she can afford it."""
    first, end = _window(people, grid, entry, price)
    _enter(lines, end, slope, price)
    _enter(lines, first, -slope, price)


@inline
def _moved(value: float, stride: float, excess: float) -> np.float32:
    return np.float32(max(0.0, value + stride * min(excess, 1.0)))


@kernel
def pass_freely(
    people: Consumers, grid: Grid, mix: Mixture, ledger: Ledger, span: tuple[int, int]
) -> float:
    """Bound consumers who may take anything that they can afford. Return their constants."""
    constant = 0.0
    for c in range(*span):
        threshold, weight, taken = float(people.threshold[c]), people.weight[c], 0.0
        for entry in range(people.start[c], people.start[c + 1]):
            chance = _chance(people, grid, mix, entry, threshold)
            ledger.sales[np.uint32(people.product[entry])] += weight * chance
            taken += chance
        people.threshold[c] = _moved(threshold, mix.pace * people.scale[c], taken - 1)
        threshold = float(people.threshold[c])
        for entry in range(people.start[c], people.start[c + 1]):
            price = mix.cost[np.uint32(people.product[entry])] + threshold
            _credit(people, grid, ledger.lines, entry, price, weight)
        constant += weight * threshold
    return constant


@kernel
def pass_by_rank(
    people: Consumers, grid: Grid, mix: Mixture, ledger: Ledger, span: tuple[int, int]
) -> float:
    """Bound consumers who take nothing while they can afford a better ranked product."""
    thresholds, taken = ledger.scratch[0], ledger.scratch[1]
    constant = 0.0
    for c in range(*span):
        first, end = people.start[c], people.start[c + 1]
        ranks = _find_thresholds(people, c, thresholds)
        for rank in range(ranks + 1):
            taken[rank] = 0.0
        for entry in range(first, end):
            own = np.uint32(people.rank[entry])
            taken[own] += _chance(people, grid, mix, entry, thresholds[own])
        for rank in range(ranks - 1, -1, -1):
            taken[rank] += taken[rank + 1]
        stride, weight = mix.pace * people.scale[c], people.weight[c]
        people.threshold[c] = _moved(thresholds[0], stride, taken[0] - 1)
        for entry in range(first, end):
            sure = np.uint32(people.sure[entry])
            excess = taken[np.uint32(people.rank[entry] + 1)] + mix.cheaper[sure] - 1
            people.toll[entry] = _moved(float(people.toll[entry]), stride, excess)
            ledger.lines[sure, 1] -= weight * people.toll[entry]
        _find_thresholds(people, c, thresholds)
        for entry in range(first, end):
            price = mix.cost[np.uint32(people.product[entry])]
            price += thresholds[np.uint32(people.rank[entry])]
            _credit(people, grid, ledger.lines, entry, price, weight)
        constant += weight * thresholds[ranks]
    return constant


@inline
def _find_thresholds(people: Consumers, c: int, thresholds: Floats) -> int:
    """Find each rank's threshold: hers, plus the tolls of better ranks. Return how many ranks."""
    first, end, ranks = people.start[c], people.start[c + 1], 0
    for entry in range(first, end):
        ranks = max(ranks, people.rank[entry] + 1)
    for rank in range(ranks + 1):
        thresholds[rank] = 0.0
    for entry in range(first, end):
        thresholds[np.uint32(people.rank[entry] + 1)] += people.toll[entry]
    running = float(people.threshold[c])
    for rank in range(ranks + 1):
        running += thresholds[rank]
        thresholds[rank] = running
    return ranks


@kernel
def pass_by_price(
    people: Consumers, grid: Grid, mix: Mixture, ledger: Ledger, span: tuple[int, int]
) -> float:
    """Bound consumers who pay no more than the price of any product that they can afford."""
    constant = 0.0
    for c in range(*span):
        first, end = people.start[c], people.start[c + 1]
        if first == end:
            continue
        threshold, weight, taken, cost = float(people.threshold[c]), people.weight[c], 0.0, np.inf
        for entry in range(first, end):
            taken += _chance(people, grid, mix, entry, threshold)
            cost = min(cost, mix.cost[np.uint32(people.product[entry])])
        taken += mix.cheaper[_below(people, grid, first + people.witness[c, 0], cost + threshold)]
        people.threshold[c] = _moved(threshold, mix.pace * people.scale[c], taken - 1)
        threshold = float(people.threshold[c])
        for entry in range(first, end):
            price = mix.cost[np.uint32(people.product[entry])] + threshold
            _credit(people, grid, ledger.lines, entry, price, weight)
        bands = _Bands(cost + threshold, 0.0, _BAND_WIDTH * threshold)
        _review_witness(people, grid, mix, c, bands)
        _charge_witnesses(people, grid, ledger.lines, c, bands, weight)
        constant += weight * threshold
    return constant


@kernel
def pass_by_surplus(
    people: Consumers, grid: Grid, mix: Mixture, ledger: Ledger, span: tuple[int, int]
) -> float:
    """Bound consumers who keep at least the surplus that any product would leave them."""
    constant = 0.0
    for c in range(*span):
        first, end = people.start[c], people.start[c + 1]
        if first == end:
            continue
        threshold, tilt, weight = (
            float(people.threshold[c]),
            float(people.tilt[c]),
            people.weight[c],
        )
        scale = float(people.scale[c])
        usual, bands = _USUAL_SURPLUS * scale, _Bands(0.0, 1.0, _BAND_WIDTH * scale)
        _review_witness(people, grid, mix, c, bands)
        taken, unkept = 0.0, _witnessed_surplus(people, grid, mix, c, bands) - usual
        for entry in range(first, end):
            e, price = np.uint32(people.product[entry]), people.budget[entry] - usual
            root = (threshold + mix.cost[e] - tilt * price) / (1 - tilt)
            low, high = _window(people, grid, entry, root)
            chance = mix.cheaper[high] - mix.cheaper[low]
            ledger.sales[e] += weight * chance
            taken += chance
            unkept -= chance * price - (mix.moment[high] - mix.moment[low])
        people.threshold[c] = _moved(threshold, mix.pace * scale, taken - 1)
        people.tilt[c] = min(_moved(tilt, _TILT_PACE * mix.pace, unkept / scale), _MOST_TILT)
        threshold, tilt = float(people.threshold[c]), float(people.tilt[c])
        for entry in range(first, end):
            e, price = np.uint32(people.product[entry]), people.budget[entry] - usual
            root = (threshold + mix.cost[e] - tilt * price) / (1 - tilt)
            _credit(people, grid, ledger.lines, entry, root, weight * (1 - tilt))
        _charge_witnesses(people, grid, ledger.lines, c, bands, weight * tilt)
        constant += weight * (threshold + tilt * usual)
    return constant


class _Bands(NamedTuple):
    """An entry reaches band b at prices under ``top + by_budget * budget - b * width``."""

    top: float
    by_budget: float
    width: float


@inline
def _edge(people: Consumers, bands: _Bands, entry: int, band: float) -> float:
    return bands.top + bands.by_budget * people.budget[np.uint64(entry)] - band * bands.width


@inline
def _review_witness(people: Consumers, grid: Grid, mix: Mixture, c: int, bands: _Bands) -> None:
    """Perhaps give one band to the entry that is likeliest to reach it.

    The better the entry, the likelier the change: if all changed at once, prices would swing.
    """
    band, first = (c + mix.turn) % BANDS, people.start[c]
    best, most, held = 0, np.float32(-1), np.float32(0)
    for own in range(people.start[c + 1] - first):
        middle = _edge(people, bands, first + own, band + 0.5)
        chance = mix.cheaper[_below(people, grid, first + own, middle)]
        best, most = (own, chance) if chance > most else (best, most)
        held = chance if own == people.witness[c, band] else held
    luck = ((c * 48271 + mix.turn * 6753) & 65535) / 65536  # spread evenly over both
    if most - held > _RELUCTANCE * luck:
        people.witness[c, band] = best


@inline
def _charge_witnesses(
    people: Consumers, grid: Grid, lines: Floats, c: int, bands: _Bands, slope: float
) -> None:
    """Charge each witness for as much of its band as its price reaches."""
    for band in range(BANDS):
        entry = people.start[c] + people.witness[c, band]
        price = _edge(people, bands, entry, float(band))
        _enter(lines, _below(people, grid, entry, price), slope, price)
        if band < BANDS - 1:
            price = _edge(people, bands, entry, band + 1.0)
            _enter(lines, _below(people, grid, entry, price), -slope, price)


@inline
def _witnessed_surplus(people: Consumers, grid: Grid, mix: Mixture, c: int, bands: _Bands) -> float:
    """Return the expected total of what her witnesses reach of their bands."""
    total = 0.0
    for side in range(2 * BANDS - 1):
        entry = people.start[c] + people.witness[c, side >> 1]
        price = _edge(people, bands, entry, float((side + 1) >> 1))
        end = _below(people, grid, entry, price)
        total += (1 - 2 * (side & 1)) * (price * mix.cheaper[end] - mix.moment[end])
    return total
