"""The search with stock: rounds of ever longer runs, one a thread, from the best prices so far."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from pricepoint.model import clock
from pricepoint.model.arrays import Ints
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.sales import sell
from pricepoint.search.board import make_board
from pricepoint.search.stock.flow import NONE
from pricepoint.search.stock.starts import lifted, starting_prices
from pricepoint.search.stock.walker import Walker

KN = {}
_RUNS_PER_ROUND = 4  # with `iterations`, where the number of threads must not matter
_MOVES_PER_PRODUCT = 8  # in one iteration
_LEAST_MOVES = 200  # in one iteration
_GROWTH = 4  # of a run's length from round to round


class _Point(NamedTuple):
    """Envy-free prices, what they earn in a flow's own units, and likely seats at them."""

    profit: float
    prices: Ints
    seats: Ints


class _Plan(NamedTuple):
    start: _Point
    seed: int
    moves: int
    deadline: float
    hot: float


def search_with_stock(incumbent: Incumbent, effort: Effort) -> None:
    """Improve the incumbent's prices until the effort is spent or more of it wouldn't help.

    Under `surplus` the incumbent is left without prices if no allowed ones are envy-free.
    """
    if not incumbent.market.allowed.free.any() or not len(incumbent.market.budget):
        incumbent.offer(incumbent.market.allowed.low)
    elif not (effort.spent or incumbent.closed):
        _Search(incumbent, effort).solve()


class _Search:
    def __init__(self, incumbent: Incumbent, effort: Effort) -> None:
        self.incumbent, self.effort = incumbent, effort
        self.board = make_board(incumbent.market, incumbent.rule)
        self.width = effort.threads if effort.iterations is None else _RUNS_PER_ROUND
        self.walkers: SimpleQueue[Walker] = SimpleQueue()
        for _ in range(min(effort.threads, self.width)):
            self.walkers.put(Walker(self.board, incumbent, effort))
        self.rng = np.random.default_rng(effort.seed)
        self.one_pass = max(_LEAST_MOVES, _MOVES_PER_PRODUCT * len(self.board.movable))
        self.best: _Point | None = None
        self.moves = self.moves_at_best = 0
        self.rate = math.inf  # a run's moves per second, measured in each round
        self.offering = 0.0  # the seconds that an offer takes

    def solve(self) -> None:
        self._find_start()
        if self.best is None:
            return
        with ThreadPoolExecutor(self.walkers.qsize()) as pool:
            for moves, deadline in self._rounds():
                plans = [self._plan(lane, moves, deadline) for lane in range(self.width)]
                began = clock.now()
                points, counts = zip(*pool.map(self._run, plans), strict=True)
                self.moves += max(counts)
                self.rate = max(1, *counts) / max(clock.now() - began, 1e-6)
                if KN.get("v"):
                    print(
                        f"{self.effort.remaining:.2f}",
                        counts,
                        [
                            (round(p.hot, 2), round(100 * (o.profit / self.best.profit - 1), 3))
                            for p, o in zip(plans, points)
                        ],
                        self.incumbent.profit,
                    )
                self._keep(max(points, key=lambda point: point.profit if point else -math.inf))

    def _find_start(self) -> None:
        """If there are any envy-free prices, the least lie above the least allowed ones."""
        allowed, given = self.incumbent.market.allowed, self.incumbent.prices
        for prices in starting_prices(self.board, self.incumbent, self.effort):
            self._try_start(prices)
        for prices in (allowed.high if given is None else given, allowed.low):
            if prices is given or self.best is None:
                self._try_start(prices)

    def _try_start(self, prices: Ints) -> None:
        if self.effort.spent or self.incumbent.closed:
            return
        market = self.incumbent.market
        sales = sell(market, prices, self.incumbent.rule)
        seats = np.full(market.consumer_count, NONE)
        seats[market.consumer[sales.entry]] = market.product[sales.entry]
        point = self._run(_Plan(_Point(0, prices, seats), 0, 0, math.inf, 0))[0]
        if point and self.incumbent.rule == "surplus" and not self.effort.spent:
            prices = lifted(sell(market, point.prices, "surplus"), self.effort)
            lift = self._run(_Plan(_Point(0, prices, point.seats), 0, 0, math.inf, 0))[0]
            point = lift or point
        self._keep(point)

    def _rounds(self) -> Iterator[tuple[int, float]]:
        """Yield each round's moves per run, and when it must end."""
        effort, moves = self.effort, self.one_pass
        while not (effort.spent or self.incumbent.closed or self._stalled()):
            if effort.iterations is not None:
                left = effort.iterations * self.one_pass - self.moves
                if not left:
                    return
                yield (left if left < 2 * moves else moves), math.inf
            else:
                seconds = effort.remaining - self.offering
                if seconds <= self.offering:
                    return
                if seconds * self.rate < KN.get("last", 4) * moves:
                    moves = math.ceil(2 * seconds * self.rate)
                else:
                    seconds /= 2
                yield moves, clock.now() + seconds
            moves = min(
                _GROWTH * moves, KN.get("longest", 30) * len(self.board.rows) + self.one_pass
            )

    def _stalled(self) -> bool:
        return (
            self.moves > 3 * self.moves_at_best + KN.get("stall", 400) * len(self.board.rows) + 2000
        )

    def _plan(self, lane: int, moves: int, deadline: float) -> _Plan:
        assert self.best is not None
        passes = moves / len(self.board.movable)
        hottest = min(2.0, KN.get("hot", 0.3) * math.sqrt(passes / 1000))
        hot = hottest * (1.0 if lane == 0 else 0.25 ** self.rng.random())
        return _Plan(self.best, int(self.rng.integers(2**63)), moves, deadline, hot)

    def _run(self, plan: _Plan) -> tuple[_Point | None, int]:
        """Return the best point of a run, and how many moves it made."""
        walker = self.walkers.get()
        try:
            if not walker.start_at(plan.start.prices, plan.start.seats, plan.seed):
                return None, 0
            if plan.moves:
                walker.cool(plan.moves, plan.deadline, plan.hot)
            return _Point(walker.best_profit, walker.best_prices, walker.seats), walker.moves
        finally:
            self.walkers.put(walker)

    def _keep(self, point: _Point | None) -> None:
        if point is None:
            return
        if self.best is None or point.profit > self.best.profit + 1e-10 * abs(point.profit):
            self.best, self.moves_at_best, began = point, self.moves, clock.now()
            self.incumbent.offer(point.prices)
            self.offering = clock.now() - began
