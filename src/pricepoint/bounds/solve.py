"""Choose between the two dual bounds, and share the effort between them."""

import numpy as np

from pricepoint.bounds.cells.solve import bound_by_cells, fineness
from pricepoint.bounds.crew import Crew
from pricepoint.bounds.hinges.solve import SECONDS_PER_BUDGET, bound_by_hinges
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.market import Market
from pricepoint.model.rules import Rule

_LEAST_PASSES = 6  # fewer don't beat the loose bound
_LEAST_DEMAND = 8  # budgets for each product, under which a grid of prices is mostly empty
_FEWEST_CELLS = 2.0


def tighten(incumbent: Incumbent, effort: Effort) -> None:
    """Prove ever lower bounds, until they stall, the gap closes or the effort is spent.

    The cell bound uses every constraint, but needs many cells for each budget when prices are
    finely contested. The hinge bound is far cheaper, and nearly as good in a plain market.
    """
    market = incumbent.market
    if incumbent.closed or effort.spent or not len(market.budget):
        return
    demand = len(market.budget) / len(market.products)
    passes = effort.iterations or effort.remaining * effort.threads / (
        SECONDS_PER_BUDGET * len(market.budget)
    )
    with Crew(effort) as crew:
        cells = fineness(market, crew)
        needed = _cells_to_beat_hinges(market, incumbent.rule, demand)
        use_cells = cells >= (needed if demand >= _LEAST_DEMAND else _FEWEST_CELLS)
        ample = cells >= 4 * needed and not market.has_stock
        if demand >= _LEAST_DEMAND and passes >= _LEAST_PASSES and not ample:
            reserve = 0.85 if use_cells else 0.0
            bound_by_hinges(incumbent, crew, passes * (1 - reserve), reserve)
        if use_cells and not incumbent.closed:
            bound_by_cells(incumbent, crew)


def _cells_to_beat_hinges(market: Market, rule: Rule, demand: float) -> float:
    """Return how many cells for each budget make the cell bound the better one, as measured."""
    if market.ladders or (rule in ("min", "max") and np.ptp(market.cost)):
        needed = 8
    else:
        needed = {"surplus": 28, "min": 60, "rank": 100, "max": 100}[rule]
    return min(needed, 3 + demand / 6)
