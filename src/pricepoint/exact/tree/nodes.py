"""The work at one node: bound it, drop what can't beat the best prices, and split the rest."""

from typing import NamedTuple

import numpy as np

from pricepoint.exact.formulation import make_scale
from pricepoint.exact.tree.certificate import certify, make_certificate
from pricepoint.exact.tree.cutting import recut
from pricepoint.exact.tree.grid import Grid, margin_unit
from pricepoint.exact.tree.layout import Cells, Singles, arrange, make_layout, make_rows
from pricepoint.exact.tree.smoothing import Heat, make_beliefs, smooth
from pricepoint.model.arrays import Flags, Floats
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.money import MICROS

_NARROWEST, _WIDEST = 8, 64  # cells per product
_MOST_SPOTS = 250_000  # keeps a kernel call to about 50 ms
_STEPS, _MOMENTUM, _PACE = 15, 0.8, 0.9
_HEAT_PER_GAP, _COLDEST, _HOTTEST = 0.1, 1e-9, 0.02
_ROUNDS, _ROOT_ROUNDS = 6, 12
_PROGRESS = 0.25  # of what is left to prune a node, that a round must gain to earn another


class Node(NamedTuple):
    """Prices still to be examined, of which none earn more than `bound`."""

    bound: float
    depth: int
    cells: Cells
    duals: Singles
    toll: Floats


class Brancher:
    """Expands nodes, with room of its own, so each thread needs one."""

    def __init__(self, incumbent: Incumbent, grid: Grid) -> None:
        market = incumbent.market
        self._incumbent, self._grid = incumbent, grid
        self._rows, micros = make_rows(market, incumbent.rule, grid)
        self._unit = micros / MICROS
        losses = (market.cost - market.allowed.low).clip(0)[market.product]
        self._ruin = -2 * float(market.weight[market.consumer] @ losses) / MICROS - self._unit
        self._consumers = market.consumer_count
        self._scale = make_scale(market, margin_unit(market, grid))
        room = max(_NARROWEST, _MOST_SPOTS // len(self._rows.product))
        self._width = width = min(_WIDEST, room, _most_prices(grid))
        self._layout = make_layout(self._rows, width)
        self._beliefs = make_beliefs(self._rows, width)
        self._certificate = make_certificate(self._rows, width)
        self._shape = len(market.products), width

    def root(self) -> Node:
        """Return the node that holds all prices."""
        (start, price, _), width = self._grid, self._width
        ends = (price[end, None].repeat(width, axis=1) for end in (start[:-1], start[1:] - 1))
        cells = Cells(np.ones(len(start) - 1, np.int64), *ends)
        duals = np.zeros((len(self._rows.product), width), np.float32)
        recut(self._grid, cells, np.ones(self._shape), self._rows.product, duals)
        return Node(self._incumbent.bound, 0, cells, duals, np.zeros(len(cells.count)))

    @property
    def needed(self) -> float:
        """What a node must be able to earn to be worth examining."""
        return self._scale.next_above(max(self._incumbent.profit, self._ruin))

    def rounded(self, bound: float) -> float:
        """Round a bound down to a profit that the optimum can be."""
        return self._scale._replace(unit=1.0, doubt=0.0).proven(bound)

    def expand(self, node: Node, effort: Effort) -> list[Node]:
        """Return nodes that hold whichever of this one's prices may beat the incumbent."""
        previous, products = np.inf, np.arange(self._shape[0])
        for _ in range(_ROUNDS if node.depth else _ROOT_ROUNDS):
            bound, needed = self._bound(node), self.needed
            node = node._replace(bound=min(node.bound, bound))
            loss = self._certificate.loss.reshape(self._shape) * self._unit
            kept = self._in_use(node.cells) & (bound - loss >= needed)
            if node.bound < needed or not kept.any(axis=1).all():
                return []
            logarithm = np.where(kept, self._beliefs.consensus.reshape(kept.shape), -np.inf)
            belief = np.exp2(logarithm - logarithm.max(axis=1, keepdims=True))
            belief /= belief.sum(axis=1, keepdims=True)
            self._incumbent.offer(node.cells.high[products, belief.argmax(axis=1)])
            belief[~kept] = -1
            recut(self._grid, node.cells, belief, self._rows.product, node.duals)
            stalled = previous - bound < _PROGRESS * (bound - needed)
            if effort.spent or (node.depth and stalled):
                break
            previous = bound
        return self._branch(node, belief)

    def _bound(self, node: Node) -> float:
        """Improve the node's multipliers, the more coldly the nearer it is to being dropped."""
        gap = (node.bound - self._incumbent.profit) / self._unit / self._consumers
        heat = Heat(min(max(_HEAT_PER_GAP * gap, _COLDEST), _HOTTEST), _STEPS, _MOMENTUM, _PACE)
        rows, layout = self._rows, self._layout
        arrange(rows, node.cells, layout)
        self._beliefs.toll[:] = node.toll
        smooth(rows, layout, node.duals, self._beliefs, heat)
        node.toll[:] = self._certificate.toll[:] = self._beliefs.toll
        return certify(rows, node.cells, layout, node.duals, self._certificate) * self._unit

    def _in_use(self, cells: Cells) -> Flags:
        return np.arange(self._width) < cells.count[:, None]

    def _branch(self, node: Node, belief: Floats) -> list[Node]:
        """Split the product whose price is most in doubt, times its sales, at its mean."""
        cells, sales = node.cells, self._beliefs.sales
        undecided = (cells.count > 1) & (self._beliefs.pull > 0)
        if not undecided.any():
            self._incumbent.offer(cells.high[:, 0])
            return []
        belief = np.where(self._in_use(cells), belief + 1e-6, 0)
        belief /= belief.sum(axis=1, keepdims=True)
        low, high = cells.low, cells.high
        middle = (low + high) / 2
        mean = (belief * middle).sum(axis=1, keepdims=True)
        doubt = (belief * (abs(middle - mean) + (high - low) / 4)).sum(axis=1)
        e = np.where(undecided, doubt * (sales + sales.mean() / 20), -1).argmax()
        cheaper = np.searchsorted(middle[e, 1 : cells.count[e] - 1], mean[e, 0]) + 1
        children = []
        for dropped in (slice(cheaper, None), slice(cheaper)):
            copies = Cells(*map(np.copy, cells)), node.duals.copy(), node.toll.copy()
            child = Node(node.bound, node.depth + 1, *copies)
            own = belief.copy()
            own[e, dropped] = -1
            own[e] /= own[e].clip(0).sum()
            recut(self._grid, child.cells, own, self._rows.product, child.duals)
            children.append(child)
        return children


def _most_prices(grid: Grid) -> int:
    span = grid.price[grid.start[1:] - 1] - grid.price[grid.start[:-1]]
    return int(np.where(grid.stride, span // grid.stride.clip(1) + 2, np.diff(grid.start)).max())
