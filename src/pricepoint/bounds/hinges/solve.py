"""Lower the hinge bound by letting consumers and products answer each other in turn."""

import math

import numpy as np

from pricepoint.bounds.crew import Crew, spans
from pricepoint.bounds.hinges import consumers
from pricepoint.bounds.hinges.consumers import BANDS, Consumers, Ledger, Mixture
from pricepoint.bounds.hinges.grid import make_grid
from pricepoint.bounds.hinges.products import Earnings, respond
from pricepoint.bounds.progress import ROUNDOFF, open_gap
from pricepoint.model.arrays import Floats, Ints
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.market import Market
from pricepoint.model.money import MICROS
from pricepoint.model.rules import Rule

SECONDS_PER_BUDGET = 40e-9
"""Roughly what a pass costs on one core."""

_PASSES = {
    "max": consumers.pass_freely,
    "min": consumers.pass_by_price,
    "rank": consumers.pass_by_rank,
    "surplus": consumers.pass_by_surplus,
}
_CALL = 150_000  # budgets or buckets in one call of a kernel
_MOST_BUCKETS = 1_200_000
_MOST_LANES = 8  # each has its own lines
_CONSUMER_PACE, _PRODUCT_PACE, _RENT_PACE = 0.1, 50.0, 0.05
_STALLED = 0.003  # of the gap, gained in the last third of the passes


def bound_by_hinges(incumbent: Incumbent, crew: Crew, passes: float, reserve: float) -> None:
    """Prove bounds until they stall, or only the fraction `reserve` of the effort is left.

    `passes` is about how many the effort allows.
    """
    part = crew.effort.share(1 - reserve)
    hinges = _Hinges(incumbent.market, incumbent.rule, crew, passes)
    bounds = [math.inf]
    while not (incumbent.closed or part.spent) and len(bounds) <= (part.iterations or math.inf):
        bounds.append(min(bounds[-1], crew.count(hinges.make_pass)))
        incumbent.prove(bounds[-1])
        gained = bounds[2 * len(bounds) // 3] - bounds[-1]
        if len(bounds) > 60 and gained <= _STALLED * open_gap(incumbent, bounds[-1]):
            return


class _Hinges:
    """The multipliers of both sides, and the running average of what they prove."""

    def __init__(self, market: Market, rule: Rule, crew: Crew, passes: float) -> None:
        self.market, self.crew, self.kernel = market, crew, _PASSES[rule]
        entries, count = len(market.budget), len(market.products)
        buckets = min(entries * np.clip(passes / 100, 0.05, 8), _MOST_BUCKETS)
        self.grid = grid = make_grid(market, _least_budgets(market, crew), buckets, crew)
        size = int(grid.start[-1])
        # Sums are rounded in an order that the lanes fix, so with iterations their number is fixed.
        lanes = min(crew.effort.threads, _MOST_LANES) if crew.effort.iterations is None else 4
        lanes = min(lanes, entries // 10_000 + 1)
        runs = spans(market.start, lanes * (entries // (lanes * _CALL) + 1))
        self.lanes = [runs[lane::lanes] for lane in range(lanes)]
        self.columns = spans(grid.start, lanes * (size // (lanes * _CALL) + 1))
        self.people = _consumers(market, rule)
        self.demand, stake = crew.total(self._place, runs)
        self.scale = stake / np.maximum(self.demand, 1e-300)
        sellable = np.minimum(self.demand, 8 * market.stock + 1e-3 * self.demand)
        stride = _PRODUCT_PACE / np.maximum(sellable * self.scale, 1e-300)
        latest, average = np.zeros((2, size))
        logit, cheaper, moment = np.zeros((3, size), np.float32)
        self.earnings = Earnings(latest, average, logit, stride, np.zeros(count))
        self.mix = Mixture(cheaper, moment, market.cost.astype(float), _CONSUMER_PACE, 0)
        self.lines = np.zeros((lanes, size, 2))
        self.longest = int(max(np.diff(market.start).max(), self.people.rank.max(initial=0) + 1))
        self.rent = np.zeros(count)
        self.stocked = np.flatnonzero(np.isfinite(market.stock))
        self.constant = self.most_constant = 0.0
        self._respond(0.0)

    def make_pass(self) -> float:
        """Let both sides move once, and return the bound that their history proves."""
        totals = self.crew.total(self._run_lane, range(len(self.lanes)))
        stock, turn = self.market.stock[self.stocked], self.mix.turn
        constant = totals[-1] + math.fsum(self.rent[self.stocked] * stock)
        blend = min(1.0, 5 / (turn + 1))
        self._respond(blend)
        self.constant += blend * (constant - self.constant)
        self.most_constant = max(
            self.most_constant, constant + self.market.weight.sum() * self.rent.max()
        )
        slowing = (1 + turn / 30) ** -0.5
        self._move_rents(totals[:-1], slowing)
        cost = self.market.cost + self.rent
        self.mix = self.mix._replace(cost=cost, pace=_CONSUMER_PACE * slowing, turn=turn + 1)
        return (self.constant + math.fsum(self.earnings.best) + self._allowance()) / MICROS

    def _place(self, span: tuple[int, int]) -> Floats:
        stakes = np.zeros((2, len(self.market.products)))
        consumers.place(self.people, self.grid, self.market.cost, span, stakes)
        return stakes

    def _run_lane(self, lane: int) -> Floats:
        """Return each product's sales, and then the consumers' constants."""
        totals = np.zeros(len(self.rent) + 1)
        ledger = Ledger(self.lines[lane], totals, np.zeros((2, self.longest + 1)))
        for span in self.lanes[lane]:
            self.crew.check()
            totals[-1] += self.kernel(self.people, self.grid, self.mix, ledger, span)
        return totals

    def _respond(self, blend: float) -> None:
        def one(span: tuple[int, int]) -> None:
            respond(self.grid, self.lines, self.earnings, self.mix, blend, span)

        list(self.crew.map(one, self.columns))

    def _move_rents(self, sales: Floats, slowing: float) -> None:
        e = self.stocked
        stock = self.market.stock[e]
        excess = (sales[e] - stock) / np.maximum(np.maximum(sales[e], stock), 1e-300)
        self.rent[e] = np.maximum(0, self.rent[e] + _RENT_PACE * slowing * self.scale[e] * excess)

    def _allowance(self) -> float:
        """Return more than rounding can have cost; docs/bounds.md has the count."""
        market = self.market
        amounts = 4.0 * max(
            market.top_budget.max(), market.allowed.high.max(), abs(market.cost).max()
        )
        terms = 2 * (self.longest + BANDS + 1)
        size = terms * (self.most_constant + market.weight.sum() * amounts)
        additions = 2 * (BANDS + 2) * market.consumer_count + terms + 4 * self.mix.turn
        additions += len(self.lanes) * int(np.diff(self.grid.start).max())
        return float(ROUNDOFF * additions * size)


def _least_budgets(market: Market, crew: Crew) -> Ints:
    least = market.top_budget.copy()
    for first in range(0, len(market.budget), _CALL):
        crew.check()
        part = slice(first, first + _CALL)
        np.minimum.at(least, market.product[part], market.budget[part])
    return least


def _consumers(market: Market, rule: Rule) -> Consumers:
    count, entries = market.consumer_count, len(market.budget)
    sure, seen = np.empty((2, entries), np.int32)
    scale, threshold = np.empty((2, count), np.float32)
    witness = np.zeros((count * (rule in ("min", "surplus")), BANDS), np.int32)
    if len(witness):  # any will do at first, if they aren't all the product that is listed first
        witness[:] = (np.arange(count) % np.maximum(np.diff(market.start), 1))[:, None]
    return Consumers(
        start=market.start,
        product=market.product,
        budget=market.budget,
        weight=market.weight,
        rank=np.zeros(0, np.int32) if market.rank is None else market.rank,
        sure=sure,
        seen=seen,
        scale=scale,
        threshold=threshold,
        toll=np.zeros(entries * (rule == "rank"), np.float32),
        tilt=np.full(count * (rule == "surplus"), 0.3, np.float32),
        witness=witness,
    )
