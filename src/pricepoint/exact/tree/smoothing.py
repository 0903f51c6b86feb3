"""Multipliers that make the rows agree on where the prices lie.

A row pays a multiplier for the cell in which it puts each product, and believes in each outcome in
proportion to 2 ** (worth / temperature). A multiplier rises where its row believes in the cell more
than the other rows do. Nothing here has to be exact: the certificate accepts any multipliers.
"""

from typing import NamedTuple

import numpy as np

from pricepoint.exact.tree.layout import Layout, Rows, Singles
from pricepoint.model.arrays import Floats
from pricepoint.model.compiled import inline, kernel, step

_RANGE = 700  # of a row's gains, in temperatures: their powers of two must fit in a float
_LEAST_POWER = -800.0
_NOTHING = 2.0**_LEAST_POWER
_FLOOR = 1e-9  # added to each belief, so that no step is too long
_SLIGHT = 1e-3  # of those who want a product: added to its sales and its stock, which may be 0
_WILDEST = 1e12  # a multiplier beyond this, or not a number, starts afresh
_u = np.uint64  # an unsigned index spares the test for negative ones


class Heat(NamedTuple):
    """The settings of one call. The temperature is a share of each row's stake."""

    temperature: float
    steps: int
    momentum: float
    pace: float


class Beliefs(NamedTuple):
    """What the rows have come to believe, and room for working it out."""

    consensus: Floats  # per cell: the logarithm of the rows' belief, plus a constant per product
    sales: Floats  # per product: the weight that is expected to buy it
    total: Floats  # per cell: the total of the multipliers
    pull: Floats  # per product: the total of its rows' strides
    audience: Floats  # per product: the total of its rows' weights
    toll: Floats  # per product: what is taken off each sale to keep within the stock, in micros
    drift: Floats  # per product: the toll's last change
    temperature: Floats  # per row
    stride: Floats  # per row: its step, per doubling of a belief
    idle: Floats  # per row: `appeal` for buying nothing
    appeal: Floats  # per option: 2 ** (gain / temperature), over a constant of its row
    value: Floats  # per spot: its multiplier
    previous: Floats
    odds: Floats  # per spot of one row, as are the rest
    inverse: Floats
    bought: Floats
    standing: Floats  # per place of one row
    passed: Floats


def make_beliefs(rows: Rows, width: int) -> Beliefs:
    """Return room for nodes with up to `width` cells a product."""
    consensus, total = np.zeros((2, len(rows.cost) * width))
    sales, *per_product = np.zeros((5, len(rows.cost)))
    per_row, per_spot = np.zeros((3, len(rows.slope))), np.zeros((3, len(rows.product) * width))
    lines = np.zeros((5, int(np.diff(rows.start).max()) * width + 1))
    return Beliefs(consensus, sales, total, *per_product, *per_row, *per_spot, *lines)


@kernel
def smooth(rows: Rows, layout: Layout, duals: Singles, work: Beliefs, heat: Heat) -> None:
    """Improve the multipliers, which have a line per entry and a column per cell."""
    width, stocked = duals.shape[1], False
    for cell in range(len(work.total)):
        work.total[cell] = work.drift[cell // width] = 0.0
        stocked |= rows.stock[cell // width] >= 0
    for slot in range(layout.slot_start[len(rows.slope)]):
        entry = layout.entry[slot]
        for spot in range(layout.spot_start[slot], layout.spot_start[slot + 1]):
            work.value[spot] = duals[entry, layout.cell[spot] - rows.product[entry] * width]
            work.total[layout.cell[spot]] += work.value[spot]
    for count in range(heat.steps + 1):
        if count and stocked:
            _adjust_tolls(rows, work, heat.momentum)
        if not count or stocked:
            _prepare(rows, layout, work, heat)
        for e in range(len(work.pull)):
            for cell in range(e * width, e * width + width):
                work.consensus[cell] = work.total[cell] / (work.pull[e] + 1e-300)
                work.total[cell] = 0.0
            work.sales[e] *= count == heat.steps
        for row in range(len(rows.slope) * (count < heat.steps)):
            if layout.size[row]:
                _step_row(rows, layout, work, row, heat.momentum * (count > 0))
    for row in range(len(rows.slope)):
        for slot in range(layout.slot_start[row], layout.slot_start[row + 1]):
            entry = layout.entry[slot]
            for spot in range(layout.spot_start[slot], layout.spot_start[slot + 1]):
                value = work.value[spot] - work.stride[row] * work.consensus[layout.cell[spot]]
                sane = abs(value) < _WILDEST
                duals[entry, layout.cell[spot] - rows.product[entry] * width] = value if sane else 0


@step
def _adjust_tolls(rows: Rows, work: Beliefs, momentum: float) -> None:
    """Raise the toll on a product that is expected to oversell, and lower any other."""
    for e in range(len(work.toll)):
        if rows.stock[e] >= 0 and work.audience[e] > 0:
            slight = _SLIGHT * work.audience[e]
            excess = _log2((work.sales[e] + slight) / (rows.stock[e] + slight))
            move = momentum * work.drift[e] + excess * work.pull[e] / work.audience[e]
            if not 0 < (work.toll[e] + move) * work.audience[e] < _WILDEST:
                move = -work.toll[e]
            work.toll[e], work.drift[e] = work.toll[e] + move, move
        else:
            work.toll[e] = 0.0


@step
def _prepare(rows: Rows, layout: Layout, work: Beliefs, heat: Heat) -> None:
    """Find each row's temperature and stride, and the appeal of its options."""
    for e in range(len(work.pull)):
        work.pull[e] = work.audience[e] = 0.0
    for row in range(len(rows.slope)):
        first, end = layout.slot_start[row], layout.slot_start[row + 1]
        most, least = layout.idle[row], abs(layout.idle[row])
        for slot in range(first, end):
            toll = rows.weight[row] * work.toll[rows.product[layout.entry[slot]]]
            for option in range(_u(layout.spot_start[slot]), _u(layout.option_end[slot])):
                work.appeal[option] = gain = layout.gain[option] - toll
                most = gain if gain > most else most
                least = gain if -np.inf < gain < least else least
        temperature = max(heat.temperature * rows.stake[row], (most - least) / _RANGE)
        work.temperature[row], coldness = temperature, 1 / temperature
        work.stride[row] = temperature * min(0.7, heat.pace / np.sqrt(end - first))
        work.idle[row] = _exp2((layout.idle[row] - least) * coldness)
        for slot in range(first, end):
            e = rows.product[layout.entry[slot]]
            work.pull[e] += work.stride[row]
            work.audience[e] += rows.weight[row]
            for option in range(_u(layout.spot_start[slot]), _u(layout.option_end[slot])):
                work.appeal[option] = _exp2((work.appeal[option] - least) * coldness)


@step
def _step_row(rows: Rows, layout: Layout, work: Beliefs, row: int, momentum: float) -> None:
    first, end = layout.slot_start[row], layout.slot_start[row + 1]
    base, stride = _u(layout.spot_start[first]), work.stride[row]
    for slot in range(first, end):
        _weigh_cells(layout, work, row, slot, momentum)
    per_odds = 1 / (_weigh_purchases(layout, work, row) + _NOTHING)
    for slot in range(first, end):
        sold = _find_beliefs(layout, work, row, slot)
        work.sales[rows.product[layout.entry[slot]]] += rows.weight[row] * sold * per_odds
    for spot in range(base, _u(layout.spot_start[end])):
        work.value[spot] += stride * _log2(abs(work.odds[spot - base]) * per_odds + _FLOOR)
        work.total[layout.cell[spot]] += work.value[spot]


@inline
def _weigh_cells(layout: Layout, work: Beliefs, row: int, slot: int, momentum: float) -> None:
    """Find each cell's odds, and the chance that it doesn't block given that no better one does."""
    base = _u(layout.spot_start[layout.slot_start[row]])
    first, end = _u(layout.spot_start[slot]), _u(layout.spot_start[slot + 1])
    stride, coldness, least = work.stride[row], 1 / work.temperature[row], np.inf
    for spot in range(first, end):
        now = work.value[spot] - stride * work.consensus[layout.cell[spot]]
        ahead = now + momentum * (now - work.previous[spot])
        work.value[spot], work.previous[spot] = ahead, now
        least = ahead if ahead < least else least
    left = 0.0
    for spot in range(first, end):
        work.odds[spot - base] = odds = _exp2((least - work.value[spot]) * coldness)
        left += 0.0 if layout.blocks[spot] else odds
    last = _u(layout.option_end[slot]) - _u(1)
    for back in range(last + _u(1) - first):
        option = last - back
        wider = left + (work.odds[option - base] if layout.blocks[option] else 0.0)
        work.inverse[option - base] = inverse = 1 / wider
        work.standing[layout.place[option]] = left * inverse
        left = wider


@inline
def _weigh_purchases(layout: Layout, work: Beliefs, row: int) -> float:
    """Find the odds of each purchase, and their totals up to each cut. Return the row's total."""
    first, end, size = layout.slot_start[row], layout.slot_start[row + 1], layout.size[row]
    base, chance = _u(layout.spot_start[first]), 1.0
    for place in range(size):
        work.standing[place], chance = chance, chance * work.standing[place]
        work.passed[place] = 0.0
        if chance < _NOTHING:
            chance = 0.0
    for slot in range(first, end):
        for option in range(_u(layout.spot_start[slot]), _u(layout.option_end[slot])):
            share = work.odds[option - base] * work.inverse[option - base]
            odds = work.standing[layout.cut[option]] * work.appeal[option] * share
            work.bought[option - base] = odds
            work.passed[layout.cut[option]] += odds
    total = 0.0
    for place in range(size):
        total += work.passed[place]
        work.passed[place] = total
    work.passed[size] = total + chance * work.idle[row]
    return work.passed[size]


@inline
def _find_beliefs(layout: Layout, work: Beliefs, row: int, slot: int) -> float:
    """Turn the odds of a slot's cells into those of all outcomes in them. Return its sales' odds."""
    base = _u(layout.spot_start[layout.slot_start[row]])
    first, middle = _u(layout.spot_start[slot]), _u(layout.option_end[slot])
    end = _u(layout.spot_start[slot + 1])
    # `others` is the odds of the other outcomes that a cell allows, per unit of its own odds.
    others = counted = sold = left = 0.0
    for option in range(first, middle):
        i, passed = option - base, work.passed[layout.place[option]]
        others += (passed - counted - work.bought[i]) * work.inverse[i]
        counted, sold = passed, sold + work.bought[i]
        work.inverse[i] = others
    for spot in range(first, end):
        left += 0.0 if layout.blocks[spot] else work.odds[spot - base]
    others += (work.passed[layout.size[row]] - counted) / left
    for option in range(first, middle):
        i = option - base
        allowed = work.inverse[i] if layout.blocks[option] else others
        work.odds[i] = work.odds[i] * allowed + work.bought[i]
    for spot in range(middle, end):
        work.odds[spot - base] *= others
    return sold


@inline
def _exp2(x: float) -> float:
    """Return 2 ** x, interpolated straight between whole powers: that is just a float's bits."""
    x = x if x > _LEAST_POWER else _LEAST_POWER
    return np.int64((x + 1023) * 2.0**52).view(np.float64)


@inline
def _log2(x: float) -> float:
    """Invert `_exp2`."""
    return np.float64(x).view(np.int64) * 2.0**-52 - 1023
