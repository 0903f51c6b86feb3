"""The dual decomposition: the rows' sub-problems, tied to the products' by multipliers."""

import math

import numpy as np

from pricepoint.bounds.cells.beliefs import Heat, Terms, find_corrections
from pricepoint.bounds.cells.blocks import consumer_block, link_block
from pricepoint.bounds.cells.intervals import Intervals
from pricepoint.bounds.crew import Crew, spans
from pricepoint.bounds.progress import ROUNDOFF
from pricepoint.model.arrays import Floats, Ints
from pricepoint.model.market import Market
from pricepoint.model.money import MICROS
from pricepoint.model.rules import Rule, utility

_RENT_PACE = 0.2


class Decomposition:
    """Every multiplier, on intervals that `lay_out` refines.

    Attributes
    ----------
    stake
        The total of weight times scale, in micros: the unit of a temperature's effect on the bound.
    pull, sales
        By slot, the weighted paces of its cells; by interval, the sales expected at the last step.
    """

    def __init__(self, market: Market, rule: Rule, crew: Crew) -> None:
        self.market, self.crew = market, crew
        count, taste = len(market.products), utility(market, rule)
        runs = spans(market.start, _block_count(len(market.budget)))
        self.blocks = list(crew.map(lambda span: consumer_block(market, rule, taste, span), runs))
        self.stake = math.fsum((b.rows.weight * b.rows.scale).sum() for b in self.blocks)
        demand, budgets, scales = crew.total(lambda block: block.tally(count), self.blocks)
        wanted = np.maximum(demand, 1e-300)
        self.mean_budget = budgets / wanted
        self.scale = np.where(demand > 0, scales / wanted, self.stake / market.weight.sum())
        if len(market.allowed.links):
            self.blocks.append(link_block(market, demand, self.scale))
        self.intervals = Intervals(np.arange(count + 1), market.allowed.low, market.allowed.high)
        self.correction, self.pull = np.zeros((2, 2 * count))
        self.sales, self.rent, self.previous_rent = np.zeros((3, count))
        self.stocked = np.flatnonzero(np.isfinite(market.stock))

    @property
    def size(self) -> int:
        """How many cells there are."""
        return sum(len(block.cells.value) for block in self.blocks)

    @property
    def longest(self) -> int:
        """How many cells the longest row has."""
        return max(block.longest for block in self.blocks)

    def lay_out(self, intervals: Intervals, parent: Ints, stride: float) -> None:
        """Move to finer intervals, each of which lies within the old interval `parent`."""
        old = self._terms()
        totals = self.crew.total(lambda block: block.lay_out(intervals, parent, old), self.blocks)
        self.intervals, self.pull = intervals, totals[:, 1].copy()
        self._correct(totals, stride)

    def step(self, heat: Heat) -> None:
        """Move every multiplier once."""
        terms = self._terms()
        totals = self.crew.total(lambda block: block.step(terms, heat), self.blocks)
        self.sales = totals[::2, 1] + totals[1::2, 1]
        self._correct(totals, heat.stride)
        if len(self.stocked):
            self._move_rents(heat)

    def bound(self) -> float:
        """Return the amount that the multipliers prove."""
        terms, start = self._terms(), self.intervals.start
        totals = self.crew.total(lambda block: block.certify(terms), self.blocks)
        own, tails, (outcomes, size) = totals[:-2:2], totals[1:-2:2], totals[-2:]
        covering = np.cumsum(tails)
        covering -= np.append(0, covering)[start[:-1]][self.intervals.product]
        products = math.fsum(np.maximum.reduceat(own + covering, start[:-1]))
        rents = math.fsum(self.rent[self.stocked] * self.market.stock[self.stocked])
        # docs/bounds.md has the count of operations that can round.
        rows = max(len(block.rows.weight) for block in self.blocks) + len(self.blocks)
        operations = 4 * self.longest + 2 * rows + 3 * len(own) + 32
        size += rents + self.market.weight.sum() * abs(self.market.cost).max()
        return float(outcomes + products + rents + ROUNDOFF * operations * size) / MICROS

    def _terms(self) -> Terms:
        start, _, high = self.intervals
        return Terms(start, high, self.market.cost + self.rent, self.correction)

    def _correct(self, totals: Floats, stride: float) -> None:
        self.correction = np.zeros(len(totals))
        sums = totals[:, 0].copy()
        find_corrections(self.intervals.start, sums, self.pull, stride, self.correction)

    def _move_rents(self, heat: Heat) -> None:
        e, trace = self.stocked, heat.floor * self.market.weight.mean()
        sold = np.add.reduceat(self.sales, self.intervals.start[:-1])[e]
        excess = np.log2((sold + trace) / (self.market.stock[e] + trace))
        rent = np.maximum(0, self.rent[e] + _RENT_PACE * heat.stride * self.scale[e] * excess)
        self.rent[e] = np.maximum(0, rent + heat.momentum * (rent - self.previous_rent[e]))
        self.previous_rent[e] = rent


def _block_count(budgets: int) -> int:
    """Return enough blocks to share among threads and keep calls short, but none tiny."""
    return 1 if budgets < 1000 else 2 * max(1, min(budgets // 8000, 8), budgets // 50_000)
